"""Uncertainty from data (Hale and Zhang, Section 6): an estimate and its confidence regions."""

from __future__ import annotations

import math
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pyomo.environ as pyo
from scipy import special

from robustnlp.arrays import Array
from robustnlp.data.experiments import read_experiments
from robustnlp.data.least_squares import CONVERGED, LeastSquares
from robustnlp.data.regions import Regions
from robustnlp.data.response import Anchor, Response
from robustnlp.errors import InputError, listing
from robustnlp.interrupts import interruptible
from robustnlp.limits import MAX_SAMPLES, check_count
from robustnlp.model import components
from robustnlp.sets.box import Box
from robustnlp.sets.ellipsoid import Ellipsoid
from robustnlp.sets.likelihood import LikelihoodRegion

_DEPENDENT = 2e-6  # singular values below this share would give an ellipsoid that counts as flat
_STARTS = 8
_IMPLAUSIBLE = 1e-6  # the chance of so large a misfit below which the stated noise is in doubt


@interruptible()
def estimate(
    model: Any,
    parameters: Any,
    measurements: Any,
    *,
    inputs: Mapping[str, Any] | None = None,
    outputs: Mapping[str, Any] | None = None,
    sigma: Any = None,
) -> Estimate:
    """The maximum-likelihood estimate under independent normal noise. The model is not changed.

    Args:
        model: a Pyomo ConcreteModel. Equalities fix its states; it needs no objective.
        parameters: the mutable Params or Vars to estimate. The fit starts from their values.
        measurements: a CSV or xlsx file, a DataFrame, or a mapping of columns; one run a row.
            With a column for a ContinuousSet it is a time series, one point of it a row.
        inputs: for each column that was set in a run, its mutable Param or Var. By default, the
            columns named after a mutable Param or a fixed Var.
        outputs: for each column that was measured, its Var or expression. By default, the columns
            named after a free Var or an Expression. Empty cells are skipped.
        sigma: the noise's standard deviation: one number, or one for each output, by column name
            or in order. If left out, one value for all outputs is estimated.
    """
    components.check_model(model)
    members = _parameters(model, parameters)
    experiments = read_experiments(model, members, measurements, inputs, outputs)
    columns = list(dict.fromkeys(experiments.columns))
    noise = _noise(1.0 if sigma is None else sigma, columns)
    count = int((~np.isnan(experiments.measured)).sum())
    if count < len(members) + (sigma is None):
        raise InputError(
            f"too few data: {count} measured value{'s' * (count != 1)} cannot determine "
            f"{listing(member.name for member in members)}{' and sigma' * (sigma is None)}."
        )
    each = noise[[columns.index(column) for column in experiments.columns]]
    problem = LeastSquares(Response(model, members, experiments), experiments.measured, each)
    fit = _best_fit(problem, noise, known=sigma is not None)
    if fit._implausible:
        warnings.warn(
            f"the residuals are {math.sqrt(fit.sum_of_squares / fit.degrees_of_freedom):.3g} times "
            "sigma, so the confidence regions are too small. Check sigma, the model and the "
            "parameters' starting values.",
            stacklevel=2,
        )
    return fit


class Estimate:
    """What `estimate` returns. Arrays follow the order of `names`.

    The covariance is σ²·(JᵀJ)⁻¹, with J the outputs' derivatives at the estimate. Quantiles are
    normal and χ² where σ was given, and t and F where it was estimated.
    """

    def __init__(self, problem: LeastSquares, anchor: Anchor, sigma: Array, known: bool) -> None:
        self._problem, self._anchor, self._known = problem, anchor, known
        self.names = tuple(parameter.name for parameter in problem.response.parameters)
        self.values = anchor.values.copy()
        residuals = problem.residuals(anchor)
        self.degrees_of_freedom = residuals.size - self.values.size
        self.sum_of_squares = float(residuals @ residuals)  # of residuals over σ, if it was given
        self._scale = 1.0 if known else math.sqrt(self.sum_of_squares / self.degrees_of_freedom)
        self.sigma = self._scale * sigma
        rounding = 1e-11 * float(np.linalg.norm(problem.targets))
        self._tolerance = CONVERGED * self._scale + rounding

        self._axes = self._scale * _inverse_root(problem.jacobian(anchor), self.names)
        self.covariance = self._axes @ self._axes.T
        self.standard_errors = np.sqrt(np.diag(self.covariance))
        freedom, bounds = None if known else self.degrees_of_freedom, (problem.lower, problem.upper)
        self._regions = Regions(self.names, self.values, self.covariance, bounds, freedom)
        self._check_minimum(residuals)
        if not known and self._scale <= rounding:
            raise InputError("the model fits the data exactly, so they show no noise: pass sigma.")

    def box(self, confidence: float = 0.95, parameters: Any = None) -> Box:
        """Each parameter's own interval, cut at its bounds. Jointly they cover less.

        Here and below, `parameters` chooses some of the estimated ones, by component or by name.
        The region then allows for the uncertainty in the others too. A Problem that lists only some
        of them as uncertain gets that region by itself.
        """
        return self._regions.box(confidence, parameters)

    def ellipsoid(self, confidence: float = 0.95, parameters: Any = None) -> Ellipsoid:
        """The joint region of the model linearised at the estimate."""
        return self._regions.ellipsoid(confidence, parameters)

    def likelihood_region(
        self, confidence: float = 0.95, parameters: Any = None
    ) -> LikelihoodRegion:
        """The joint region of the likelihood-ratio test; for some parameters, of their profile."""
        return LikelihoodRegion(self, confidence, parameters)

    def resample(self, count: int, rng: np.random.Generator | int | None = None) -> Array:
        """Estimates from `count` simulated repeats of the experiments, one a row."""
        check_count("count", count, 0, MAX_SAMPLES)
        problem, generator = self._problem, np.random.default_rng(rng)
        truth = problem.residuals(self._anchor) + problem.targets
        each = (problem.seen.size + self._anchor.states.size) * self.values.size
        chunk, parts = max(200_000 // each, 1), [np.empty((0, self.values.size))]
        for done in range(0, count, chunk):
            noise = generator.standard_normal((min(chunk, count - done), truth.size))
            targets = truth + self._scale * noise
            values, converged = problem.refit(self._anchor, targets, self._tolerance)
            if not converged.all():
                # Drawing again would cut off the very tail that breaks designs.
                raise InputError(
                    f"the fit to {np.count_nonzero(~converged)} of {len(noise)} simulated "
                    f"experiments did not converge; one ended at "
                    f"{_point(self.names, values[converged.argmin()])}. The data determine the "
                    "parameters too weakly: give them bounds, or add measurements."
                )
            parts.append(values)
        return np.vstack(parts)

    def __repr__(self) -> str:
        rows = zip(self.names, self.values, self.standard_errors, strict=True)
        return f"<Estimate: {listing(f'{n} = {v:.6g} ± {e:.3g}' for n, v, e in rows)}>"

    @property
    def _implausible(self) -> bool:
        judged = self._known and self.degrees_of_freedom > 0
        return (
            judged and special.chdtrc(self.degrees_of_freedom, self.sum_of_squares) < _IMPLAUSIBLE
        )

    def _check_minimum(self, residuals: Array) -> None:
        problem = self._problem
        basis = np.linalg.qr(problem.jacobian(self._anchor)).Q
        if np.linalg.norm(residuals @ basis) <= 10 * self._tolerance:
            return
        room = np.minimum(self.values - problem.lower, problem.upper - self.values)
        near = 1e-6 * np.minimum(
            self.standard_errors, np.abs(self.values) + np.abs(problem.start) + 1
        )
        if (stuck := np.flatnonzero(room <= near)).size:
            raise InputError(
                f"the best fit lies on the bound of {listing(self.names[j] for j in stuck)}, where "
                "standard errors do not hold. Widen the bound, or fix the parameter there and "
                "leave it out."
            )
        raise InputError(
            f"the fit did not converge; it ended at {_point(self.names, self.values)}. Give the "
            "parameters better starting values, and check that the data can determine them."
        )


def _best_fit(problem: LeastSquares, sigma: Array, known: bool) -> Estimate:
    """The lowest minimum from the model's start and others around it; the first among equals."""
    rng, size = np.random.default_rng(0), problem.start.size
    sizes = np.where(problem.start == 0, 1.0, problem.start)
    others = sizes * np.exp(rng.standard_normal((_STARTS - 1, size)))
    lowest, best = math.inf, None
    for start in [problem.start, *np.clip(others, problem.lower, problem.upper)]:
        if (anchor := problem.fit(start)) is None:
            continue
        height = float(np.linalg.norm(problem.residuals(anchor)))
        if height < (1 - 1e-6) * lowest - 1e-11 * np.linalg.norm(problem.targets):
            lowest, best = height, anchor
    if best is None:
        names = [parameter.name for parameter in problem.response.parameters]
        raise InputError(
            f"the outputs cannot be computed for every run at {_point(names, problem.start)}, or "
            "near it. Give the parameters and states starting values at which the model is defined."
        )
    return Estimate(problem, best, sigma, known)


def _inverse_root(jacobian: Array, names: tuple[str, ...]) -> Array:
    """R with R·Rᵀ = (JᵀJ)⁻¹, if the data tell the parameters apart."""
    sizes = np.linalg.norm(jacobian, axis=0)
    if (idle := np.flatnonzero(~(np.isfinite(sizes) & (sizes > 1e-150)))).size:
        raise InputError(
            f"{listing(names[j] for j in idle)} is not identifiable: at the best fit no measured "
            "output has a finite, nonzero derivative by it. Leave it out, or measure more."
        )
    _, values, directions = np.linalg.svd(jacobian / sizes, full_matrices=False)
    if (flat := values < _DEPENDENT * values[0]).any():
        tied = np.flatnonzero(np.linalg.norm(directions[flat], axis=0) > 1e-3)
        raise InputError(
            f"{listing(names[j] for j in tied)} are not identifiable: a change in one can be made "
            "up by the others. Fix one of them, or add runs that tell them apart."
        )
    return np.asarray(directions.T / values / sizes[:, None])


def _parameters(model: Any, given: Any) -> list[Any]:
    members = components.members(model, given, "parameters")
    if not members:
        raise InputError("parameters is empty: list at least one to estimate.")
    for member in members:
        if member.ctype not in (pyo.Var, pyo.Param):
            raise InputError(f"parameters lists {member.name}, not a mutable Param or a Var.")
        if member.ctype is pyo.Var:
            components.check_continuous(member)
            if member.lb is not None and member.lb == member.ub:
                raise InputError(f"the bounds of {member.name} leave nothing to estimate.")
    return members


def _noise(sigma: Any, columns: list[str]) -> Array:
    if hasattr(sigma, "keys"):
        by_name = {str(name): value for name, value in sigma.items()}
        if set(by_name) != set(columns):
            raise InputError(
                f"sigma names {listing(by_name)}, but the outputs are {listing(columns)}."
            )
        sigma = [by_name[column] for column in columns]
    try:
        values = np.broadcast_to(np.asarray(sigma, dtype=float), len(columns))
    except (TypeError, ValueError):
        raise InputError(
            f"sigma must be one number, or one for each output ({listing(columns)})."
        ) from None
    if not (np.isfinite(values) & (values > 0)).all():
        raise InputError(f"sigma must be positive and finite, not {sigma!r}.")
    return values


def _point(names: Any, values: Array) -> str:
    return listing(f"{name} = {value:.6g}" for name, value in zip(names, values, strict=True))
