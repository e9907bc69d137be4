"""CasADi expressions as SCIP ones.

Trees are kept whole, since SCIP meets each constraint only to a tolerance, which a steep function
of a separate variable would blow up. A new variable cuts a tree only where it grows large.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

import casadi as ca
import pyscipopt as scip

Node = Any  # a float, or an expression in SCIP variables
_LARGE = 60  # operations in one tree, with shared parts counted each time

_NAMES = {getattr(ca, name): name[3:].lower() for name in dir(ca) if name.startswith("OP_")}


class Unsupported(Exception):
    """The expression holds an operation that SCIP cannot bound."""


class ScipModel:
    def __init__(self) -> None:
        self.model = scip.Model()
        self.model.hideOutput()
        # Expanded, a narrow peak's (s − c)² would be lost in the rounding of its three terms.
        self.model.setParam("expr/pow/expandmaxexponent", 1)

    def variable(self, lower: float | None = None, upper: float | None = None) -> Any:
        return self.model.addVar(lb=lower, ub=upper)

    def call(self, function: Any, arguments: Sequence[Sequence[Node]]) -> list[list[Node]]:
        """Run a function with dense arguments and results over SCIP expressions."""
        results: list[list[Node]] = [[0.0] * function.nnz_out(i) for i in range(function.n_out())]
        work: dict[int, Node] = {}
        sizes: dict[int, int] = {}
        for k in range(function.n_instructions()):
            operation = function.instruction_id(k)
            sources, target = function.instruction_input(k), function.instruction_output(k)
            if operation == ca.OP_CONST:
                work[target[0]], sizes[target[0]] = function.instruction_constant(k), 0
            elif operation == ca.OP_INPUT:
                work[target[0]], sizes[target[0]] = arguments[sources[0]][sources[1]], 1
            elif operation == ca.OP_OUTPUT:
                results[target[0]][target[1]] = work[sources[0]]
            else:
                node = self._apply(operation, *(work[source] for source in sources))
                size = 1 + sum(sizes[source] for source in sources)
                if size > _LARGE and not isinstance(node, float):
                    node, size = self._named(node), 1
                work[target[0]], sizes[target[0]] = node, size
        return results

    def _apply(self, operation: int, a: Node, b: Node = None) -> Node:
        if isinstance(a, float) and isinstance(b, float | None):
            folded = ca.DM.unary(operation, a) if b is None else ca.DM.binary(operation, a, b)
            return float(folded)
        rule = self._rules().get(_NAMES[operation])
        if rule is None:
            raise Unsupported(_NAMES[operation].replace("_", " "))
        return rule(a) if b is None else rule(a, b)

    def _rules(self) -> dict[str, Callable[..., Node]]:
        def of(function: Callable[[Any], Any]) -> Callable[[Node], Node]:
            return lambda a: function(_tree(a))

        def inverse(function: Callable[[Any], Any], *within: float) -> Callable[[Node], Node]:
            def rule(a: Node) -> Node:
                result = self.variable(*within)
                self.model.addCons(function(result) == a)
                return result

            return rule

        exp, sin, cos, quarter = scip.exp, scip.sin, scip.cos, math.pi / 2
        return {
            "add": lambda a, b: a + b,
            "sub": lambda a, b: a - b,
            "neg": lambda a: -a,
            "twice": lambda a: 2 * a,
            "mul": self._product,
            "div": self._quotient,
            "inv": lambda a: self._quotient(1.0, a),
            "pow": self._power,
            "constpow": self._power,
            "sq": of(lambda x: x**2),
            "fabs": of(abs),
            **{name: of(getattr(scip, name)) for name in ("exp", "log", "sqrt", "sin", "cos")},
            "tan": lambda a: self._quotient(of(sin)(a), of(cos)(a)),
            "sinh": of(lambda x: (exp(x) - exp(-x)) / 2),
            "cosh": of(lambda x: (exp(x) + exp(-x)) / 2),
            "tanh": self._tanh,
            "asin": inverse(sin, -quarter, quarter),
            "acos": inverse(cos, 0.0, math.pi),
            "atan": lambda a: inverse(sin, -quarter, quarter)(
                of(lambda x: x * (1 + x**2) ** -0.5)(a)
            ),
            "asinh": of(lambda x: scip.log(x + scip.sqrt(x**2 + 1))),
            "acosh": of(lambda x: scip.log(x + scip.sqrt(x**2 - 1))),
            "atanh": of(lambda x: (scip.log(1 + x) - scip.log(1 - x)) / 2),
            "fmax": lambda a, b: (a + b + of(abs)(a - b)) / 2,
            "fmin": lambda a, b: (a + b - of(abs)(a - b)) / 2,
        }

    def _named(self, expression: Any) -> Any:
        if isinstance(expression, scip.Variable):
            return expression
        result = self.variable()
        self.model.addCons(result == expression)
        return result

    def _product(self, a: Node, b: Node) -> Node:
        if isinstance(a, float) or isinstance(b, float):
            return a * b
        return _tree(self._named(a)) * self._named(b)

    def _quotient(self, a: Node, b: Node) -> Node:
        if isinstance(b, float):
            return a * (1 / b)
        result = self.variable()
        self.model.addCons(result * self._named(b) == a)
        return result

    def _power(self, a: Node, b: Node) -> Node:
        if isinstance(b, float):
            return _tree(a) ** b
        return self._apply(ca.OP_EXP, self._product(self._apply(ca.OP_LOG, a), b))

    def _tanh(self, a: Node) -> Node:
        """With exponents that are never positive, so that a steep step stays in SCIP's range."""
        size = self._apply(ca.OP_FABS, a)
        rising, falling = (self._apply(ca.OP_EXP, side * a - size) for side in (1, -1))
        result = self.variable(-1, 1)
        self.model.addCons(result * (rising + falling) == rising - falling)
        return result


def _tree(node: Node) -> Any:
    """As a general expression, which PySCIPOpt does not multiply out."""
    return scip.scip.buildGenExprObj(node)
