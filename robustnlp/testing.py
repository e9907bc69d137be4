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

__all__ = ["Check", "check_method", "conformance"]

MethodLike = Method | type[Method] | str | PathLike[str]


class _Case(NamedTuple):
    name: str
    problem: Problem
    exact: float  # worked out by hand


class Check(NamedTuple):
    """One rule that a method must follow, and the ways in which it broke it."""

    name: str
    passed: bool
    faults: tuple[str, ...]


_DECLARED = "It is a frozen dataclass with a valid name"
_ANSWERS = "It returns a design, or says why it has none"
_REPEATS = "It gives the same result twice"
_UNCHANGED = "It leaves the system unchanged"
_QUIET = "It prints nothing"
_COUNTED = "It sends every solve through `solvers`"
_EXACT = "Its designs hold and are optimal"


def conformance(method: MethodLike, exact: bool = False) -> list[Check]:
    """Run a method on small problems, and return each check with whether it passed.

    With `exact`, its designs must also hold on the whole set and be optimal.
    """
    instance = as_method(method, {})
    names = [_DECLARED, _ANSWERS, _REPEATS, _UNCHANGED, _QUIET, _COUNTED] + [_EXACT] * exact
    faults: dict[str, list[str]] = {name: [] for name in names}
    faults[_DECLARED] += _contract_faults(instance)
    applied = False
    for case in _cases():
        found, applies = _run_faults(instance, case, exact)
        for name, fault in found:
            faults[name].append(f"on the {case.name}: {fault}")
        applied |= applies
    if not applied:
        faults[_ANSWERS].append("it gave a design for none of the problems")
    return [Check(name, not found, tuple(found)) for name, found in faults.items()]


def check_method(method: MethodLike, exact: bool = False) -> None:
    """Raise AssertionError with every rule of `conformance` that the method breaks."""
    instance = as_method(method, {})
    faults = [fault for check in conformance(instance, exact) for fault in check.faults]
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


def _run_faults(method: Method, case: _Case, exact: bool) -> tuple[list[tuple[str, str]], bool]:
    """(check, fault) for each fault on one problem, and whether the method gave a design."""
    before, printed, uncounted = case.problem.fingerprint(), io.StringIO(), list[str]()
    with contextlib.redirect_stdout(printed), _watching_solvers(uncounted):
        first, second = solve(case.problem, method), solve(case.problem, method)
    faults = [(_COUNTED, fault) for fault in dict.fromkeys(uncounted)]
    if first.status == "failed":
        faults.append((_ANSWERS, f"it failed: {first.message}"))
    elif first.status != "solved" and not first.message:
        faults.append((_ANSWERS, f"it gave the status {first.status} without a message"))
    if (first.design, first.nlp_solves) != (second.design, second.nlp_solves):
        faults.append((_REPEATS, "two runs with one seed differ; draw from system.random(purpose)"))
    if case.problem.fingerprint() != before:
        faults.append((_UNCHANGED, "it changed the system; copy an array before writing to it"))
    if printed.getvalue():
        faults.append((_QUIET, "it printed; do so only if solvers.settings.verbose"))
    if exact and first.status != "not-applicable":
        if first.cost is None or not math.isclose(first.cost, case.exact, rel_tol=1e-3):
            fault = f"its cost is {first.cost}, but the robust optimum is {case.exact:.6g}"
            faults.append((_EXACT, fault))
        elif (audit := assess(case.problem, first, samples=0)).verdict != "passed":
            faults.append((_EXACT, f"its design does not hold: {audit.verdict_message}"))
    return faults, first.design is not None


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
