"""The numbers of one solve: its start, limits and parameters, as the solver sees them."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from robustnlp.arrays import Array
from robustnlp.solvers.formulation import Units


@dataclass(frozen=True)
class Inputs:
    """All but the parameters are scaled."""

    start: Array
    lower: Array
    upper: Array
    parameters: Array
    row_lower: Array
    row_upper: Array
    multipliers: tuple[Array, Array] | None = None  # of the rows and bounds, for a warm start

    @property
    def row_limits(self) -> tuple[Array, Array]:
        return self.row_lower, self.row_upper

    def within(self, radius: float) -> Inputs:
        """With each variable kept within `radius` of its start."""
        start = np.clip(self.start, self.lower, self.upper)
        lower, upper = (
            np.maximum(self.lower, start - radius),
            np.minimum(self.upper, start + radius),
        )
        return replace(self, start=start, lower=lower, upper=upper)

    def rescaled(self, units: Units) -> Inputs:
        """For a cold start in other units."""
        start, lower, upper = np.array([self.start, self.lower, self.upper]) / units.x
        return Inputs(start, lower, upper, self.parameters, *(self.row_limits / units.rows))

    @np.errstate(invalid="ignore")
    def violations(self, values: Array) -> Array:
        """By how much rows with these values miss their limits; NaN where they are undefined."""
        return np.maximum(np.maximum(self.row_lower - values, values - self.row_upper), 0.0)
