"""CasADi expressions as SCIP ones, in a form that SCIP's tolerances cannot falsify.

SCIP takes numbers below 1e-9 for zero, so a term in small units would vanish from a proof. Each
value is therefore kept as a factor times an expression of order one. And SCIP meets a constraint
only to a tolerance, which a steep function of a separate variable would blow up, so trees are kept
whole until they grow large.
"""

import math
from collections.abc import Callable, Sequence
from statistics import median
from typing import Any, NamedTuple

import casadi as ca
import numpy as np
import pyscipopt as scip

from robustnlp.arrays import Array

_LARGE = 60  # operations in one tree, with shared parts counted each time
_FAINT = 1e-8  # the least weight at which SCIP still sees a term that may grow large
_NAMES = {getattr(ca, name): name[3:].lower() for name in dir(ca) if name.startswith("OP_")}


class Unsupported(Exception):
    """The expression holds something that SCIP cannot bound."""


class Scaled(NamedTuple):
    """factor·unit, with a positive factor."""

    factor: float
    unit: Any
    weight: float = math.inf  # the least coefficient in `unit` of a part that may be large
    power_of: tuple[Any, float] | None = None  # (base, n), if `unit` is a whole power of a base

    @property
    def as_power(self) -> tuple[Any, float]:
        return self.power_of or (self.unit, 1.0)


Node = float | Scaled


def exponent_shift(seen: Array) -> float:
    """The part of an exponent to take out as a factor, as in Arrhenius's 1e10·exp(−25)."""
    return float(seen.max()) if seen.size and np.ptp(seen) < 20 and abs(seen.max()) < 600 else 0.0


def plain(node: Node, unit: float = 1.0) -> Any:
    """A node over `unit`, as a number or a SCIP expression."""
    if isinstance(node, float):
        return node / unit
    coefficient = node.factor / unit
    if math.isfinite(node.weight) and not _FAINT / node.weight <= coefficient <= 1 / _FAINT:
        raise Unsupported("a term whose coefficient is so far from its neighbours'")
    return coefficient * node.unit


class ScipModel:
    def __init__(self) -> None:
        self.model = scip.Model()
        self.model.hideOutput()
        self._names: dict[int, tuple[Any, Any]] = {}  # by id: an expression, and its variable
        # Expanded, a narrow peak's (s − c)² would be lost in the rounding of its three terms.
        self.model.setParam("expr/pow/expandmaxexponent", 1)

    def variable(self, lower: float | None = None, upper: float | None = None) -> Any:
        return self.model.addVar(lb=lower, ub=upper)

    def call(
        self, function: Any, arguments: Sequence[Sequence[Node]], seen: Sequence[Array] = ()
    ) -> list[list[Node]]:
        """Run a function with dense arguments and results over SCIP expressions.

        `seen` holds values that each argument takes, a point a row.
        """
        results: list[list[Node]] = [[0.0] * function.nnz_out(i) for i in range(function.n_out())]
        work: dict[int, tuple[Node, int, Any]] = {}  # a node, its tree's size, and values seen
        for k in range(function.n_instructions()):
            operation = function.instruction_id(k)
            sources, target = function.instruction_input(k), function.instruction_output(k)
            if operation == ca.OP_CONST:
                constant = function.instruction_constant(k)
                work[target[0]] = constant, 0, ca.DM(constant)
            elif operation == ca.OP_INPUT:
                values = seen[sources[0]][:, sources[1]].tolist() if seen else math.nan
                work[target[0]] = arguments[sources[0]][sources[1]], 1, ca.DM(values)
            elif operation == ca.OP_OUTPUT:
                results[target[0]][target[1]] = work[sources[0]][0]
            else:
                work[target[0]] = self._step(operation, [work[source] for source in sources])
        return results

    def _step(self, operation: int, operands: list[tuple[Node, int, Any]]) -> tuple[Node, int, Any]:
        nodes, sizes, seen = zip(*operands, strict=True)
        apply = ca.DM.unary if len(nodes) == 1 else ca.DM.binary
        if all(isinstance(node, float) for node in nodes):
            constant = apply(operation, *nodes)
            return float(constant), 0, constant
        if operation == ca.OP_EXP:
            node: Node = _exp(nodes[0], exponent_shift(np.array(seen[0].nonzeros())))
        elif operation in (ca.OP_DIV, ca.OP_INV):
            least = np.abs(seen[-1].nonzeros()).min(initial=np.inf)
            node = self._quotient(nodes[0] if len(nodes) == 2 else 1.0, nodes[-1], float(least))
        elif (rule := self._rules().get(_NAMES[operation])) is None:
            raise Unsupported(f"the operation '{_NAMES[operation].replace('_', ' ')}'")
        else:
            node = rule(*nodes)
        size = 1 + sum(sizes)
        if size > _LARGE and isinstance(node, Scaled):
            node, size = node._replace(unit=self._named(node.unit)), 1
        return node, size, apply(operation, *seen)

    def _rules(self) -> dict[str, Callable[..., Node]]:
        def of(function: Callable[[Any], Any], weight: float = math.inf) -> Callable[[Node], Node]:
            return lambda a: Scaled(1.0, function(_tree(plain(a))), weight)

        def inverse(function: Callable[[Any], Any], *within: float) -> Callable[[Node], Node]:
            def rule(a: Node) -> Node:
                result = self.variable(*within)
                self.model.addCons(function(result) == plain(a))
                return Scaled(1.0, result)

            return rule

        def distance(a: Node, b: Node) -> Node:
            return _absolute(_sum(a, _times(-1.0, b)))

        exp, sin, cos = scip.exp, scip.sin, scip.cos
        arcsine = inverse(sin, -math.pi / 2, math.pi / 2)
        return {
            "add": _sum,
            "sub": lambda a, b: _sum(a, _times(-1.0, b)),
            "neg": lambda a: _times(-1.0, a),
            "twice": lambda a: _times(2.0, a),
            "mul": self._product,
            "pow": self._power,
            "constpow": self._power,
            "sq": lambda a: self._power(a, 2.0),
            "sqrt": lambda a: self._power(a, 0.5),
            "fabs": _absolute,
            "log": _log,
            "sin": of(sin),
            "cos": of(cos),
            "tan": lambda a: self._quotient(of(sin)(a), of(cos)(a)),
            "sinh": of(lambda x: (exp(x) - exp(-x)) / 2, 1.0),
            "cosh": of(lambda x: (exp(x) + exp(-x)) / 2, 1.0),
            "tanh": self._tanh,
            "asin": arcsine,
            "acos": inverse(cos, 0.0, math.pi),
            "atan": lambda a: arcsine(of(lambda x: x * (1 + x**2) ** -0.5)(a)),
            "asinh": of(lambda x: scip.log(x + scip.sqrt(x**2 + 1))),
            "acosh": of(lambda x: scip.log(x + scip.sqrt(x**2 - 1))),
            "atanh": of(lambda x: (scip.log(1 + x) - scip.log(1 - x)) / 2),
            "fmax": lambda a, b: _times(0.5, _sum(_sum(a, b), distance(a, b))),
            "fmin": lambda a, b: _times(0.5, _sum(_sum(a, b), _times(-1.0, distance(a, b)))),
        }

    def _named(self, expression: Any) -> Any:
        if isinstance(expression, scip.Variable):
            return expression
        if id(expression) not in self._names:
            self._names[id(expression)] = expression, self.variable()
            self.model.addCons(self._names[id(expression)][1] == expression)
        return self._names[id(expression)][1]

    def _product(self, a: Node, b: Node) -> Node:
        if isinstance(a, float):
            return _times(a, b)
        if isinstance(b, float):
            return _times(b, a)
        factor, weight = a.factor * b.factor, min(a.weight, b.weight)
        (base, m), (other, n) = a.as_power, b.as_power
        if base is other:  # CasADi writes x⁵ as x·(x²)², whose bounds would be far weaker
            return Scaled(factor, _tree(base) ** (m + n), weight, (base, m + n))
        return Scaled(factor, _tree(self._named(a.unit)) * self._named(b.unit), weight)

    def _quotient(self, a: Node, b: Node, least: float = 0.0) -> Node:
        """`least` is the smallest |b| seen. A large one must not make the result vanish in SCIP."""
        if isinstance(b, float):
            return _times(1 / b, a)
        factor, top = (a, 1.0) if isinstance(a, float) else a[:2]
        result = self.variable()
        size = least / b.factor if b.factor < least < math.inf else 1.0
        self.model.addCons(result * self._named(b.unit) == size * top)
        return _times(factor / b.factor / size, Scaled(1.0, result, 1.0))

    def _power(self, a: Node, b: Node) -> Node:
        if isinstance(a, Scaled) and isinstance(b, float):
            if b > 0 and b.is_integer():
                base, n = a.as_power
                return Scaled(a.factor**b, _tree(base) ** (n * b), a.weight, (base, n * b))
            return Scaled(
                a.factor**b, _tree(a.unit) ** b, min(a.weight, 1.0) if b < 0 else a.weight
            )
        return _exp(self._product(_log(a), b))

    def _tanh(self, a: Node) -> Node:
        """With exponents that are never positive, so that a steep step stays in SCIP's range."""
        x = _tree(plain(a))
        rising, falling = scip.exp(x - abs(x)), scip.exp(-x - abs(x))
        result = self.variable(-1, 1)
        self.model.addCons(result * (rising + falling) == rising - falling)
        return Scaled(1.0, result)


def _times(number: float, node: Node) -> Node:
    if isinstance(node, float) or not number:
        return number * node if isinstance(node, float) else 0.0
    return Scaled(abs(number) * node.factor, node.unit if number > 0 else -node.unit, node.weight)


def _sum(a: Node, b: Node) -> Node:
    """The factor is taken out only if both terms are small, or both large."""
    sizes = [abs(node) if isinstance(node, float) else node.factor for node in (a, b)]
    if not all(sizes):
        return a if sizes[0] else b
    common = median([*sizes, 1.0])
    shares = [(node.factor / common, node.weight) for node in (a, b) if isinstance(node, Scaled)]
    if not shares:
        return float(plain(a) + plain(b))
    weight = min(1.0 if share > 1e3 else share * weight for share, weight in shares)
    return Scaled(common, plain(a, common) + plain(b, common), weight)


def _absolute(a: Node) -> Node:
    return abs(a) if isinstance(a, float) else Scaled(a.factor, abs(_tree(a.unit)), a.weight)


def _exp(a: Node, shift: float = 0.0) -> Node:
    if isinstance(a, float):
        return math.exp(a)
    return Scaled(math.exp(shift), scip.exp(_tree(plain(a) - shift)), 1.0)


def _log(a: Node) -> Node:
    if isinstance(a, float):
        return math.log(a)
    return Scaled(1.0, scip.log(_tree(a.unit)) + math.log(a.factor))


def _tree(expression: Any) -> Any:
    """As a general expression, which PySCIPOpt does not multiply out."""
    return scip.scip.buildGenExprObj(expression)
