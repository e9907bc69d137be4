"""The conformance test that a plug-in author runs on their own method."""

import contextlib
import dataclasses
import io
import math
import sys
from collections.abc import Callable, Iterator
from os import PathLike
from typing import Any, NamedTuple
from unittest import mock

import casadi as ca
import highspy
import pyomo.environ as pyo

from robustnlp.api import as_method, assess, solve
from robustnlp.method import Method
from robustnlp.model.problem import Problem
from robustnlp.sets.box import Box
from robustnlp.sets.ellipsoid import Ellipsoid

__all__ = ["check_method"]


class _Case(NamedTuple):
    name: str
    problem: Problem
    exact: float  # worked out by hand


def check_method(method: Method | type[Method] | str | PathLike[str], exact: bool = False) -> None:
    """Run a method on small problems, and raise AssertionError with every rule that it breaks.

    It must give a design or a reason, the same one twice, leave the system as it is, keep quiet,
    and send its solves through `solvers`. With `exact`, its designs must hold and be optimal.
    """
    instance = as_method(method, {})
    faults, applied = list(_contract_faults(instance)), False
    for case in _cases():
        found, applies = _run_faults(instance, case, exact)
        faults += [f"on the {case.name}: {fault}" for fault in found]
        applied |= applies
    if not applied:
        faults.append("it gave a design for none of the problems")
    if faults:
        raise AssertionError("\n- ".join([f"{type(instance).__name__} does not conform:", *faults]))


def _contract_faults(method: Method) -> Iterator[str]:
    if "__dataclass_fields__" not in vars(type(method)):
        yield "the class must be decorated with @dataclass(frozen=True)"
    name = getattr(method, "name", None)
    if not isinstance(name, str) or not name or set(name) & set(":,| "):
        yield "the class attribute `name` must be text without colons, commas, bars or spaces"
    if "name" in {field.name for field in dataclasses.fields(method)}:
        yield "`name` is a field, and so an option: leave out its annotation"


def _run_faults(method: Method, case: _Case, exact: bool) -> tuple[list[str], bool]:
    before, printed, faults = case.problem.fingerprint(), io.StringIO(), list[str]()
    with contextlib.redirect_stdout(printed), _watching_solvers(faults):
        first, second = solve(case.problem, method), solve(case.problem, method)
    if first.status == "failed":
        faults.append(f"it failed: {first.message}")
    elif first.status != "solved" and not first.message:
        faults.append(f"it gave the status {first.status} without a message")
    if (first.design, first.nlp_solves) != (second.design, second.nlp_solves):
        faults.append("two runs with one seed differ; draw from system.random(purpose)")
    if case.problem.fingerprint() != before:
        faults.append("it changed the system; copy an array before writing to it")
    if printed.getvalue():
        faults.append("it printed; do so only if solvers.settings.verbose")
    if exact and first.status not in ("failed", "not-applicable"):
        if first.cost is None or not math.isclose(first.cost, case.exact, rel_tol=1e-3):
            faults.append(f"its cost is {first.cost}, but the robust optimum is {case.exact:.6g}")
        elif (audit := assess(case.problem, first, samples=0)).verdict != "passed":
            faults.append(f"its design does not hold: {audit.verdict_message}")
    return list(dict.fromkeys(faults)), first.design is not None


@contextlib.contextmanager
def _watching_solvers(faults: list[str]) -> Iterator[None]:
    def watched(function: Callable[..., Any], name: str) -> Callable[..., Any]:
        def call(*arguments: Any, **keywords: Any) -> Any:
            if not sys._getframe(1).f_globals["__name__"].startswith("robustnlp.solvers."):
                faults.append(f"it calls {name} itself, which is not counted; use `solvers`")
            return function(*arguments, **keywords)

        return call

    with (
        mock.patch.object(ca, "nlpsol", watched(ca.nlpsol, "casadi.nlpsol")),
        mock.patch.object(highspy, "Highs", watched(highspy.Highs, "highspy.Highs")),
    ):
        yield


def _cases() -> Iterator[_Case]:
    m = pyo.ConcreteModel()
    m.force = pyo.Param(initialize=10.0, mutable=True)
    m.area = pyo.Var(bounds=(0.1, 50), initialize=1.0)
    m.stress = pyo.Var(initialize=10.0)
    m.balance = pyo.Constraint(expr=m.stress * m.area == m.force)
    m.strength = pyo.Constraint(expr=m.stress <= 4)
    m.weight = pyo.Objective(expr=m.area)
    yield _Case("bar", Problem(m, [m.area], [m.force], Box([8], [12])), 12 / 4)

    m = pyo.ConcreteModel()
    m.s = pyo.Param([1, 2], initialize=0.0, mutable=True)
    m.x = pyo.Var([1, 2], bounds=(0, 10), initialize=1.0)
    m.limit = pyo.Constraint(expr=sum((1 + m.s[i]) * m.x[i] for i in m.x) <= 2)
    m.equal = pyo.Constraint(expr=m.x[1] == m.x[2])
    m.gain = pyo.Objective(expr=m.x[1] + m.x[2], sense=pyo.maximize)
    disc = Ellipsoid([0, 0], [[0.5, 0], [0, 0.5]])
    yield _Case("maximised problem without states", Problem(m, [m.x], [m.s], disc), 4 / 3)

    m = pyo.ConcreteModel()
    m.s = pyo.Param(initialize=0.2, mutable=True)
    m.height = pyo.Var(bounds=(0, 5), initialize=1.0)
    m.cover = pyo.Constraint(expr=m.height >= 1 + m.s * (1 - m.s))
    m.cost = pyo.Objective(expr=m.height)
    yield _Case(
        "problem with an inner worst case", Problem(m, [m.height], [m.s], Box([0], [1])), 1.25
    )
