"""The subexpressions that must stay in range for SCIP's bounds to be trusted.

SCIP leaves out points where a value passes its infinity, or comes within its zero of a pole. A
spike such as w²/(w² + d²) would then be cut off from the set in silence.
"""

from collections.abc import Iterator
from typing import Literal, NamedTuple

import casadi as ca
import numpy as np

from robustnlp.arrays import Array, Symbolic, depends, stack
from robustnlp.evaluator import Evaluator
from robustnlp.model.system import Row, System
from robustnlp.search.screen import distinct
from robustnlp.search.worst_case import Effort, WorstCaseSearch
from robustnlp.solvers.door import Solvers
from robustnlp.states.plant import Plant


class Hazard(NamedTuple):
    kind: Literal["exponent", "hyperbolic", "pole", "kink"]
    argument: Symbolic  # an exponent is a hazard where it is large, the others near zero


def hazards(system: System) -> Iterator[Hazard]:
    x = system.symbols
    varying = stack([x.y, x.s])
    function = ca.Function("all", x.arguments, [x.F, x.G], {"cse": True})
    for element in function.instructions_sx().nonzeros():
        hazard = _hazard(ca.SX(element))
        if hazard is not None and depends(hazard.argument, varying)[0]:
            yield hazard


def landmarks(plant: Plant) -> Array:
    """The members where each exponent is largest, and each pole or kink nearest.

    A narrow spike is made of one of these, whose argument is broad and easy to search. SCIP's
    floating-point bounds are at their weakest there, so those points are checked without it.
    """
    system = plant.system
    heights = []
    for kind, argument in hazards(system):
        side = np.sign(
            Evaluator.of(system.symbols.arguments, [argument])(plant.y, plant.u, system.s_nominal)[
                0
            ][0]
        )
        heights.append({"pole": -side * argument, "kink": -(argument**2)}.get(kind, argument))
    if not heights:
        return np.empty((0, system.n_s))
    values = stack(heights)
    guide = system.with_rows([Row("hazard")] * len(heights), values, ca.fabs(values))
    guide = guide.replace(guard_names=())
    search = WorstCaseSearch(guide, Solvers.current(), Effort(64, peaks=4), "landmarks")
    found = search.run(Plant(guide, plant.u, plant.y))
    return distinct(found.points.s[[*found.worst, *(point for _, point in found.peaks)]])


def _hazard(node: Symbolic) -> Hazard | None:
    if node.is_op(ca.OP_EXP):
        return Hazard("exponent", node.dep(0))
    if node.is_op(ca.OP_SINH) or node.is_op(ca.OP_COSH):
        return Hazard("hyperbolic", ca.fabs(node.dep(0)))
    if node.is_op(ca.OP_FABS):
        return Hazard("kink", node.dep(0))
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
