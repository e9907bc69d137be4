"""One generated problem: its designs audited, and a method's design checked by the oracle."""

from collections import Counter
from typing import Any, NamedTuple

import numpy as np

from robustnlp import assess, solve

from .families import FAMILIES

DESIGNS = 2  # of each kind, for each problem
ROOM, UNSAFE = 1e-3, (1e-3, 2e-2)
_ALLOWED = 1e-4  # a method's design that is overloaded by more than this is unsafe


class Trial(NamedTuple):
    family: str
    number: int
    seed: int = 0
    methods: tuple[str, ...] = ("outer-inner",)


def run_trial(trial: Trial, _clock: Any = None) -> Counter[str]:
    """Counts such as "unsafe violated", "safe passed" and "outer-inner solved unsafe".

    No samples are simulated, so the search gets no help from them.
    """
    rng = np.random.default_rng([trial.seed, trial.number, *trial.family.encode()])
    case, counts = FAMILIES[trial.family][0](rng), Counter[str]()
    for _ in range(DESIGNS):
        room = np.full(len(case.controls), -ROOM)
        overloads = room.copy()
        overloads[rng.integers(room.size)] = np.exp(rng.uniform(*np.log(UNSAFE)))
        for kind, shares in (("unsafe", overloads), ("safe", room)):
            audit = assess(
                case.problem, case.design(shares), samples=0, seed=int(rng.integers(2**31))
            )
            counts[f"{kind} {audit.verdict}"] += 1
    for method in trial.methods:
        result = solve(case.problem, method, seed=int(rng.integers(2**31)))
        outcome = "not solved"
        if result.status == "solved" and result.design is not None:
            outcome = "solved unsafe" if case.overload(result.design) > _ALLOWED else "solved safe"
        counts[f"{method} {outcome}"] += 1
    return counts
