"""The confidence region of the likelihood-ratio test."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import casadi as ca
import numpy as np

from robustnlp.arrays import Array, Mask, Symbolic, column, pick, stack
from robustnlp.errors import InputError, NotApplicable
from robustnlp.sets.base import MEMBERSHIP, counted
from robustnlp.sets.curved import CurvedSet
from robustnlp.solvers.program import Program

_STEPS = 16  # of a profile path, up to the end of the linearised region


class LikelihoodRegion(CurvedSet):
    """{s : (SSE(s) − SSE(ŝ))/σ² ≤ χ²ₙ(confidence)}, within the parameters' bounds.

    SSE is the sum of squared residuals and ŝ the estimate, as `robustnlp.estimate` gives it. Where
    σ was estimated, n·F(n, N − n) takes the place of χ²ₙ. The region is the part around ŝ: a
    distant second fit, such as one with two parameters swapped, is left out. An unbounded region is
    refused.

    For only some of the parameters, n counts those, and SSE(s) is the least over the others: the
    profile likelihood (Venzon and Moolgavkar, 1988).
    """

    connected = False  # it usually is, but nothing proves so
    _known_inside = True

    def __init__(self, estimate: Any, confidence: float = 0.95, parameters: Any = None) -> None:
        if not hasattr(estimate, "likelihood_region"):
            raise InputError(
                "a LikelihoodRegion is made from the result of robustnlp.estimate, not from a "
                f"{type(estimate).__name__}."
            )
        self._own = own = estimate._regions.chosen(parameters)
        self._others = ~np.isin(np.arange(estimate.values.size), own)
        level, self.confidence = estimate._regions.level(confidence, len(own)), confidence
        estimate._regions.named(self, own, estimate.likelihood_region, confidence)
        self._problem, self._best = estimate._problem, estimate._anchor
        self._lowest, self._rise = estimate.sum_of_squares, level * estimate._scale**2
        self._tolerance = estimate._tolerance / 100
        self._tangents = np.linalg.qr(self._problem.jacobian(self._best)).Q / np.sqrt(self._rise)
        root = np.sqrt(level) * estimate._axes
        basis, triangle = np.linalg.qr(root[own].T)
        # How all parameters follow the chosen ones in the linearised model.
        self._follow = root @ basis @ np.linalg.inv(triangle.T)
        limits = self._problem.lower[own], self._problem.upper[own]
        known = np.vstack([self._profile_path(root, j, sign) for j in own for sign in (-1, 1)])
        axes = triangle.T if self._others.any() else root[own]
        super().__init__(self._function(), self._best.values[own], axes, limits, known[:, own])

    def describe(self) -> str:
        size = counted(self.dimension, "parameter")
        return f"{100 * self.confidence:g} % likelihood region in {size}"

    def content(self) -> Mapping[str, Any]:
        return {"constraints": self._constraints, "limits": np.array(self._limits)}

    def support_terms(
        self, program: Program, gradients: Symbolic, start: Any, nominal: Array, smooth: bool
    ) -> Symbolic:
        raise NotApplicable(
            "a likelihood region need not be convex and has no support function in closed form, "
            "which the first-order program needs; use the estimate's ellipsoid, or outer-inner"
        )

    def _profile_path(self, root: Array, index: int, sign: int) -> Array:
        """The best fits as one parameter moves away from its estimate, while they are members.

        They follow a thin, bent region to its ends, which rays from the estimate cannot see.
        """
        problem, path = self._problem, [self._best.values]
        moving = np.arange(len(root)) != index
        step = sign * root @ root[index] / np.linalg.norm(root[index]) / _STEPS
        for _ in range(4 * _STEPS):
            start = np.clip(path[-1] + step, problem.lower, problem.upper)[None]
            values, _, residuals = problem.profile(self._best, start, moving, 1e3 * self._tolerance)
            if not self._within(residuals)[0] or values[0, index] == path[-1][index]:
                break
            step = 1.05 * (values[0] - path[-1])
            path.append(values[0])
        return np.array(path)

    def _fitted(self, points: Array) -> tuple[Array, Array, Array]:
        """All parameters, the states and the residuals at each point."""
        problem, best = self._problem, self._best.values
        starts = best + (points - best[self._own]) @ self._follow.T
        starts = np.clip(starts, problem.lower, problem.upper)
        starts[:, self._own] = points
        return problem.profile(self._best, starts, self._others, self._tolerance)

    def _within(self, residuals: Array) -> Mask:
        with np.errstate(all="ignore"):
            rise = (residuals**2).sum(axis=1) - self._lowest
        return np.asarray(rise <= (1 + MEMBERSHIP) * self._rise)

    def _satisfied(self, points: Array) -> Mask:
        each = (self._problem.seen.size + self._best.states.size) * (1 + self._others.sum())
        parts = np.array_split(points, min(1 + len(points) * each // 500_000, len(points)))
        return np.concatenate([self._within(self._fitted(part)[2]) for part in parts])

    def _auxiliary(self, points: Array) -> Array:
        values, states, residuals = self._fitted(points)
        states = states.reshape(len(points), self._best.states.size)
        return np.hstack([residuals @ self._tangents, values[:, self._others], states])

    def _function(self) -> Any:
        """The constraints. The other parameters and the states of every run are auxiliary.

        So is the part of the residuals that the parameters can explain. In it the region is nearly
        a ball, however bent it is in the parameters, and a solver keeps its way.
        """
        problem, (values, states) = self._problem, self._best
        s, y = ca.SX.sym("s", values.size), ca.SX.sym("y", *states.T.shape)
        outputs, equations = [], []
        for run, setting in enumerate(problem.response.settings):
            out, F, _ = problem.response.function(y[:, run], column(setting), s)
            *_, sizes = problem.response.function(*map(column, (states[run], setting, values)))
            outputs.append(pick(out, np.flatnonzero(problem.seen[run])))
            equations.append(F / ca.if_else(sizes > 0, sizes, 1))
        residuals = stack(outputs) * column(problem.weights) - column(problem.targets)
        explained, part = ca.SX.sym("t", values.size), ca.DM(self._tangents.T) @ residuals
        rest = (ca.sumsqr(residuals) - self._lowest) / self._rise - ca.sumsqr(part)
        auxiliary = stack([explained, pick(s, np.flatnonzero(self._others)), ca.vec(y)])
        rows = [ca.sumsqr(explained) + rest - 1, stack([explained - part, *equations])]
        return ca.Function("likelihood", [pick(s, self._own), auxiliary], rows)
