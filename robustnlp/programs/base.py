"""The base design that the overdesign methods add to."""

import numpy as np

from robustnlp.arrays import Array
from robustnlp.errors import NotApplicable, unknown
from robustnlp.model.system import System
from robustnlp.programs.nominal import solve_nominal
from robustnlp.solvers.interface import Solvers
from robustnlp.states.plant import Plant


def check_design_name(system: System, name: str | None) -> None:
    """Raise InputError if the problem carries designs, but none of this name."""
    if name is not None and system.designs and name not in system.designs:
        raise unknown("design", name, system.designs)


def known_design(system: System, name: str) -> Array:
    """The controls of one of the problem's published designs."""
    if name not in system.designs:
        raise NotApplicable(f"the problem carries no published design named {name!r}")
    return system.designs[name].copy()


def base_design(system: System, solvers: Solvers, name: str | None = None) -> Plant:
    """The published design of that name, or else the nominal optimum."""
    if name is None:
        solution, point = solve_nominal(system, solvers)
        if solution.unbounded:
            raise NotApplicable("the nominal problem is unbounded, so there is no base design")
        solution.require()
        return Plant(system, point.u, point.y)
    plant = Plant(system, known_design(system, name))
    if system.epigraph:  # the bound on the cost starts at the nominal cost
        return Plant(system, np.append(plant.u[:-1], plant.nominal_rows[-1]), plant.y)
    return plant
