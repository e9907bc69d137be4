"""Measurements, with each column tied to the part of the model that it sets or observes."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo

from robustnlp.arrays import Array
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
    if not outputs:
        raise InputError("there is no measured output: pass outputs={column: Var or expression}.")
    inputs = {str(column): _input(model, column, member) for column, member in inputs.items()}
    outputs = {str(column): _output(column, member) for column, member in outputs.items()}
    components.members(model, [*parameters, *inputs.values()], "parameters with inputs")

    table = table.without_summaries(table.columns([*inputs, *outputs]))
    measured = table.numbers(table.columns(list(outputs)), gaps=True)
    kept = np.flatnonzero(~np.isnan(measured).all(axis=1))
    table.rows = [table.rows[index] for index in kept]
    return Experiments(inputs, outputs, table.numbers(table.columns(list(inputs))), measured[kept])


def _components(model: Any, parameters: list[Any]) -> dict[str, Any]:
    found = list(model.component_data_objects((pyo.Var, pyo.Expression)))
    for param in model.component_objects(pyo.Param):
        if param.mutable and param.index_set().isfinite():
            found += components.members(model, param, "inputs")
    estimated = {id(member) for member in parameters}
    return {member.name: member for member in found if id(member) not in estimated}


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
    return member.ctype is pyo.Param or (member.ctype is pyo.Var and member.fixed)


def _input(model: Any, column: str, given: Any) -> Any:
    members = components.members(model, given, f"inputs[{column!r}]")
    if len(members) != 1 or members[0].ctype not in (pyo.Var, pyo.Param):
        raise InputError(f"inputs[{column!r}] must be one mutable Param or one Var.")
    return members[0]


def _output(column: str, given: Any) -> Any:
    if not hasattr(given, "is_numeric_type") or given.is_indexed() or not given.is_numeric_type():
        raise InputError(f"outputs[{column!r}] must be one Var or one Pyomo expression.")
    return given
