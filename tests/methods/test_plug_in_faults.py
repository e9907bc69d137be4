"""A faulty method gives a failed run, and the conformance test names the fault."""

from dataclasses import dataclass

import casadi as ca
import numpy as np
import pytest

import robustnlp
from robustnlp import Design, Method
from robustnlp.testing import check_method, conformance
from robustnlp.toolkit import NotApplicable
from tests.toys import bar, interval


def method_that(act):
    @dataclass(frozen=True)
    class Faulty(Method):
        name = "faulty"

        def solve(self, system, solvers):
            return act(system)

    return Faulty()


@pytest.mark.parametrize(
    ("act", "words"),
    [
        (lambda system: 1 / 0, "ZeroDivisionError"),
        (lambda system: [3.0], "not a Design"),
        (lambda system: Design(), "no controls"),
        (lambda system: Design([np.nan]), "NaN"),
        (lambda system: Design([3.0, 1.0]), "shape"),
        (lambda system: Design([51.0]), "u (upper bound)"),
        (lambda system: Design([3.0], cost=2.0), "false cost"),
        (lambda system: Design([3.0], cost=np.nan), "false cost"),
        (lambda system: Design([3.0], status="great"), "unknown status"),
        (lambda system: Design([3.0], history=[1]), "history"),
    ],
)
def test_faults_become_failed_runs(act, words):
    result = robustnlp.solve(interval(bar(), 8, 12), method_that(act))
    assert (result.status, result.cost, result.design) == ("failed", None, None)
    assert words in result.message


def test_a_method_cannot_change_what_it_is_judged_by():
    def widen(system):
        system.u_upper[0] = 100
        return Design([60.0])

    problem = interval(bar(), 8, 12)
    assert robustnlp.solve(problem, method_that(widen)).status == "failed"
    assert problem.system.u_upper[0] == 50


def own_solver(system):
    x = ca.SX.sym("x")
    ca.nlpsol("own", "ipopt", {"x": x, "f": x**2})
    return Design(system.u_start)


def never_applies(system):
    raise NotApplicable("no")


@pytest.mark.parametrize(
    ("act", "words"),
    [
        (lambda system: Design(system.u_start + np.random.default_rng().random()), "two runs"),
        (lambda system: print("working") or Design(system.u_start), "printed"),
        (lambda system: Design([1.0]), "shape"),
        (own_solver, "casadi.nlpsol itself"),
        (never_applies, "none of the problems"),
    ],
)
def test_conformance_names_the_fault(act, words):
    with pytest.raises(AssertionError, match=words):
        check_method(method_that(act))


def test_conformance_can_ask_for_exactness():
    with pytest.raises(AssertionError, match=r"inner worst case: its cost is 1\.16"):
        check_method("vertex", exact=True)


def test_conformance_lists_every_check():
    checks = conformance(method_that(lambda system: print("hello") or Design(system.u_start)))
    assert len(checks) == 6
    assert [check.name for check in checks if not check.passed] == ["It prints nothing"]


@pytest.mark.parametrize(("bound", "kept"), [(2.5, 2.5), (-np.inf, None), (None, None)])
def test_a_cost_bound_reaches_the_result(bound, kept):
    method = method_that(lambda system: Design([3.0], cost_bound=bound))
    assert robustnlp.solve(interval(bar(), 8, 12), method).cost_bound == kept
