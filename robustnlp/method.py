"""The contract between a method and the framework."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

from robustnlp.errors import Status

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from robustnlp.model.system import System
    from robustnlp.solvers.interface import Solvers


class Step(NamedTuple):
    """One iteration of a method, for the convergence figures."""

    objective: float  # the system's f, which is minimised
    violation: float  # the largest G found, relative to the row's size


@dataclass(frozen=True)
class Design:
    """What a method returns. The framework works out the cost and the verdict from `controls`."""

    controls: ArrayLike | None = None  # in the order of system.controls, in the model's units
    status: Status = "solved"
    message: str = ""
    cost: float | None = None  # optional, in the model's own sense; a false one fails the run
    history: Sequence[Step] = ()
    details: Mapping[str, Any] = field(default_factory=dict)  # stored with the record, as JSON
    states: ArrayLike | None = None  # the nominal ones, to check that the audit finds the same
    cost_bound: float | None = None  # a proved bound on the optimal cost, in the model's sense


@dataclass(frozen=True)
class Method(ABC):
    """A way to find a robust design: a frozen dataclass whose fields are its options."""

    name: ClassVar[str]
    free_recourse: ClassVar[bool] = False  # whether it can treat a problem with rule="free"

    def check(self, system: System) -> None:  # noqa: B027
        """Optional: raise InputError if an option does not fit this problem, before any run."""

    @abstractmethod
    def solve(self, system: System, solvers: Solvers) -> Design:
        """Find controls for `system`, sending every NLP and LP through `solvers`."""
