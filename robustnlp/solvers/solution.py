"""The result of one NLP or LP solve."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Self

from robustnlp.arrays import Array
from robustnlp.errors import NoDesign, Status


@dataclass(frozen=True)
class Solution:
    """The last point of a solve, and its status. Look at `solved` first.

    Multipliers are in the model's units, by the name of their block. Each is the fall in cost for
    a unit rise of its limit: positive where an upper limit binds, negative where a lower one does.
    """

    role: str
    status: Status
    reason: str
    x: Array  # all variables; scaled, for an NLP
    objective: float
    iterations: int
    unbounded: bool = False
    values: Mapping[str, Array] = field(default_factory=dict)
    multipliers: Mapping[str, Array] = field(default_factory=dict)  # of an NLP's constraints
    bound_multipliers: Mapping[str, Array] = field(default_factory=dict)  # of its variables

    @property
    def solved(self) -> bool:
        return self.status == "solved"

    @property
    def message(self) -> str:
        return f"{self.role} problem: {self.reason}"

    def __getitem__(self, name: str) -> Array:
        """A named block of an NLP's variables, in the model's units."""
        return self.values[name]

    def require(self, if_unbounded: str = "") -> Self:
        """This solution if it is one; otherwise end the method with the solver's status."""
        if self.unbounded and if_unbounded:
            raise NoDesign(f"the {self.role} problem is unbounded: {if_unbounded}")
        if not self.solved:
            raise NoDesign(self.message, self.status)
        return self
