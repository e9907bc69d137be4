"""The program that finds how far a set reaches."""

from typing import Any

import casadi as ca
import numpy as np
from scipy import sparse

from robustnlp.arrays import Array, column, constant_matrix
from robustnlp.sets.base import Region
from robustnlp.solvers import ipopt
from robustnlp.solvers.interface import Solvers
from robustnlp.solvers.program import Program

_OPTIONS = {**ipopt.NEAR, "mu_init": 1e-4, "max_iter": 200, "tol": 1e-10}
_ARITHMETIC = {
    getattr(ca, f"OP_{name}")
    for name in ("CONST", "INPUT", "OUTPUT", "ADD", "SUB", "NEG", "MUL", "DIV", "TWICE")
}


class Reach:
    """max direction·s + roundness·‖inverse·(s − anchor)‖² over a region: an LP, or a local NLP.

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
        self._bounds, self._linear = (lower, upper), _linear_form(region)

    def maximise(self, start: Array, direction: Array, roundness: float) -> tuple[Array, bool]:
        """Where the search from the member `start` ends, and whether it converged."""
        if self._linear is not None and not roundness:
            (axes, origin), (h, h0), (e, e0) = self._linear
            solution = Solvers.current().lp(
                -direction @ axes,
                sparse.vstack([h, e]),
                -np.r_[h0, e0],
                row_lower=-np.r_[h0 + np.inf, e0],
                lower=self._bounds[0],
                upper=self._bounds[1],
                role="set",
            )
            return (origin + axes @ solution.x, True) if solution.solved else (start, False)
        solution = Solvers.current().nlp(
            self._program,
            "set",
            start={"z": self._region.coordinates(start)},
            parameters={"direction": direction, "roundness": roundness},
            options=_OPTIONS,
        )
        end = np.array(self._region.function(solution["z"].tolist())[0].nonzeros())
        return (end, solution.solved) if np.isfinite(end).all() else (start, False)


def _linear_form(region: Region) -> list[tuple[Any, Array]] | None:
    """The slopes and constants of a region's three parts, if all are linear."""
    function = region.function
    if {function.instruction_id(k) for k in range(function.n_instructions())} - _ARITHMETIC:
        return None
    z = function.sx_in(0)
    slopes = [ca.jacobian(part, z) for part in function(z)]
    if not all(part.is_constant() for part in slopes):
        return None
    constants = (np.array(part.nonzeros()) for part in function(np.zeros(z.numel())))
    return list(
        zip((sparse.csr_array(ca.DM(part).sparse()) for part in slopes), constants, strict=True)
    )
