"""Which parameters the price of robustness comes from."""

import contextlib
import math
from os import PathLike
from typing import Any, Literal

import numpy as np
import pandas as pd

from robustnlp.api import DEFAULT_METHOD, as_method, as_problem, method_settings
from robustnlp.arrays import Array
from robustnlp.errors import InputError, NoDesign, unknown
from robustnlp.interrupts import interruptible
from robustnlp.method import Method
from robustnlp.model.designs import control_vector
from robustnlp.model.problem import Problem
from robustnlp.model.system import System
from robustnlp.programs.multipliers import binding_rows
from robustnlp.result import Result
from robustnlp.runner import run_method
from robustnlp.sets.box import Box
from robustnlp.sets.section import section
from robustnlp.settings import Settings
from robustnlp.solvers.interface import Solvers
from robustnlp.states.plant import Plant

FEW = 16  # up to this many parameters, each gets a solve of its own

_HOW = {
    "solves": "Each saving comes from solving the problem again with that parameter nominal.",
    "multipliers": "Each saving is a first-order estimate from the multipliers of one design.",
}


@interruptible()
def drivers(
    problem: Problem | str | PathLike[str],
    method: Method | str | PathLike[str] = DEFAULT_METHOD,
    *,
    by: Literal["solves", "multipliers"] | None = None,
    **options: Any,
) -> pd.DataFrame:
    """A table by parameter, the largest saving first. `options` are those of `solve`.

    `saving` is what the robust cost would gain if that parameter were known to be nominal, and
    `share` that saving as a part of the price of robustness. `by` says how it was found: by a solve
    for each parameter where they are few, and otherwise from the design's multipliers.
    """
    if by not in (None, *_HOW):
        raise unknown("choice of `by`", str(by), _HOW)
    built, (settings, options) = as_problem(problem), method_settings(**options)
    chosen, system = as_method(method, options), built.system
    if system.source.objective is None:
        raise InputError("the model has no active objective, so robustness has no price.")
    robust = run_method(built, chosen, settings)
    if robust.status != "solved" or robust.cost is None:
        raise InputError(
            f"there is no robust cost to explain: {chosen.name} ended as {robust.status} "
            f"({robust.message}). Try a smaller set, such as problem.scaled(0.5)."
        )

    cost = robust.cost

    def saving(result: Result) -> float:
        if result.status != "solved" or result.cost is None:
            return math.nan
        return system.sign * (cost - result.cost)

    certain = built.with_set(Box(system.s_nominal, system.s_nominal))
    price = saving(run_method(certain, as_method("nominal", {}), settings))
    savings, statuses = None, ["solved"] * system.n_s
    if by == "multipliers":
        try:
            savings = _estimated(system, robust, settings)
        except NoDesign as failure:
            raise InputError(f'{failure}. Use by="solves".') from None
    elif by is None and system.n_s > FEW:
        with contextlib.suppress(NoDesign):
            savings = _estimated(system, robust, settings)
    if savings is None:
        results = [_solved_knowing(built, j, chosen, settings) for j in range(system.n_s)]
        by, savings = "solves", np.array([saving(result) for result in results])
        statuses = [result.status for result in results]
    else:
        by, savings = "multipliers", np.fmin(savings, price)
    priced = abs(price) > 1e-6 * abs(robust.cost)
    table = pd.DataFrame(
        {
            "saving": savings,
            "share": savings / price if priced else math.nan,
            "by": by,
            "status": statuses,
        },
        index=pd.Index(system.parameters, name="parameter"),
    ).sort_values("saving", ascending=False, kind="stable")
    table.attrs = {"method": chosen.name, "by": by, "how": _HOW[by]}
    table.attrs |= {"cost": robust.cost, "price": price}
    return table


def _solved_knowing(problem: Problem, index: int, method: Method, settings: Settings) -> Result:
    system = problem.system
    try:
        smaller = problem.with_set(section(system.uncertainty, index, system.s_nominal))
        return run_method(smaller, method, settings)
    except (InputError, NoDesign) as failure:
        return Result("failed", str(failure))


@np.errstate(all="ignore")
def _estimated(system: System, robust: Result, settings: Settings) -> Array:
    """Σ multiplier · the fall in a row's worst value, with the design as it is."""
    if system.free:
        raise NoDesign("a design with free recourse has no multipliers of this kind")
    u = control_vector(system, robust.design or {})
    if system.epigraph and robust.cost is not None:
        u[-1] = system.sign * robust.cost
    savings = np.zeros(system.n_s)
    with Solvers(settings).in_charge() as solvers:
        plant = Plant(system.replace(seed=settings.seed), u)
        if not (binding := binding_rows(plant, solvers)):
            return savings
        rows, worst, values, slopes, multipliers = map(np.array, zip(*binding, strict=True))
        for j in range(system.n_s):
            smaller = section(system.uncertainty, j, system.s_nominal)
            # The new worst point is taken as the worse of two: the old one, and the linear one.
            kept = np.where(np.arange(system.n_s) == j, system.s_nominal, worst)
            both = np.vstack([smaller.pull_in(kept), smaller.extreme_points(np.nan_to_num(slopes))])
            points, places = np.unique(both, axis=0, return_inverse=True)
            after = np.fmax(*plant.evaluate(points).G[places.reshape(2, -1), rows])
            savings[j] = multipliers @ np.maximum(values - after, 0.0)
    return savings
