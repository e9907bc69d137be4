"""Designs as users see them, by name, and as methods do, as vectors of controls."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from robustnlp.arrays import Array
from robustnlp.errors import InputError, listing, unknown
from robustnlp.model.system import System


def design_names(system: System) -> tuple[str, ...]:
    """The controls of a design: the bound on a worst-case cost is not one of them."""
    return system.controls[:-1] if system.epigraph else system.controls


def named_design(system: System, u: Array) -> dict[str, float]:
    return dict(zip(design_names(system), u.tolist(), strict=False))


def control_vector(system: System, design: Mapping[str, Any]) -> Array:
    """A design as a vector.

    It may leave out gains, which are then zero, and controls that are fixed or chosen in operation.
    """
    if not hasattr(design, "items"):
        raise InputError(f"a design maps control names to values; this is {type(design).__name__}.")
    names, source = design_names(system), system.source
    values = dict.fromkeys(names[len(source.controls) :], 0.0)
    values |= {names[j]: float(system.u_start[j]) for j in (*system.fixed, *system.free)}
    valid = set(names)
    for key, value in design.items():
        name = getattr(key, "name", key)
        if name in source.determined:
            if source.rule == "free":  # like every free control, it is chosen afresh
                continue
            raise InputError(
                f"the model's equalities determine {name}: leave it out of the design."
            )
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


def controls_at(system: System, u: Array, s: Array) -> dict[str, float]:
    """The model's own controls at one parameter value, each recourse control by its rule."""
    values = dict(zip(system.controls, u.tolist(), strict=True))
    offsets = (s - system.s_nominal).tolist()
    for name, terms in system.rules.items():
        for gain, factor, parameters in terms:
            values[name] += values[gain] * factor * math.prod(offsets[j] for j in parameters)
    return {name: values[name] for name in system.controls[: len(system.source.controls)]}


def decision_rule(system: System, design: Mapping[str, float]) -> dict[str, str] | None:
    """How each recourse control reacts, as text: a polynomial in s − ŝ, where there is one."""

    def signed(number: float) -> str:
        return f"{'-' if number < 0 else '+'} {abs(number):.7g}"

    offsets = [
        f"({name} {signed(-nominal)})"
        for name, nominal in zip(system.parameters, system.s_nominal, strict=True)
    ]

    def rule(name: str) -> str:
        if system.source.rule == "free":
            return "chosen afresh at each parameter value"
        terms = (
            "*".join([signed(factor * design[gain]), *(offsets[j] for j in parameters)])
            for gain, factor, parameters in system.rules[name]
        )
        return " ".join([f"{design[name]:.7g}", *terms])

    determined = dict.fromkeys(system.source.determined, "determined by the model's equalities")
    return {name: rule(name) for name in system.rules} | determined or None
