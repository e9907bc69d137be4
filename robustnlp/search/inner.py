"""The inner problem (Hale and Zhang, Eq. 2): maximise a row of G over the set, for one design."""

from typing import NamedTuple

import casadi as ca
import numpy as np

from robustnlp.arrays import Array, column, stack
from robustnlp.model.system import System
from robustnlp.search.rows import RowFunctions
from robustnlp.sets.base import Region
from robustnlp.solvers import ipopt
from robustnlp.solvers.interface import Solvers
from robustnlp.solvers.program import Program
from robustnlp.states.equations import Equations
from robustnlp.states.plant import Plant

# A barrier of the usual size would pull the start off its own peak, towards the set's centre.
_OPTIONS = {**ipopt.NEAR, "mu_init": 1e-5, "max_iter": 150}
KS_SHARPNESS = 500.0


class Maximum(NamedTuple):
    s: Array  # in the set itself, before it is grown
    y: Array
    solved: bool


class InnerProblem:
    """Built once; the design, the weights of the rows and the growth of the set are parameters.

    The objective is Σ w_i·G_i or, as an `aggregate`, the Kreisselmeier–Steinhauser function
    (1/ρ)·log Σ exp(ρ·w_i·G_i), which follows the largest row. Past the rows of G, `count` takes
    in the hidden rows that have a formula.
    """

    def __init__(self, plant: Plant, region: Region, count: int, aggregate: bool) -> None:
        system, self._region = plant.system, region
        self._program = program = Program()
        y_sizes = np.where(plant.sizes.states > 0, plant.sizes.states, 1.0)
        at_nominal = (plant.y, plant.u, system.s_nominal, y_sizes)
        F_sizes = np.nan_to_num(system.shared(Equations).linearised(*at_nominal)[2], posinf=0.0)
        z = program.variable(region.lower, region.lower, region.upper, name="z")
        y = program.variable(plant.y, scale=y_sizes, name="y")
        u, growth = program.parameter("u", system.n_u), program.parameter("growth")
        weights = program.parameter("weights", count)

        member, inequalities, equalities = region.function(z)
        s = growth * member + (1 - growth) * column(system.s_nominal)
        program.equal(system.F(y, u, s), np.where(F_sizes > 0, F_sizes, 1.0))
        program.equal(equalities)
        program.constrain(inequalities, dense=True)
        values = system.G(y, u, s)
        if count > system.n_rows:
            values = stack([values, system.shared(RowFunctions).hidden_values.function(y, u, s)])
        # A row that is undefined here must not spoil the others.
        rows = ca.if_else(weights != 0, weights * values, 0)
        if aggregate:
            program.minimize(-ca.logsumexp(KS_SHARPNESS * rows) / KS_SHARPNESS)
        else:
            program.minimize(-ca.sum1(rows))

    @classmethod
    def shared(cls, plant: Plant, count: int, aggregate: bool = False) -> "InnerProblem":
        """The one that the plant's system keeps for all its designs."""
        built, region = plant.system.shared(_built), plant.system.uncertainty.region
        if (count, aggregate) not in built:
            own = region()
            assert own is not None
            built[count, aggregate] = cls(plant, own, count, aggregate)
        return built[count, aggregate]

    def maximise(
        self,
        solvers: Solvers,
        plant: Plant,
        weights: Array,
        start: tuple[Array, Array],
        growth: float,
        radius: float = np.inf,
    ) -> Maximum:
        """Climb from `start`, a pair (s, y), moving no coordinate of the set by over `radius`."""
        region, z = self._region, self._region.coordinates(start[0])
        near = np.maximum(region.lower, z - radius), np.minimum(region.upper, z + radius)
        solution = solvers.nlp(
            self._program,
            "inner",
            start={"z": z, "y": start[1]},
            bounds={"z": near},
            parameters={"u": plant.u, "growth": growth, "weights": weights},
            options=_OPTIONS,
        )
        member = np.array(region.function(solution["z"].tolist())[0].nonzeros())
        if not np.isfinite(member).all():
            return Maximum(*start, solved=False)
        found = Maximum(member, solution["y"], solution.solved)
        if found.solved and np.abs(solution["z"] - z).max() > 0.99 * radius:
            return self.maximise(solvers, plant, weights, (found.s, found.y), growth, 3 * radius)
        return found


def _built(system: System) -> dict[tuple[int, bool], InnerProblem]:
    return {}
