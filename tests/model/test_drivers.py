"""The saving from knowing each parameter, against values worked out by hand."""

import math

import numpy as np
import pyomo.environ as pyo
import pytest

from robustnlp import (
    Box,
    Budget,
    Ellipsoid,
    InputError,
    NormBall,
    Polytope,
    Problem,
    Scenarios,
    drivers,
)
from robustnlp.sets.section import section
from tests.toys import bar, cube, interval


def weighted(count, uncertainty=None, state=False):
    """min u with u ≥ Σ (j + 1)·s[j]."""
    return cube(count, lambda s: sum((j + 1) * x for j, x in enumerate(s)), uncertainty, state)


def savings(table):
    return table["saving"][[f"s[{j}]" for j in range(len(table))]].to_numpy()


@pytest.mark.parametrize("by", ["solves", "multipliers"])
@pytest.mark.parametrize(
    ("uncertainty", "expected"),
    [
        (Box([-1, -1], [3, 1]), [3, 2]),
        (NormBall([0, 0]), [math.sqrt(5) - 2, math.sqrt(5) - 1]),
        # Knowing one of two correlated parameters leaves the other √(1 − 0.6²) = 0.8 of its range.
        (NormBall([0, 0], [[1, 0], [0.6, 0.8]]), [math.sqrt(7.4) - 1.6, math.sqrt(7.4) - 0.8]),
        (Budget([0, 0], [1, 1], 1.5), [0.5, 1.5]),
        (Polytope([[1, 1], [-1, 0], [0, -1]], [1, 1, 1]), [1, 2]),
        (Scenarios([[1, 1], [2, 0], [-1, 0.5]]), [1, 1]),
    ],
)
def test_each_kind_of_set(uncertainty, expected, by):
    table = drivers(weighted(2, uncertainty), by=by)
    assert savings(table) == pytest.approx(expected, abs=1e-4)
    assert set(table["by"]) == {by}


def test_many_parameters_use_the_multipliers():
    table = drivers(weighted(30, NormBall(np.zeros(30))))
    squares = np.arange(1, 31) ** 2
    exact = np.sqrt(squares.sum()) - np.sqrt(squares.sum() - squares)
    assert savings(table) == pytest.approx(exact, abs=1e-4)
    assert (table.index[0], table.attrs["by"]) == ("s[29]", "multipliers")


@pytest.mark.parametrize("by", [None, "multipliers"])
def test_saving_of_a_profit_at_its_worst(by):
    m = pyo.ConcreteModel()
    m.price = pyo.Param(initialize=5.0, mutable=True)
    m.demand = pyo.Param(initialize=10.0, mutable=True)
    m.made, m.spare = pyo.Var(bounds=(0, 99), initialize=1.0), pyo.Var(bounds=(0, None))
    m.sold = pyo.Constraint(expr=m.made + m.spare == m.demand)
    m.profit = pyo.Objective(expr=m.price * m.made, sense=pyo.maximize)
    market = Box([4, 7], [6, 12])
    table = drivers(
        Problem(m, [m.made], [m.price, m.demand], market, objective="worst-case"), by=by
    )
    assert table["saving"].to_dict() == pytest.approx({"demand": 40 - 28, "price": 35 - 28}, 1e-5)
    assert table["share"]["demand"] == pytest.approx(12 / 22, 1e-5)
    assert table.attrs["by"] == (by or "solves")


def test_multipliers_of_a_row_with_two_worst_points():
    m = pyo.ConcreteModel()
    m.s = pyo.Param(range(2), initialize=0.0, mutable=True)
    m.centre, m.width = pyo.Var(initialize=1.0), pyo.Var(initialize=1.0)
    m.near = pyo.Constraint(expr=(m.s[0] - m.centre) ** 2 + 3 * m.s[1] <= m.width)
    m.cost = pyo.Objective(expr=m.width)
    problem = Problem(m, [m.centre, m.width], [m.s], Box([-2, -1], [2, 1]))
    assert savings(drivers(problem, by="multipliers")) == pytest.approx([4, 3], 1e-4)


def test_one_parameter_and_bad_calls():
    problem = interval(bar(), 8, 12)
    assert drivers(problem, "first-order", seed=1)["saving"]["s"] == pytest.approx(0.5, 1e-5)
    with pytest.raises(InputError, match="no robust cost"):
        drivers(interval(bar(), 8, 1000))
    with pytest.raises(InputError, match="Did you mean 'solves'"):
        drivers(problem, by="solve")


@pytest.mark.parametrize(
    "whole",
    [
        Ellipsoid([0.1, 0.2, 0], [[2, 1, 0], [1, 2, 0.5], [0, 0.5, 1]]),
        NormBall([0.1, 0.2, 0], p=1),
        NormBall([0.1, 0.2, 0], p=3),
        Budget([0.1, 0.2, 0], [1, 2, 3], 1.5),
        Budget([0.1, 0.2, 0], [1, 2, 3], 0.7),
    ],
)
def test_section_holds_just_the_members_in_its_plane(whole):
    points = np.random.default_rng(0).uniform(-3, 3, (2000, 3)) * [1, 0, 1]
    inside = whole.contains(points)
    assert 0 < inside.sum() < len(points)
    assert (section(whole, 1, np.zeros(3)).contains(points) == inside).all()
