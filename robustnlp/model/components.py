"""Checks on the Pyomo components that a user hands to Problem."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import pyomo.environ as pyo
from pyomo.core.base.component import ActiveComponent, Component, ComponentData
from pyomo.core.base.indexed_component_slice import IndexedComponent_slice
from pyomo.dae import ContinuousSet
from pyomo.network import Port

from robustnlp.errors import InputError, listing

# The types of component whose whole meaning the translation reads, or that constrain nothing.
# A subclass of Block counts only if Pyomo treats it as a Block, as it does IDAES's and Piecewise.
_READ = (pyo.Block, pyo.Constraint, pyo.Objective, pyo.Var, pyo.Param, pyo.Expression)
_INERT = (
    *(pyo.Set, pyo.RangeSet, pyo.SetOf, ContinuousSet, pyo.Suffix, pyo.ExternalFunction),
    *(pyo.BuildAction, pyo.BuildCheck, pyo.BooleanVar, pyo.Connector, Port),
)
_DISJUNCTIVE = (
    "Fix the choice, and apply TransformationFactory('gdp.fix_disjuncts') to the model, or "
    "deactivate it."
)
_DISCRETISE = (
    "It is not discretised: apply TransformationFactory('dae.collocation') or "
    "TransformationFactory('dae.finite_difference')."
)
_REMEDIES = {
    "Arc": "Apply TransformationFactory('network.expand_arcs').",
    "Complementarity": "Apply TransformationFactory('mpec.simple_nonlinear'), or deactivate it.",
    "DerivativeVar": _DISCRETISE,
    "Disjunct": _DISJUNCTIVE,
    "Disjunction": _DISJUNCTIVE,
    "ExternalGreyBoxBlock": "Write its equations as Constraints, or deactivate it.",
    "Integral": _DISCRETISE,
    "LogicalConstraint": (
        "Apply TransformationFactory('core.logical_to_linear') and fix the binary variables, or "
        "deactivate it."
    ),
    "SOSConstraint": "Fix its variables and deactivate it.",
}


def check_model(model: Any) -> None:
    """Refuse a model that has an active component of any type but the known ones."""
    if not isinstance(model, ComponentData) or model.ctype is not pyo.Block:
        raise InputError(f"the model must be a Pyomo ConcreteModel, not {type(model).__name__}.")
    if not model.is_constructed():
        raise InputError("the model is abstract: call create_instance() and pass the result.")
    if not model.active:
        raise InputError(f"the model {model.name} is deactivated, so nothing in it would be read.")
    for component in model.component_objects(active=True):
        kind = component.ctype
        if kind in _READ or kind in _INERT or not _has_active_member(component):
            continue
        remedy = next((_REMEDIES[k.__name__] for k in kind.__mro__ if k.__name__ in _REMEDIES), "")
        raise InputError(
            f"{component.name} is of type {kind.__name__}, and only algebraic constraints in "
            "plain Blocks can be read. "
            + (remedy or "Transform it into Constraints on a plain Block, or deactivate it.")
        )


def _has_active_member(component: Any) -> bool:
    if isinstance(component, ActiveComponent) and component.is_indexed():
        return any(member.active for member in component.values())
    return True


def blocks_of(model: Any, active: bool | None = None) -> list[Any]:
    """The model and its blocks of every type; Pyomo's own walks enter plain Blocks only."""
    blocks, seen = [model], {id(model)}
    for block in blocks:  # grows as it is walked
        for component in block.component_map(active=active).values():
            if isinstance(component, pyo.Block):
                for member in component.values():
                    if id(member) not in seen and (member.active or not active):
                        seen.add(id(member))
                        blocks.append(member)
    return blocks


def members_in(blocks: list[Any], *kinds: type) -> list[Any]:
    """The scalar members of these kinds in the blocks themselves, each once."""
    found = (
        member
        for block in blocks
        for component in block.component_objects(kinds, descend_into=False)
        if component.ctype is not pyo.Param or component.mutable
        for member in _stored(component)
    )
    return list({id(member): member for member in found}.values())


def _stored(component: Any) -> Iterable[Any]:
    """The members that exist: `values` would make a Param create those that have its default."""
    sparse = component.ctype is pyo.Param and component.is_indexed()
    stored: Iterable[Any] = component.sparse_values() if sparse else component.values()
    return stored


def objective_of(model: Any) -> Any:
    """The model's active objective, or None."""
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if len(objectives) > 1:
        names = listing(objective.name for objective in objectives)
        raise InputError(f"the model has several active objectives ({names}): keep one.")
    return objectives[0] if objectives else None


def only_objective(model: Any) -> Any:
    objective = objective_of(model)
    if objective is None:
        raise InputError("the model has no active objective.")
    return objective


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
    found = list(flatten(given, argument))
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


def flatten(given: Any, argument: str) -> Iterator[Any]:
    """The scalar members of a component, or of any nesting of lists and slices of them."""
    return (member for group, _ in groups(given, argument) for member in group)


def groups(given: Any, argument: str) -> Iterator[tuple[list[Any], bool]]:
    """The scalar members in runs, each with whether its order is one that the user chose."""
    if isinstance(given, Component | ComponentData):
        found = list(_component_members(given, argument))
        yield found, not given.is_indexed() or _ordered(found)
    elif isinstance(given, set | frozenset):
        yield list(flatten(list(given), argument)), False
    elif isinstance(given, IndexedComponent_slice | map):  # a component's values() is a map
        found = list(flatten(list(given), argument))
        yield found, _ordered(found)
    elif isinstance(given, Mapping) and any(
        isinstance(k, Component | ComponentData) for k in given
    ):
        raise InputError(f"{argument} is a mapping, whose values would be ignored: give a list.")
    elif isinstance(given, Iterable) and not isinstance(given, str):
        for item in given:
            yield from groups(item, argument)
    else:
        hint = " An entry of an immutable Param is a plain number: declare it with mutable=True."
        raise InputError(
            f"{argument} lists {given!r}, which is not a Pyomo component."
            + (hint if isinstance(given, int | float) else "")
        )


def _ordered(found: list[Any]) -> bool:
    """Whether no two members are told apart only by an index that has no order."""
    level = found
    while level := list({id(member): member for member in level if member is not None}.values()):
        owners = [member.parent_component() for member in level]
        counts = Counter(map(id, owners))
        for owner in {id(owner): owner for owner in owners}.values():
            if counts[id(owner)] > 1 and not owner.index_set().isordered():
                return False
        level = [member.parent_block() for member in level]
    return True


def _component_members(component: Any, argument: str) -> Iterator[Any]:
    if not component.parent_component().is_constructed():
        raise InputError(
            f"{component.name} belongs to another model, which is abstract: list the component "
            f"of the instance in {argument}."
        )
    if component.is_reference():
        yield from flatten(list(component.values()), argument)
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
