"""Polynomials of high degree in the controls, multiplied out about the middle of their ranges.

SCIP relaxes each power by itself, so terms that are large and cancel give it a weak bound. About
the middle of the range they are small, and all points of a master share the same powers.
"""

import operator
from collections.abc import Callable, Sequence
from typing import Any

import casadi as ca
import pyscipopt as scip

from robustnlp.audit.scip_model import Node, Scaled, ScipModel

_LEAST_POWER = 3  # SCIP treats lower powers well as they are
_MOST_TERMS = 60
_FAINT = 1e-8  # of the largest coefficient: SCIP would take a smaller one for zero
_RULES: dict[int, Callable[..., Any]] = {
    ca.OP_ADD: operator.add,
    ca.OP_SUB: operator.sub,
    ca.OP_MUL: operator.mul,
    ca.OP_NEG: operator.neg,
    ca.OP_SQ: lambda a: a * a,
    ca.OP_TWICE: lambda a: 2.0 * a,
}


def centred(built: ScipModel, control: Scaled) -> Any:
    """The control as middle + half-width·v with v in [−1, 1], or as it is if it has no range."""
    lower, upper = control.unit.getLbOriginal(), control.unit.getUbOriginal()
    if built.model.isInfinity(upper - lower) or lower == upper:
        return control.factor * control.unit
    moved = (upper + lower) / 2 + (upper - lower) / 2 * built.variable(-1, 1)
    built.model.addCons(control.unit == moved)
    return control.factor * moved


def expanded(function: Any, arguments: Sequence[Sequence[Any]]) -> Node | None:
    """The function's one output, if it is a short polynomial with a high power; otherwise None.

    An argument is a number, a PySCIPOpt polynomial, or None for one that must not occur.
    """
    work: dict[int, Any] = {}
    for k in range(function.n_instructions()):
        operation, sources = function.instruction_id(k), function.instruction_input(k)
        if operation == ca.OP_OUTPUT:
            return _of_order_one(work[sources[0]])
        if operation == ca.OP_CONST:
            value = function.instruction_constant(k)
        elif operation == ca.OP_INPUT:
            value = arguments[sources[0]][sources[1]]
        else:
            value = _step(operation, [work[source] for source in sources])
        if value is None or (isinstance(value, scip.Expr) and len(value.terms) > _MOST_TERMS):
            return None
        work[function.instruction_output(k)[0]] = value
    return None


def _step(operation: int, operands: list[Any]) -> Any:
    if all(isinstance(operand, float) for operand in operands):
        return float((ca.DM.unary if len(operands) == 1 else ca.DM.binary)(operation, *operands))
    if operation == ca.OP_DIV and isinstance(operands[1], float) and operands[1]:
        return operands[0] / operands[1]
    return _RULES[operation](*operands) if operation in _RULES else None


def _of_order_one(value: Any) -> Node | None:
    if not isinstance(value, scip.Expr):
        return None
    terms = {term: abs(factor) for term, factor in value.terms.items() if factor and len(term)}
    names = [[variable.name for variable in term.vartuple] for term in terms]
    if not any(term.count(name) >= _LEAST_POWER for term in names for name in term):
        return None
    largest = max(terms.values())
    if min(terms.values()) < _FAINT * largest:
        return None
    size = (largest * min(terms.values())) ** 0.5
    return Scaled(size, value / size)
