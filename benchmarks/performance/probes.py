"""The single measurements. Each gets a process, so that its peak memory is its own."""

import math
import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median
from time import perf_counter
from typing import Any, NamedTuple
from unittest import mock

import casadi as ca
import numpy as np
import psutil

import robustnlp
from robustnlp import Problem
from robustnlp.api import as_problem
from robustnlp.arrays import Array, pick, positions, stack
from robustnlp.audit.simulation import simulate
from robustnlp.errors import NoDesign
from robustnlp.model.designs import control_vector
from robustnlp.model.pyomo_solver import PyomoSolver
from robustnlp.model.system import System
from robustnlp.model.translation import translate
from robustnlp.result import Result
from robustnlp.settings import Settings
from robustnlp.states.plant import Plant
from robustnlp.warmup import warm_up

from .models import MODELS

_ENOUGH_SECONDS = 15  # after which a measurement is not repeated again


class Measure(NamedTuple):
    seconds: float  # the median of the repeats
    value: float  # a cost or a violation rate, to show that both sides did the same job
    megabytes: float


def side_by_side(spec: str, names: tuple[str, ...], repeats: int) -> dict[str, Measure]:
    """The times of some jobs on one problem, taking turns. A job is a method, or one of these:

    `translation` of the Pyomo model; `plain Ipopt` on the nominal problem; and the `audit`, with
    1,000 samples, of the design of the method before it.
    """
    problem, results = _problem(spec), list[Result]()

    def run(name: str) -> tuple[float, float]:
        began = perf_counter()
        if name == "translation":
            translate(problem.system.source, problem.system.uncertainty)
            return perf_counter() - began, 0.0
        if name == "plain Ipopt":
            return _plain_ipopt(problem.system)
        if name == "audit":
            verdict = robustnlp.assess(problem, results[-1], samples=1000).verdict
            return perf_counter() - began, float(verdict == "passed")
        results.append(robustnlp.solve(problem, name))
        return _own_seconds(results[-1]), _cost(results[-1])

    measures = _in_turns([partial(run, name) for name in names], repeats)
    return dict(zip(names, measures, strict=True))


def pyros_within(spec: str, limit: float) -> tuple[float, float, str]:
    """PyROS's own time, its cost and its status, if it is stopped once that time is `limit`."""
    problem, solve = _problem(spec), PyomoSolver.solve
    began, spent = perf_counter(), 0.0

    def watched(solver: PyomoSolver, *arguments: Any, **keywords: Any) -> Any:
        nonlocal spent
        spent = perf_counter() - began - solver.adapter_seconds
        if spent > limit:
            raise NoDesign("cut off", "timeout")
        return solve(solver, *arguments, **keywords)

    with mock.patch.object(PyomoSolver, "solve", watched):
        result = robustnlp.solve(problem, "pyros")
    return (spent if result.cost is None else _own_seconds(result)), _cost(result), result.status


def _problem(spec: str) -> Problem:
    warm_up(Settings())
    robustnlp.solve("leyffer", "pyros")  # no method is charged for loading code
    return MODELS[spec]() if spec in MODELS else as_problem(spec)


def _own_seconds(result: Result) -> float:
    return result.seconds - float(result.details.get("adapter_seconds", 0.0))


def _cost(result: Result) -> float:
    return result.cost if result.status == "solved" and result.cost is not None else math.nan


def _plain_ipopt(system: System) -> tuple[float, float]:
    """The nominal problem as one would write it in CasADi: no scaling, and Ipopt's defaults."""
    x, H = system.symbols, system.H(system.symbols.u)
    variables = stack([x.y, x.u])
    # The bounds of the states are given as bounds, and so are left out of the rows.
    rows, columns = positions(ca.jacobian(x.G, variables))
    bounded = np.append(np.isfinite([system.y_lower, system.y_upper]).any(axis=0), [0] * system.n_u)
    single = (np.bincount(rows, minlength=system.n_rows)[rows] == 1) & (bounded[columns] > 0)
    G = pick(x.G, np.setdiff1d(np.arange(system.n_rows), rows[single]))
    nlp = {"x": variables, "p": x.s, "f": x.f, "g": stack([x.F, H, G])}
    began = perf_counter()
    options = {"ipopt": {"print_level": 0, "sb": "yes"}, "print_time": False}
    solver = ca.nlpsol("plain", "ipopt", nlp, options)
    solution = solver(
        x0=np.append(system.y_start, system.u_start).tolist(),
        p=system.s_nominal.tolist(),
        lbx=np.append(system.y_lower, system.u_lower).tolist(),
        ubx=np.append(system.y_upper, system.u_upper).tolist(),
        lbg=[*[0.0] * system.n_y, *system.H_lower.tolist(), *[-math.inf] * G.numel()],
        ubg=0.0,
    )
    cost = system.sign * float(solution["f"]) if solver.stats()["success"] else math.nan
    return perf_counter() - began, cost


def simulation(spec: str, samples: int, repeats: int, with_peer: bool) -> list[Measure]:
    """Our simulation of the first-order design, and CasADi's Newton over the same samples."""
    problem = _problem(spec)
    system = problem.system
    u = control_vector(system, robustnlp.solve(problem, "first-order").design or {})
    drawn: list[Array] = []

    def recording(count: int, rng: np.random.Generator) -> Array:
        drawn.append(system.uncertainty.sample(count, rng))
        return drawn[-1]

    def ours() -> tuple[float, float]:
        began = perf_counter()
        outcome = simulate(Plant(system.replace(), u), system.uncertainty.sample, samples, True)
        return perf_counter() - began, outcome.broken / samples

    if not with_peer:
        return _in_turns([ours], repeats)
    plant = Plant(system, u)
    simulate(plant, recording, samples, True)
    points = np.ascontiguousarray(np.vstack(drawn))
    return _in_turns([ours, lambda: _rootfinder(plant, points)], repeats)


def _rootfinder(plant: Plant, points: Array) -> tuple[float, float]:
    """The peer at its best: started at the nominal states, and with no copy into CasADi's types."""
    began, system = perf_counter(), plant.system
    x = system.symbols
    sizes = system.evaluate(system.F_terms, plant.y, plant.u, system.s_nominal)
    scaled = ca.Function("F", [x.y, x.s], [system.F(x.y, plant.u, x.s) / sizes])
    options = {"abstol": 1e-10, "error_on_fail": False, "line_search": False}
    s = ca.MX.sym("s", system.n_s)
    y = ca.rootfinder("newton", "newton", scaled, options)(plant.y, s)
    outputs = [ca.mmax(ca.fabs(scaled(y, s))), ca.mmax(system.G(y, plant.u, s))]
    block = 1000
    buffer, evaluate = ca.Function("sample", [s], outputs).map(block).buffer()
    residuals, worst = np.empty(len(points)), np.empty(len(points))
    for first in range(0, len(points), block):
        buffer.set_arg(0, points[first : first + block].data)
        buffer.set_res(0, residuals[first : first + block].data)
        buffer.set_res(1, worst[first : first + block].data)
        evaluate()
    rate = float(np.mean((worst > 0) | ~(residuals <= 1e-9)))
    return perf_counter() - began, rate


def _in_turns(jobs: list[Callable[[], Any]], repeats: int) -> list[Measure]:
    """Alternating the jobs lets a busy moment of the machine fall on both sides."""
    began, rounds = perf_counter(), list[list[Any]]()
    while len(rounds) < repeats and perf_counter() - began < _ENOUGH_SECONDS:
        rounds.append([job() for job in jobs])
    return [
        Measure(median(seconds for seconds, _ in runs), runs[0][1], _peak_megabytes())
        for runs in zip(*rounds, strict=True)
    ]


def _peak_megabytes() -> float:
    """The most memory that the process has held; what it holds now, where no peak is kept."""
    status, memory = Path("/proc/self/status"), psutil.Process().memory_info()
    if status.exists() and (peak := re.search(r"VmHWM:\s*(\d+)", status.read_text("utf-8"))):
        return int(peak[1]) / 2**10
    return float(getattr(memory, "peak_wset", memory.rss)) / 2**20


def audit_seconds(method: str, repeats: int) -> dict[str, float]:
    """By rule, the whole time of an audit of the method's design for `reactor-cooler`.

    The design of `nominal` fails at over half of the samples, which are the slow ones.
    """
    warm_up(Settings())
    seconds = {}
    for rule in ("affine", "free"):
        problem = as_problem(f"reactor-cooler:rule={rule}")
        result, times = robustnlp.solve(problem, method), []
        for _ in range(repeats):
            began = perf_counter()
            robustnlp.assess(problem, result, samples=10_000)
            times.append(perf_counter() - began)
        seconds[rule] = median(times)
    return seconds
