"""Sizes and ranges for the variables of a global solve, taken from a known design."""

from typing import NamedTuple

import casadi as ca
import numpy as np

from robustnlp.arrays import Array, Mask, depends, stack
from robustnlp.model.system import System
from robustnlp.states.plant import Plant

_REACH = 10.0  # an assumed range reaches this many sizes to each side of the known value


class Variables(NamedTuple):
    """The controls or the states: known values, sizes that make them of order one, and bounds."""

    known: Array
    sizes: Array
    lower: Array
    upper: Array


class Ranges:
    """The controls and states with the model's `own` bounds, and with `finite` ones assumed."""

    def __init__(self, plant: Plant) -> None:
        system = plant.system
        u = _variables(plant.u, system.u_start, system.u_lower, system.u_upper)
        y = _variables(plant.y, system.y_start, system.y_lower, system.y_upper)
        self.own = u, y
        self.finite = _finite(u, _is_the_cost(system)), _finite(y, np.zeros(system.n_y, bool))
        self.assumed = {
            name: (float(finite.lower[i]), float(finite.upper[i]))
            for names, own, finite in zip(
                (system.controls, system.states), self.own, self.finite, strict=True
            )
            for i, name in enumerate(names)
            if (own.lower[i], own.upper[i]) != (finite.lower[i], finite.upper[i])
        }
        self.swing = _swing(plant, u, y)

    def contain(self, plant: Plant) -> bool:
        """Whether the design and its nominal states lie within what is assumed."""
        system = plant.system
        values = zip((*system.controls, *system.states), (*plant.u, *plant.y), strict=True)
        ends = ((value, self.assumed[name]) for name, value in values if name in self.assumed)
        return all(lower <= value <= upper for value, (lower, upper) in ends)


def _variables(known: Array, start: Array, lower: Array, upper: Array) -> Variables:
    """A size errs on the large side: that can weaken SCIP's bound, but hides no term from it."""
    sizes = np.maximum(np.abs(known), np.where(start == 0, 1.0, np.abs(start)))
    largest = np.maximum(np.abs(lower), np.abs(upper))
    return Variables(known, np.where(largest > 0, np.minimum(sizes, largest), 1.0), lower, upper)


def _finite(own: Variables, spared: Mask) -> Variables:
    reach = np.where(spared, np.inf, _REACH * own.sizes)
    return own._replace(
        lower=np.where(np.isinf(own.lower), own.known - reach, own.lower),
        upper=np.where(np.isinf(own.upper), own.known + reach, own.upper),
    )


def _is_the_cost(system: System) -> Mask:
    """Marks a control that is the whole objective and enters linearly: it needs no range."""
    x = system.symbols
    variables, marks = stack([x.u, x.y]), np.zeros(system.n_u, bool)
    (used,) = np.nonzero(np.array(ca.which_depends(x.f, variables, 1, False)))
    if used.size == 1 and used[0] < system.n_u:
        slopes = ca.jacobian(stack([x.f, x.F, x.G, system.H(x.u)]), x.u[int(used[0])])
        marks[used[0]] = not depends(slopes, variables).any()
    return marks


def _swing(plant: Plant, u: Variables, y: Variables) -> float:
    """How far the objective typically moves when every variable moves by up to its size."""
    system, rng = plant.system, plant.system.random("swing")
    moved = [x.known + x.sizes * rng.uniform(-1, 1, (15, x.known.size)) for x in (y, u)]
    changes = np.abs(system.evaluate(system.f, *moved, system.s_nominal) - plant.objective)
    changes = changes[np.isfinite(changes) & (changes > 0)]
    return float(np.median(changes)) if changes.size else 1.0
