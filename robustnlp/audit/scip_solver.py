"""Running SCIP: counted like any other solve, one model at a time, and stopped by Ctrl-C.

Every model is solved on one thread of its own while the caller waits. The caller therefore sees
Ctrl-C at once, and SCIP's differentiation library, which numbers the threads that use it and
allows only so many, only ever meets one.
"""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from functools import cache
from threading import Lock
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from robustnlp.arrays import Array
from robustnlp.interrupts import raise_if_interrupted
from robustnlp.solvers.interface import Solvers
from robustnlp.solvers.silence import silenced

FEASIBILITY = 1e-8
_POLL_SECONDS = 0.05
_ANSWERED = ("optimal", "gaplimit", "duallimit", "primallimit")
_choosing = Lock()


class Outcome(NamedTuple):
    status: str  # SCIP's own word
    bound: float  # on the objective; may be infinite
    values: Array | None  # of the variables asked for, at the best point found
    nodes: int


def solve(
    model: Any,
    role: str,
    variables: Sequence[Any],
    seconds: float,
    resume: Callable[[], bool] = lambda: False,
) -> Outcome:
    """Solve a PySCIPOpt model. `resume` may change its limits once, and says whether to go on."""
    raise_if_interrupted()
    began, size = perf_counter(), (model.getNVars(), model.getNConss())
    model.setParams(
        {
            "limits/time": min(max(seconds, 0.01), 1e9),
            "numerics/feastol": FEASIBILITY,
            "constraints/nonlinear/tightenlpfeastol": False,
            "misc/catchctrlc": False,
        }
    )
    with _choosing:
        thread = _thread(os.getpid())
    with silenced():  # SCIP's LP solver warns of its own tolerances
        running = thread.submit(_optimise, model, variables, resume)
        try:
            while not running.done():
                wait([running], _POLL_SECONDS)
        finally:
            while not (running.cancel() or running.done()):
                model.interruptSolve()
                wait([running], _POLL_SECONDS)
    outcome = running.result()
    failed, seconds = outcome.status not in _ANSWERED, perf_counter() - began
    Solvers.current().record("nlp", role, 1, failed, outcome.nodes, seconds, size)
    return outcome


@cache
def _thread(_process: int) -> ThreadPoolExecutor:
    """One for each process, since a forked process does not inherit threads."""
    return ThreadPoolExecutor(1, "scip")


def _optimise(model: Any, variables: Sequence[Any], resume: Callable[[], bool]) -> Outcome:
    try:
        model.optimizeNogil()
        if resume():
            model.optimizeNogil()
        bound = model.getDualbound()
        values = np.array([model.getVal(each) for each in variables]) if model.getNSols() else None
        bound = bound * np.inf if model.isInfinity(abs(bound)) else bound
        return Outcome(model.getStatus(), bound, values, model.getNTotalNodes())
    finally:
        model.freeTransform()  # what this thread allocated, it must free
