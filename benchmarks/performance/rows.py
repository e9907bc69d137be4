"""The rows of the performance table: what is measured, against what, and the target."""

import math
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from statistics import geometric_mean
from time import perf_counter
from typing import Any, NamedTuple

from ..execution.pool import Pool
from ..execution.worker import Clock, Stopped

PEER_PROBLEMS = (
    "truss-c1",
    "truss-c2",
    "hen-30",
    "reactor-box",
    "reactor-cooler",
    "ten-bar",
    "cooling-rod",
)
ROD = "cooling-rod:cells={}:sources=1000"
GRID = "power-grid:buses={}"
COLUMNS = ("column:trays=32:steps=50", "column:trays=20:steps=80")
LINEAR_PROBLEMS = ("LP over a ball in 200 parameters", "LP of 200 rows over a box")
_CUT_OFF = 25  # PyROS is stopped on a grid once it has taken this many times as long as tracking


class Line(NamedTuple):
    what: str
    ours: str
    against: str
    ratio: str
    target: str = ""
    met: bool | None = None


def peers(repeats: int) -> Iterator[Line]:
    """Our methods are charged for translating the model, and PyROS is not."""
    ours = ("tracking", "outer-inner", "first-order")
    ratios: dict[str, list[float]] = {name: [] for name in ours}
    for spec in PEER_PROBLEMS:
        times = _probe("side_by_side", spec, ("translation", *ours, "pyros"), repeats)
        peer, translation = times["pyros"], times["translation"].seconds
        for name in ours:
            ratios[name].append(peer.seconds / (translation + times[name].seconds))
        ratio = ratios["tracking"][-1]
        yield Line(
            f"`tracking`, {spec}",
            _seconds(translation + times["tracking"].seconds),
            f"`pyros` {_time(peer)}",
            f"{ratio:.1f}× faster",
            "≥ 1×, same cost",
            ratio >= 1 and _same(times["tracking"].value, peer.value),
        )
    for name in ours:
        mean = geometric_mean(ratios[name])
        line = Line(f"`{name}`, geometric mean of those", "", "`pyros`", f"{mean:.1f}× faster")
        yield line._replace(target="≥ 6×", met=mean >= 6) if name == "tracking" else line


def peers_on_grids(repeats: int) -> Iterator[Line]:
    for spec in (GRID.format(57), GRID.format(118)):
        times = _probe("side_by_side", spec, ("translation", "tracking"), repeats)
        ours = times["translation"].seconds + times["tracking"].seconds
        seconds, cost, status = _probe("pyros_within", spec, _CUT_OFF * ours)
        solved, ratio = status == "solved", seconds / ours
        ending = {"solved": "", "timeout": "cut off at "}.get(status, f"`{status}` after ")
        agreed = not math.isnan(times["tracking"].value) and (
            not solved or _same(times["tracking"].value, cost)
        )
        yield Line(
            f"`tracking`, {spec}",
            _seconds(ours),
            f"`pyros` {ending}{_seconds(seconds)}",
            f"{'' if solved else 'over '}{ratio:.0f}× faster",
            "≥ 20×",
            agreed and ratio >= 20,
        )


def large(repeats: int) -> Iterator[Line]:
    for spec in (GRID.format(118), GRID.format(300), *COLUMNS):
        times = _probe("side_by_side", spec, ("nominal", "tracking", "audit"), repeats)
        yield _slower(spec, times, "tracking", "nominal", 10, gigabytes=2)
        line = _slower(spec, times, "audit", "nominal", 10)
        yield line._replace(
            what=f"audit of that design, {spec}",
            target="≤ 10×, passed",
            met=line.met and bool(times["audit"].value),
        )


def paper_methods(repeats: int) -> Iterator[Line]:
    spec = GRID.format(118)
    times = _probe("side_by_side", spec, ("nominal", "first-order", "outer-inner"), repeats)
    yield _slower(spec, times, "first-order", "nominal", 5)
    yield _slower(spec, times, "outer-inner", "nominal", 20)


def nominal(repeats: int) -> Iterator[Line]:
    for spec in (GRID.format(300), *COLUMNS):
        times = _probe("side_by_side", spec, ("plain Ipopt", "nominal"), repeats)
        yield _slower(spec, times, "nominal", "plain Ipopt", 1.5, same_cost=True)


def linear(repeats: int) -> Iterator[Line]:
    for spec in (*LINEAR_PROBLEMS, "portfolio_budget_150"):
        times = _probe("side_by_side", spec, ("first-order", "tracking"), repeats)
        yield _slower(spec, times, "tracking", "first-order", 5, same_cost=True)


def simulation(repeats: int) -> Iterator[Line]:
    samples = 200_000
    for spec in ("hen-30", "reactor-box"):
        ours, peer = _probe("simulation", spec, samples, repeats, True)
        ratio, same = peer.seconds / ours.seconds, abs(ours.value - peer.value) < 1e-4
        rates = f"{samples / ours.seconds:,.0f}/s", f"rootfinder {samples / peer.seconds:,.0f}/s"
        yield Line(
            f"simulation, {spec}",
            *rates,
            f"{ratio:.1f}× faster",
            "≥ 10×, same rate",
            same and ratio >= 10,
        )
    (few,), (many,) = (_probe("simulation", "hen-30", n, repeats, False) for n in (10**5, 10**6))
    ratio, growth = many.seconds / few.seconds, many.megabytes / few.megabytes
    yield Line(
        "1,000,000 samples, time",
        _time(many),
        f"100,000: {_time(few)}",
        f"{ratio:.1f}× as long",
        "≤ 12×",
        ratio <= 12,
    )
    yield Line(
        "1,000,000 samples, memory",
        _memory(many),
        f"100,000: {_memory(few)}",
        f"{growth:.2f}× as much",
        "≤ 1.2×",
        growth <= 1.2,
    )


def scale(repeats: int) -> Iterator[Line]:
    times = _probe("side_by_side", ROD.format(1000), ("nominal", "first-order"), repeats)
    yield _slower("rod of 1,000 cells", times, "first-order", "nominal", 20, gigabytes=1)
    times["1,000 cells"] = times["first-order"]
    times |= _probe("side_by_side", ROD.format(10_000), ("first-order",), repeats)
    yield _slower("rod of 10,000 cells", times, "first-order", "1,000 cells", 20, gigabytes=4)


def whole_runs(repeats: int) -> Iterator[Line]:
    """Whole commands, on all cores as a user would run them, audit and report included."""
    for what, flags in (
        ("default run", []),
        ("default run, rod of 1,000 cells", ["--problems", ROD.format(1000)]),
    ):
        with tempfile.TemporaryDirectory() as folder:
            began = perf_counter()
            _python("-m", "robustnlp", "run", "--out", folder, *flags)
            seconds = perf_counter() - began
        yield Line(what, f"{seconds:.0f} s", "", "", "about 60 s", seconds <= 70)


def imports(repeats: int) -> Iterator[Line]:
    for argument, barred in (
        ("--help", ("pyomo.environ", "casadi", "seaborn")),
        ("list", ("seaborn",)),
    ):
        began = perf_counter()
        log = _python("-X", "importtime", "-m", "robustnlp", argument)
        seconds = perf_counter() - began
        loaded = {line.rpartition("|")[2].strip() for line in log.splitlines()}
        target = "no " + ", ".join(barred)
        yield Line(
            f"`robustnlp {argument}`", f"{seconds:.2f} s", "", "", target, loaded.isdisjoint(barred)
        )


def recourse(repeats: int) -> Iterator[Line]:
    for method in ("outer-inner", "nominal"):
        seconds = _probe("audit_seconds", method, repeats)
        ratio = seconds["free"] / seconds["affine"]
        yield Line(
            f"whole audit with free recourse and 10,000 samples, `{method}` on reactor-cooler",
            _seconds(seconds["free"]),
            f"the same with an affine rule {_seconds(seconds['affine'])}",
            f"{ratio:.1f}× as long",
            "≤ 20×",
            ratio <= 20,
        )


GROUPS: dict[str, Callable[[int], Iterator[Line]]] = {
    "peers": peers,
    "grids": peers_on_grids,
    "large": large,
    "paper": paper_methods,
    "nominal": nominal,
    "linear": linear,
    "simulation": simulation,
    "recourse": recourse,
    "scale": scale,
    "runs": whole_runs,
    "imports": imports,
}


def _slower(
    what: str,
    times: dict[str, Any],
    name: str,
    other: str,
    most: float,
    gigabytes: float = math.inf,
    same_cost: bool = False,
) -> Line:
    """The line for a job that may take at most so many times as long as another."""
    ours, peer = times[name], times[other]
    ratio, watched = ours.seconds / peer.seconds, math.isfinite(gigabytes)
    solved = not math.isnan(ours.value) and (not same_cost or _same(ours.value, peer.value))
    return Line(
        f"`{name}`, {what}",
        _time(ours) + f", {_memory(ours)}" * watched + ", not solved" * math.isnan(ours.value),
        f"{other if ' ' in other else f'`{other}`'} {_time(peer)}",
        f"{ratio:.1f}× as long",
        f"≤ {most:g}×" + f", < {gigabytes:g} GB" * watched + ", same cost" * same_cost,
        solved and ratio <= most and ours.megabytes < 1000 * gigabytes,
    )


def _same(cost: float, other: float) -> bool:
    return math.isclose(cost, other, rel_tol=5e-4)


def _probe(name: str, *arguments: Any) -> Any:
    """A measurement, in a fresh process with one thread."""
    with Pool(1) as pool:
        ((_, outcome),) = pool.map(_in_child, [(name, arguments)])
    if isinstance(outcome, Stopped):
        raise RuntimeError(f"the measurement {name}{arguments} stopped: {outcome.reason}")
    return outcome


def _in_child(call: tuple[str, tuple[Any, ...]], _: Clock) -> Any:
    from . import probes

    return getattr(probes, call[0])(*call[1])


def _python(*arguments: str) -> str:
    command = [sys.executable, *arguments]
    return subprocess.run(command, capture_output=True, encoding="utf-8", check=True).stderr


def _time(measure: Any) -> str:
    return _seconds(measure.seconds)


def _seconds(seconds: float) -> str:
    return f"{1000 * seconds:.0f} ms" if seconds < 1 else f"{seconds:.1f} s"


def _memory(measure: Any) -> str:
    return f"{measure.megabytes:.0f} MB"
