"""Runs from several starts share their worst points, and the right one is kept."""

from dataclasses import dataclass

import numpy as np
import pyomo.environ as pyo
import pytest

import robustnlp
from robustnlp import Design, Method
from robustnlp.toolkit import Findings, Master, exchange
from tests.toys import bar, interval, model


@dataclass(frozen=True)
class Unfinished(Method):
    """Stops at `first` from the problem's own start, and at `later` from the others."""

    name = "unfinished"
    first: float = 2.0
    later: float = 2.9

    def solve(self, system, solvers):
        return Design([self.later if system.restarted else self.first], "limit", "stopped")


@pytest.mark.parametrize(
    ("first", "later", "kept"), [(2.0, 2.9, 2.9), (2.9, 2.0, 2.9), (2.9, 9.0, 9.0), (9.0, 4.0, 4.0)]
)
def test_among_unfinished_runs_the_least_violated_is_kept(first, later, kept):
    result = robustnlp.solve(interval(bar(), 8, 12), Unfinished(first, later), starts=3)
    assert (result.status, result.cost) == ("limit", kept)


class Glance:
    """A search that looks at one point."""

    def __init__(self, s):
        self.points = np.array([[0.0], [s]])

    def check(self, plant):
        return Findings(plant.evaluate(self.points))


@dataclass(frozen=True)
class Blinkered(Method):
    name = "blinkered"
    first: float = 0.5
    later: float = 1.0

    def solve(self, system, solvers):
        search = Glance(self.later if system.restarted else self.first)
        return exchange(Master(system, solvers), search)


@pytest.mark.parametrize("method", [Blinkered(0.5, 1.0), Blinkered(1.0, 0.5)])
def test_a_point_that_one_start_finds_binds_them_all(method):
    m = model(0.0)
    m.cover = pyo.Constraint(expr=m.u >= m.s)
    problem = interval(m, 0, 1)
    assert robustnlp.solve(problem, method).cost == pytest.approx(method.first, rel=1e-6)
    result = robustnlp.solve(problem, method, starts=3)
    assert (result.status, result.cost) == ("solved", pytest.approx(1.0, rel=1e-6))
