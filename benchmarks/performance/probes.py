"""The single measurements. Each gets a process, so that its peak memory is its own."""

import resource
import sys
from collections.abc import Callable
from statistics import median
from time import perf_counter
from typing import Any, NamedTuple

import casadi as ca
import numpy as np

import robustnlp
from robustnlp.arrays import Array
from robustnlp.audit.simulation import simulate
from robustnlp.model.designs import control_vector
from robustnlp.model.translation import translate
from robustnlp.plugins.lookup import load_problem
from robustnlp.plugins.spec import parse_spec
from robustnlp.settings import Settings
from robustnlp.states.plant import Plant
from robustnlp.warmup import warm_up


class Measure(NamedTuple):
    seconds: float  # the median of the repeats
    value: float  # a cost or a violation rate, to show that both sides did the same job
    megabytes: float


def methods(spec: str, names: tuple[str, ...], repeats: int, translated: bool) -> list[Measure]:
    """Methods' times on one problem, taking turns; with `translated`, translation included."""
    warm_up(Settings())
    problem = load_problem(parse_spec(spec))

    def run(name: str) -> tuple[float, float]:
        began = perf_counter()
        if translated:
            translate(problem.system.source, problem.system.uncertainty)
        translation = perf_counter() - began
        result = robustnlp.solve(problem, name)
        if result.status != "solved" or result.cost is None:
            raise RuntimeError(f"{name} on {spec} is {result.status}: {result.message}")
        return translation + result.seconds, result.cost

    return _in_turns([lambda name=name: run(name) for name in names], repeats)  # type: ignore[misc]


def simulation(spec: str, samples: int, repeats: int, with_peer: bool) -> list[Measure]:
    """Our simulation of the first-order design, and CasADi's Newton over the same samples."""
    warm_up(Settings())
    problem = load_problem(parse_spec(spec))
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
    rounds = [[job() for job in jobs] for _ in range(repeats)]
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    megabytes = peak / (2**20 if sys.platform == "darwin" else 2**10)
    return [
        Measure(median(seconds for seconds, _ in runs), runs[0][1], megabytes)
        for runs in zip(*rounds, strict=True)
    ]
