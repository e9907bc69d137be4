"""What Ipopt, HiGHS and CasADi really do, at the edges."""

import os
import signal
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace

import casadi as ca
import numpy as np
import pytest
from scipy.optimize import linprog

import robustnlp
from robustnlp import InputError
from robustnlp.evaluator import Evaluator
from robustnlp.interrupts import interruptible
from robustnlp.settings import Settings
from robustnlp.solvers import check
from robustnlp.solvers.silence import silenced
from robustnlp.toolkit import Solvers
from tests.toys import bar, interval


def test_an_option_that_needs_another_is_taken_with_it(monkeypatch):
    solved = check.solve_tiny_program(Settings())

    def with_hsl(settings):
        options = settings.ipopt_options
        refused = "tole" in options or ("linear_solver" in options and "hsllib" not in options)
        return replace(solved, reason="Invalid_Option") if refused else solved

    monkeypatch.setattr(check, "solve_tiny_program", with_hsl)
    hsl = {"linear_solver": "ma27", "hsllib": "libhsl.so"}
    check.check_ipopt_options(Settings(ipopt_options=hsl))
    with pytest.raises(InputError, match="the option tole=1:"):
        check.check_ipopt_options(Settings(ipopt_options={**hsl, "tole": 1}))


def test_options_that_ipopt_refuses_only_together_are_named():
    options = {"mehrotra_algorithm": "yes", "max_iter": 50, "mu_strategy": "monotone"}
    with pytest.raises(InputError, match="mehrotra_algorithm='yes', mu_strategy='monotone':"):
        check.check_ipopt_options(Settings(ipopt_options=options))


@pytest.mark.parametrize("entry", [1e-10, 1e-13, 1e17])
def test_highs_keeps_small_and_large_entries(entry):
    alone = Solvers().lp([-1], [[entry]], [1], upper=100 / entry, role="test")
    assert alone.require().x * entry == pytest.approx([1])
    if entry < 1:
        beside = Solvers().lp([0, -1], [[1, entry]], [1], lower=0, role="test")
        assert beside.require().x[1] * entry == pytest.approx(1)


@pytest.mark.parametrize("seed", range(20))
def test_a_linear_program_has_one_optimum_in_any_units(seed):
    rng = np.random.default_rng(seed)
    cost, matrix = rng.normal(size=3), rng.normal(size=(5, 3))
    expected = linprog(cost, matrix, np.ones(5), bounds=(-5, 5)).fun
    rows, columns = 10 ** rng.uniform(-14, 14, 5), 10 ** rng.uniform(-7, 7, 3)
    scaled = rows[:, None] * matrix / columns
    limits = {"lower": -5 * columns, "upper": 5 * columns}
    solution = Solvers().lp(1e-9 * cost / columns, scaled, rows, role="test", **limits)
    assert solution.require().objective == pytest.approx(1e-9 * expected, rel=1e-6, abs=0)


def test_a_linear_program_that_highs_refuses_is_no_solution():
    solution = Solvers().lp([1], [[1]], [1], lower=np.inf, role="test")
    assert solution.status == "failed"
    assert "refused" in solution.reason


def test_overlapping_silences_restore_the_streams(capfd):
    inside, leave, stdout = threading.Event(), threading.Event(), sys.stdout

    def second():
        with silenced():
            inside.set()
            leave.wait(30)
            os.write(1, b"hidden")

    thread = threading.Thread(target=second)
    with silenced():
        thread.start()
        inside.wait(30)
    leave.set()
    thread.join()
    os.write(1, b"out")
    os.write(2, b"err")
    assert sys.stdout is stdout
    assert capfd.readouterr() == ("out", "err")


def test_threads_can_share_an_evaluator():
    x = ca.SX.sym("x", 40)
    evaluator = Evaluator.of([x], [ca.cumsum(ca.sin(x))])

    def agrees(seed):
        points = np.random.default_rng(seed).random((2_000, 40))
        expected = np.sin(points).cumsum(axis=1)
        return all(np.allclose(evaluator(points)[0], expected) for _ in range(10))

    with ThreadPoolExecutor(4) as pool:
        assert all(pool.map(agrees, range(4)))


@pytest.fixture
def ctrl_c():
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield lambda: signal.raise_signal(signal.SIGINT)
    assert signal.signal(signal.SIGINT, before) is signal.default_int_handler


@pytest.mark.parametrize("fate", [None, RuntimeError])
def test_an_interrupt_that_a_library_drops_or_disguises_ends_the_solve(monkeypatch, ctrl_c, fate):
    problem, nlpsol = interval(bar(), 8, 12), ca.nlpsol

    def careless(*arguments):
        with suppress(KeyboardInterrupt):
            ctrl_c()
        if fate:
            raise fate
        return nlpsol(*arguments)

    with monkeypatch.context() as patch:
        patch.setattr(ca, "nlpsol", careless)
        with pytest.raises(KeyboardInterrupt):
            robustnlp.solve(problem, "outer-inner")
    assert robustnlp.solve(problem, "outer-inner").cost == pytest.approx(3)


def test_an_interrupt_caught_between_nested_blocks_is_raised_again(ctrl_c):
    with pytest.raises(KeyboardInterrupt), interruptible(), suppress(KeyboardInterrupt):  # noqa: SIM117
        with interruptible():
            ctrl_c()
