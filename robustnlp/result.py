"""The result of running a method on a problem."""

from dataclasses import dataclass, field
from typing import Any

from robustnlp.errors import Status


@dataclass(frozen=True)
class Result:
    """A method's run on a problem. It says nothing of whether the design holds: `assess` does."""

    status: Status
    message: str = ""
    cost: float | None = None
    design: dict[str, float] | None = None
    decision_rule: dict[str, str] | None = None
    nlp_solves: int = 0
    lp_solves: int = 0
    seconds: float = 0.0
    solves: list[dict[str, Any]] = field(default_factory=list, repr=False)
    history: list[dict[str, float]] = field(default_factory=list, repr=False)
    details: dict[str, Any] = field(default_factory=dict, repr=False)
    cost_bound: float | None = None  # a proved bound on the optimal cost, in the model's sense
    state_solves: int = 0  # the points at which the method solved the states outside any NLP
