"""What a worst-case search found."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

import numpy as np

from robustnlp.arrays import Array, Indices
from robustnlp.search.folds import Fold
from robustnlp.states.plant import Evaluation
from robustnlp.states.tolerance import METHOD_TOLERANCE, TOLERANCE

Basis = Literal["exact", "bounded", "searched", "undecided"]


@dataclass(frozen=True)
class Findings:
    """Every point that a search evaluated, and where the rows peak among them."""

    points: Evaluation
    peaks: list[tuple[int, int]] = field(default_factory=list)  # (row, point) of local maxima
    inconclusive: list[int] = field(default_factory=list)  # rows whose search did not settle
    second_solution: Array | None = None  # a point whose states could not be followed from ŝ
    basis: list[Basis] = field(default_factory=list)  # of each row, after a thorough search
    folds: list[Fold] = field(default_factory=list)
    unsettled: list[str] = field(default_factory=list)  # hidden rows whose search did not settle

    @cached_property
    def worst(self) -> Indices:
        """For each row, the point of its largest value, among those that break it if any do."""
        points = self.points
        values = np.where(np.isnan(points.G), -np.inf, points.G)
        broken = (points.excess > TOLERANCE) & ~np.isnan(points.G)
        return np.where(broken | ~broken.any(axis=0), values, -np.inf).argmax(axis=0)

    @property
    def values(self) -> Array:
        """The largest value of each row, in its own units."""
        return self.points.G[self.worst, np.arange(self.worst.size)]

    @property
    def violation(self) -> float:
        """The largest G relative to its size; infinite if a point is undefined or unsolved."""
        if not self.points.solved.all():
            return np.inf
        return float(self.points.excess.max(initial=-1.0))

    def holds(self, tolerance: float = METHOD_TOLERANCE) -> bool:
        """Whether no violation was found, and no unfinished search could be hiding one."""
        return self.violation <= tolerance and not (self.inconclusive or self.unsettled)

    def violated_peaks(self, tolerance: float = METHOD_TOLERANCE) -> list[int]:
        """The points at which rows peak above the tolerance, the worst first."""
        excess = np.where(np.isnan(self.points.G), -np.inf, self.points.excess)
        rows = range(excess.shape[1])
        pairs = [*self.peaks, *zip(rows, self.worst.tolist(), strict=True)]
        if not any(excess[point, row] > tolerance for row, point in pairs):
            pairs = list(zip(rows, excess.argmax(axis=0).tolist(), strict=True))
        pairs.sort(key=lambda pair: -excess[pair[1], pair[0]])
        return list(dict.fromkeys(point for row, point in pairs if excess[point, row] > tolerance))

    def undefined(self) -> Indices:
        """The points where the states were not solved, or a row has no value."""
        return np.flatnonzero(~self.points.solved | np.isnan(self.points.G).any(axis=1))

    def including(self, more: Evaluation) -> Findings:
        return replace(self, points=self.points.joined(more))
