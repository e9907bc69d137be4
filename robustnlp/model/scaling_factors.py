"""The scaling factors that a model gives in Suffixes named `scaling_factor`."""

import math
from collections.abc import Iterable
from typing import Any

import pyomo.environ as pyo

from robustnlp.errors import InputError
from robustnlp.model.source import Source


def scaling_factors(source: Source, names: Iterable[str]) -> dict[str, float]:
    """The factors of those variables and rows of `names` that have one; the objective's under "".

    As in Pyomo, a member's own entry goes before its component's, and an outer block's before an
    inner one's.
    """
    factors: dict[str, Any] = {}
    suffixes = source.model.component_objects(pyo.Suffix, active=True)
    entries = [
        (component, factor)
        for suffix in reversed([own for own in suffixes if own.local_name == "scaling_factor"])
        for component, factor in suffix.items()
        if component is not None and factor is not None
    ]
    for component, factor in sorted(entries, key=lambda entry: not entry[0].is_indexed()):
        for member in component.values() if component.is_indexed() else [component]:
            name = "" if member is source.objective else member.name
            factors |= dict.fromkeys((name, f"{name} (lower)", f"{name} (upper)"), factor)
    if not factors:
        return {}
    return {name: _checked(name, factors[name]) for name in ("", *names) if name in factors}


def _checked(name: str, factor: Any) -> float:
    try:
        number = float(pyo.value(factor))
    except (TypeError, ValueError):
        number = math.nan
    if not 0 < number < math.inf:
        raise InputError(
            f"the scaling_factor of {name or 'the objective'} is {factor}, not a positive number."
        )
    return number
