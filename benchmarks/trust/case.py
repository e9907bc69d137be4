"""A generated problem, with the truth about its designs."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo

from robustnlp import Problem


@dataclass(frozen=True)
class Case:
    """Control i holds if (its value − `origin`) is at least `limits[i]`, or at most if `maximised`.

    The limits come from an oracle that uses NumPy and SciPy alone.
    """

    problem: Problem
    controls: Sequence[str]
    limits: Any
    maximised: bool = False
    origin: float = 0.0

    def design(self, overloads: Any) -> dict[str, float]:
        """The design whose controls are overloaded by these shares; a negative one is room."""
        values = self.limits * (1 + overloads) ** (1 if self.maximised else -1)
        return dict(zip(self.controls, (self.origin + values).tolist(), strict=True))

    def overload(self, design: Mapping[str, float]) -> float:
        """The largest share by which a control of the design is overloaded."""
        values = np.array([design[name] for name in self.controls]) - self.origin
        return float((values / self.limits if self.maximised else self.limits / values).max() - 1)


def parameters(nominal: Any) -> Any:
    """A model with the parameters `s`."""
    m = pyo.ConcreteModel()
    m.s = pyo.Param(
        range(len(nominal)), initialize=dict(enumerate(map(float, nominal))), mutable=True
    )
    return m


def capped(
    m: Any, quantity: Any, uncertainty: Any, highest: float, through_state: bool = False
) -> Case:
    """The least cap on a quantity, which may reach it through a nonlinear state."""
    if through_state:
        m.level = pyo.Var(initialize=0.5)
        unit = quantity / highest
        m.reads = pyo.Constraint(expr=m.level + m.level**3 == unit + unit**3)
        quantity = highest * m.level
    m.cap = pyo.Var(initialize=1.0)
    m.holds = pyo.Constraint(expr=quantity <= m.cap)
    m.cost = pyo.Objective(expr=m.cap)
    return Case(Problem(m, [m.cap], [m.s], uncertainty), ["cap"], np.array([highest]))


def weighted(weights: Any, m: Any, first: int = 0) -> Any:
    """The parameters from `first` on, times the weights."""
    return sum(float(weight) * m.s[first + j] for j, weight in enumerate(weights))


Family = Callable[[np.random.Generator], Case]
