"""The rows of the performance table: what is measured, against what, and the target."""

import math
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from statistics import geometric_mean
from time import perf_counter
from typing import Any, NamedTuple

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


class Line(NamedTuple):
    what: str
    ours: str
    against: str
    ratio: str
    target: str = ""
    met: bool | None = None


def peers(repeats: int) -> Iterator[Line]:
    names = ("outer-inner", "first-order", "pyros")
    measured = {spec: _probe("methods", spec, names, repeats, True) for spec in PEER_PROBLEMS}
    for index, (name, goal) in enumerate((("outer-inner", 5), ("first-order", 15))):
        ratios = []
        for spec, measures in measured.items():
            ours, peer = measures[index], measures[-1]
            ratios.append(peer.seconds / ours.seconds)
            line = Line(
                f"{name}, {spec}", _time(ours), f"pyros {_time(peer)}", f"{ratios[-1]:.1f}×"
            )
            if name == "outer-inner":
                same = math.isclose(ours.value, peer.value, rel_tol=5e-4)
                line = line._replace(target="≥ 1×, same cost", met=same and ratios[-1] >= 1)
            yield line
        mean = geometric_mean(ratios)
        yield Line(
            f"{name}, geometric mean", "", "pyros", f"{mean:.1f}×", f"≥ {goal}×", mean >= goal
        )


def simulation(repeats: int) -> Iterator[Line]:
    samples = 200_000
    for spec in ("hen-30", "reactor-box"):
        ours, peer = _probe("simulation", spec, samples, repeats, True)
        ratio, same = peer.seconds / ours.seconds, abs(ours.value - peer.value) < 1e-4
        rates = f"{samples / ours.seconds:,.0f}/s", f"rootfinder {samples / peer.seconds:,.0f}/s"
        yield Line(
            f"simulation, {spec}", *rates, f"{ratio:.1f}×", "≥ 10×, same rate", same and ratio >= 10
        )
    (few,), (many,) = (_probe("simulation", "hen-30", n, repeats, False) for n in (10**5, 10**6))
    ratio, growth = many.seconds / few.seconds, many.megabytes / few.megabytes
    yield Line(
        "1,000,000 samples, time",
        _time(many),
        f"100,000: {_time(few)}",
        f"{ratio:.1f}×",
        "≤ 12×",
        ratio <= 12,
    )
    yield Line(
        "1,000,000 samples, memory",
        _memory(many),
        f"100,000: {_memory(few)}",
        f"{growth:.2f}×",
        "≤ 1.2×",
        growth <= 1.2,
    )


def scale(repeats: int) -> Iterator[Line]:
    nominal, small = _probe("methods", ROD.format(1000), ("nominal", "first-order"), repeats, False)
    (large,) = _probe("methods", ROD.format(10_000), ("first-order",), min(repeats, 3), False)
    cases = (("1,000", small, "nominal", nominal, 1), ("10,000", large, "1,000 cells", small, 4))
    for cells, ours, label, other, gigabytes in cases:
        ratio = ours.seconds / other.seconds
        yield Line(
            f"first-order, rod of {cells} cells",
            f"{_time(ours)}, {_memory(ours)}",
            f"{label} {_time(other)}",
            f"{ratio:.1f}×",
            f"≤ 20×, < {gigabytes} GB",
            ratio <= 20 and ours.megabytes < 1000 * gigabytes,
        )


def whole_runs(repeats: int) -> Iterator[Line]:
    """Whole commands, on all cores as a user would run them, audit and report included."""
    for what, flags in (
        ("default run", []),
        ("default run, rod of 1,000 cells", ["--problems", ROD.format(1000)]),
    ):
        with tempfile.TemporaryDirectory() as folder:
            began = perf_counter()
            _python("-m", "benchmarks.run", "--out", folder, *flags)
            seconds = perf_counter() - began
        yield Line(what, f"{seconds:.0f} s", "", "", "about 60 s", seconds <= 70)


def imports(repeats: int) -> Iterator[Line]:
    for argument, barred in (
        ("--help", ("pyomo.environ", "casadi", "seaborn")),
        ("list", ("seaborn",)),
    ):
        began = perf_counter()
        log = _python("-X", "importtime", "-c", "from benchmarks.cli import main; main()", argument)
        seconds = perf_counter() - began
        loaded = {line.rpartition("|")[2].strip() for line in log.splitlines()}
        target = "no " + ", ".join(barred)
        yield Line(
            f"robustnlp {argument}", f"{seconds:.2f} s", "", "", target, loaded.isdisjoint(barred)
        )


GROUPS: dict[str, Callable[[int], Iterator[Line]]] = {
    "peers": peers,
    "simulation": simulation,
    "scale": scale,
    "runs": whole_runs,
    "imports": imports,
}


def _probe(name: str, *arguments: Any) -> Any:
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(_in_child, name, arguments).result()


def _in_child(name: str, arguments: tuple[Any, ...]) -> Any:
    from benchmarks.performance import probes

    return getattr(probes, name)(*arguments)


def _python(*arguments: str) -> str:
    command = [sys.executable, *arguments]
    return subprocess.run(command, capture_output=True, text=True, check=True).stderr


def _time(measure: Any) -> str:
    return f"{1000 * measure.seconds:.0f} ms" if measure.seconds < 1 else f"{measure.seconds:.1f} s"


def _memory(measure: Any) -> str:
    return f"{measure.megabytes:.0f} MB"
