"""The rows that a search maximises, with their values and gradients at many points at once.

After the rows of G come the hidden ones. A guard is positive where a logarithm or a root has left
its domain. A guide leads to where a narrow peak could lie. A fold row, one for each block of F_y,
is −log|det| less a constant, and grows without bound as the states' branch nears its end.
"""

from __future__ import annotations

from functools import cached_property
from typing import Any, NamedTuple

import casadi as ca
import numpy as np
from scipy import sparse

from robustnlp.arrays import Array, Indices, Mask, nonzeros, positions, stack
from robustnlp.evaluator import Evaluator
from robustnlp.model.system import System
from robustnlp.search.hazards import hazards
from robustnlp.states.branch import States
from robustnlp.states.equations import Equations
from robustnlp.states.linearisation import Linearisation, as_dense
from robustnlp.states.plant import Plant

_CHUNK = 600  # instructions of rows that are evaluated together, whichever of them is wanted
_GUIDED = 100_000  # instructions a point, up to which a model gets guides
_BATCHED = 150  # states up to which each start has a factorisation of its own, in one batch
_FOLD = 0.5  # where a fold touches the set, the tangent of −log|det| at ŝ rises by this much
_FOLD_WORK = 12_000  # states times the points of a screen at which determinants are worked out


class Points(NamedTuple):
    """Members of the set, each with its states and the value of one row."""

    members: Array
    y: Array
    values: Array  # +inf where the row or the states are undefined

    def take(self, chosen: Any) -> Points:
        return Points(*(part[chosen] for part in self))

    def put(self, chosen: Any, other: Points) -> None:
        for own, theirs in zip(self, other, strict=True):
            own[chosen] = theirs


def grown(system: System, members: Array, growth: float | Array) -> Array:
    """Where members go when the set grows about ŝ."""
    if np.ndim(growth) == 0 and growth == 1:
        return members
    return system.s_nominal + growth * (members - system.s_nominal)


def first_places(points: Array) -> tuple[Indices, Indices]:
    """Where each distinct row first stands, and for each row the number of its kind."""
    kinds: dict[bytes, int] = {}
    kind = np.array([kinds.setdefault(p.tobytes(), len(kinds)) for p in points], dtype=np.intp)
    return np.unique(kind, return_index=True)[1], kind


class Guides(NamedTuple):
    rows: Any
    crossed: Mask  # what matters is where it passes zero, as for a denominator or a switch
    poles: Mask  # it is a denominator
    linear: Mask  # its tangent tells where it is highest


class _Chunk:
    """Some neighbouring rows, with their partial derivatives by [y; s]."""

    def __init__(self, system: System, rows: Any) -> None:
        self._system, self._rows = system, rows
        self.values = Evaluator.of(system.symbols.arguments, [rows])

    @cached_property
    def _jacobian(self) -> tuple[Evaluator, Indices, Indices]:
        x = self._system.symbols
        jacobian = ca.jacobian(self._rows, stack([x.y, x.s]))
        return Evaluator.of(x.arguments, [jacobian]), *positions(jacobian)

    def partials(self, y: Array, u: Array, s: Array, rows: Indices) -> Array:
        evaluate, own, columns = self._jacobian
        points, entries = np.nonzero(rows[:, None] == own)
        partials = np.zeros((len(s), y.shape[1] + s.shape[1]))
        partials[points, columns[entries]] = evaluate(y, u, s)[0][points, entries]
        return partials


class RowFunctions:
    """The formulas of a system's rows. Build it with `system.shared(RowFunctions)`."""

    def __init__(self, system: System) -> None:
        self._system, self.equations = system, system.shared(Equations)
        length, own = system.F.n_instructions(), system.G.n_instructions()
        self.state_work = 12 * length + 100 * system.n_y + system.n_s  # about, in instructions
        self.work = self.state_work + own
        self._size = max(system.n_rows * max(_CHUNK, length) // max(own, 1), 1)
        self.row_work = self.state_work + own * min(self._size / max(system.n_rows, 1), 1)
        self._guided = self.work <= _GUIDED
        self._chunks: dict[int, _Chunk] = {}

    @cached_property
    def guides(self) -> Guides:
        x, found = self._system.symbols, hazards(self._system) if self._guided else []
        rows = stack(hazard.argument for hazard in found)
        curved = ca.which_depends(rows, stack([x.y, x.s]), 2, True) if found else []
        kinds = np.array([hazard.kind for hazard in found], dtype=str)
        poles = kinds == "pole"
        return Guides(rows, poles | (kinds == "kink"), poles, ~np.array(curved, dtype=bool))

    @cached_property
    def hidden(self) -> Any:
        system = self._system
        guards = system.guards(*system.symbols.arguments) if system.guard_names else ca.SX(0, 1)
        return stack([guards, self.guides.rows])

    @cached_property
    def hidden_values(self) -> Evaluator:
        return Evaluator.of(self._system.symbols.arguments, [self.hidden])

    def chunks(self, rows: Indices) -> list[tuple[_Chunk, Indices, Indices]]:
        """The chunks that hold these rows, with the rows' places in `rows` and in the chunk."""
        count = self._system.n_rows
        size = np.where(rows < count, self._size, 8)
        firsts = rows - np.where(rows < count, rows, rows - count) % size
        found = []
        for first in np.unique(firsts).tolist():
            places = np.flatnonzero(firsts == first)
            if first not in self._chunks:
                whole, start = (self._system.symbols.G, first)
                if first >= count:
                    whole, start = self.hidden, first - count
                end = min(start + int(size[places[0]]), whole.numel())
                self._chunks[first] = _Chunk(self._system, whole[start:end])
            found.append((self._chunks[first], places, rows[places] - first))
        return found

    @cached_property
    def jacobians(self) -> tuple[Evaluator, Indices, Any]:
        """The entries of F_y and F_s, the rows of the latter, and the sum over their columns."""
        x = self._system.symbols
        F_s = ca.jacobian(x.F, x.s)
        rows, columns = positions(F_s)
        stored = (np.ones(rows.size), (columns, np.arange(rows.size)))
        total = sparse.csr_array(stored, (self._system.n_s, rows.size))
        return Evaluator.of(x.arguments, [self.equations.jacobian, F_s]), rows, total

    @cached_property
    def weighted_entries(self) -> Evaluator:
        """The derivative by [y; s] of a weighted sum of the entries of F_y."""
        x, entries = self._system.symbols, nonzeros(self.equations.jacobian)
        weights = ca.SX.sym("weights", entries.numel())
        slope = ca.jtimes(entries, stack([x.y, x.s]), weights, True)
        return Evaluator.of([*x.arguments, weights], [ca.densify(slope)])


class Rows:
    """The rows of one design, as functions of the members of its set grown by `growth`."""

    def __init__(self, plant: Plant, growth: float, hidden: bool) -> None:
        self.plant, self.system, self.growth = plant, plant.system, growth
        system, self.functions = plant.system, plant.system.shared(RowFunctions)
        self.first_guide = self.first_fold = self.count = system.n_rows
        self.signs = np.ones(self.count)
        if hidden:
            poles = self.functions.guides.crossed
            self.first_guide += len(system.guard_names)
            self.first_fold = self.first_guide + len(poles)
            self.count = self.first_fold + self.functions.equations.blocks.count
            self.signs = np.ones(self.count)
            if poles.any():  # each is driven towards zero from its own side
                sides = np.sign(self.functions.hidden_values(plant.y, plant.u, system.s_nominal)[0])
                own = np.where(sides[len(system.guard_names) :] > 0, -1.0, 1.0)
                self.signs[self.first_guide : self.first_fold] = np.where(poles, own, 1.0)

    def all_at(self, members: Array) -> tuple[States, Array]:
        """The states, and every row at every member; −inf where there is no value."""
        s = grown(self.system, members, self.growth)
        states = self.plant.branch.at(s)
        values = np.full((len(s), self.count), np.nan)
        values[:, : self.system.n_rows] = states.G
        if self.first_fold > self.system.n_rows:
            hidden = self.functions.hidden_values(states.y, self.plant.u, s)[0]
            values[:, self.system.n_rows : self.first_fold] = hidden
        if self.count > self.first_fold:
            # Each takes a factorisation. The last members are the fold rows' own leads.
            some, most = np.flatnonzero(states.solved), max(_FOLD_WORK // self.system.n_y, 16)
            some = np.union1d(some[: min(most, 256)], some[-4:])
            ratios = self.plant.branch.determinants(states.y[some], s[some])
            values[some, self.first_fold :] = -ratios - _FOLD
        return states, np.where(np.isfinite(values), values * self.signs, -np.inf)

    def at(
        self, members: Array, rows: Indices, guess: Array | None = None, hasty: Mask | None = None
    ) -> Points:
        """One row at each member. A `hasty` one is −inf if its states are not near its guess."""
        s, values = grown(self.system, members, self.growth), np.zeros(len(members))
        y, solved = np.zeros((len(s), 0)), np.ones(len(s), dtype=bool)
        hasty = ~solved if hasty is None else hasty
        if self.system.n_y:
            firsts, kind = first_places(s)
            start = None if guess is None else guess[firsts]
            found = self.plant.branch.solve(s[firsts], start, hasty[firsts])
            y, solved = found[0][kind], found[1][kind]
            hasty = hasty[firsts][kind] & ~solved
        formulas, folds = (
            np.flatnonzero(rows < self.first_fold),
            np.flatnonzero(rows >= self.first_fold),
        )
        for chunk, places, own in self.functions.chunks(rows[formulas]):
            at = formulas[places]
            values[at] = chunk.values(y[at], self.plant.u, s[at])[0][np.arange(at.size), own]
        if folds.size:
            ratios = self.plant.branch.determinants(y[folds], s[folds])
            values[folds] = -ratios[np.arange(folds.size), rows[folds] - self.first_fold] - _FOLD
        # A hidden row that has no value breaks nothing by itself.
        missing = np.where(np.where(solved, rows < self.system.n_rows, ~hasty), np.inf, -np.inf)
        defined = solved & np.isfinite(values)
        return Points(members, y, np.where(defined, values * self.signs[rows], missing))

    def crossings(self, members: Array, values: Array) -> tuple[Array, Mask]:
        """Members on both sides of where a denominator or a switch passes zero, by bisection.

        `values` holds every row at the `members`, of which the first is ŝ. Each crossing gives
        two members near it and two far nearer; the mask says which crossings are of denominators.
        """
        rows = self.first_guide + np.flatnonzero(self.functions.guides.crossed)
        rows = rows[(values[0, rows] < 0) & (values[:, rows].max(axis=0) > 0)]
        poles = self.functions.guides.poles[rows - self.first_guide]
        if not rows.size:
            return members[:0], poles
        ends, low, width = members[values[:, rows].argmax(axis=0)], np.zeros((rows.size, 1)), 1.0
        while (width := width / 2) > 1e-7:
            middle = self.at(grown(self.system, ends, low + width), rows)
            low[middle.values < 0] += width
        shares = np.clip(low + np.array([-1e-3, 1e-3, -1e-6, 1e-6])[:, None, None], 0, 1)
        near = grown(self.system, ends, shares).reshape(-1, self.system.n_s)
        return self.system.uncertainty.pull_in(near), poles

    def slopes(self, points: Points, rows: Indices) -> Array:
        """The gradient of one row at each point, with the states following."""
        system, (members, y, _) = self.system, points
        s = grown(system, members, self.growth)
        if system.n_y > _BATCHED:
            slopes = self._sparse_slopes(y, s, rows)
        else:
            by_y, slopes = np.split(self._partials(y, s, rows), [system.n_y], axis=1)
            if system.n_y:
                evaluate, equations, total = self.functions.jacobians
                F_y, F_s = evaluate(y, self.plant.u, s)
                adjoints = self.functions.equations.steps(F_y, by_y, transposed=True)
                slopes = slopes - (total @ (adjoints[:, equations] * F_s).T).T
        slopes = np.nan_to_num(slopes, posinf=1e100, neginf=-1e100) * (system.reach > 0)
        return np.asarray(slopes * (self.growth * self.signs[rows, None]))

    def _sparse_slopes(self, y: Array, s: Array, rows: Indices) -> Array:
        """One factorisation a point, however many rows are wanted there."""
        system, (firsts, kind) = self.system, first_places(s)
        slopes, hidden = np.zeros(s.shape), rows >= system.n_rows
        for index, first in enumerate(firsts):
            linear = Linearisation(system, y[first], self.plant.u, s[first])
            if (own := (kind == index) & ~hidden).any():
                slopes[own] = linear.dG_ds(rows[own])
            if (own := (kind == index) & hidden).any():
                by_y, by_s = np.split(self._partials(y[own], s[own], rows[own]), [system.n_y], 1)
                slopes[own] = by_s - as_dense(linear.solve(by_y.T, transposed=True).T @ linear.F_s)
        return slopes

    def _partials(self, y: Array, s: Array, rows: Indices) -> Array:
        functions, u = self.functions, self.plant.u
        partials = np.zeros((len(s), y.shape[1] + s.shape[1]))
        formulas = np.flatnonzero(rows < self.first_fold)
        for chunk, places, own in functions.chunks(rows[formulas]):
            at = formulas[places]
            partials[at] = chunk.partials(y[at], u, s[at], own)
        if (at := np.flatnonzero(rows >= self.first_fold)).size:
            entries = functions.equations.linearised(y[at], u, s[at], np.zeros(y.shape[1]))[1]
            weights = functions.equations.blocks.slopes(entries, rows[at] - self.first_fold)
            partials[at] = functions.weighted_entries(y[at], u, s[at], -weights)[0]
        return partials
