"""Warnings about the state equations and kinks, which limit what a verdict is worth."""

import numpy as np

from robustnlp.arrays import Array
from robustnlp.errors import listing
from robustnlp.model.system import System
from robustnlp.search.findings import Findings
from robustnlp.states.equations import Equations
from robustnlp.states.linearisation import Linearisation
from robustnlp.states.nominal import scattered_roots, within_bounds
from robustnlp.states.plant import Plant
from robustnlp.states.tolerance import TOLERANCE

_ILL_CONDITIONED = 1e10
_AMPLIFICATION = 1e2  # the states' tangent would move them by this many times their own size


def describe_point(system: System, s: Array) -> str:
    return listing(
        f"{name} = {value:.8g}" for name, value in zip(system.parameters, s, strict=True)
    )


def named_point(system: System, s: Array) -> dict[str, float]:
    return dict(zip(system.parameters, s.tolist(), strict=True))


def warnings(plant: Plant, found: Findings) -> list[str]:
    notes = [*_kinks(plant.system), *_zero_controls(plant, found)]
    if plant.system.n_y:
        notes += [*_singularity(plant, found), *_second_solution(plant)]
    return notes


def _kinks(system: System) -> list[str]:
    if not system.kinks:
        return []
    return [
        f"{listing(system.kinks)} has a kink or a jump (abs, Expr_if, floor, ceil, min or max). "
        "Derivatives say nothing of its other side: Ipopt may stall there, and linearising methods "
        "may be far off. Where you can, write an absolute value as two constraints."
    ]


def _zero_controls(plant: Plant, found: Findings) -> list[str]:
    over = (found.values > plant.sizes.rounding) & (found.points.excess.max(axis=0) <= TOLERANCE)
    if not (rows := np.flatnonzero(over & plant.sizes.made_of_zeros)).size:
        return []
    return [
        f"{listing(plant.system.rows[row].name for row in rows)} holds only because controls far "
        "below their initial values were taken for zero. If they are really that small, give them "
        "initial values of their own size and audit again."
    ]


def _singularity(plant: Plant, found: Findings) -> list[str]:
    system, points = plant.system, found.points
    if found.second_solution is not None:
        where = describe_point(system, found.second_solution)
        return [
            f"F_y is singular or nearly so between the nominal point and {where}: the states could "
            "not be followed there, and those used may belong to a second solution."
        ]
    # The states' spread over the set is a size that a small F_y cannot inflate at one point.
    sizes = np.percentile(np.abs(points.y[points.solved]), 75, axis=0)
    sizes = np.maximum(np.maximum(sizes, np.abs(plant.y)), 1e-100)
    for index in list(dict.fromkeys([0, *found.worst.tolist()]))[:20]:
        if not points.solved[index]:
            continue
        y = points.y[index]
        linear = Linearisation(system, y, plant.u, points.s[index])
        own = np.maximum(np.maximum(np.abs(y), sizes), 1e-3 * plant.sizes.states)
        condition = linear.condition(own)
        tangent = np.nan_to_num(linear.F_s @ system.reach, posinf=0.0, neginf=0.0)
        moves, here = (np.abs(linear.solve(tangent)) / own).max(), (np.abs(y) / own).max()
        # Either the tangent overshoots all that the states really do, or it dwarfs their values
        # here because rows of F_y nearly cancel.
        cancelling = condition > _AMPLIFICATION * system.n_y and moves > _AMPLIFICATION * here > 0
        if condition > _ILL_CONDITIONED or moves > _AMPLIFICATION or cancelling:
            return [
                f"F_y is near singular at {describe_point(system, points.s[index])}: small changes "
                "there move the states out of all proportion, and their linearisation says little."
            ]
    return []


def _second_solution(plant: Plant) -> list[str]:
    system, equations = plant.system, plant.system.shared(Equations)
    if not equations.small or equations.linear:
        return []
    roots = scattered_roots(system, plant.u, plant.y)
    for y in roots.y[roots.solved]:
        apart = np.abs(y - plant.y) > 1e-3 * (np.abs(y) + plant.sizes.states)
        if apart.any() and within_bounds(system, y):
            return [
                "The state equations have a second solution at the nominal point. The verdict is "
                "about the one that follows from the model's starting values."
            ]
    return []
