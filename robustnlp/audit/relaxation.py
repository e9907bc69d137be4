"""The master problem over finitely many points, solved globally by SCIP.

A design that holds on the whole set holds at these points, so the master's bound is a bound on the
cost of every such design. Leaving out a row or a point can weaken it, but never falsify it.
"""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from time import perf_counter
from typing import Any, NamedTuple

import casadi as ca
import numpy as np

from robustnlp.arrays import Array, Symbolic, depends, pick, stack
from robustnlp.audit import scip_solver
from robustnlp.audit.polynomials import centred, expanded
from robustnlp.audit.ranges import Variables
from robustnlp.audit.scip_model import Node, Scaled, ScipModel, Unsupported, plain
from robustnlp.model.system import System

# Once a point below the target is known, the solve ends when its own gap is this share of the rest.
_ROUGH = 0.05


class Case(NamedTuple):
    """A point of the set, and the rows of G that the master holds there."""

    s: Array
    rows: set[int]


class Goal(NamedTuple):
    """When to stop, in units of the objective f."""

    size: float  # of the objective
    target: float  # a bound this high is enough
    ceiling: float  # designs that cost more are of no interest
    precision: float
    deadline: float
    nodes: int = -1  # the most that SCIP may search; −1 for no limit


class Relaxed(NamedTuple):
    bound: float  # +inf if no design below the ceiling exists, −inf if nothing is known
    u: Array | None  # the best design at these points
    y: Array | None  # its nominal states


class _Control(NamedTuple):
    node: Scaled
    polynomial: Any


class Relaxation:
    """Builds and solves the masters of one system. Raises Unsupported if SCIP cannot."""

    def __init__(self, system: System) -> None:
        self.system, x = system, system.symbols
        self._needs_states = depends(x.G, x.y)
        self._cost, self._equations = self._function(x.f), self._function(x.F)
        self._control_rows = [self._function(row) for row in ca.vertsplit(system.H(x.u))]
        self._rows: dict[int, Any] = {}

    def solve(self, u: Variables, y: Variables, cases: Iterable[Case], goal: Goal) -> Relaxed:
        try:
            return self._solve(u, y, cases, goal)
        except Unsupported:
            raise
        except Exception as error:  # PySCIPOpt raises no narrower class
            raise Unsupported(f"this model ({error})") from error

    def _solve(self, u: Variables, y: Variables, cases: Iterable[Case], goal: Goal) -> Relaxed:
        system, built = self.system, ScipModel()
        model, controls = built.model, _controls(built, u, range(system.n_u))
        nominal = _Period(built, y, u, controls, system.s_nominal)
        states = nominal.add_states(self._equations)
        for function, lower in zip(self._control_rows, system.H_lower, strict=False):
            nominal.require(function, equal=lower == 0)
        for row in range(system.n_rows):
            nominal.require(self._row(row))
        for s, rows in cases:
            if perf_counter() > goal.deadline:
                return Relaxed(-np.inf, None, None)
            own = dict(zip(system.free, _controls(built, u, system.free), strict=True))
            period = _Period(built, y, u, [own.get(i, c) for i, c in enumerate(controls)], s)
            with suppress(Unsupported):
                if self._needs_states[list(rows)].any():
                    period.add_states(self._equations)
                for row in sorted(rows):
                    period.require(self._row(row))

        cost = built.variable(None, goal.ceiling / goal.size if goal.ceiling < np.inf else None)
        model.addCons(cost >= plain(nominal.values(self._cost)[0], goal.size))
        model.setObjective(cost, "minimize")
        model.setParams({"limits/nodes": goal.nodes, "limits/absgap": goal.precision / goal.size})
        target = goal.target / goal.size
        if target < np.inf:
            model.setParams({"limits/dual": target, "limits/primal": target})

        def resume() -> bool:
            if model.getStatus() != "primallimit":
                return False
            model.resetParam("limits/primal")
            rest = _ROUGH * (target - model.getPrimalbound())
            model.setParam("limits/absgap", max(rest, goal.precision / goal.size))
            return True

        wanted = [node.unit for node in (*(control.node for control in controls), *states)]
        seconds = goal.deadline - perf_counter()
        outcome = scip_solver.solve(model, "SCIP master", wanted, seconds, resume)
        if outcome.values is None or outcome.status in ("unbounded", "inforunbd"):
            known = outcome.status not in ("unbounded", "inforunbd")
            return Relaxed(outcome.bound * goal.size if known else -np.inf, None, None)
        design = np.clip(outcome.values[: system.n_u] * u.sizes, u.lower, u.upper)
        return Relaxed(outcome.bound * goal.size, design, outcome.values[system.n_u :] * y.sizes)

    def _row(self, index: int) -> Any:
        if index not in self._rows:
            self._rows[index] = self._function(pick(self.system.symbols.G, [index]))
        return self._rows[index]

    def _function(self, rows: Symbolic) -> Any:
        arguments = self.system.symbols.arguments
        return ca.Function("rows", arguments, [ca.densify(stack([rows]))], {"cse": True})


class _Period:
    """The model at one point of the set."""

    def __init__(
        self, built: ScipModel, y: Variables, u: Variables, controls: Sequence[_Control], s: Array
    ) -> None:
        self._built, self._y = built, y
        nodes, polynomials = zip(*controls, strict=True)
        self._arguments: list[Sequence[Node]] = [[0.0] * y.known.size, nodes, s.tolist()]
        self._polynomials = [[None] * y.known.size, polynomials, s.tolist()]
        self._seen = [y.known[None], u.known[None], s[None]]

    def values(self, function: Any) -> list[Node]:
        if function.nnz_out(0) == 1 and (polynomial := expanded(function, self._polynomials)):
            return [polynomial]
        return self._built.call(function, self._arguments, self._seen)[0]

    def add_states(self, equations: Any) -> list[Scaled]:
        states = _declare(self._built, self._y, range(self._y.known.size))
        self._arguments[0] = states
        self.require(equations, equal=True)
        return states

    def require(self, function: Any, equal: bool = False) -> None:
        """Rows that SCIP cannot represent, or that hold no variable, are left out."""
        with suppress(Unsupported):
            for row in self.values(function):
                if isinstance(row, Scaled):
                    self._built.model.addCons(row.unit == 0 if equal else row.unit <= 0)


def _controls(built: ScipModel, u: Variables, indices: Iterable[int]) -> list[_Control]:
    return [_Control(node, centred(built, node)) for node in _declare(built, u, indices)]


def _declare(built: ScipModel, variables: Variables, indices: Iterable[int]) -> list[Scaled]:
    def one(size: float, *ends: float) -> Scaled:
        return Scaled(size, built.variable(*(e / size if np.isfinite(e) else None for e in ends)))

    return [one(*(float(part[i]) for part in variables[1:])) for i in indices]
