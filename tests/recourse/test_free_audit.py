"""The audit under free recourse, against grids of independent solves and closed forms."""

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from scipy import optimize

from robustnlp import Box, Problem, Scenarios, assess
from tests.recourse.plants import Wavy, free_problem, unit_box


def least_violation(plant, room, s):
    """The operating problem at one point, by SciPy: the rows are equal where z is best."""
    floor, ceiling = plant.sides(list(s), np.sin)

    def state(z):
        return optimize.brentq(lambda y: y + y**3 / 3 - z * (1 + s[0] / 4), -9, 9, xtol=1e-13)

    z = optimize.brentq(lambda z: floor + ceiling + room - 2 * state(z), -6, 6)
    return floor - state(z)


@pytest.mark.parametrize(("seed", "count", "side"), [(0, 1, 801), (1, 2, 45)])
def test_it_agrees_with_a_dense_grid_of_operating_solves(seed, count, side):
    plant = Wavy(seed, count)
    grid, room = plant.grid(side), 1.0
    fails = np.array([least_violation(plant, room, s) > 0 for s in grid])
    table = pd.DataFrame(grid, columns=[f"s[{j}]" for j in range(count)])
    audit = assess(plant.problem(), {"room": room}, distribution=table)
    assert 0.05 < fails.mean() < 0.95
    assert audit.samples == len(grid)
    assert [list(row["point"].values()) for row in audit.failed_rows] == grid[fails].tolist()
    assert audit.verdict == "violated"
    worst = plant.needed([list(audit.worst_point.values())])[0]
    assert worst >= plant.needed(grid).max() - 1e-6
    fine = plant.grid(20_001 if count == 1 else 1001)
    index = np.abs(fine[plant.needed(fine) > room]).max(axis=1).min()
    assert audit.flexibility_index == pytest.approx(index, abs=2.1e-3 if count == 2 else 2e-4)


@pytest.mark.parametrize(("share", "verdict"), [(0.999, "violated"), (1.001, "passed")])
def test_a_tenth_of_a_percent_decides(share, verdict):
    plant = Wavy(1, 2)
    design = {"room": share * plant.needed(plant.grid(801)).max()}
    audit = assess(plant.problem(), design, samples=0)
    assert audit.verdict == verdict
    assert all(row["basis"] == "searched" and row["worst_point"] for row in audit.constraints)


def test_a_narrow_gap_between_two_ways_of_operating_is_found():
    def rows(m, z, s):  # z near 1 serves s < 0.369, and z near −1 serves s > 0.371
        return [2 * (z[0] ** 2 - 1) ** 2 + z[0] * (s[0] - 0.37) + 0.001 <= 0]

    audit = assess(free_problem(rows, unit_box(1), [0.0], start=1.0), {}, samples=300)
    assert audit.verdict == "violated"
    assert audit.worst_point["s[0]"] == pytest.approx(0.37, abs=1e-5)
    assert audit.flexibility_index == pytest.approx(0.369, abs=1e-5)
    assert audit.violation_rate < 0.01


def test_a_peak_is_found_behind_rows_that_are_always_tight():
    def rows(m, z, s):
        peak = 1.001 / (1 + 200 * sum((x - 0.4) ** 2 for x in s))
        return [z[0] <= s[1], z[0] >= s[1], z[1] >= peak + s[0], z[1] <= 1 + s[0]]

    audit = assess(free_problem(rows, unit_box(4), [0.0] * 4, controls=2), {}, samples=0)
    assert audit.verdict == "violated"
    assert list(audit.worst_point.values()) == pytest.approx([0.4] * 4, abs=3e-3)


@pytest.mark.parametrize("seed", [0, 1])
def test_a_narrow_peak_that_no_single_row_shows_is_found_among_lower_ones(seed):
    rng = np.random.default_rng(seed)
    centres, tilt = rng.uniform(-0.8, 0.8, (4, 5)).tolist(), rng.normal(size=5).tolist()

    def rows(m, z, s):
        distances = [sum((x - c) ** 2 for x, c in zip(s, own, strict=True)) for own in centres]
        peaks = 1.001 / (1 + 3000 * distances[0]) + sum(0.95 / (1 + 300 * d) for d in distances[1:])
        wave = pyo.sin(2 * sum(a * x for a, x in zip(tilt, s, strict=True)))
        return [z[0] >= peaks + wave, z[0] <= 1 + wave]

    audit = assess(free_problem(rows, unit_box(5), [0.0] * 5), {}, samples=0)
    assert audit.verdict == "violated"
    assert list(audit.worst_point.values()) == pytest.approx(centres[0], abs=1e-3)


def test_one_vertex_in_a_million_is_found():
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (4, 20)).tolist()

    def rows(m, z, s):
        means = [sum(a * x for a, x in zip(own, s, strict=True)) / 20 for own in signs]
        caps = [z[i] <= (0.999 if i == 2 else 1.01) for i in range(4)]
        return [*(z[i] >= means[i] for i in range(4)), *caps]

    audit = assess(free_problem(rows, unit_box(20), [0.0] * 20, controls=4), {}, samples=0)
    assert list(audit.worst_point.values()) == pytest.approx(signs[2])
    assert audit.flexibility_index == pytest.approx(0.999, rel=1e-4)


@pytest.mark.parametrize(("largest", "verdict"), [(0.899, "violated"), (0.901, "passed")])
def test_the_states_may_exist_only_for_settings_near_the_parameter(largest, verdict):
    def rows(m, z, s):
        m.y = pyo.Var(initialize=0.1)
        return [m.y**2 == 0.01 - (z[0] - s[0]) ** 2, m.y >= 0]

    problem = free_problem(rows, unit_box(1), [0.0], bounds=(None, largest))
    audit = assess(problem, {}, samples=100)
    assert audit.verdict == verdict
    assert audit.violation_rate < 0.02
    assert audit.flexibility_index == pytest.approx(largest + 0.1, rel=1e-4)


def test_the_states_may_exist_only_along_a_curve():
    def rows(m, z, s):
        m.y = pyo.Var(initialize=0.1)
        return [m.y**2 == 0.01 - (z[0] - s[0] ** 2) ** 2, m.y >= 0.05]

    problem = free_problem(rows, unit_box(1), [0.0], bounds=(-1, 1.2))
    audit = assess(problem, {}, samples=100)
    assert audit.verdict == "passed"
    assert audit.violation_rate == 0
    assert audit.flexibility_index**2 == pytest.approx(1.2 + 0.0075**0.5, rel=1e-4)


def test_a_start_without_states_is_only_a_start():
    def rows(m, z, s):
        m.y = pyo.Var(initialize=1.0)
        return [m.y**2 == z[0] - 4 - s[0], m.y >= 0.5]

    problem = free_problem(rows, unit_box(1), [0.0], bounds=(0, 5.75))
    audit = assess(problem, {}, samples=50)
    assert audit.verdict == "passed"
    assert audit.flexibility_index == pytest.approx(1.5, rel=1e-4)


@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_units_change_nothing(unit):
    def rows(m, z, s):
        return [z[0] >= unit * s[0] ** 2, z[0] / unit <= 0.25 + 0.1 * s[0]]

    audit = assess(free_problem(rows, unit_box(1), [0.0], start=0.1 * unit), {}, samples=0)
    assert audit.flexibility_index == pytest.approx(-np.roots([1, -0.1, -0.25]).min(), rel=1e-4)


def test_finite_sets_and_affine_models_are_certified_without_a_rule():
    def rows(m, z, s):
        return [z[0] ** 2 >= s[0] + 1.5, z[0] ** 2 <= s[0] + 1.6]

    finite = free_problem(rows, Scenarios([[0.0], [1.0], [-1.0]]), [0.0], start=1.0)
    assert assess(finite, {}, samples=0, certify=True).verdict == "certified"
    assert assess("linear-network:size=0.4", {}, samples=0, certify=True).verdict == "certified"


def test_only_what_a_proved_rule_serves_is_certified():
    pytest.importorskip("pyscipopt")

    def verdict(width):
        def rows(m, z, s):
            return [z[0] >= s[0] ** 2, z[0] <= s[0] ** 2 + width]

        return assess(free_problem(rows, unit_box(1), [0.0]), {}, samples=0, certify=True)

    assert verdict(1.1).verdict == "certified"
    narrow = verdict(0.1)
    assert narrow.verdict == "passed"
    assert "not proved" in narrow.verdict_message


def dispatch(objective):
    """Two units meet a demand; the cheap one gives at most 2."""
    m = pyo.ConcreteModel()
    m.demand = pyo.Param(initialize=2.5, mutable=True)
    m.cheap, m.dear = pyo.Var(bounds=(0, 2)), pyo.Var(bounds=(0, 3))
    m.met = pyo.Constraint(expr=m.cheap + m.dear >= m.demand)
    m.cost = pyo.Objective(expr=m.cheap + 5 * m.dear + 4 * pyo.sin(2 * m.demand))
    recourse = [m.cheap, m.dear]
    box = Box([1], [4.5])
    return m, Problem(m, [], [m.demand], box, recourse=recourse, rule="free", objective=objective)


def test_the_cost_is_reoptimised_at_each_point():
    demands = np.linspace(1, 4.5, 350_001)
    costs = demands + 4 * np.maximum(demands - 2, 0) + 4 * np.sin(2 * demands)
    audit = assess(dispatch("worst-case")[1], {}, samples=0)
    assert audit.cost == pytest.approx(costs.max(), rel=1e-7)
    assert audit.worst_cost_point["demand"] == pytest.approx(demands[costs.argmax()], abs=1e-3)
    assert assess(dispatch("nominal")[1], {}, samples=0).cost == pytest.approx(4.5 + 4 * np.sin(5))


def test_the_operating_point_is_given_on_request():
    audit = assess(dispatch("nominal")[1], {}, samples=0)
    point = audit.operating_point({"demand": 3.25})
    assert point.holds
    assert point.controls == pytest.approx({"cheap": 2, "dear": 1.25})
    beyond = audit.operating_point({"demand": 6})
    assert not beyond.holds
    assert beyond.controls == pytest.approx({"cheap": 2, "dear": 3})


def test_the_worst_case_is_loaded_with_its_setting():
    problem = Wavy(0, 1).problem()
    audit, m = assess(problem, {"room": 1.0}, samples=0), problem.model
    audit.load_into(m)
    assert pyo.value(m.state.body) == pytest.approx(pyo.value(m.state.upper), abs=1e-9)
    assert -m.component(audit.worst_constraint).slack() == pytest.approx(audit.worst_violation)
