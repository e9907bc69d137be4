"""A family of small programs from the literature, each a function with its facts above it.

The statements were collected by a model. One that could not be checked against a source is
labelled "after" that source, and its notes say so.
"""

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pyomo.environ as pyo

from robustnlp import Box, Budget, InputError, NormBall, Problem
from robustnlp.toolkit import About, Reference

Statement = Callable[[Any, Any], Any]  # fills a model, given its parameters; returns the cost
Bound = float | Sequence[float] | None

UNCHECKED = "The statement is unchecked: it was collected by a model, with no source at hand."
ADAPTED = "The problem is adapted from its source."


@dataclass(frozen=True)
class Member:
    """One program: the set that its parameters lie in, where it is from, and what is known of it.

    The nominal point is the centre of the set. Every variable not under `states` is a control.
    """

    title: str
    over: NormBall | Budget
    source: str
    optimum: float  # computed apart from this project's code
    traits: str  # the tags that the fields here do not settle
    proved: bool = True  # a global bound by SCIP meets `optimum`
    checked: bool = False  # the statement was compared with a source
    seen_at: str = ""  # where it was compared
    adapted: bool = False
    published: float | None = None  # the source's value of the same optimum
    published_other: float | None = None  # the source's value, where `note` says why it differs
    note: str = ""
    parameters: str | tuple[str, ...] = "t"  # one name for all of them, or a name each
    states: tuple[str, ...] = ()
    size: str = "small"

    @property
    def tags(self) -> tuple[str, ...]:
        shape = {Box: "box", Budget: "budget", NormBall: "ellipsoid"}[type(self.over)]
        states = "states" if self.states else "no-states"
        return (shape, states, self.size, *self.traits.split(), "collected")

    def about(self, design: dict[str, float]) -> About:
        references = [Reference("exact", "computed", self.optimum, design, proved=self.proved)]
        if self.published is not None:
            references.append(Reference("exact", "published", self.published))
        if self.published_other is not None:
            references.append(
                Reference("source", "published", self.published_other, note=self.note)
            )
        notes = [
            "" if self.checked else UNCHECKED,
            ADAPTED if self.adapted else "",
            self.note,
            self.seen_at and f"The statement was checked against {self.seen_at}",
        ]
        return About(
            title=self.title,
            source=self.source if self.checked else f"after {self.source}",
            notes=[note for note in notes if note],
            references=references,
            tags=self.tags,
        )


@dataclass
class Family:
    """The programs of one file, by the names of their functions."""

    members: dict[str, tuple[Member, Statement]] = field(default_factory=dict)

    def add(self, member: Member) -> Callable[[Statement], Statement]:
        def register(statement: Statement) -> Statement:
            self.members[statement.__name__] = member, statement
            return statement

        return register

    def presets(self) -> dict[str, dict[str, str]]:
        return {name: {"name": name} for name in self.members}

    def tags(self) -> dict[str, tuple[str, ...]]:
        return {name: member.tags for name, (member, _) in self.members.items()}

    def problem(self, name: str) -> Problem:
        key = name.replace("-", "_")
        if key not in self.members:
            raise InputError(f"name must be one of {', '.join(self.members)}, not {name!r}.")
        member, statement = self.members[key]
        m = pyo.ConcreteModel()
        uncertain = _parameters(m, member.parameters, member.over.center.tolist())
        m.cost = pyo.Objective(
            expr=statement(m, uncertain[0] if len(uncertain) == 1 else uncertain)
        )
        controls = [var for var in m.component_objects(pyo.Var) if var.name not in member.states]
        about = member.about(_best_designs()[key])
        return Problem(m, controls, uncertain, member.over, about=about)


def _parameters(m: Any, names: str | tuple[str, ...], centre: list[float]) -> list[Any]:
    if isinstance(names, str) and len(centre) > 1:
        values = dict(enumerate(centre, 1))
        m.add_component(names, pyo.Param(list(values), initialize=values, mutable=True))
    else:
        for name, value in zip([names] if isinstance(names, str) else names, centre, strict=True):
            m.add_component(name, pyo.Param(initialize=value, mutable=True))
    return list(m.component_objects(pyo.Param))


@cache
def _best_designs() -> dict[str, dict[str, float]]:
    """The design behind each optimum, so that the value can be checked without solving."""
    text = (Path(__file__).parent / "data" / "best_designs.json").read_text("utf-8")
    return dict(json.loads(text))


def cube(count: int, lower: float, upper: float) -> Box:
    return Box([lower] * count, [upper] * count)


def ball(count: int, radius: float) -> NormBall:
    return NormBall(np.zeros(count), radius=radius)


def vector(m: Any, start: Sequence[float], lower: Bound = None, upper: Bound = None) -> Any:
    """Add the controls x[1], x[2], … to the model. A bound is one number for all, or one each."""
    lowest, highest = (b if isinstance(b, Sequence) else [b] * len(start) for b in (lower, upper))
    m.x = pyo.Var(
        range(1, len(start) + 1),
        initialize=lambda m, i: start[i - 1],
        bounds=lambda m, i: (lowest[i - 1], highest[i - 1]),
    )
    return m.x


def require(m: Any, *relations: Any) -> None:
    """Add the constraints limit[1], limit[2], …, which must hold over the whole set."""
    if not hasattr(m, "limit"):
        m.limit = pyo.ConstraintList()
    for relation in relations:
        m.limit.add(relation)


def largest(m: Any, *values: Any, start: float = 0.0) -> Any:
    """Add a control z that is at least each of `values` over the whole set."""
    m.z = pyo.Var(initialize=start)
    require(m, *(value <= m.z for value in values))
    return m.z


def largest_error(m: Any, *errors: Any, start: float = 0.0) -> Any:
    """Add a control z that is at least the absolute value of each error over the whole set."""
    return largest(m, *(side for error in errors for side in (error, -error)), start=start)


def polynomial(x: Any, t: Any) -> Any:
    """x[1] + x[2]·t + x[3]·t² + …"""
    return sum(x[i] * t ** (i - 1) for i in x)
