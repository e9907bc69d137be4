"""Seeking a row's distinct local maxima until new starts stop finding new ones.

The starts double from batch to batch. A row is settled once a batch has found no new maximum that
matters: one that is the highest so far, or nearly so while the row is near its limit. So a row with
room gets two batches, and one with many peaks at its limit gets thousands of starts.
"""

from bisect import bisect_left
from collections.abc import Callable

import numpy as np

from robustnlp.arrays import Array, Indices
from robustnlp.search.ascent import Ascent
from robustnlp.search.rows import Points, first_places

_BAND = 0.1  # of a row's spread: how near the top and the limit a maximum must be to matter
_PER_MAXIMUM = 8  # starts for each distinct maximum of a row near its limit ...
_LEVEL = 512  # ... up to this many, since a level ridge has maxima without end
_IMPROVED = 8  # of a batch's ends below the band, the highest so many try other corners


class Maxima:
    """What the starts of one row have found.

    `candidates` are promising starts, the best first; `batch` is the number of random ones in each
    of the first two batches. Heights count as one if they are within `resolution`, or within the
    share `coarse` of the row's spread.
    """

    def __init__(
        self,
        row: int,
        candidates: Points,
        batch: int,
        spread: float,
        resolution: float,
        coarse: float,
    ) -> None:
        self.row, self.candidates, self.batch = row, candidates, batch
        self.best, self.starts = candidates.take([0]), 0
        self.heights: list[float] = []  # sorted
        self.peaks: list[Points] = []
        self.settled = False
        self._spread, self._resolution, self._coarse = spread, resolution, coarse
        self._places: set[bytes] = set()

    @property
    def threshold(self) -> float:
        """The height from which a maximum matters."""
        return max(float(self.best.values[0]), 0.0) - _BAND * self._spread

    @property
    def wanted(self) -> int:
        """How many starts the row's maxima call for."""
        if self.best.values[0] < self.threshold:
            return 0
        return min(_PER_MAXIMUM * (max(len(self.heights), len(self._places)) - 1), _LEVEL)

    def add(self, ends: Points, cells: Array) -> bool:
        """Note the ends of some ascents. Returns whether a new maximum among them matters."""
        news = False
        for index in np.argsort(-ends.values):
            height, top = float(ends.values[index]), float(self.best.values[0])
            if height > top:
                self._spread, self.best = self._spread + height - top, ends.take([index])
            # The further the row is from its limit, the less small differences matter.
            room = max(-max(top, height), 0.0)
            resolution = self._resolution + max(0.01 * room, self._coarse * self._spread)
            if height >= self.threshold:
                self._places.add(cells[index].tobytes())
            place = bisect_left(self.heights, height - resolution)
            if place == len(self.heights) or self.heights[place] > height + resolution:
                news |= height >= min(self.threshold, top)
                self.heights.insert(place, height)
                self.peaks.insert(place, ends.take([index]))
        self.starts += len(ends.values)
        return news


def seek(
    ascent: Ascent, searches: list[Maxima], draw: Callable[[int, Indices], list[Points]], most: int
) -> None:
    """Run batches until each row is settled or has had `most` starts.

    `draw(count, rows)` gives random members, with each row's values at them.
    """
    unsettled = searches
    while unsettled:
        counts = [max(2 * each.batch, each.starts // 2 * 2) for each in unsettled]
        drawn = draw(max(counts), np.array([each.row for each in unsettled]))
        starts = []
        for each, count, random in zip(unsettled, counts, drawn, strict=True):
            promising = each.candidates.take(slice(max(count, 1)))
            each.candidates = each.candidates.take(slice(max(count, 1), None))
            starts.append(_joined([promising, random.take(slice(count))]))
        sizes = [len(part.values) for part in starts]
        rows = np.repeat([each.row for each in unsettled], sizes)
        ends = ascent.climb(_joined(starts), rows)
        parts = np.split(np.arange(rows.size), np.cumsum(sizes)[:-1])
        _improve(ascent, unsettled, ends, parts)

        system = ascent.system
        units = np.where(system.reach > 0, system.reach, 1.0) / 20
        cells = np.round((ends.members - system.s_nominal) / units)
        cells = cells * (ascent.sensed[rows] & (rows < system.n_rows)[:, None]) + 0.0
        cut_short = (ends.values == np.inf).any()  # by an undefined point, which settles nothing
        for each, part in zip(unsettled, parts, strict=True):
            if not each.starts:  # the first two batches are climbed together
                first, part = np.split(part, [part.size - each.batch])
                each.add(ends.take(first), cells[first])
            each.settled = not each.add(ends.take(part), cells[part]) and not cut_short
        if cut_short:
            return
        unsettled = [
            each
            for each in unsettled
            if each.batch and each.starts < (min(each.wanted, most) if each.settled else most)
        ]


def _improve(ascent: Ascent, searches: list[Maxima], ends: Points, parts: list[Indices]) -> None:
    """Let the highest ends of rows with several maxima try their neighbours, in place."""
    system = ascent.system
    if not system.uncertainty.cornered or system.n_s < 3 or (ends.values == np.inf).any():
        return
    chosen, twins, rows, donors = [], [], [], []
    for each, part in zip(searches, parts, strict=True):
        part = part[np.argsort(-ends.values[part], kind="stable")]
        top = max(ends.take(part[:1]), each.best, key=lambda point: point.values[0])
        step = 100 * ascent.precision[each.row] + 0.01 * max(-top.values[0], 0.0) + 1e-300
        firsts, kind = first_places(np.round((ends.values[part, None] - top.values) / step) + 0.0)
        if each.batch and (firsts.size > 1 or len(each.heights) > 1):
            within = int((ends.values[part[firsts]] >= each.threshold).sum())
            for index in range(min(max(within, min(_IMPROVED, each.batch)), firsts.size)):
                chosen.append(part[firsts[index]])
                twins.append(part[kind == index])
                rows.append(each.row)
                donors.append(top.members[0])
    if chosen:
        points = ends.take(chosen)
        ascent.improve(points, np.array(rows), np.array(donors))
        for index, same in enumerate(twins):
            if points.values[index] > ends.values[chosen[index]]:
                ends.put(same, points.take([index]))


def _joined(parts: list[Points]) -> Points:
    return Points(*(np.concatenate(field) for field in zip(*parts, strict=True)))
