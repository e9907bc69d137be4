"""The Pyomo model behind a System, with its components sorted by role."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True, eq=False)
class Source:
    """The user's model and the scalar members of it that have a role. Never change the model."""

    model: Any
    objective: Any
    controls: list[Any]  # the recourse controls among them
    recourse: list[Any]
    uncertain: list[Any]
    worst_case: bool

    def cloned(self) -> "Source":
        """The same roles in a clone of the model, which may be changed."""
        copies: dict[int, Any] = {}
        model = self.model.clone(copies)
        roles = (
            [copies[id(m)] for m in role] for role in (self.controls, self.recourse, self.uncertain)
        )
        controls, recourse, uncertain = roles
        return Source(
            model, copies[id(self.objective)], controls, recourse, uncertain, self.worst_case
        )


def gain_name(control: str, parameter: str) -> str:
    """The name of the entry of K in z = z₀ + K·(s − ŝ); z₀ keeps the control's own name."""
    return f"d({control})/d({parameter})"
