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


class LikelihoodRegion(CurvedSet):
    """{s : (SSE(s) − SSE(ŝ))/σ² ≤ χ²ₙ(confidence)}, within the parameters' bounds.

    SSE is the sum of squared residuals and ŝ the estimate, as `robustnlp.estimate` gives it. Where
    σ was estimated, n·F(n, N − n) takes the place of χ²ₙ. The region is the part around ŝ: a
    distant second fit, such as one with two parameters swapped, is left out. An unbounded region is
    refused.
    """

    connected = False  # it usually is, but nothing proves so

    def __init__(self, estimate: Any, confidence: float = 0.95) -> None:
        if not hasattr(estimate, "likelihood_region"):
            raise InputError(
                "a LikelihoodRegion is made from the result of robustnlp.estimate, not from a "
                f"{type(estimate).__name__}."
            )
        level = estimate._level(confidence)
        self.confidence, self.names = confidence, estimate.names
        self._problem, self._best = estimate._problem, estimate._anchor
        self._lowest, self._rise = estimate.sum_of_squares, level * estimate._scale**2
        axes = np.sqrt(level) * estimate._axes
        limits = self._problem.lower, self._problem.upper
        super().__init__(self._function(), self._best.values, axes, limits)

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

    def _satisfied(self, points: Array) -> Mask:
        problem, answers = self._problem, []
        chunk = max(500_000 // (problem.seen.size + self._best.states.size), 1)
        for first in range(0, len(points), chunk):
            part = points[first : first + chunk]
            states = problem.response.states(part, self._best)
            residuals = problem.predictions(part, states) - problem.targets
            answers.append((residuals**2).sum(axis=1) - self._lowest)
        return np.concatenate(answers) <= (1 + MEMBERSHIP) * self._rise

    def _auxiliary(self, points: Array) -> Array:
        states = self._problem.response.states(points, self._best)
        return states.reshape(len(points), self._best.states.size)

    def _function(self) -> Any:
        """The constraints, with the states of every run as auxiliary coordinates."""
        problem, (values, states) = self._problem, self._best
        s, y = ca.SX.sym("s", values.size), ca.SX.sym("y", *states.T.shape)
        outputs, equations = [], []
        for run, setting in enumerate(problem.response.settings):
            out, F, _ = problem.response.function(y[:, run], column(setting), s)
            *_, sizes = problem.response.function(*map(column, (states[run], setting, values)))
            outputs.append(pick(out, np.flatnonzero(problem.seen[run])))
            equations.append(F / ca.if_else(sizes > 0, sizes, 1))
        residuals = stack(outputs) * column(problem.weights) - column(problem.targets)
        excess = (ca.sumsqr(residuals) - self._lowest) / self._rise - 1
        return ca.Function("likelihood", [s, ca.vec(y)], [excess, stack(equations)])
