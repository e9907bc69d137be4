"""Budgets of uncertainty (Bertsimas and Sim, 2004)."""

import itertools
import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import casadi as ca
import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, sparse

from robustnlp.arrays import (
    Array,
    Mask,
    Symbolic,
    column,
    constant_matrix,
    nonzeros,
    pick,
    positions,
)
from robustnlp.errors import InputError
from robustnlp.limits import MAX_VERTICES
from robustnlp.sets.base import MEMBERSHIP, Region, UncertaintySet, counted, numbers
from robustnlp.sets.change import Change
from robustnlp.sets.labels import Labels
from robustnlp.sets.nearest import within_budget
from robustnlp.sets.rejection import by_rejection
from robustnlp.sets.sobol import sobol_cube
from robustnlp.solvers.program import Program


class SkewedBudget(UncertaintySet):
    """{center + up·δ⁺ − down·δ⁻ : 0 ≤ δ⁺, δ⁻ ≤ 1, Σ(δ⁺ + δ⁻) ≤ budget}: PyROS's CardinalitySet."""

    def __init__(self, center: Array, down: Array, up: Array, budget: float) -> None:
        try:
            self.budget = float(budget)
        except (TypeError, ValueError):
            self.budget = math.nan
        if not self.budget >= 0:
            raise InputError(f"budget must be a number that is not negative, not {budget!r}.")
        for side in (down, up):
            if side.size != center.size:
                raise InputError(
                    f"deviation has dimension {side.size}, but center has {center.size}."
                )
            for j in np.flatnonzero(side < 0)[:1]:
                raise InputError(f"deviation[{j}] = {side[j]:g} is negative.")
        self.center, self.dimension = center, center.size
        self._moving = np.flatnonzero((down + up > 0) & (self.budget > 0))
        self._down, self._up, self._rank = down[self._moving], up[self._moving], self._moving.size
        self._total = min(self.budget, self._rank)

    def describe(self) -> str:
        return f"budget of {self.budget:g} over {counted(self.dimension, 'parameter')}"

    def content(self) -> Mapping[str, Any]:
        sides = {"moving": self._moving, "down": self._down, "up": self._up}
        return {"center": self.center, "budget": self.budget, **sides}

    def bounds(self) -> tuple[Array, Array]:
        lower, upper = self._points(np.outer([-1, 1], np.full(self._rank, min(self._total, 1))))
        return lower, upper

    def _contains(self, points: Array) -> Mask:
        # Rounding of the centre can outweigh a narrow set's own size.
        rounding = 4 * np.finfo(float).eps * np.abs(self.center)
        lower, upper = self.bounds()
        room = MEMBERSHIP * (upper - lower) / 2 + rounding
        within = ((points >= lower - room) & (points <= upper + room)).all(axis=1)
        shrunk = points - np.clip(points - self.center, -rounding, rounding)
        spent = np.abs(self._deltas(shrunk)).sum(axis=1)
        return np.asarray(within & (spent <= (1 + MEMBERSHIP) * self._total))

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        sizes = by_rejection(lambda drawn: self._sizes(drawn, rng), count, self._rank)
        rising = rng.random(sizes.shape) * (self._down + self._up) < self._up
        return self._points(np.where(rising, sizes, -sizes))

    def _sizes(self, count: int, rng: np.random.Generator) -> Array:
        """Up to `count` points uniform on {0 ≤ x ≤ 1, Σx ≤ budget}."""
        n, total = self._rank, self._total
        if total >= n / 2:
            x = rng.random((count, n))
            return x[x.sum(axis=1) <= total]
        if total <= 1 or n * (1 - 1 / total) ** n < 2:  # the simplex seldom leaves the cube
            x = total * rng.dirichlet(np.ones(n + 1), count)[:, :-1]
            return x[x.max(axis=1) <= 1]
        # Tilted by exp(−θ·Σx) so that sums land near the budget; the test takes the tilt out again.
        theta = self._tilt
        x = -np.log1p(math.expm1(-theta) * rng.random((count, n))) / theta
        left = total - x.sum(axis=1)
        return x[(left >= 0) & (theta * left <= rng.exponential(size=count))]

    @cached_property
    def _tilt(self) -> float:
        def excess(theta: float) -> float:
            return 1 / theta + math.exp(-theta) / math.expm1(-theta) - self._total / self._rank

        return 1e-3 if excess(1e-3) <= 0 else float(optimize.brentq(excess, 1e-3, self._rank))

    def spread(self, count: int, rng: np.random.Generator) -> Array:
        if not self._rank:
            return self.center[None]
        cube = sobol_cube(count, self._rank, rng)
        sizes = np.abs(cube).max(axis=1)
        sign = np.sign(self._up) - np.sign(self._down)
        rays = np.where(sign == 0, cube, (cube + sign) / 2)
        spent = np.maximum(np.abs(rays).sum(axis=1), self._total)
        inner = rays * np.where(spent > self._total, sizes * self._total / spent, 1)[:, None]
        # In many dimensions no ray comes near a vertex.
        corners = self._best_deltas(rng.standard_normal((count // 4, self._rank)))
        return self._points(np.vstack([inner, corners]))

    def extreme_points(self, directions: Array) -> Array:
        return self._points(self._best_deltas(directions[:, self._moving]))

    def pull_in(self, points: Array) -> Array:
        return self._points(within_budget(self._deltas(points), self._total))

    def _image(self, change: Change) -> UncertaintySet:
        sides = np.zeros((2, self.dimension))
        sides[:, self._moving] = self._down, self._up
        down, up = change.factors * sides[:, change.order]
        if isinstance(self, Budget):
            return Budget(change(self.center), up, self.budget)
        return SkewedBudget(change(self.center), down, up, self.budget)

    def region(self) -> Region | None:
        if not self._rank:
            return None
        unit = min(self._total, 1.0)
        steps = np.concatenate([self._up, -self._down])
        used = np.flatnonzero(steps)
        places = np.tile(self._moving, 2)[used], np.arange(used.size)
        axes = sparse.csc_array((unit * steps[used], places), (self.dimension, used.size))

        def split(point: Array) -> Array:
            delta = self._deltas(point[None])[0] / unit
            return np.asarray(np.maximum(np.concatenate([delta, -delta]), 0)[used])

        z = ca.SX.sym("delta", used.size)
        point = column(self.center) + constant_matrix(axes) @ z
        return Region.of(z, point, (0, 1), split, ca.sum1(z) * unit / self._total - 1)

    def support_terms(
        self, program: Program, gradients: Symbolic, start: Any, nominal: Array, smooth: bool
    ) -> Symbolic:
        terms = ca.densify(gradients @ constant_matrix((self.center - nominal)[:, None]))
        unit = min(self._total, 1.0)
        chosen = sparse.eye_array(self.dimension, format="csc")[:, self._moving]
        slopes = gradients @ constant_matrix(chosen)
        rows, columns = positions(slopes)
        if not rows.size:
            return terms
        up, down = unit * self._up[columns], unit * self._down[columns]
        values = np.asarray(sparse.csr_array(start)[rows, self._moving[columns]]).ravel()
        used, member = np.unique(rows, return_inverse=True)
        price = program.variable(np.zeros(used.size), lower=0.0)
        own = program.variable(np.maximum(up * values, -down * values), lower=0.0)
        cover, entries = own + pick(price, member), nonzeros(slopes)
        for side in (up, -down):
            program.constrain(pick(entries * column(side) - cover, np.flatnonzero(side)))
        totals = ca.densify(ca.sum2(ca.sparsity_cast(own, slopes.sparsity())))
        terms[used.tolist()] += self._total / unit * price + pick(totals, used)
        return terms

    def vertex_count(self) -> int | None:
        whole = math.floor(self._total)
        count = math.comb(self._rank, whole) * 2**whole
        count *= 2 * (self._rank - whole) if self._total > whole else 1
        if (self._down * self._up).all():
            return int(count)
        return len(self.vertices()) if count <= MAX_VERTICES else None

    def vertices(self) -> Array:
        """Whole deviations in as many coordinates as the budget pays for, and its rest in one."""
        whole = math.floor(self._total)
        sizes = [1.0] * whole + [self._total - whole] * (self._total > whole)
        signed = np.array(list(itertools.product((-1, 1), repeat=len(sizes)))) * sizes
        blocks = []
        for full in itertools.combinations(range(self._rank), whole):
            rests = [(j,) for j in range(self._rank) if j not in full] if sizes[whole:] else [()]
            for rest in rests:
                blocks.append(np.zeros((len(signed), self._rank)))
                blocks[-1][:, [*full, *rest]] = signed
        deltas = np.vstack(blocks)
        if not (self._down * self._up).all():
            deltas = np.unique(deltas * (self._steps(deltas) > 0) + 0.0, axis=0)
        return self._points(deltas)

    def _steps(self, signs: Array) -> Array:
        return np.where(signs > 0, self._up, self._down)

    def _points(self, deltas: Array) -> Array:
        points = np.tile(self.center, (len(deltas), 1))
        points[:, self._moving] += deltas * self._steps(deltas)
        return points

    def _deltas(self, points: Array) -> Array:
        offsets = (points - self.center)[:, self._moving]
        steps = self._steps(offsets)
        return np.asarray(offsets / np.where(steps > 0, steps, np.inf))

    def _best_deltas(self, directions: Array) -> Array:
        """The budget, spent on the coordinates that gain most."""
        gains = np.abs(directions) * self._steps(directions)
        ranks = np.argsort(np.argsort(-gains, axis=1, kind="stable"), axis=1)
        return np.asarray(np.sign(directions) * np.clip(self._total - ranks, 0, 1))


class Budget(SkewedBudget):
    """{center + deviation·δ : ‖δ‖∞ ≤ 1, ‖δ‖₁ ≤ budget}, with one deviation for each coordinate.

    Its support function is σ(g) = g·(center − ŝ) + min {budget·t + Σp : pⱼ + t ≥ |gⱼ·deviationⱼ|,
    p ≥ 0, t ≥ 0}. A deviation may be zero, and the budget a fraction. Samples are exactly uniform.
    """

    def __init__(self, center: ArrayLike, deviation: ArrayLike, budget: float) -> None:
        labels = Labels()
        center, deviation = labels.vector("center", center), labels.vector("deviation", deviation)
        self._take(labels)
        middle, self.deviation = numbers(center, "center", 1), numbers(deviation, "deviation", 1)
        if np.ndim(deviation) == 0:
            self.deviation = np.repeat(self.deviation, middle.size)
        super().__init__(middle, self.deviation, self.deviation, budget)
