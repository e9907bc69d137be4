"""A design in its problem: its values at any parameter values, written into a Pyomo model."""

import math
import warnings
from collections.abc import Mapping
from dataclasses import fields
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pyomo.environ as pyo
from pyomo.core.base.block import BlockData

from robustnlp.arrays import Array
from robustnlp.errors import InputError, NoDesign, listing, unknown
from robustnlp.model.components import blocks_of, members_in
from robustnlp.model.designs import control_vector, controls_at
from robustnlp.model.problem import Problem
from robustnlp.model.system import System
from robustnlp.operation.cost import operating_point
from robustnlp.result import Result
from robustnlp.settings import Settings
from robustnlp.solvers.interface import Solvers
from robustnlp.states.plant import Plant
from robustnlp.summary import Summary

S = TypeVar("S", bound=Summary)


class Operation(NamedTuple):
    """How a design runs at one value of the parameters."""

    parameters: dict[str, float]
    controls: dict[str, float]
    states: dict[str, float] | None  # None if the state equations have no solution that was found
    holds: bool  # whether every constraint on states and parameters holds there
    cost: float | None


class LinkedDesign:
    """Controls, with the system that gives them their meaning."""

    def __init__(self, system: System, u: Array, settings: Settings) -> None:
        self._system, self._u, self._settings = system, u, settings

    def operation(self, parameters: Mapping[Any, float] | None) -> Operation:
        """The design at these parameters, the others being nominal; as it stands, for None."""
        system = self._system
        s = self._vector(parameters or {})
        with Solvers(self._settings).in_charge(), np.errstate(all="ignore"):
            u, y, holds = self._solved(s, choose=bool(system.free) and parameters is not None)
        solved = y is not None and bool(np.isfinite(y).all())
        return Operation(
            dict(zip(system.parameters, s.tolist(), strict=True)),
            controls_at(system, u, s),
            dict(zip(system.states, y.tolist(), strict=True)) if y is not None and solved else None,
            holds,
            self._cost(y, u, s) if y is not None and solved else None,
        )

    def load_into(self, model: Any, parameters: Mapping[Any, float] | None) -> None:
        """Write the parameters, controls and states into a model that has their names."""
        if not isinstance(model, BlockData) or not model.is_constructed():
            raise InputError(f"load_into takes a Pyomo ConcreteModel, not {type(model).__name__}.")
        operation = self.operation(parameters)
        _write(model, operation.parameters, operation.controls | (operation.states or {}))
        if operation.states is None:
            warnings.warn(
                "the state equations have no solution that was found at this point, so only the "
                "parameters and controls were written; the states keep the values that they had.",
                stacklevel=3,
            )

    def _solved(self, s: Array, choose: bool) -> tuple[Array, Array | None, bool]:
        try:
            if choose:
                chosen = operating_point(self._system, self._u, s)
                return chosen.u, chosen.y, bool(chosen.holds)
            point = Plant(self._system.constraints_only(), self._u).evaluate(s[None])
        except NoDesign:
            return self._u, None, False
        return self._u, point.y[0], not point.broken()[0]

    def _cost(self, y: Array, u: Array, s: Array) -> float | None:
        system = self._system
        if system.epigraph:
            cost = system.evaluate(system.G, y, np.append(u[:-1], 0.0), s)[-1]
        else:
            cost = system.evaluate(system.f, y, u, s)[0]
        known = system.source.objective is not None and math.isfinite(cost)
        return system.sign * float(cost) if known else None

    def _vector(self, parameters: Mapping[Any, float]) -> Array:
        if not hasattr(parameters, "items"):
            raise InputError(
                f"a point maps parameter names to values; this is {type(parameters).__name__}."
            )
        values = dict(zip(self._system.parameters, self._system.s_nominal, strict=True))
        for key, value in parameters.items():
            name = str(getattr(key, "name", key))
            if name not in values:
                raise unknown("parameter", name, values)
            try:
                values[name] = float(value)
            except (TypeError, ValueError):
                values[name] = math.nan
            if not math.isfinite(values[name]):
                raise InputError(f"the point gives {name} as {value!r}, not a finite number.")
        return np.array(list(values.values()))


def link(outcome: S, problem: Problem, u: Array, settings: Settings | None = None) -> S:
    """Let a result or an assessment of the controls u find its states in `problem`."""
    object.__setattr__(outcome, "_design", LinkedDesign(problem.system, u, settings or Settings()))
    return outcome


def loadable(result: Result, problem: Problem, settings: Settings | None = None) -> Result:
    """The result, linked to its problem so that `load_into` works."""
    if result.design is None:
        return result
    return link(result, problem, control_vector(problem.system, result.design), settings)


def result_of(record: Mapping[str, Any], problem: Problem) -> Result:
    """The result that a record of a run on `problem` holds."""
    stored = {f.name: record[f.name] for f in fields(Result) if record.get(f.name) is not None}
    return loadable(Result(**stored), problem)


def _write(model: Any, parameters: Mapping[str, float], variables: Mapping[str, float]) -> None:
    """Write every value, or none."""
    members = {m.name: m for m in members_in(blocks_of(model.model()), pyo.Var, pyo.Param)}
    values = {**parameters, **variables}
    if missing := [name for name in values if name not in members]:
        raise InputError(
            f"the model has no Var or mutable Param named {listing(missing)}. load_into takes the "
            "problem's own model, or one that is built in the same way."
        )
    before = []
    for name, value in values.items():
        member = members[name]
        before.append((member, member(exception=False)))
        try:
            _assign(member, value)
        except ValueError:
            for changed, old in before:
                _assign(changed, old)
            raise InputError(f"the domain of {name} does not allow the value {value:g}.") from None


def _assign(member: Any, value: float | None) -> None:
    if member.is_variable_type():
        member.set_value(value, skip_validation=True)  # a worst case may break a bound
    elif value is not None:
        member.set_value(value)
