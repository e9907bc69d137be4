"""A design in operation: its states and constraints at any parameter values."""

from __future__ import annotations

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from robustnlp.arrays import Array, Mask
from robustnlp.errors import NoDesign
from robustnlp.model.system import System
from robustnlp.solvers.interface import Solvers
from robustnlp.states.branch import Branch, States
from robustnlp.states.linearisation import Linearisation
from robustnlp.states.nominal import NO_STATES, nominal_states
from robustnlp.states.tolerance import TOLERANCE, RowSizes


@dataclass(frozen=True)
class Evaluation:
    """A design at some parameter values, one point a row."""

    s: Array
    y: Array  # NaN where not solved
    solved: Mask  # false past a fold too, even if the states have another solution there
    detached: Mask  # a solution was found, but the nominal one could not be followed to it
    G: Array  # NaN where not solved, or where the row is undefined
    excess: Array  # G relative to its size: +inf where undefined, −inf where not solved

    def broken(self, tolerance: float = TOLERANCE) -> Mask:
        """The points that break a row, or whose states could not be solved."""
        return np.asarray(~self.solved | (self.excess > tolerance).any(axis=1))

    def take(self, points: Any) -> Evaluation:
        return Evaluation(*(getattr(self, field.name)[points] for field in fields(self)))

    def joined(self, other: Evaluation) -> Evaluation:
        pairs = ((getattr(self, field.name), getattr(other, field.name)) for field in fields(self))
        return Evaluation(*(np.concatenate(pair) for pair in pairs))


class Plant:
    """The system run with controls u. `guess` is a start for the nominal states y.

    Raises NoDesign if the states cannot be solved at the nominal parameters.
    """

    @np.errstate(all="ignore")
    def __init__(self, system: System, u: Array, guess: Array | None = None) -> None:
        self.system, self.u = system, np.asarray(u, dtype=float)
        y = nominal_states(system, self.u, Solvers.current(), guess)
        if y is None:
            raise NoDesign(NO_STATES)
        self.y = y
        self.linearisation = Linearisation(system, y, self.u, system.s_nominal)
        self.branch = Branch(system, y, self.u, self.linearisation)
        self.sizes = RowSizes(self.branch)
        self.objective = system.objective(y, self.u)

    def evaluate(self, s: Array) -> Evaluation:
        """Solve the states at each row of `s`, following them from the nominal point."""
        return self.judge(s, self.branch.at(s))

    @np.errstate(all="ignore")
    def judge(self, s: Array, states: States) -> Evaluation:
        """Set the rows at points whose states are known against their tolerance."""
        excess = self.sizes.excess(states.G, states.terms, states.y, s)
        excess[~states.solved] = -np.inf
        return Evaluation(s, states.y, states.solved, states.detached, states.G, excess)

    @cached_property
    @np.errstate(all="ignore")
    def gradients(self) -> Array:
        """dG/ds at the nominal point, a row for each row of G."""
        return self.linearisation.dG_ds()

    @cached_property
    def supports(self) -> Array:
        """σ(g_i): how far each row can rise over the set, to first order."""
        system = self.system
        gradients = np.where(system.reach > 0, self.gradients, 0.0)
        if not np.isfinite(gradients).all():
            raise NoDesign("the constraints have no finite sensitivities at the design")
        return np.array([system.uncertainty.support(g, system.s_nominal) for g in gradients])

    @cached_property
    def nominal_rows(self) -> Array:
        return self.system.evaluate(self.system.G, self.y, self.u, self.system.s_nominal)
