"""The second reading of a model: Pyomo evaluates it, and the translation must agree.

Each constraint, each bound and the objective must have a counterpart of the same name in the
System, and the two values may differ only by what rounding could explain.
"""

import math
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
from pyomo.core import expr as pe

from robustnlp.arrays import Array
from robustnlp.errors import InputError, listing
from robustnlp.model.designs import controls_at
from robustnlp.model.snapshot import NOISE, Snapshot, Valuation
from robustnlp.model.system import System

_TRIALS = 32  # roundings that are tried before a difference counts as a disagreement
_FURTHER_BOUND = re.compile(r"(?<= bound) \d+(?=\)$)")

Relation = tuple[str, Any, Any]  # a name, and the two sides of left = right or left ≤ right


@np.errstate(all="ignore")
def cross_check(snapshot: Snapshot, system: System, y: Array, u: Array, s: Array) -> None:
    """Raise InputError if Pyomo and the system disagree about the model at this point."""
    if not np.isfinite(y).all():
        return
    variables = controls_at(system, u, s) | dict(zip(system.states, y.tolist(), strict=True))
    value = snapshot.at(variables, s.tolist())
    translated = _translated(system, y, u, s)
    nominal = snapshot.at(variables, system.s_nominal.tolist())
    relations = [
        *_constraints(snapshot, value, {*system.equations, *system.H_names, *system.restated}),
        *_bounds(snapshot, system, value, nominal),
    ]
    if snapshot.objective is not None:
        relations.append(("the objective", snapshot.objective, 0.0))
    for name, left, right in relations:
        if not math.isfinite(value(left) - value(right)):
            continue  # an infinite limit, or no value in Pyomo with which to compare
        if name not in translated:
            raise InputError(
                f"{name} is in the Pyomo model but not in robustnlp's translation of it, so no "
                "verdict can be given. Write it as a Constraint on a plain Block."
            )
        if not _agree(value, left, right, translated[name]):
            point = listing(f"{p} = {x:g}" for p, x in zip(system.parameters, s, strict=True))
            raise InputError(
                f"Pyomo and robustnlp's translation of the model disagree about {name} at {point}: "
                f"Pyomo gives {value(left) - value(right):.9g} and the translation "
                f"{translated[name]:.9g}. No verdict can be given. Check any external function in "
                "it; otherwise the fault is robustnlp's."
            )


def _translated(system: System, y: Array, u: Array, s: Array) -> dict[str, float]:
    """The value of left − right for every relation that the system holds, by name."""
    G = system.evaluate(system.G, y, u, s)
    cost = system.evaluate(system.f, y, u, s)[0]
    if system.epigraph:  # the row is cost − bound, and the bound would blur a small cost
        cost = system.evaluate(system.G, y, np.append(u[:-1], 0.0), s)[-1]
    ruled = {name for name, terms in system.rules.items() if terms}
    plain = [(j, name) for j, name in enumerate(system.controls) if name not in ruled]
    values = dict(zip(system.equations, system.evaluate(system.F, y, u, s).tolist(), strict=True))
    values["the objective"] = system.sign * float(cost)
    for name, value in (
        *((f"{name} (lower bound)", system.u_lower[j] - u[j]) for j, name in plain),
        *((f"{name} (upper bound)", u[j] - system.u_upper[j]) for j, name in plain),
        *zip(system.H_names, system.evaluate(system.H, u), strict=True),
        *zip((row.name for row in system.rows), G, strict=True),
    ):
        key = _FURTHER_BOUND.sub("", name)  # Pyomo knows only the tightest of a variable's bounds
        values[key] = max(float(value), values.get(key, -math.inf))
    if system.restated:
        residuals = system.evaluate(system.as_written, y, u, s)
        values |= dict(zip(system.restated, residuals.tolist(), strict=True))
    return values


def _constraints(snapshot: Snapshot, value: Valuation, equalities: set[str]) -> Iterator[Relation]:
    for name, relation in snapshot.constraints:
        if not isinstance(relation, pe.RelationalExpression):
            continue
        first, second, *rest = relation.args
        if not rest:
            yield name, first, second
        elif name in equalities and value(first) == value(rest[0]):  # a range with equal ends
            yield name, second, first
        else:
            yield from ((f"{name} (lower)", first, second), (f"{name} (upper)", second, rest[0]))


def _bounds(
    snapshot: Snapshot, system: System, value: Valuation, nominal: Valuation
) -> Iterator[Relation]:
    """The bounds of controls and states, and those of fixed variables that s has tightened."""
    unknowns = {*system.controls, *system.states}
    controls = set(system.controls)
    for member, name, lower, upper, fixed, in_use in snapshot.variables:
        for side, bound, sign in (("lower", lower, 1), ("upper", upper, -1)):
            if bound is None:
                continue
            if fixed:
                counts = in_use and name not in controls
                counts = counts and sign * value(bound) > sign * nominal(bound)
            else:
                counts = name in unknowns
            if counts:
                left, right = (bound, member)[::sign]
                yield f"{name} ({side} bound)", left, right


def _agree(value: Valuation, left: Any, right: Any, translated: float) -> bool:
    own = value(left) - value(right)
    gap = abs(translated - own) - NOISE * (abs(value(left)) + abs(value(right)))
    if gap <= 0:
        return True
    rng = np.random.default_rng(0)
    trials = (value(left, rng) - value(right, rng) for _ in range(_TRIALS))
    if not math.isfinite(translated):  # on the edge of a domain, rounding decides
        return any(not math.isfinite(trial) for trial in trials)
    return any(abs(trial - own) >= gap for trial in trials)
