"""Checks on the Pyomo components that a user hands to Problem."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

import pyomo.environ as pyo
from pyomo.core.base.component import ActiveComponent, Component, ComponentData

from robustnlp.errors import InputError, listing

_UNDERSTOOD = (pyo.Block, pyo.Constraint, pyo.Objective, pyo.Suffix)


def check_model(model: Any) -> None:
    """Refuse a model with parts that would otherwise be ignored in silence."""
    if not isinstance(model, ComponentData) or model.ctype is not pyo.Block:
        raise InputError(f"the model must be a Pyomo ConcreteModel, not {type(model).__name__}.")
    if not model.is_constructed():
        raise InputError("the model is abstract: call create_instance() and pass the result.")
    for component in model.component_objects(active=True):
        kind = component.ctype
        if kind.__name__ in ("DerivativeVar", "Integral"):
            raise InputError(
                f"{component.name} is not discretised: apply a pyomo.dae transformation."
            )
        if isinstance(component, ActiveComponent) and not issubclass(kind, _UNDERSTOOD):
            raise InputError(
                f"{component.name} is a {kind.__name__}; only algebraic constraints are supported. "
                "Transform or deactivate it."
            )


def only_objective(model: Any) -> Any:
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if not objectives:
        raise InputError("the model has no active objective.")
    if len(objectives) > 1:
        names = listing(objective.name for objective in objectives)
        raise InputError(f"the model has several active objectives ({names}): keep one.")
    return objectives[0]


def controls_of(model: Any, given: Any, argument: str = "controls") -> list[Any]:
    controls = members(model, given, argument)
    for control in controls:
        if control.ctype is not pyo.Var:
            raise InputError(f"{argument} lists {control.name}, which is not a Var.")
        if not control.fixed:
            check_continuous(control)
    return controls


def uncertain_of(model: Any, given: Any, argument: str = "uncertain") -> list[Any]:
    parameters = members(model, given, argument)
    for parameter in parameters:
        if parameter.ctype not in (pyo.Var, pyo.Param):
            raise InputError(f"{argument} lists {parameter.name}, not a Param or a fixed Var.")
        if parameter.ctype is pyo.Var and not parameter.fixed:
            raise InputError(
                f"{argument} lists the Var {parameter.name}, which is free: fix it at its nominal "
                "value."
            )
        if not math.isfinite(value_of(parameter)):
            raise InputError(f"the nominal value of {parameter.name} is not finite.")
    return parameters


def members(model: Any, given: Any, argument: str) -> list[Any]:
    """The scalar members of the components in `given`, in order, each once and from `model`."""
    found = list(_flatten(given, argument))
    seen = set()
    for member in found:
        check_owner(model, member)
        if id(member) in seen:
            raise InputError(f"{argument} lists {member.name} twice.")
        seen.add(id(member))
    return found


def check_owner(model: Any, member: Any) -> None:
    if member.model() is not model.model():
        raise InputError(f"{member.name} belongs to another model.")


def check_continuous(variable: Any) -> None:
    if not variable.is_continuous():
        raise InputError(
            f"{variable.name} is an integer variable (domain {variable.domain}); only continuous "
            "variables are supported. Fix it or relax its domain."
        )


def value_of(leaf: Any) -> float:
    """The number that a parameter, a fixed variable or a unit holds."""
    value = leaf(exception=False)
    try:
        number = float(value)
    except (TypeError, ValueError):
        number = math.nan
    if math.isnan(number):
        raise InputError(f"{leaf.name} has no value: give it a number.")
    return number


def _flatten(given: Any, argument: str) -> Iterator[Any]:
    if isinstance(given, Component | ComponentData):
        yield from _component_members(given, argument)
    elif isinstance(given, Iterable) and not isinstance(given, str):
        for item in given:
            yield from _flatten(item, argument)
    else:
        hint = " An entry of an immutable Param is a plain number: declare it with mutable=True."
        raise InputError(
            f"{argument} lists {given!r}, which is not a Pyomo component."
            + (hint if isinstance(given, int | float) else "")
        )


def _component_members(component: Any, argument: str) -> Iterator[Any]:
    if component.is_reference():
        yield from _flatten(component.values(), argument)
        return
    if component.ctype is pyo.Param and not component.parent_component().mutable:
        raise InputError(
            f"{argument} lists the Param {component.name}, which is immutable, so its value is "
            "already folded into the model. Declare it with mutable=True."
        )
    if not component.is_indexed():
        yield component
    elif component.ctype is pyo.Param and component.index_set().isfinite():
        # values() would pass over entries that have no value, and shift the set's coordinates.
        yield from (component[index] for index in component.index_set())
    else:
        yield from component.values()
