"""The search for parameter values at which a logarithm or a root leaves its domain."""

import casadi as ca
import numpy as np

from robustnlp.arrays import Array
from robustnlp.model.system import Row, System
from robustnlp.search.worst_case import WorstCaseSearch
from robustnlp.solvers.door import Solvers
from robustnlp.states.plant import Evaluation, Plant


def guard_system(system: System) -> System:
    """The system whose rows say that each function's argument stays in its domain."""
    guards = system.guards(*system.symbols.arguments)
    return system.with_rows([Row(name) for name in system.guard_names], guards, ca.fabs(guards))


class DomainSearch:
    """A row gives no sign of where it becomes undefined, but its functions' arguments do."""

    def __init__(self, system: System, solvers: Solvers, purpose: str = "domains") -> None:
        self._guards = guard_system(system)
        self._search = WorstCaseSearch(self._guards, solvers, purpose=purpose)

    def suspects(self, plant: Plant) -> Evaluation:
        """The design at the points where the arguments come nearest to leaving their domains."""
        if not self._guards.n_rows:
            return plant.evaluate(np.empty((0, plant.system.n_s)))
        found = self._search.run(Plant(self._guards, plant.u, plant.y))
        points = [*dict.fromkeys(found.worst.tolist()), *found.undefined()[:1].tolist()]
        return plant.evaluate(found.points.s[points])


def guard_values(plant: Plant, points: Evaluation) -> Array:
    """Each guard at each point, positive where it is broken. Nominal states stand in if needed."""
    y = np.where(np.isnan(points.y), plant.y, points.y)
    values = plant.system.evaluate(plant.system.guards, y, plant.u, points.s)
    return np.nan_to_num(values, nan=-np.inf)
