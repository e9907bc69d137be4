"""The subexpressions that must stay in range for SCIP's bounds to be trusted.

SCIP leaves out points where a value passes its infinity, or comes within its zero of a pole. A spike
such as w²/(w² + d²) would then be cut off from the set in silence.
"""

from collections.abc import Iterator
from typing import Literal, NamedTuple

import casadi as ca

from robustnlp.arrays import Symbolic, depends, stack
from robustnlp.model.system import System


class Hazard(NamedTuple):
    kind: Literal["exponent", "hyperbolic", "pole"]
    argument: Symbolic  # must not grow large or, at a pole, come near zero


def hazards(system: System) -> Iterator[Hazard]:
    x = system.symbols
    varying = stack([x.y, x.s])
    function = ca.Function("all", x.arguments, [x.F, x.G], {"cse": True})
    for element in function.instructions_sx().nonzeros():
        hazard = _hazard(ca.SX(element))
        if hazard is not None and depends(hazard.argument, varying)[0]:
            yield hazard


def _hazard(node: Symbolic) -> Hazard | None:
    if node.is_op(ca.OP_EXP):
        return Hazard("exponent", node.dep(0))
    if node.is_op(ca.OP_SINH) or node.is_op(ca.OP_COSH):
        return Hazard("hyperbolic", ca.fabs(node.dep(0)))
    if node.is_op(ca.OP_DIV):
        return Hazard("pole", node.dep(1))
    if node.is_op(ca.OP_TAN):
        return Hazard("pole", ca.cos(node.dep(0)))
    if node.is_op(ca.OP_INV) or node.is_op(ca.OP_LOG):
        return Hazard("pole", node.dep(0))
    if node.is_op(ca.OP_POW) or node.is_op(ca.OP_CONSTPOW):
        exponent = node.dep(1)
        if not (exponent.is_constant() and float(exponent) > 0):
            return Hazard("pole", node.dep(0))
    return None
