"""Overdesign by sensitivity analysis, in one LP (Takamatsu et al.; Hale and Zhang's Eq. 29).

Linearise about a base design, in both the controls and the parameters, and find the cheapest
increase that meets the linearised constraints:

    min f_u·δu   s.t.   G_i + (dG_i/du)·δu + (dG_i/ds)·δs_i ≤ 0,   δu ≥ 0

- `base` names a published design of the problem; the default is the nominal optimum.
- `deviation=-0.3` moves every parameter by that fraction, as in the paper. By default each row
  gets its own linearised worst case in the set.
"""

from dataclasses import dataclass

import numpy as np

from robustnlp import Design, Method
from robustnlp.toolkit import (
    Array,
    LinearRows,
    NoDesign,
    Plant,
    Scales,
    Solvers,
    System,
    base_design,
    check_design_name,
    control_rows,
)


@dataclass(frozen=True)
class Takamatsu(Method):
    name = "takamatsu"

    base: str | None = None
    deviation: float | None = None

    def check(self, system: System) -> None:
        check_design_name(system, self.base)

    def solve(self, system: System, solvers: Solvers) -> Design:
        base = base_design(system, solvers, self.base)
        scales = Scales.at(system, base.y, base.u)
        values = (base.nominal_rows + self._margins(base)) / scales.G
        rows = LinearRows(values, base.linearisation.dG_du() / scales.G[:, None])
        u = base.u + scales.u * _cheapest_increase(base, rows, scales, solvers)
        zero = np.abs(base.u) <= 1e-6 * scales.u
        factors = dict(zip(system.controls, np.where(zero, np.nan, u / base.u), strict=True))
        return Design(u, details={"overdesign_factors": factors})

    def _margins(self, base: Plant) -> Array:
        """How far the parameters' deviation raises each row, to first order."""
        if self.deviation is None:
            return base.supports
        return np.asarray(base.gradients @ (self.deviation * base.system.s_nominal))


def _cheapest_increase(base: Plant, rows: LinearRows, scales: Scales, solvers: Solvers) -> Array:
    system = base.system
    rows = rows.joined(control_rows(system, base.u, scales))
    # Rounding in the base design must not demand an increase, nor make a free one look cheap.
    limits = np.where(np.abs(rows.values) < 1e-9, 0.0, -rows.values)
    slopes = rows.slopes * scales.u
    solution = solvers.lp(
        base.linearisation.df_du() * scales.u / scales.f + 1e-6,
        np.where(np.abs(slopes) < 1e-12, 0.0, slopes),
        limits,
        lower=0.0,
        upper=np.maximum(system.u_upper - base.u, 0.0) / scales.u,
        role="overdesign",
    )
    if solution.status == "infeasible":
        raise NoDesign(
            "no increase of the controls (δu ≥ 0) meets the constraints linearised at the base "
            "design. That is a local finding: the problem itself may well be feasible",
            "infeasible",
        )
    if solution.unbounded:
        raise NoDesign(
            "the LP is unbounded: linearised at the base, some increase always saves cost"
        )
    return solution.require().x
