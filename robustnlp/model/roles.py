"""The arguments of Problem, checked and sorted into a Source."""

from collections.abc import Iterator, Mapping
from itertools import accumulate
from typing import Any

from pyomo.core.base.component import Component, ComponentData

from robustnlp.errors import InputError, listing, unknown
from robustnlp.model import components
from robustnlp.model.external import Formulas
from robustnlp.model.source import DEGREES, Rule, Source


def read_roles(
    model: Any,
    controls: Any,
    uncertain: Any,
    *,
    objective: str,
    recourse: Any,
    measured: Any,
    rule: Rule,
    functions: Any,
) -> Source:
    """The model with its components sorted by role, or an InputError that names the fault."""
    if objective not in ("nominal", "worst-case"):
        raise unknown("objective", str(objective), ("nominal", "worst-case"))
    if rule not in tuple(DEGREES):
        raise unknown("rule", str(rule), DEGREES)
    components.check_model(model)
    chosen = components.controls_of(model, controls)
    groups = list(components.groups(uncertain, "uncertain"))
    parameters = components.uncertain_of(model, [group for group, _ in groups])
    if not parameters:
        raise InputError("uncertain is empty: list at least one parameter.")
    entries = list(_entries(recourse))
    reacting = components.controls_of(model, [given for given, _ in entries], "recourse")
    if fixed := [member.name for member in reacting if member.fixed]:
        raise InputError(f"recourse lists {listing(fixed)}, which is fixed and so cannot react.")
    listed = {id(member) for member in chosen}
    chosen += [member for member in reacting if id(member) not in listed]
    if both := [member.name for member in parameters if id(member) in listed]:
        raise InputError(f"{listing(both)} is listed twice: as a control and as uncertain.")
    sight = _sight(model, entries, parameters, measured)
    if rule == "free":
        _check_full_sight(sight, parameters)
    cost = components.objective_of(model)
    worst_case = objective == "worst-case" and cost is not None
    ends = accumulate(len(group) for group, _ in groups)
    return Source(
        model,
        cost,
        chosen,
        reacting,
        parameters,
        worst_case,
        rule,
        sight,
        Formulas(functions),
        nominal=tuple(components.value_of(member) for member in parameters),
        unordered=tuple(
            range(end - len(group), end)
            for (group, ordered), end in zip(groups, ends, strict=True)
            if not ordered and len(group) > 1
        ),
    )


def _entries(recourse: Any) -> Iterator[tuple[Any, Any]]:
    """Recourse controls, each with what it sees, or with None where that is not said."""
    if _is_component(recourse):
        yield recourse, None
    elif isinstance(recourse, Mapping):
        yield from recourse.items()
    elif isinstance(recourse, list | tuple | zip):
        for item in recourse:
            if _is_pair(item):
                yield item[0], item[1]
            else:
                yield from _entries(item)
    elif recourse is not None:
        yield list(components.flatten(recourse, "recourse")), None


def _is_component(given: Any) -> bool:
    return isinstance(given, Component | ComponentData)


def _is_pair(item: Any) -> bool:
    """Whether an item is (control, parameters), and not a group of two controls."""
    if not (isinstance(item, list | tuple) and len(item) == 2 and _is_component(item[0])):
        return False
    seen = components.flatten(item[1], "recourse")
    return all(member.is_fixed() for member in seen if hasattr(member, "is_fixed"))


def _sight(
    model: Any, entries: list[tuple[Any, Any]], parameters: list[Any], measured: Any
) -> dict[str, tuple[int, ...]]:
    position = {id(member): j for j, member in enumerate(parameters)}

    def positions(given: Any, argument: str) -> tuple[int, ...]:
        members = components.members(model, given, argument)
        if strays := [member.name for member in members if id(member) not in position]:
            raise InputError(
                f"{argument} lists {listing(strays)}, which is not in uncertain. A control can "
                f"see only uncertain parameters: {listing(p.name for p in parameters)}."
            )
        return tuple(sorted(position[id(member)] for member in members))

    known = tuple(position.values()) if measured is None else positions(measured, "measured")
    sight = {}
    for given, seen in entries:
        for control in components.flatten(given, "recourse"):
            own = known if seen is None else positions(seen, f"recourse for {control.name}")
            if hidden := [parameters[j].name for j in own if j not in known]:
                raise InputError(
                    f"recourse lets {control.name} see {listing(hidden)}, which is not in "
                    "measured. Add it there, or take it from the control."
                )
            sight[control.name] = own
    return sight


def _check_full_sight(sight: Mapping[str, tuple[int, ...]], parameters: list[Any]) -> None:
    for control, seen in sight.items():
        if len(seen) < len(parameters):
            hidden = listing(member.name for j, member in enumerate(parameters) if j not in seen)
            raise InputError(
                f'rule="free" chooses the controls afresh at each parameter value, so they must '
                f"see every parameter, but {hidden} is not measured for {control}. Measure it, or "
                'use rule="affine" or rule="quadratic".'
            )
