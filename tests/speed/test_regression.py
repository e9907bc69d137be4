"""Benchmarks with their results checked. The test command runs each once, untimed."""

import numpy as np
import pytest

import robustnlp
from robustnlp.audit.simulation import simulate
from robustnlp.model.translation import translate
from robustnlp.toolkit import Plant, Solvers
from tests.toys import library, solved


@pytest.mark.parametrize(
    ("method", "spec", "cost", "most_nlps"),
    [
        ("first-order", "truss-c1", 440.20, 3),
        ("first-order", "hen-30", 84_362, 2),
        ("first-order", "cooling-rod", 38.6880, 2),
        ("tracking", "truss-c1", 320.45, 6),
        ("tracking", "hen-30", 91_185, 3),
        ("tracking", "cooling-rod", 38.6739, 6),
        ("outer-inner", "truss-c1", 320.45, 20),
        ("outer-inner", "hen-30", 91_185, 3),
        ("outer-inner", "cooling-rod", 38.6739, 6),
        ("kwak-haug", "truss-c1", 320.45, 100),
        ("kwak-haug", "hen-30", 91_185, 8),
        ("takamatsu", "hen-30", 83_473, 1),
    ],
)
def test_method(benchmark, method, spec, cost, most_nlps):
    result = benchmark(robustnlp.solve, library(spec), method)
    assert result.cost == pytest.approx(cost, rel=5e-4)
    assert result.nlp_solves <= most_nlps


def test_translation(benchmark):
    problem = library("cooling-rod:cells=1000:sources=100")
    system = benchmark(translate, problem.system.source, problem.system.uncertainty)
    assert (system.n_y, system.n_u, system.n_s, system.n_rows) == (1000, 10, 100, 5)
    # At a uniform 0.5 only the ends conduct: 1e4·1.025·0.5 each. Every cell gains 2 − 3·0.5.
    residuals = system.evaluate(system.F, system.y_start, system.u_start, system.s_nominal)
    assert residuals.sum() == pytest.approx(1000 * 0.5 - 2 * 5125)


def test_simulation(benchmark):
    system = library("hen-30").system
    u = np.array(list(solved("hen-30", "first-order").design.values()))
    with Solvers().in_charge() as solvers:
        outcome = benchmark(
            lambda: simulate(Plant(system, u), system.uncertainty.sample, 100_000, True)
        )
    assert outcome.broken / outcome.samples == pytest.approx(0.15, abs=0.005)
    assert outcome.unsolved == solvers.count("nlp") == 0
