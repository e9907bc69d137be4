"""What goes wrong at a point under free recourse, in words."""

import numpy as np

from robustnlp.arrays import Mask
from robustnlp.audit.diagnostics import describe_point
from robustnlp.audit.witness import UNSOLVED, Witness
from robustnlp.errors import listing
from robustnlp.operation.operation import Operation
from robustnlp.operation.points import Operated
from robustnlp.operation.substitution import is_affine
from robustnlp.states.tolerance import TOLERANCE


def broken_rows(points: Operated) -> Mask:
    return np.asarray(points.excess > TOLERANCE)


def failure(operation: Operation, point: Operated) -> Witness:
    """The witness of one point that no z was found to serve."""
    system, s = operation.system, point.s[0]
    controls = listing(system.controls[index] for index in system.free)
    where = describe_point(system, s)
    local = "" if system.shared(is_affine) else " (a local search from many starts, not a proof)"
    start = f"at {where}, no setting of {controls} was found"
    if not point.solved[0]:
        return Witness(UNSOLVED, None, s, f"{start} for which the states have a solution{local}")
    for index in np.flatnonzero(np.isnan(point.G[0]))[:1]:
        name = system.rows[index].name
        return Witness(name, None, s, f"{start} for which {name} is defined{local}")
    broken = broken_rows(point)[0]
    row = int(np.where(broken, point.G[0], -np.inf).argmax())
    rivals = [system.rows[i].name for i in np.flatnonzero(broken | (point.weights[0] > 1e-9))]
    name, value = system.rows[row].name, float(point.G[0, row])
    fault = (
        f"{start} that meets {listing(rivals)}{local}; the nearest exceeds {name} by {value:.4g}"
    )
    return Witness(name, value, s, fault)


def tightest(operation: Operation, point: Operated) -> Witness:
    """The row with the least room at one point, among those that the parameters move."""
    lowered, scaled = operation.goal.lowered, point.G[0] / operation.rows.row_scale
    if not scaled.size or not np.isfinite(scaled).all():
        return Witness(None, None, point.s[0], None)
    row = int(np.where(lowered | ~lowered.any(), scaled, -np.inf).argmax())
    return Witness(operation.system.rows[row].name, float(point.G[0, row]), point.s[0], None)
