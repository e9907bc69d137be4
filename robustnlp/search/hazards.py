"""The subexpressions that narrow peaks are made of: exponents, denominators and kinks.

A spike such as w²/(w² + d²) is hard to find, but its denominator is broad and easy to search. A
proof needs them too: SCIP leaves out points where a value passes its infinity, or comes within its
zero of a pole.
"""

from itertools import compress
from typing import Literal, NamedTuple

import casadi as ca

from robustnlp.arrays import Symbolic, depends, stack
from robustnlp.model.system import System

_SWITCHES = (ca.OP_LT, ca.OP_LE, ca.OP_FMAX, ca.OP_FMIN)
_POWERS = (ca.OP_POW, ca.OP_CONSTPOW)
_KINDS: dict[int, Literal["exponent", "hyperbolic", "pole", "kink"]] = {
    ca.OP_EXP: "exponent",
    **dict.fromkeys((ca.OP_SINH, ca.OP_COSH), "hyperbolic"),
    **dict.fromkeys((ca.OP_FABS, ca.OP_TANH, *_SWITCHES), "kink"),
    **dict.fromkeys((ca.OP_DIV, ca.OP_TAN, ca.OP_INV, ca.OP_LOG, *_POWERS), "pole"),
}


class Hazard(NamedTuple):
    kind: Literal["exponent", "hyperbolic", "pole", "kink"]
    argument: Symbolic  # an exponent is a hazard where it is large, the others near zero


def hazards(system: System) -> list[Hazard]:
    """Those of F and G that change with the states or the parameters."""
    x = system.symbols
    function = ca.Function("all", x.arguments, [x.F, x.G], {"cse": True})
    operations = map(function.instruction_id, range(function.n_instructions()))
    places = [(k, operation) for k, operation in enumerate(operations) if operation in _KINDS]
    nodes = function.instructions_sx() if places else []
    found = [hazard for k, operation in places if (hazard := _hazard(operation, nodes[k]))]
    varying = depends(stack(hazard.argument for hazard in found), stack([x.y, x.s]))
    return list(compress(found, varying))


def _hazard(operation: int, node: Symbolic) -> Hazard | None:
    if operation in _POWERS and node.dep(1).is_constant() and float(node.dep(1)) > 0:
        return None
    if operation in _SWITCHES:
        return Hazard("kink", node.dep(0) - node.dep(1))
    argument = node.dep(1 if operation == ca.OP_DIV else 0)
    if _KINDS[operation] == "hyperbolic":
        argument = ca.fabs(argument)
    return Hazard(_KINDS[operation], ca.cos(argument) if operation == ca.OP_TAN else argument)
