"""Measurements along a pyomo.dae model's time or length, one row for each point of it."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo

from robustnlp.errors import InputError, listing

_SAME_TIME = 2e-6  # Pyomo rounds the points of a discretisation to six decimals


@dataclass(frozen=True)
class Trajectory:
    """The members of a component that differ only in their point of `axis`."""

    name: str
    axis: Any  # a ContinuousSet
    members: dict[float, Any]


def is_axis(given: Any) -> bool:
    return getattr(getattr(given, "ctype", None), "__name__", "") == "ContinuousSet"


def axes(model: Any) -> list[Any]:
    return [component for component in model.component_objects() if is_axis(component)]


def trajectories(model: Any, axis: Any) -> Iterator[Trajectory]:
    """Each Var, Expression and mutable Param over the axis, named without it: c[A] for c[t,A]."""
    from pyomo.dae.flatten import flatten_dae_components

    for kind in (pyo.Var, pyo.Expression, pyo.Param):
        for reference in flatten_dae_components(model, axis, kind)[1]:
            members = {t: member for t, member in reference.items() if hasattr(member, "ctype")}
            if members:
                yield Trajectory(_name(list(members.values())), axis, members)


def trajectory(column: str, given: Any, axis: Any) -> Trajectory | None:
    """An indexed component or a slice such as m.c[:, "A"] as a trajectory; None for a scalar."""
    if type(given).__name__ == "IndexedComponent_slice":
        given = pyo.Reference(given)
    if not (hasattr(given, "is_indexed") and given.is_indexed()):
        return None
    members = dict(given.items())
    if not all(isinstance(t, int | float) and t in axis for t in members):
        raise InputError(
            f"the column {column!r} is paired with a component that has other indices than "
            f"{axis.name}. Choose them with a slice, such as m.c[:, 'A']."
        )
    return Trajectory(column, axis, members)


def point_of(axis: Any, time: float) -> float | None:
    """The point of the discretisation at this time, if it has one."""
    nearest = axis.at(axis.find_nearest_index(time))
    return nearest if abs(nearest - time) <= _SAME_TIME * min(max(abs(time), 1), 1e3) else None


def runs(settings: np.ndarray, times: list[float]) -> list[int]:
    """Each row's run: rows with the same settings share one, but a repeated time starts another."""
    seen: Counter[Any] = Counter()
    numbers: dict[Any, int] = {}
    found = []
    for setting, time in zip(map(tuple, settings.tolist()), times, strict=True):
        seen[setting, time] += 1
        found.append(numbers.setdefault((setting, seen[setting, time]), len(numbers)))
    return found


def profile_missing(column: str, own: Trajectory, times: list[float]) -> InputError:
    return InputError(
        f"the column {column!r} sets {own.name} over {own.axis.name}, so every run needs its value "
        f"at every point, but one has none at {listing(f'{t:g}' for t in times)}. Add those rows, "
        "or set the profile in the model and leave the column out."
    )


def _name(members: list[Any]) -> str:
    """A member's name without the index in which it differs from the others."""
    name, other = members[0].name, members[-1].name
    parts, others = (re.split(r"([\[\],])", text) for text in (name, other))
    kept = "".join("\0" if a != b else a for a, b in zip(parts, others, strict=False))
    return re.sub(r"\[\0\]|\0,|,\0", "", kept)
