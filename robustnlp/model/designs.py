"""Designs as users see them, by name, and as methods do, as vectors of controls."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from robustnlp.arrays import Array
from robustnlp.errors import InputError, listing, unknown
from robustnlp.model.source import gain_name
from robustnlp.model.system import System


def design_names(system: System) -> tuple[str, ...]:
    """The controls of a design: the bound on a worst-case cost is not one of them."""
    return system.controls[:-1] if system.epigraph else system.controls


def named_design(system: System, u: Array) -> dict[str, float]:
    return dict(zip(design_names(system), u.tolist(), strict=False))


def control_vector(system: System, design: Mapping[str, Any]) -> Array:
    """A design as a vector. Without gains, a recourse control is held constant."""
    if not hasattr(design, "items"):
        raise InputError(f"a design maps control names to values; this is {type(design).__name__}.")
    names = design_names(system)
    values = dict.fromkeys(names[len(system.source.controls) :], 0.0)
    valid = set(names)
    for key, value in design.items():
        name = getattr(key, "name", key)
        if name not in valid:
            raise unknown("control", str(name), names)
        try:
            values[name] = float(value)
        except (TypeError, ValueError):
            values[name] = math.nan
        if not math.isfinite(values[name]):
            raise InputError(f"the design gives {name} as {value!r}, not a finite number.")
    missing = [name for name in names if name not in values]
    if missing:
        raise InputError(f"the design gives no value for {listing(missing)}.")
    return np.array([values[name] for name in names] + [0.0] * system.epigraph)


def decision_rule(system: System, design: Mapping[str, float]) -> dict[str, str] | None:
    """Each recourse control's rule z₀ + K·(s − ŝ), as text."""

    def signed(number: float) -> str:
        return f"{'-' if number < 0 else '+'} {abs(number):.7g}"

    def rule(control: str) -> str:
        terms = (
            f"{signed(design[gain_name(control, name)])}*({name} {signed(-nominal)})"
            for name, nominal in zip(system.parameters, system.s_nominal, strict=True)
        )
        return " ".join([f"{design[control]:.7g}", *terms])

    return {member.name: rule(member.name) for member in system.source.recourse} or None
