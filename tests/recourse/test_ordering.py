"""A richer rule never costs more, and measuring less never costs less."""

from itertools import pairwise

import pytest

from robustnlp import solve
from tests.recourse.plants import Wavy

RULES = ("free", "quadratic", "affine", "static")


def costs(problems, method="outer-inner"):
    results = [solve(problem, method) for problem in problems]
    assert [result.status for result in results] == ["solved"] * len(results)
    return [result.cost for result in results]


def rising(values):
    return all(low <= high * (1 + 1e-6) for low, high in pairwise(values))


def test_rules_and_sensors_of_the_reactor_cooler():
    by_rule = costs(f"reactor-cooler:rule={rule}" for rule in RULES)
    assert rising(by_rule)
    assert by_rule[2:] == pytest.approx([9_855.95, 10_064.11], rel=1e-6)
    for one_sensor in costs(f"reactor-cooler:measured={name}" for name in ("k_R", "U")):
        assert rising([by_rule[2], one_sensor, by_rule[3]])


@pytest.mark.parametrize(("seed", "count"), [(0, 1), (1, 2)])
def test_rules_of_seeded_problems(seed, count):
    plant = Wavy(seed, count)
    by_rule = costs(plant.problem(rule) for rule in RULES)
    assert rising(by_rule)
    assert by_rule[0] < by_rule[-1] - 0.01
    assert by_rule[0] == pytest.approx(plant.needed(plant.grid(601)).max(), abs=1e-4)


@pytest.mark.parametrize(("seed", "rule"), [(2, "affine"), (4, "quadratic")])
def test_sensors_of_seeded_problems(seed, rule):
    plant = Wavy(seed, 2)
    both, first, second = costs(plant.problem(rule, seen) for seen in ([0, 1], [0], [1]))
    (none,) = costs([plant.problem("static")])
    assert rising([both, first, none])
    assert rising([both, second, none])
    assert both < none - 0.01
