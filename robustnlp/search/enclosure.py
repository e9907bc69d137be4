"""The range and the curvature of a formula over a box, by interval arithmetic.

Each operation combines its operands' ranges, and their curvatures by the composition rules of
convex analysis. An operation without a rule gives no information.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import casadi as ca


class Enclosure(NamedTuple):
    lower: float
    upper: float
    convex: bool = True
    concave: bool = True


UNKNOWN = Enclosure(-math.inf, math.inf, False, False)


class Formula:
    """A CasADi function with dense arguments and one dense result, ready to be enclosed."""

    def __init__(self, function: Any) -> None:
        self._outputs, self._steps = function.nnz_out(0), list[tuple[int, Any, Any]]()
        for k in range(function.n_instructions()):
            operation = function.instruction_id(k)
            read = function.instruction_input
            if operation == ca.OP_CONST:
                read = function.instruction_constant
            self._steps.append((operation, read(k), function.instruction_output(k)))

    def enclose(self, arguments: Sequence[Sequence[Enclosure]]) -> list[Enclosure]:
        results, work = [UNKNOWN] * self._outputs, dict[int, Enclosure]()
        for operation, sources, target in self._steps:
            if operation == ca.OP_CONST:
                work[target[0]] = Enclosure(sources, sources)
            elif operation == ca.OP_INPUT:
                work[target[0]] = arguments[sources[0]][sources[1]]
            elif operation == ca.OP_OUTPUT:
                results[target[1]] = work[sources[0]]
            else:
                work[target[0]] = _apply(operation, [work[source] for source in sources])
        return results


def _apply(operation: int, operands: list[Enclosure]) -> Enclosure:
    try:
        result = _RULES[operation](*operands)
    except (KeyError, ValueError, ArithmeticError):  # no rule, or out of its domain
        return UNKNOWN
    return result if result.lower <= result.upper else UNKNOWN


def _sum(a: Enclosure, b: Enclosure) -> Enclosure:
    return Enclosure(a[0] + b[0], a[1] + b[1], a.convex and b.convex, a.concave and b.concave)


def _times(number: float, a: Enclosure) -> Enclosure:
    if number >= 0:
        return Enclosure(number * a.lower, number * a.upper, a.convex, a.concave)
    return Enclosure(number * a.upper, number * a.lower, a.concave, a.convex)


def _product(a: Enclosure, b: Enclosure) -> Enclosure:
    if a.lower == a.upper:
        return _times(a.lower, b)
    if b.lower == b.upper:
        return _times(b.lower, a)
    ends = [x * y for x in a[:2] for y in b[:2]]
    return UNKNOWN if math.isnan(sum(ends)) else Enclosure(min(ends), max(ends), False, False)


def _monotone(function: Callable[[float], float], bend: int) -> Callable[[Enclosure], Enclosure]:
    """The rule of a monotone function that is convex (`bend` 1), concave (−1) or neither (0)."""

    def rule(a: Enclosure) -> Enclosure:
        low, high = function(a.lower), function(a.upper)
        if a.lower == a.upper:
            return Enclosure(low, high)
        if low == high:  # rounding hides which way it runs
            return Enclosure(math.nextafter(low, -math.inf), high, False, False)
        convex, concave = (a.convex, a.concave) if low < high else (a.concave, a.convex)
        return Enclosure(min(low, high), max(low, high), convex and bend > 0, concave and bend < 0)

    return rule


def _absolute(a: Enclosure) -> Enclosure:
    if a.lower >= 0 or a.upper <= 0:
        return a if a.lower >= 0 else _times(-1.0, a)
    return Enclosure(0.0, max(-a.lower, a.upper), a.convex and a.concave, False)


def _power(a: Enclosure, exponent: Enclosure) -> Enclosure:
    p = exponent.lower
    if p != exponent.upper:
        return _RULES[ca.OP_EXP](_product(exponent, _RULES[ca.OP_LOG](a)))
    if p % 2 == 0:
        a = _absolute(a)
    elif p % 2 == 1 and a.upper <= 0:
        return _times(-1.0, _power(_times(-1.0, a), exponent))
    if a.lower < 0 and not (p % 2 == 1 and p > 0):
        return UNKNOWN
    return _monotone(lambda x: math.pow(x, p), (-1 if 0 < p < 1 else 1) * (a.lower >= 0))(a)


def _sine(a: Enclosure, phase: float = 0.0) -> Enclosure:
    low, high = a.lower + phase, a.upper + phase
    if low == high:
        return Enclosure(math.sin(low), math.sin(low))
    values = [math.sin(low), math.sin(high)] if high - low < 2 * math.pi else [-1.0, 1.0]
    for top in (1.0, -1.0):
        if (top * math.pi / 2 - low) % (2 * math.pi) <= high - low:
            values.append(top)
    return Enclosure(min(values), math.nextafter(max(values), math.inf), False, False)


def _larger(a: Enclosure, b: Enclosure) -> Enclosure:
    return Enclosure(max(a[0], b[0]), max(a[1], b[1]), a.convex and b.convex, False)


_RULES: dict[int, Callable[..., Enclosure]] = {
    ca.OP_ADD: _sum,
    ca.OP_SUB: lambda a, b: _sum(a, _times(-1.0, b)),
    ca.OP_NEG: lambda a: _times(-1.0, a),
    ca.OP_TWICE: lambda a: _times(2.0, a),
    ca.OP_MUL: _product,
    ca.OP_DIV: lambda a, b: _product(a, _power(b, Enclosure(-1.0, -1.0))),
    ca.OP_INV: lambda a: _power(a, Enclosure(-1.0, -1.0)),
    ca.OP_SQ: lambda a: _power(a, Enclosure(2.0, 2.0)),
    ca.OP_SQRT: lambda a: _power(a, Enclosure(0.5, 0.5)),
    ca.OP_POW: _power,
    ca.OP_CONSTPOW: _power,
    ca.OP_FABS: _absolute,
    ca.OP_FMAX: _larger,
    ca.OP_FMIN: lambda a, b: _times(-1.0, _larger(_times(-1.0, a), _times(-1.0, b))),
    ca.OP_EXP: _monotone(math.exp, 1),
    ca.OP_LOG: _monotone(math.log, -1),
    ca.OP_TANH: _monotone(math.tanh, 0),
    ca.OP_ATAN: _monotone(math.atan, 0),
    ca.OP_SIN: _sine,
    ca.OP_COS: lambda a: _sine(a, math.pi / 2),
}
