"""The search for the worst point under free recourse: max over s, min over z, max over the rows.

The worst point need not be a vertex. Many points are solved and moved uphill together, and those
that are higher than their neighbours are climbed exactly. New points are drawn until they lead to
no new maximum.

The value shows only the rows that are tightest, so two things look behind them. Rows that are
tightest over much of the set are made to merely hold, and the others are searched again. And the
worst cases under an affine rule that imitates the free controls are tried as starts.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from robustnlp.arrays import Array, Indices
from robustnlp.model.system import System
from robustnlp.operation.ascent import ascend, grown, members_of, rise
from robustnlp.operation.leads import TIGHT, leads
from robustnlp.operation.minimax import Goal
from robustnlp.operation.operation import Operation
from robustnlp.operation.points import Operated
from robustnlp.operation.substitution import is_affine
from robustnlp.search.findings import Basis

_POINTS, _QUICK_POINTS = 256, 16
_WORK = 16_000  # points times the system's size
_EXACT_VERTICES = 16_384  # the most that are tried, where that settles the matter
_ASCENTS, _QUICK_ASCENTS = 6, 2  # in one round
_ROUNDS = 12
_LEAPS = 64  # points that leap to the far end of the set along their slope
_SAME = 1e-6  # maxima of one height, to within this, count as one
_MASKING = 0.25  # the share of the points at which a row must be tightest to hide others
_ROOMY = -0.2  # where rows keep this much scaled room, they hide little of another's way up


@dataclass(frozen=True)
class FreeFindings:
    """Every point that a search solved, the local maxima among them, and how sure it is."""

    points: Operated
    peaks: list[int]
    basis: Basis

    @property
    def violated(self) -> bool:
        """Whether there is a point for which many starts gave no z."""
        return bool((self.points.broken & self.points.restarted).any())

    def holds(self) -> bool:
        return not self.points.broken.any() and self.basis != "undecided"

    def worst_failures(self, most: int) -> Indices:
        """The highest broken point and the broken maxima, highest first, without repeats."""
        points, failures = self.points, self.points.failures()
        ranked = [*failures[:1], *failures[np.isin(failures, self.peaks)]]
        spread = np.ptp(points.s, axis=0)
        kept: list[int] = []
        for index in ranked:
            if not (np.abs(points.s[kept] - points.s[index]) <= 1e-3 * spread).all(axis=1).any():
                kept.append(index)
        return np.array(kept[:most], dtype=np.intp)

    def including(self, more: Operated) -> FreeFindings:
        return replace(self, points=self.points.joined(more))


class FreeSearch:
    """Searches one system, design after design. `purpose` names its random stream."""

    def __init__(self, system: System, purpose: str = "operating problems") -> None:
        self.system, self._purpose, self._rng = system, purpose, system.random(purpose)
        self._remembered = np.empty((0, system.n_s))
        # Large systems get fewer points: each costs more, and samples say less of them.
        self._count = int(np.clip(_WORK // (system.n_y + system.n_s + system.n_rows), 48, _POINTS))

    def check(self, operation: Operation, growth: float = 1.0) -> FreeFindings:
        """A quick search, and a thorough one unless that already shows a violation."""
        found = self.run(operation, thorough=False, growth=growth)
        settled = found.violated or found.basis == "exact"
        return found if settled else self.run(operation, growth=growth)

    def remember(self, members: Array) -> None:
        """Look at these members of the set in the next search too."""
        self._remembered = np.vstack([self._remembered, members])

    @np.errstate(all="ignore")
    def run(
        self,
        operation: Operation,
        thorough: bool = True,
        growth: float = 1.0,
        goal: Goal | None = None,
    ) -> FreeFindings:
        """Search the set, grown about ŝ by `growth`, for the worst rows or for another `goal`."""
        system = self.system
        if (deciding := self._deciding_points()) is not None:
            members = np.vstack([system.s_nominal, deciding])
            points = operation.evaluate(grown(system, members, growth), goal=goal)
            return FreeFindings(points, list(range(len(points))), "exact")
        members = np.vstack([system.s_nominal, self._screen(operation, thorough)])
        points = operation.evaluate(grown(system, members, growth), goal=goal)
        if thorough:
            points = self._with_leads(operation, goal, points, growth)
        found = self._explore(operation, goal, points, thorough, growth)
        if thorough and goal is None:
            found = self._unmasked(operation, found, growth)
        kept = [int(found.points.height.argmax()), *found.peaks]
        self._remembered = members_of(system, found.points.s[kept], growth)
        return found

    def _deciding_points(self) -> Array | None:
        """Points that settle the whole set: all of a finite one, or an affine model's vertices."""
        uncertainty = self.system.uncertainty
        if uncertainty.region() is None:
            return uncertainty.spread(_POINTS, self._rng)
        if self.system.shared(is_affine) and self._has_vertices(_EXACT_VERTICES):
            return uncertainty.vertices()
        return None

    def _has_vertices(self, most: int) -> bool:
        count = self.system.uncertainty.vertex_count()
        return count is not None and count <= most

    def _screen(self, operation: Operation, thorough: bool) -> Array:
        """Spread points, the vertices if they are few, and each row's linearised worst case."""
        system, rows, uncertainty = self.system, operation.rows, self.system.uncertainty
        parts = [uncertainty.spread(self._count if thorough else _QUICK_POINTS, self._rng)]
        if self._has_vertices(self._count if thorough else _QUICK_POINTS):
            parts.append(uncertainty.vertices())
        slopes = rows.by_s(rows.y[None], rows.z[None], system.s_nominal[None])[0]
        return np.unique(np.vstack([*parts, self._extremes(slopes), self._remembered]), axis=0)

    def _extremes(self, slopes: Array) -> Array:
        directions = np.unique(slopes[slopes.any(axis=1)], axis=0)
        members = [self.system.uncertainty.extreme_point(slope) for slope in directions]
        return np.unique(np.reshape(members, (-1, self.system.n_s)), axis=0)

    def _with_leads(
        self, operation: Operation, goal: Goal | None, points: Operated, growth: float
    ) -> Operated:
        if points.broken.any():
            return points
        members = leads(operation, points, growth, self._purpose, with_rows=goal is None)
        return points.joined(operation.evaluate(grown(self.system, members, growth), goal=goal))

    def _explore(
        self,
        operation: Operation,
        goal: Goal | None,
        points: Operated,
        thorough: bool,
        growth: float,
    ) -> FreeFindings:
        """Rounds of ascents, until one finds a violation, or no new maximum that is high."""
        system, aim = self.system, goal or operation.goal
        peaks: list[int] = []
        used: list[int] = []
        typical, fresh = float(np.median(points.height)), points
        for number in range(_ROUNDS):
            leaders = fresh.take(np.argsort(-fresh.height, kind="stable")[:_LEAPS])
            ends = self._extremes(operation.slopes(leaders.s, leaders))
            if len(ends):
                points = points.joined(operation.evaluate(grown(system, ends, growth), goal=goal))
            if thorough and not points.broken.any():
                points = points.joined(
                    rise(operation, aim, fresh.take(slice(-self._count, None)), growth)
                )
            new = False
            starts = [index for index in self._sample_peaks(points) if index not in used + peaks]
            for index in starts[: _ASCENTS if thorough else _QUICK_ASCENTS]:
                peak = ascend(operation, aim, points.take([index]), growth)
                # High is the upper half of the way from a typical point to the limit.
                limit = points.height.max() if aim.cost else 0.0
                seen = (np.abs(points.height[peaks] - peak.height[0]) <= _SAME).any()
                new |= bool(peak.height[0] > (typical + limit) / 2 + _SAME and not seen)
                used.append(index)
                peaks.append(len(points))
                points = points.joined(peak)
            found = FreeFindings(points, peaks, "searched")
            if found.violated or (number and not new):
                return found
            if not thorough:
                break
            members = system.uncertainty.spread(self._count // 2, self._rng)
            fresh = operation.evaluate(grown(system, members, growth), goal=goal)
            points = points.joined(fresh)
        return FreeFindings(points, peaks, "undecided")

    def _sample_peaks(self, points: Operated) -> list[int]:
        """The points that no near neighbour beats, highest first, one for each height."""
        moving = self.system.reach > 0
        if not moving.any():
            return []
        places = points.s[:, moving] / self.system.reach[moving]
        count = min(2 * moving.sum() + 3, 16, len(points))
        neighbours = KDTree(places).query(places, np.arange(1, count + 1))[1]
        heights = np.round(points.height, 9)
        highest = np.flatnonzero((heights >= heights[neighbours].max(axis=1)) & (heights < np.inf))
        return [int(index) for index in highest[np.unique(-heights[highest], return_index=True)[1]]]

    def _unmasked(self, operation: Operation, found: FreeFindings, growth: float) -> FreeFindings:
        """Search behind the rows that are tightest over much of the set, layer by layer."""
        goal, layer = operation.goal, found
        screen = found.points.take(self._rng.permutation(len(found.points))[: self._count])
        while not found.violated:
            near = layer.points.height[:, None] > _ROOMY * min(growth, 1.0)
            tight = (near & (layer.points.weights > TIGHT)).mean(axis=0)
            masking = goal.lowered & (tight >= _MASKING)
            goal = replace(goal, lowered=goal.lowered & ~masking)
            if not masking.any() or not goal.lowered.any():
                break
            starts = screen.joined(found.points.take(found.peaks))
            points = operation.evaluate(starts.s, starts.z, goal)
            points = self._with_leads(operation, goal, points, growth)
            layer = self._explore(operation, goal, points, True, growth)
            tops = layer.points.take([int(layer.points.height.argmax()), *layer.peaks])
            found = FreeFindings(
                found.points.joined(operation.evaluate(tops.s, tops.z)),
                [*found.peaks, *range(len(found.points), len(found.points) + len(tops))],
                layer.basis if found.basis == "searched" else found.basis,
            )
        return found
