"""The result of running a method on a problem."""

from dataclasses import dataclass, field
from typing import Any

from robustnlp.errors import InputError, Status, listing
from robustnlp.summary import Summary, named_values, number


@dataclass(frozen=True, repr=False)
class Result(Summary):
    """A method's run on a problem. It says nothing of whether the design holds: `assess` does."""

    status: Status
    message: str = ""
    cost: float | None = None
    design: dict[str, float] | None = None
    decision_rule: dict[str, str] | None = None
    nlp_solves: int = 0
    lp_solves: int = 0
    seconds: float = 0.0
    solves: list[dict[str, Any]] = field(default_factory=list)
    history: list[dict[str, float]] = field(default_factory=list)
    details: dict[str, Any] = field(default_factory=dict)
    cost_bound: float | None = None  # a proved bound on the optimal cost, in the model's sense
    state_solves: int = 0  # the points at which the method solved the states outside any NLP

    def load_into(self, model: Any) -> None:
        """Write the controls, the nominal states and the nominal parameters into a Pyomo model.

        It may be the problem's own model or another with the same names.
        """
        if self.design is None:
            raise InputError(f"the result has no design: it is {self.status} ({self.message}).")
        self._linked().load_into(model, None)

    def _lines(self) -> tuple[str, list[tuple[str, str]]]:
        rules = list((self.decision_rule or {}).items())
        gains = ("d(", "d2(") if rules else ()
        controls = {k: v for k, v in (self.design or {}).items() if not k.startswith(gains)}
        solves = f"{self.nlp_solves} NLP and {self.lp_solves} LP solves"
        return f"Result: {self.status}", [
            ("message", self.message),
            ("cost", number(self.cost)),
            ("proved bound", number(self.cost_bound)),
            ("design", named_values(controls)),
            *(("rule", f"{name}: {rule}") for name, rule in rules[:3]),
            ("other rules", listing(name for name, _ in rules[3:])),
            ("effort", f"{solves} in {self.seconds:.3g} s"),
        ]
