"""One search of one design: the points evaluated so far, and the steps that add to them."""

from functools import cached_property

import numpy as np

from robustnlp.arrays import Array, Indices, Mask
from robustnlp.search import direct
from robustnlp.search.angles import angles_of
from robustnlp.search.ascent import Ascent
from robustnlp.search.findings import Basis, Findings
from robustnlp.search.folds import folds_before
from robustnlp.search.inner import InnerProblem
from robustnlp.search.multistart import Maxima, seek
from robustnlp.search.rows import Points, Rows, first_places, grown
from robustnlp.search.screen import Screen, distinct
from robustnlp.search.structure import Structure
from robustnlp.solvers.interface import Solvers
from robustnlp.states.branch import States
from robustnlp.states.plant import Plant

_PRECISION = 1e-9  # of a row's spread, to which its maxima are climbed
_STRAIGHT = 0.2  # a row is nearly affine if its tangent errs by less than this share of its rise
_TANGENT_WORK = 3e7  # instructions spent on the tangents' worst points of rows with room
_START_WORK = 2e7  # instructions for one evaluation of a row at all its starts
_KEPT = 10  # of each row's distinct maxima


class Survey:
    """A `thorough` one searches the hidden rows too, and gives every row a basis."""

    def __init__(
        self,
        plant: Plant,
        solvers: Solvers,
        rng: np.random.Generator,
        growth: float,
        screen: Screen,
        thorough: bool,
    ) -> None:
        self.plant, self.system, self.screen = plant, plant.system, screen
        self.problem, self._thorough = Rows(plant, growth, hidden=thorough), thorough
        self._solvers, self._rng, self._ascent = solvers, rng, Ascent(self.problem, solvers, rng)
        self.members = screen.points
        self._states, self._values = self.problem.all_at(screen.points)
        self._peaks: list[tuple[int, int]] = []
        self.basis: list[Basis] = ["undecided"] * self.problem.count
        self._large = not self.problem.functions.equations.small

    def add(self, members: Array) -> Indices:
        """Evaluate every row at more members. Returns their numbers."""
        before = len(self.members)
        if len(members):
            states, values = self.problem.all_at(members)
            self.members = np.vstack([self.members, members])
            self._states = States._make(map(np.concatenate, zip(self._states, states, strict=True)))
            self._values = np.vstack([self._values, values])
        return np.arange(before, len(self.members))

    @property
    def undefined(self) -> bool:
        return bool(not self._states.solved.all() or np.isnan(self._states.G).any())

    def add_tangent_points(self, leads: Array) -> None:
        """Evaluate the leads, and each row where its tangent at ŝ is highest.

        Where that would be dear, the rows with the most room go without.
        """
        _, targets, rises = self._tangents
        affordable = int(_TANGENT_WORK / self.problem.functions.work)
        nearness = rises / np.maximum(-self._values[0], 1e-300)
        wanted = ~self.remote | (self._exact & self._thorough)
        wanted[np.argsort(-nearness)[:affordable]] = True
        self.add(distinct(np.vstack([leads, targets[wanted]])))

    @property
    def remote(self) -> Mask:
        """The rows that keep so near their tangents, and have such room, that they cannot bind.

        The room must be twice the tangent's rise and ten times its largest error besides.
        """
        highest = self._values[0] + 2 * self._tangents[2] + 10 * self._tangent_errors()
        highest[self.problem.first_guide : self.problem.first_fold] = np.inf  # a guide has no limit
        return np.asarray(highest < 0)

    def follow(self, aggregate: bool) -> None:
        """Climb each row that may come near its limit from its best point."""
        curved = ~self._exact & ~self.remote
        rows = np.flatnonzero(curved & np.isfinite(self._values.max(axis=0)))
        if rows.size and aggregate:
            self._climb_aggregate()
        elif rows.size:
            self._search(rows, np.zeros(self.problem.count, dtype=int), most=1)

    def settle(self, rows: Indices, basis: Basis) -> None:
        for row in rows.tolist():
            self.basis[row] = basis

    def search(self, effort: float) -> None:
        """Settle every row: the hidden ones first, since their maxima are starts for the others."""
        problem, count = self.problem, self.system.n_rows
        self.settle(np.flatnonzero(self._exact), "exact")
        most = int(np.clip(effort * _START_WORK / problem.functions.row_work, 32, 4096))
        if self.system.shared(angles_of) is None:  # a start may cost an NLP
            most = min(most, 128)
        if not self.undefined:
            hidden, batches = self._open_rows(np.arange(count, problem.count), most)
            # Units that are alike give hidden rows that are alike, and one search serves them all.
            firsts, kind = first_places(self._values[:, hidden].T.astype(np.float32))
            self._search(hidden[firsts], batches, min(most, 256))
            for row, twin in zip(hidden.tolist(), hidden[firsts][kind].tolist(), strict=True):
                self.basis[row] = self.basis[twin]
            self._visit_crossings()
        self._search(*self._open_rows(np.arange(count), most), most)

    def _visit_crossings(self) -> None:
        """A row that soars towards a denominator's zero has no maximum, and is never settled."""
        members, poles = self.problem.crossings(self.members, self._values)
        places, count = self.add(members).reshape(2, 2, -1)[..., poles], self.system.n_rows
        near, nearer = self._values[places, :count] - self._values[0, :count]
        soaring = (nearer > 100 * np.abs(near)) & (nearer > self._sizes / 1e6)
        self._ascent.failed.update(np.flatnonzero(soaring.any(axis=(0, 1))).tolist())

    def _open_rows(self, rows: Indices, most: int) -> tuple[Indices, Indices]:
        """Those of the rows that need climbing, and each row's number of starts in a batch."""
        problem, bases = self.problem, np.array(self.basis, dtype=str)
        straight = self._tangent_errors() <= _STRAIGHT * self._tangents[2]
        batches = np.where(straight, 2, np.clip(most // 64 * 2, 2, 16))
        batches[problem.first_guide : problem.first_fold] = 2
        batches[bases == "bounded"] = 0
        settled = self.remote & (bases == "undecided") & self._large
        self.settle(rows[settled[rows]], "searched")
        wanted = ~settled & (bases != "exact") & np.isfinite(self._values.max(axis=0))
        return rows[wanted[rows]], batches

    def findings(self) -> Findings:
        thorough = self._thorough
        system, growth, count = self.system, self.problem.growth, self.system.n_rows
        unsolved, folds = np.flatnonzero(~self._states.solved), []
        if unsolved.size and system.uncertainty.connected:
            some = self.members[unsolved[:: -(unsolved.size // 3 + 1)]]
            folds = folds_before(self.plant, grown(system, some, growth), growth)
            self.add(np.reshape([fold.member for fold in folds], (-1, system.n_s)))
        points = self.plant.judge(grown(system, self.members, growth), self._states)
        open_ = [row for row, basis in enumerate(self.basis) if basis == "undecided" and thorough]
        hidden = [name for row in open_ if row >= count and (name := self._hidden_name(row))]
        inconclusive = [row for row in open_ if row < count]
        basis = self.basis[:count] if thorough else []
        detached = next(iter(points.s[points.detached & points.solved]), None)
        return Findings(points, self._peaks, inconclusive, detached, basis, folds, hidden)

    def _search(self, rows: Indices, batches: Indices, most: int) -> None:
        if not rows.size:
            return
        searches = [self._maxima(row, int(batches[row])) for row in rows.tolist()]
        seek(self._ascent, searches, self._draw, most)
        ends = []
        for each in searches:
            own = each.row < self.system.n_rows
            if own and each.batch and self._has_jumps and each.best.values[0] < np.inf:
                each.best = self._ascent.without_derivatives(each.best, each.row)
            if each.batch and each.settled and each.row not in self._ascent.failed:
                self.basis[each.row] = "searched"
            peaks = each.peaks[:-1][-_KEPT:]
            high = [
                peak
                for peak in peaks
                if not own or peak.values[0] >= each.threshold or peak.values[0] > 0
            ]
            ends += [(each.row, point.members[0]) for point in (each.best, *high)]
        members = distinct(np.array([member for _, member in ends]))
        place = dict(zip(map(np.ndarray.tobytes, members), self.add(members).tolist(), strict=True))
        count = self.system.n_rows
        self._peaks += [(row, place[member.tobytes()]) for row, member in ends if row < count]

    def _maxima(self, row: int, batch: int) -> Maxima:
        """A row's search, to start from the screen's peaks and from all later points."""
        problem, values = self.problem, self._values[:, row]
        promising = np.isfinite(values)
        if batch > 2:
            screened = len(self.screen.points)
            promising[:screened] &= self.screen.peaks(values[:screened])
        promising[values.argmax()] = True
        order = np.flatnonzero(promising)
        order = order[np.unique(-values[order], return_index=True)[1]]  # one of each level ridge
        if batch <= 2:
            order = order[: 1 + batch * (row < self.system.n_rows)]
        # Measured on its upper values, a row that plunges in one corner is not climbed coarsely.
        defined = np.sort(values[np.isfinite(values)])
        spread = float(defined[-1] - defined[(defined.size - 1) * 3 // 5])
        spread = spread or float(defined[-1] - defined[0])
        precision = _PRECISION * spread
        if row < self.system.n_rows:
            precision += self.plant.sizes.rounding[row] * min(1.0, spread / self._sizes[row])
            if self._large:  # each step is dear, so go only as far as the verdict needs
                distance = max(-defined[-1], 0.0) if batch else abs(defined[-1])
                precision += 1e-7 * spread + 1e-3 * distance
        resolution, coarse = 100 * precision, 0.0
        if row >= problem.first_fold:  # it is a logarithm, and only its pole matters
            precision, resolution, coarse = 1e-5, 0.1, 0.5
        elif row >= problem.first_guide:  # only its highest point matters, but that closely
            precision, coarse = 1e-6 * precision, 0.01
        self._ascent.precision[row] = precision
        candidates = Points(self.members[order], self._states.y[order], values[order])
        return Maxima(row, candidates, batch, spread, resolution, coarse)

    def _draw(self, count: int, rows: Indices) -> list[Points]:
        """Random members in opposite pairs, so that a row shaped like a U shows both its ends."""
        uncertainty = self.system.uncertainty
        members = np.zeros((count, self.system.n_s))
        if not count:
            return [Points(members, np.zeros((0, self.system.n_y)), np.zeros(0))] * rows.size
        members[::2] = uncertainty.sample(count // 2, self._rng)
        members[1::2] = uncertainty.pull_in(sum(uncertainty.bounds()) - members[::2])
        states, values = self.problem.all_at(members)
        lost = ~states.solved | np.isnan(states.G).any(axis=1)
        self.add(members[lost][:2])
        return [Points(members, states.y, values[:, row]) for row in rows]

    def _climb_aggregate(self) -> None:
        """One NLP on the Kreisselmeier–Steinhauser function, from the worst point so far."""
        count, spreads = self.system.n_rows, np.ptp(np.nan_to_num(self._states.G), axis=0)
        weights = 1 / np.maximum(spreads, self._sizes / 50)
        start = int((self._values[:, :count] * weights).max(axis=1).argmax())
        origin = (self.members[start], self._states.y[start])
        top = InnerProblem.shared(self.plant, count, aggregate=True).maximise(
            self._solvers, self.plant, weights, origin, self.problem.growth, 0.2
        )
        (end,) = self.add(self.system.uncertainty.pull_in(top.s[None])).tolist()
        self._peaks.append((int((self._values[end, :count] * weights).argmax()), end))

    @cached_property
    def _tangents(self) -> tuple[Array, Array, Array]:
        """Each row's slope at ŝ, the member it points at, and the rise to there."""
        problem, system, count = self.problem, self.system, self.system.n_rows
        slopes = np.nan_to_num(self.plant.gradients, posinf=1e100, neginf=-1e100) * problem.growth
        if problem.count > count:
            nominal = Points(self.members, self._states.y, self._values[:, 0])
            hidden = np.arange(count, problem.count)
            slopes = np.vstack([slopes, problem.slopes(nominal.take(0 * hidden), hidden)])
        slopes = slopes * (system.reach > 0)
        targets = system.uncertainty.extreme_points(slopes)
        return slopes, targets, ((targets - system.s_nominal) * slopes).sum(axis=1)

    def _tangent_errors(self) -> Array:
        """How far each row may lie from its tangent, judged by all the points so far."""
        (slopes, _, rises), values = self._tangents, self._values
        predicted = (self.members - self.system.s_nominal) @ slopes.T
        misses = np.abs(values - values[0] - predicted)
        errors = misses.max(axis=0, where=np.isfinite(values), initial=0.0)
        # In many dimensions samples go only part of the way, and an error grows with its square.
        reached = np.abs(predicted).max(axis=0, where=np.isfinite(values), initial=0.0)
        errors /= np.clip(np.nan_to_num(reached / rises, nan=1.0), 0.01, 1.0) ** 2
        return np.where(np.isfinite(values[0]) & ~np.isnan(errors), errors, np.inf)

    @cached_property
    def _exact(self) -> Mask:
        """The rows whose tangent's worst point is their own."""
        exact = np.zeros(self.problem.count, dtype=bool)
        if self.system.uncertainty.convex:
            finite = np.isfinite(self.plant.gradients[:, self.system.reach > 0]).all(axis=1)
            exact[: self.system.n_rows] = self.system.shared(Structure).affine & finite
        if self._thorough:
            guides = slice(self.problem.first_guide, self.problem.first_fold)
            exact[guides] = self.problem.functions.guides.linear
        return exact

    @property
    def _sizes(self) -> Array:
        return self.plant.sizes.nominal

    @property
    def _has_jumps(self) -> bool:
        return bool(self.system.kinks) and self.system.n_s <= direct.MAX_DIMENSION

    def _hidden_name(self, row: int) -> str | None:
        """A guide only suggests starts, so it has no name and needs no verdict."""
        problem, system = self.problem, self.system
        if row < problem.first_guide:
            defined = np.isfinite(self._values[:, row]).any()
            return f"the domain of {system.guard_names[row - system.n_rows]}" if defined else None
        return "the existence of the states" if row >= problem.first_fold else None
