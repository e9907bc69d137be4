"""Measurements, with each column tied to the part of the model that it sets or observes."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo

from robustnlp.arrays import Array
from robustnlp.data import time_series
from robustnlp.data.time_series import Trajectory, is_axis
from robustnlp.errors import InputError, listing
from robustnlp.model import components
from robustnlp.tables.names import meanings
from robustnlp.tables.source import TableSource
from robustnlp.tables.table import Table


@dataclass(frozen=True)
class Experiments:
    """One run a row. An output that was not measured is NaN."""

    inputs: dict[str, Any]
    outputs: dict[str, Any]
    settings: Array
    measured: Array
    columns: list[str]  # the table's column behind each output


def read_experiments(
    model: Any, parameters: list[Any], measurements: Any, inputs: Any, outputs: Any
) -> Experiments:
    for argument, given in (("inputs", inputs), ("outputs", outputs)):
        if given is not None and not isinstance(given, Mapping):
            raise InputError(
                f"{argument} must map column names to parts of the model; it is a "
                f"{type(given).__name__}."
            )
    by_name = _components(model, parameters) if inputs is None or outputs is None else {}
    named = [str(column) for given in (inputs, outputs) for column in given or ()]
    table = TableSource(measurements, "measurements").table([*named, *by_name])
    claimed = table.columns(named)
    if inputs is None or outputs is None:
        found = _matched(table, claimed, by_name)
        inputs = {c: m for c, m in found.items() if _is_given(m)} if inputs is None else inputs
        if outputs is None:
            outputs = {c: m for c, m in found.items() if not _is_given(m)}
        if not any(map(is_axis, inputs.values())):
            inputs = {**inputs, **{c: m for c, m in found.items() if is_axis(m)}}
    if not outputs:
        raise InputError("there is no measured output: pass outputs={column: Var or expression}.")
    clocks = [(str(column), axis) for column, axis in inputs.items() if is_axis(axis)]
    if len(clocks) > 1:
        raise InputError(
            f"{table.name} runs along {listing(axis.name for _, axis in clocks)}, but only one "
            "ContinuousSet may be a column. Give each point of the other its own column, as c[0.5]."
        )
    if clocks:
        return _along(model, parameters, table, clocks[0], inputs, outputs)
    for column, own in {**inputs, **outputs}.items():
        if isinstance(own, Trajectory):
            raise InputError(
                f"{table.name}: {column} varies with {own.axis.name}, so the table needs a column "
                f"of that name, or inputs={{column: model.{own.axis.name}}}."
            )
    inputs = {str(column): _input(model, column, member) for column, member in inputs.items()}
    outputs = {str(column): _output(column, member) for column, member in outputs.items()}
    components.members(model, [*parameters, *inputs.values()], "parameters with inputs")

    table = table.without_summaries(table.columns([*inputs, *outputs]))
    measured = table.numbers(table.columns(list(outputs)), gaps=True)
    kept = np.flatnonzero(~np.isnan(measured).all(axis=1))
    table.rows = [table.rows[index] for index in kept]
    settings = table.numbers(table.columns(list(inputs)))
    return Experiments(inputs, outputs, settings, measured[kept], list(outputs))


def _along(
    model: Any,
    parameters: list[Any],
    table: Table,
    clock: tuple[str, Any],
    inputs: Any,
    outputs: Any,
) -> Experiments:
    """A time series as runs, whose outputs are the members at the times that were measured."""
    time_column, axis = clock

    def along(given: Any) -> dict[str, Any]:
        pairs = ((str(column), m) for column, m in given.items() if m is not axis)
        return {
            column: m if isinstance(m, Trajectory) else time_series.trajectory(column, m, axis) or m
            for column, m in pairs
        }

    inputs, outputs = along(inputs), along(outputs)
    profiles = {column: m for column, m in inputs.items() if isinstance(m, Trajectory)}
    constants = {c: _input(model, c, m) for c, m in inputs.items() if c not in profiles}
    table = table.without_summaries(table.columns([time_column, *inputs, *outputs]))
    times = _times(table, time_column, axis)
    constant = table.numbers(table.columns(list(constants)))
    run = time_series.runs(constant, times)

    def by_run(columns: dict[str, Any]) -> dict[tuple[str, Any], Array]:
        """Each column's values at each of its times, with one entry for each run."""
        found: dict[tuple[str, Any], Array] = {}
        values = table.numbers(table.columns(list(columns)), gaps=True)
        for row, j in np.argwhere(~np.isnan(values)).tolist():
            column, given = list(columns.items())[j]
            time = times[row] if isinstance(given, Trajectory) else None
            if time is not None and time not in given.members:
                raise table.fault(table.rows[row][0], f"the model has no {column} at {time:g}")
            entry = found.setdefault((column, time), np.full(max(run) + 1, np.nan))
            if abs(entry[run[row]] - values[row, j]) > 0:
                problem = f"{column} does not vary with {axis.name} in the model, but does here"
                raise table.fault(table.rows[row][0], problem)
            entry[run[row]] = values[row, j]
        return found

    settings, measured = by_run(constants | profiles), by_run(outputs)
    for column, own in profiles.items():
        if missing := [t for t in own.members if np.isnan(settings.get((column, t), np.nan)).any()]:
            raise time_series.profile_missing(column, own, missing)
    if not measured:
        raise InputError(f"{table.name} holds no measured value.")
    given = constants | profiles | outputs
    set_, seen = (
        {
            c if t is None else f"{c} at {t}": given[c] if t is None else given[c].members[t]
            for c, t in part
        }
        for part in (settings, measured)
    )
    components.members(model, [*parameters, *set_.values()], "parameters with inputs")
    return Experiments(
        set_,
        {name: _output(name, member) for name, member in seen.items()},
        np.reshape(list(settings.values()), (len(settings), max(run) + 1)).T,
        np.transpose(list(measured.values())),
        [column for column, _ in measured],
    )


def _times(table: Table, column: str, axis: Any) -> list[float]:
    points = []
    for row, (time,) in zip(table.rows, table.numbers(table.columns([column])), strict=True):
        if (point := time_series.point_of(axis, time)) is None:
            raise table.fault(
                row[0],
                f"{column} = {time:g} is not a point of {axis.name}. Put the measured times into "
                "the ContinuousSet, by initialize=, before you discretise the model",
            )
        points.append(point)
    return points


def _components(model: Any, parameters: list[Any]) -> dict[str, Any]:
    found = list(model.component_data_objects((pyo.Var, pyo.Expression)))
    for param in model.component_objects(pyo.Param):
        if param.mutable and param.index_set().isfinite():
            found += components.members(model, param, "inputs")
    estimated = {id(member) for member in parameters}
    by_name = {member.name: member for member in found if id(member) not in estimated}
    for axis in time_series.axes(model):
        by_name |= {own.name: own for own in (axis, *time_series.trajectories(model, axis))}
    return by_name


def _matched(table: Table, claimed: list[int], by_name: dict[str, Any]) -> dict[str, Any]:
    """The components that the other columns name. A stray one may be a misspelled input."""
    if not table.header:
        raise InputError(f"{table.name} has no header row that names its columns.")
    found, stray, members = {}, [], list(by_name.values())
    numeric = table.numeric_columns()
    for index, column in enumerate(table.header):
        matches = meanings(column, by_name)
        if index in claimed:
            continue
        if len(matches) == 1:
            found[column] = members[matches[0]]
        elif index in numeric:
            stray.append(repr(column))
    if stray:
        raise InputError(
            f"{table.name}: the column {listing(stray)} names no single Var, Expression or mutable "
            "Param of the model that is not estimated. Rename it, or pass inputs= and outputs=."
        )
    return found


def _is_given(member: Any) -> bool:
    if isinstance(member, Trajectory):
        return all(map(_is_given, member.members.values()))
    if is_axis(member):
        return True
    return member.ctype is pyo.Param or (member.ctype is pyo.Var and member.fixed)


def _input(model: Any, column: str, given: Any) -> Any:
    members = components.members(model, given, f"inputs[{column!r}]")
    if len(members) != 1 or members[0].ctype not in (pyo.Var, pyo.Param):
        raise InputError(f"inputs[{column!r}] must be one mutable Param or one Var.")
    return members[0]


def _output(column: str, given: Any) -> Any:
    if not hasattr(given, "is_numeric_type") or given.is_indexed() or not given.is_numeric_type():
        raise InputError(
            f"outputs[{column!r}] must be one Var or one Pyomo expression. For a time "
            "series, also pass inputs={column of times: ContinuousSet}."
        )
    return given
