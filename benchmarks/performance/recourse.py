"""What free recourse adds to the time of an audit."""

from functools import partial
from statistics import median
from time import perf_counter

import robustnlp
from robustnlp.api import as_problem
from robustnlp.result import Result
from robustnlp.warmup import warm_up

SAMPLES = 10_000


def audit_seconds(method: str, repeats: int) -> dict[str, float]:
    """By rule, the whole time of an audit of the method's design for `reactor-cooler`.

    The design of `nominal` fails at over half of the samples, which are the slow ones.
    """
    warm_up()
    seconds = {}
    for rule in ("affine", "free"):
        problem = as_problem(f"reactor-cooler:rule={rule}")
        timed = partial(_audit, problem, robustnlp.solve(problem, method))
        seconds[rule] = median(timed() for _ in range(repeats))
    return seconds


def _audit(problem: robustnlp.Problem, result: Result) -> float:
    began = perf_counter()
    robustnlp.assess(problem, result, samples=SAMPLES)
    return perf_counter() - began
