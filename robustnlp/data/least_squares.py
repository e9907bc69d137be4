"""Weighted least squares: one careful fit to the measurements, and many quick ones near it."""

import numpy as np
from scipy import optimize

from robustnlp.arrays import Array, Mask
from robustnlp.data.response import Anchor, Response

CONVERGED = 1e-4  # the distance left to the minimum, in standard errors


class LeastSquares:
    """The residuals (out − measured)/σ of the cells that were measured."""

    def __init__(self, response: Response, measured: Array, sigma: Array) -> None:
        self.response, self.seen = response, ~np.isnan(measured)
        self.weights = np.broadcast_to(1 / sigma, measured.shape)[self.seen]
        self.targets = measured[self.seen] * self.weights
        self.start, self.lower, self.upper = (
            np.array([getattr(parameter, field) for parameter in response.parameters], dtype=float)
            for field in ("start", "lower", "upper")
        )

    def predictions(self, values: Array, states: Array) -> Array:
        """out/σ, a row for each row of `values`."""
        return self.response.outputs(values, states)[:, self.seen] * self.weights

    def jacobians(self, values: Array, states: Array) -> Array:
        return self.response.slopes(values, states)[:, self.seen] * self.weights[:, None]

    def residuals(self, at: Anchor) -> Array:
        return np.asarray(self.predictions(at.values[None], at.states[None])[0] - self.targets)

    def jacobian(self, at: Anchor) -> Array:
        return np.asarray(self.jacobians(at.values[None], at.states[None])[0])

    @np.errstate(all="ignore")
    def fit(self, start: Array) -> Anchor | None:
        """Where a trust-region method ends; None if the model is undefined at `start`."""
        best = last = Anchor(start, self.response.first_states(start))
        if not (np.isfinite(self.residuals(best)).all() and np.isfinite(self.jacobian(best)).all()):
            return None

        def reached(values: Array) -> Anchor:
            nonlocal last
            if not np.array_equal(values, last.values):
                last = Anchor(values.copy(), self.response.states(values[None], best)[0])
            return last

        def jacobian(values: Array) -> Array:
            nonlocal best
            best = reached(values)  # only accepted steps are differentiated
            return np.nan_to_num(self.jacobian(best), posinf=0.0, neginf=0.0)

        result = optimize.least_squares(
            lambda values: self.residuals(reached(values)),
            start,
            jacobian,
            (self.lower, self.upper),
            x_scale="jac",
            ftol=1e-14,
            xtol=1e-14,
            gtol=None,
            max_nfev=200 + 100 * start.size,
        )
        return reached(result.x)

    def refit(self, anchor: Anchor, targets: Array, tolerance: float) -> tuple[Array, Mask]:
        """The fit to each row of `targets`, from `anchor`, and which ones converged."""
        count = len(targets)
        values = np.tile(anchor.values, (count, 1))
        states = np.tile(anchor.states, (count, 1, 1))
        residuals = self.residuals(anchor) + self.targets - targets
        jacobians = np.tile(self.jacobian(anchor), (count, 1, 1))
        moving, start = np.ones(anchor.values.size, dtype=bool), (values, states, residuals)
        return values, self._descend(anchor, start, jacobians, targets, moving, tolerance)

    @np.errstate(all="ignore")
    def profile(
        self, anchor: Anchor, starts: Array, moving: Mask, tolerance: float
    ) -> tuple[Array, Array, Array]:
        """From each start, the best fit in the `moving` parameters: values, states, residuals."""
        values = np.array(starts)
        states = self.response.states(values, anchor)
        residuals = self.predictions(values, states) - self.targets
        if moving.any() and len(values):
            start, targets = (values, states, residuals), np.tile(self.targets, (len(values), 1))
            self._descend(anchor, start, self.jacobians(values, states), targets, moving, tolerance)
        return values, states, residuals

    @np.errstate(all="ignore")
    def _descend(
        self,
        anchor: Anchor,
        start: tuple[Array, Array, Array],
        jacobians: Array,
        targets: Array,
        moving: Mask,
        tolerance: float,
    ) -> Mask:
        """Damped Gauss–Newton, in place on the values, states and residuals of `start`."""
        values, states, residuals = start
        active, converged = np.arange(len(values)), np.zeros(len(values), dtype=bool)
        for _ in range(200):
            steps, gains = self._steps(values[active], jacobians, residuals[active], moving)
            done = gains <= tolerance**2
            converged[active[done]] = True
            waiting, moved = np.flatnonzero(~done & np.isfinite(gains)), [active[:0]]
            for length in 0.5 ** np.arange(20):
                if not waiting.size:
                    break
                rows = active[waiting]
                trial = np.clip(values[rows] - length * steps[waiting], self.lower, self.upper)
                reached = self.response.states(trial, anchor, states[rows])
                after = self.predictions(trial, reached) - targets[rows]
                drop = ((residuals[rows] - after) * (residuals[rows] + after)).sum(axis=1)
                cut = ((trial == self.lower) | (trial == self.upper)).any(axis=1)
                better = drop > np.where(cut, 0.0, 0.3 * length * gains[waiting])
                kept = rows[better]
                values[kept], states[kept] = trial[better], reached[better]
                residuals[kept] = after[better]
                moved.append(kept)
                waiting = waiting[~better]
            active = np.concatenate(moved)
            if not active.size:
                break
            jacobians = self.jacobians(values[active], states[active])
        return converged

    def _steps(
        self, values: Array, jacobians: Array, residuals: Array, moving: Mask
    ) -> tuple[Array, Array]:
        """Each Gauss–Newton step and the fall in the sum of squares that it promises."""
        gradients = (residuals[:, None] @ jacobians)[:, 0]
        normal = jacobians.transpose(0, 2, 1) @ jacobians
        sizes = np.sqrt(np.einsum("kjj->kj", normal))
        held = np.where(gradients > 0, values <= self.lower, values >= self.upper) | ~moving
        scales = np.where(held, 0.0, 1 / sizes)
        normal *= scales[:, :, None] * scales[:, None, :]
        normal += np.eye(values.shape[1]) * (held + 1e-14)[:, None, :]
        broken = ~np.isfinite(normal).all(axis=(1, 2))
        normal[broken] = np.eye(values.shape[1])
        steps = scales * np.linalg.solve(normal, (scales * gradients)[..., None])[..., 0]
        return steps, np.where(broken, np.nan, np.abs((steps * gradients).sum(axis=1)))
