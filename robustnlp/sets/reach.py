"""The NLP that finds how far a set reaches."""

import casadi as ca
import numpy as np

from robustnlp.arrays import Array, column, constant_matrix
from robustnlp.sets.base import Region
from robustnlp.solvers import ipopt
from robustnlp.solvers.interface import Solvers
from robustnlp.solvers.program import Program

_OPTIONS = {**ipopt.NEAR, "mu_init": 1e-4, "max_iter": 200, "tol": 1e-10}


class Reach:
    """max direction·s + roundness·‖inverse·(s − anchor)‖² over a region, locally.

    Only the parameters' own coordinates, the first `moving` of the region's, keep their bounds, and
    these end at `far`, so that the search of an unbounded set ends too.
    """

    def __init__(
        self, region: Region, moving: int, anchor: Array, inverse: Array, far: float
    ) -> None:
        self._region, self._program = region, Program()
        program, own = self._program, np.arange(region.lower.size) < moving
        lower = np.where(own, np.maximum(region.lower, -far), -np.inf)
        upper = np.where(own, np.minimum(region.upper, far), np.inf)
        z = program.variable(np.zeros(own.size), lower, upper, name="z")
        point, inequalities, equalities = region.function(z)
        program.equal(equalities)
        program.constrain(inequalities, dense=True)
        offset = point - column(anchor)
        linear = ca.dot(program.parameter("direction", anchor.size), offset)
        radial = program.parameter("roundness") * ca.sumsqr(constant_matrix(inverse) @ offset)
        program.minimize(-linear - radial)

    def maximise(self, start: Array, direction: Array, roundness: float) -> tuple[Array, bool]:
        """Where the search from the member `start` ends, and whether it converged."""
        solution = Solvers.current().nlp(
            self._program,
            "set",
            start={"z": self._region.coordinates(start)},
            parameters={"direction": direction, "roundness": roundness},
            options=_OPTIONS,
        )
        end = np.array(self._region.function(solution["z"].tolist())[0].nonzeros())
        return (end, solution.solved) if np.isfinite(end).all() else (start, False)
