"""Pyomo expressions as CasADi ones, by a walk that needs no recursion."""

import math
import operator
from collections.abc import Callable
from functools import reduce
from typing import Any, NamedTuple

import casadi as ca
from pyomo.common.numeric_types import native_types
from pyomo.core import expr as pe

from robustnlp.arrays import Symbolic
from robustnlp.errors import InputError
from robustnlp.model.external import TINY, CubeRoot, Formulas
from robustnlp.model.log_mean import smooth_quotient

Scalar = Any  # a float, or a 1-by-1 SX

_ARITHMETIC: dict[int, Callable[[float, float], Any]] = {
    ca.OP_ADD: operator.add,
    ca.OP_SUB: operator.sub,
    ca.OP_MUL: operator.mul,
    ca.OP_DIV: operator.truediv,
    ca.OP_POW: math.pow,
    ca.OP_FMAX: max,
    ca.OP_FMIN: min,
    ca.OP_LT: operator.lt,
    ca.OP_LE: operator.le,
    ca.OP_EQ: operator.eq,
    ca.OP_NE: operator.ne,
}
_INTRINSICS = frozenset(
    {"exp", "log", "log10", "sqrt", "fabs", "floor", "ceil"}
    | {f"{a}{name}{h}" for name in ("sin", "cos", "tan") for a in ("", "a") for h in ("", "h")}
)
_DOMAINS = {
    "log": (0.0, None),
    "log10": (0.0, None),
    "sqrt": (0.0, None),
    "acosh": (1.0, None),
    "asin": (-1.0, 1.0),
    "acos": (-1.0, 1.0),
    "atanh": (-1.0, 1.0),
}


class Term(NamedTuple):
    """A value, and the sum of the absolute values of its additive terms if it has several."""

    value: Scalar
    total: Scalar | None = None

    @property
    def magnitude(self) -> Scalar:
        return _absolute(self.value) if self.total is None else self.total


def apply(operation: int, left: Scalar, right: Scalar) -> Scalar:
    """A binary operation. `SX.binary` skips the costly dispatch of CasADi's operators."""
    if type(left) is float and type(right) is float:
        return _folded(_ARITHMETIC[operation], left, right)
    return ca.SX.binary(operation, symbolic(left), symbolic(right))


def symbolic(value: Scalar) -> Symbolic:
    return ca.SX(value) if type(value) is float else value


def difference(left: Term, right: Term) -> Term:
    total = apply(ca.OP_ADD, left.magnitude, right.magnitude)
    return Term(apply(ca.OP_SUB, left.value, right.value), total)


class Translator:
    """Translates the expressions of one model, each shared subexpression once.

    `leaf` gives the value of a variable or parameter. Along the way it notes `guards`, expressions
    that are positive where a function's argument has left its domain, and `kinks`, the arguments
    of functions that are not smooth; each with the name of the component it was met in.
    """

    def __init__(self, leaf: Callable[[Any], Scalar], formulas: Formulas | None = None) -> None:
        self.guards: list[tuple[str, Symbolic]] = []
        self.kinks: list[tuple[str, Symbolic]] = []
        self._leaf, self._formulas = leaf, formulas or Formulas()
        self._owner: Any = None
        # Each node is kept beside its result, so that its id is not used again.
        self._done: dict[int, tuple[Any, Term]] = {}

    def __call__(self, root: Any, owner: Any) -> Term:
        self._owner = owner
        done, pending = self._done, [root]
        while pending:
            node = pending[-1]
            if id(node) in done:
                pending.pop()
            elif type(node) in native_types:
                done[id(node)] = node, self._number(node)
            elif not node.is_expression_type():
                done[id(node)] = node, Term(self._leaf(node))
            else:
                external = isinstance(node, pe.ExternalFunctionExpression)
                arguments = [self._formulas(node, owner.name)] if external else node.args
                missing = [argument for argument in arguments if id(argument) not in done]
                if missing:
                    pending.extend(missing)
                else:
                    terms = [done[id(argument)][1] for argument in arguments]
                    done[id(node)] = node, terms[0] if external else self._combine(node, terms)
        return done[id(root)][1]

    def _number(self, node: Any) -> Term:
        if node is None or isinstance(node, str) or node != node:
            raise InputError(f"{self._owner.name} holds {node!r} where a number is needed.")
        return Term(float(node))

    def _combine(self, node: Any, terms: list[Term]) -> Term:
        if node.is_named_expression_type():
            return terms[0]
        if isinstance(node, pe.SumExpression | pe.NPV_SumExpression):
            return _sum(terms)
        if isinstance(node, pe.ProductExpression):
            return _product(*terms)
        if isinstance(node, pe.DivisionExpression):
            return _quotient(*terms)
        if isinstance(node, pe.NegationExpression):
            return _product(Term(-1.0), terms[0])
        values = [term.value for term in terms]
        if isinstance(node, pe.PowExpression):
            return Term(self._power(*values))
        if isinstance(node, CubeRoot):
            size = apply(ca.OP_FMAX, _absolute(values[0]), TINY)
            return Term(apply(ca.OP_DIV, values[0], apply(ca.OP_POW, size, 2 / 3)))
        if isinstance(node, pe.UnaryFunctionExpression):
            return Term(self._intrinsic(node.getname(), values[0]))
        if isinstance(node, pe.Expr_ifExpression):
            return self._choice(*terms)
        if isinstance(node, pe.MaxExpression | pe.MinExpression):
            operation = ca.OP_FMAX if isinstance(node, pe.MaxExpression) else ca.OP_FMIN
            return Term(self._kink(reduce(lambda a, b: apply(operation, a, b), values)))
        if isinstance(node, pe.RelationalExpression):
            return Term(_relation(node, values))
        raise InputError(
            f"{self._owner.name} holds a {type(node).__name__}, which is not an algebraic "
            "expression."
        )

    def _power(self, base: Scalar, exponent: Scalar) -> Scalar:
        if not (type(exponent) is float and exponent.is_integer()):
            self._guard(base, 0.0, None)
        power = apply(ca.OP_POW, base, exponent)
        even = type(exponent) is float and exponent % 2 == 0
        return _keeping_domain(power, base) if even else power

    def _intrinsic(self, name: str, argument: Scalar) -> Scalar:
        name = "fabs" if name == "abs" else name
        if name not in _INTRINSICS:
            raise InputError(f"{self._owner.name} calls {name}, which is not a Pyomo intrinsic.")
        if type(argument) is float:
            return _folded(getattr(math, name), argument)
        if name in _DOMAINS:
            self._guard(argument, *_DOMAINS[name])
        if name in ("fabs", "floor", "ceil"):
            self._kink(argument)
        if name == "log10":
            return ca.log10(argument)
        return ca.SX.unary(getattr(ca, f"OP_{name.upper()}"), argument)

    def _choice(self, condition: Term, then: Term, otherwise: Term) -> Term:
        if type(condition.value) is float:
            return then if condition.value else otherwise
        test = self._kink(condition.value)
        return Term(ca.if_else(test, symbolic(then.value), symbolic(otherwise.value)))

    def _guard(self, argument: Scalar, lowest: float, highest: float | None) -> None:
        if type(argument) is not float:
            self.guards.append((self._owner.name, apply(ca.OP_SUB, lowest, argument)))
            if highest is not None:
                self.guards.append((self._owner.name, apply(ca.OP_SUB, argument, highest)))

    def _kink(self, value: Scalar) -> Scalar:
        if type(value) is not float:
            self.kinks.append((self._owner.name, value))
        return value


def _folded(function: Callable[..., Any], *numbers: float) -> float:
    try:
        return float(function(*numbers))
    except (ValueError, ArithmeticError):  # harmless in a branch of Expr_if that is not taken
        return math.nan


def _keeping_domain(power: Scalar, base: Scalar) -> Scalar:
    """CasADi simplifies (√x)² to x, which has a value where the model has none."""
    if type(base) is float or not base.is_op(ca.OP_SQRT):
        return power
    return ca.if_else(base.dep(0) < 0, math.nan, power)


def _absolute(value: Scalar) -> Scalar:
    return abs(value) if type(value) is float else ca.SX.unary(ca.OP_FABS, value)


def _added(values: list[Scalar]) -> Scalar:
    constant = float(sum(value for value in values if type(value) is float))
    if math.isinf(constant):  # a limit that is switched off
        return constant
    varying = [value for value in values if type(value) is not float]
    parts = [*varying, constant] if constant or not varying else varying
    return reduce(lambda a, b: apply(ca.OP_ADD, a, b), parts)


def _sum(terms: list[Term]) -> Term:
    value = _added([term.value for term in terms])
    if type(value) is float:
        return Term(value)
    return Term(value, _added([term.magnitude for term in terms]))


def _product(left: Term, right: Term) -> Term:
    # Only a constant is spread over a sum. Expanding (T − 300)·(T − 310) would give terms far
    # larger than the product, and so a tolerance that hides real violations.
    value = apply(ca.OP_MUL, left.value, right.value)
    if left.value is right.value:
        value = _keeping_domain(value, left.value)
    for factor, other in ((left, right), (right, left)):
        if type(factor.value) is float and other.total is not None:
            return Term(value, apply(ca.OP_MUL, abs(factor.value), other.total))
    return Term(value)


def _quotient(top: Term, bottom: Term) -> Term:
    if (mean := smooth_quotient(top.value, bottom.value)) is not None:
        return Term(mean)
    value = apply(ca.OP_DIV, top.value, bottom.value)
    if type(bottom.value) is float and top.total is not None:
        return Term(value, apply(ca.OP_DIV, top.total, abs(bottom.value)))
    return Term(value)


def _relation(node: Any, values: list[Scalar]) -> Scalar:
    def ordered(strict: bool, left: Scalar, right: Scalar) -> Scalar:
        return apply(ca.OP_LT if strict else ca.OP_LE, left, right)

    if isinstance(node, pe.RangedExpression):
        low, high = ordered(node.strict[0], *values[:2]), ordered(node.strict[1], *values[1:])
        return apply(ca.OP_MUL, low, high)
    if isinstance(node, pe.InequalityExpression):
        return ordered(node.strict, *values)
    return apply(ca.OP_EQ if isinstance(node, pe.EqualityExpression) else ca.OP_NE, *values)
