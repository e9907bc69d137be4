"""The Pyomo model behind a System, with its components sorted by role."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import combinations_with_replacement
from typing import Any, Literal, NamedTuple

from robustnlp.model.external import Formulas

Rule = Literal["affine", "quadratic", "free"]
DEGREES = {"affine": 1, "quadratic": 2, "free": 0}


class RuleTerm(NamedTuple):
    """One term of a decision rule: gain · factor · the product of s − ŝ over `parameters`."""

    name: str  # of the gain, which is a derivative of the control at ŝ
    factor: float
    parameters: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Source:
    """The user's model and the scalar members of it that have a role. Never change the model."""

    model: Any
    objective: Any  # None if the model has none
    controls: list[Any]  # the recourse controls among them
    recourse: list[Any]
    uncertain: list[Any]
    worst_case: bool
    rule: Rule = "affine"
    # By a recourse control's name, the positions of the parameters it sees; all if it is absent.
    sight: Mapping[str, tuple[int, ...]] = field(default_factory=dict)
    formulas: Formulas = field(default_factory=Formulas)
    nominal: tuple[float, ...] = ()  # as the model held them when it was read
    unordered: tuple[range, ...] = ()  # the runs in `uncertain` that came in no defined order
    determined: tuple[str, ...] = ()  # listed as recourse, but states: equalities determine them

    def sees(self, control: Any) -> tuple[int, ...]:
        """The positions of the parameters that a recourse control may react to."""
        return self.sight.get(control.name, tuple(range(len(self.uncertain))))

    def terms(self, control: Any) -> list[RuleTerm]:
        """The terms of a recourse control's rule but the constant, in the order of their gains."""
        name, seen = control.name, {j: self.uncertain[j].name for j in self.sees(control)}
        return [
            RuleTerm(
                gain_name(name, *(seen[j] for j in product)),
                1 / degree if len(set(product)) == 1 else 1.0,
                product,
            )
            for degree in range(1, DEGREES[self.rule] + 1)
            for product in combinations_with_replacement(seen, degree)
        ]

    def with_states(self, members: list[Any]) -> "Source":
        """The same roles, but for these recourse controls, which become states."""
        gone = {id(member) for member in members}
        return replace(
            self,
            controls=[member for member in self.controls if id(member) not in gone],
            recourse=[member for member in self.recourse if id(member) not in gone],
            determined=(*self.determined, *(member.name for member in members)),
        )

    def cloned(self) -> "Source":
        """The same roles in a clone of the model, which may be changed.

        Its parameters are nominal, and its external functions are replaced by their formulas.
        """
        copies: dict[int, Any] = {}
        model = self.model.clone(copies)
        self.formulas.write_into(model, copies)
        controls, recourse, uncertain = (
            [copies[id(m)] for m in role] for role in (self.controls, self.recourse, self.uncertain)
        )
        for member, value in zip(uncertain, self.nominal, strict=False):
            member.set_value(value)
        return replace(
            self,
            model=model,
            objective=None if self.objective is None else copies[id(self.objective)],
            controls=controls,
            recourse=recourse,
            uncertain=uncertain,
            formulas=Formulas(),
        )


def gain_name(control: str, parameter: str, second: str | None = None) -> str:
    """The name of a rule's first or second derivative; z₀ keeps the control's own name."""
    if second is None:
        return f"d({control})/d({parameter})"
    return f"d2({control})/d({parameter})d({second})"
