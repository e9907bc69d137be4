"""A model's outputs in each run as a function of its parameters, for many values at once."""

import math
from types import SimpleNamespace
from typing import Any, NamedTuple

import casadi as ca
import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr.visitor import identify_mutable_parameters, identify_variables

from robustnlp.arrays import Array, Symbolic, positions, stack
from robustnlp.data.experiments import Experiments
from robustnlp.errors import InputError, listing
from robustnlp.evaluator import Evaluator
from robustnlp.model.expressions import Term, Translator, difference, symbolic
from robustnlp.model.structure import check_square
from robustnlp.model.system import Symbols
from robustnlp.model.variables import Leaves, Unknown, unknown
from robustnlp.states import newton
from robustnlp.states.equations import Equations


class Anchor(NamedTuple):
    """Parameters at which the states of every run are known. It fixes their branch."""

    values: Array
    states: Array


class Response:
    """out(y, x, θ) where F(y, x, θ) = 0, with inputs x, states y and parameters θ.

    Results are indexed by parameter vector, then by run. They are NaN where there are no states.
    """

    def __init__(self, model: Any, parameters: list[Any], experiments: Experiments) -> None:
        self.settings = experiments.settings
        leaves = Leaves(model)
        translate = Translator(leaves)
        theta = stack([leaves.declare(member) for member in parameters])
        x = stack([leaves.declare(member) for member in experiments.inputs.values()])
        out = stack(
            symbolic(translate(expression, SimpleNamespace(name=f"the output {column}")).value)
            for column, expression in experiments.outputs.items()
        )
        _refuse_ties(model, parameters)
        residuals = _state_equations(model, leaves, translate)
        F = stack(symbolic(term.value) for term in residuals.values())
        present = {symbol.element_hash() for symbol in ca.symvar(stack([F, out]))}
        states = [_unknown(m, leaves(m)) for m in leaves.states()]
        states = [state for state in states if state.symbol.element_hash() in present]
        y = stack(state.symbol for state in states)
        try:
            pattern = positions(ca.SX(ca.jacobian_sparsity(F, y)))
            check_square(*pattern, list(residuals), [state.name for state in states])
        except InputError as error:
            raise InputError(str(error).replace("`controls`", "`inputs`")) from None

        self.parameters = [_unknown(m, leaves(m)) for m in parameters]
        self.size = len(states)
        self.start, self._lower, self._upper = (
            np.array([getattr(state, field) for state in states])
            for field in ("start", "lower", "upper")
        )
        self._floor = 1e-9 * np.where(self.start == 0, 1.0, np.abs(self.start))
        sizes = stack(symbolic(term.magnitude) for term in residuals.values()) / 2
        for symbol in ca.symvar(sizes):  # a variable that dropped out lingers in the sizes
            if symbol.element_hash() not in present:
                sizes = ca.substitute(sizes, symbol, 0)
        arguments = [y, x, theta]
        self.function = ca.Function("response", arguments, [out, F, sizes])
        self._outputs = Evaluator.of(arguments, [out])
        pairs = ((out, theta), (out, y), (F, theta))
        self._slopes = Evaluator.of(arguments, [ca.densify(ca.jacobian(*p)).T for p in pairs])
        if self.size:
            # The inputs take the place of the controls.
            view = SimpleNamespace(
                symbols=Symbols(y, x, theta, ca.SX(0), F, out),
                F=ca.Function("F", arguments, [F]),
                F_terms=ca.Function("F_terms", arguments, [sizes]),
            )
            self._equations = Equations(view)

    @np.errstate(all="ignore")
    def first_states(self, values: Array) -> Array:
        """The states of each run from the model's starting values; within bounds if possible."""
        runs = len(self.settings)
        states = np.full((runs, self.size), np.nan)
        good, rng = np.full(runs, not self.size), np.random.default_rng(0)
        for attempt in range(14):
            todo = np.flatnonzero(~good)
            if not todo.size:
                break
            start = np.tile(self.start, (todo.size, 1))
            if attempt == 2 and good.any():
                start[:] = states[good][0]
            elif attempt >= 2:
                start += 1e9 * self._floor * 1.6 ** (attempt - 4) * rng.standard_normal(start.shape)
            solve = newton.damped if attempt else newton.contracting
            at = self.settings[todo], np.tile(values, (todo.size, 1))
            y, solved = solve(self._equations, start, *at, self._floor)
            room = 1e-6 * np.abs(y) + self._floor
            good[todo] = solved & ((y >= self._lower - room) & (y <= self._upper + room)).all(1)
            taken = good[todo] | (solved & np.isnan(states[todo, 0]))
            states[todo[taken]] = y[taken]
        return states

    @np.errstate(all="ignore")
    def states(self, values: Array, anchor: Anchor, guess: Array | None = None) -> Array:
        """The states on the anchor's branch."""
        shape = (len(values), len(self.settings), self.size)
        if not self.size or not len(values):
            return np.empty(shape)
        start = np.broadcast_to(anchor.states if guess is None else guess, shape)
        y, solved = newton.contracting(self._equations, *self._flat(values, start), self._floor)
        y, solved = y.reshape(shape), solved.reshape(shape[:2])
        for run in np.flatnonzero(~solved.all(axis=0)):
            lost, x = np.flatnonzero(~solved[:, run]), self.settings[run]
            origin, at = (anchor.states[run], x, anchor.values), np.tile(x, (lost.size, 1))
            roots = newton.continuation(self._equations, origin, at, values[lost], self._floor)
            y[lost, run] = np.where(roots.solved[:, None], roots.y, np.nan)
        return y

    def outputs(self, values: Array, states: Array) -> Array:
        (outputs,) = self._outputs(*self._flat(values, states))
        outputs = outputs.reshape(*states.shape[:2], outputs.shape[1])
        outputs[np.isnan(states).any(axis=2)] = np.nan
        return outputs

    @np.errstate(all="ignore")
    def slopes(self, values: Array, states: Array) -> Array:
        """d out/dθ = out_θ − out_y·F_y⁻¹·F_θ."""
        arguments, (count, runs, size) = self._flat(values, states), states.shape
        direct, out_y, F_theta = self._slopes(*arguments)
        p = values.shape[1]
        m = direct.shape[1] // p
        direct = direct.reshape(count * runs, m, p)
        if size:
            entries = self._equations.linearised(*arguments, self._floor)[1]
            F_theta = F_theta.reshape(count * runs, size, p)
            moves = [self._equations.steps(entries, F_theta[:, :, j]) for j in range(p)]
            direct -= out_y.reshape(count * runs, m, size) @ np.stack(moves, axis=2)
        return direct.reshape(count, runs, m, p)

    def _flat(self, values: Array, states: Array) -> tuple[Array, Array, Array]:
        count, runs, size = states.shape
        settings = np.tile(self.settings, (count, 1))
        return states.reshape(count * runs, size), settings, np.repeat(values, runs, axis=0)


def _unknown(member: Any, symbol: Symbolic) -> Unknown:
    """A Var or a Param with its start and bounds. Those of a Param are its domain's."""
    if member.ctype is pyo.Param:
        bounds = member.parent_component().domain.bounds()
        member = SimpleNamespace(name=member.name, value=member(exception=False), bounds=bounds)
    lower, upper = member.bounds
    return unknown(
        member, symbol, -math.inf if lower is None else lower, math.inf if upper is None else upper
    )


def _state_equations(model: Any, leaves: Leaves, translate: Translator) -> dict[str, Term]:
    """The equalities tied to the outputs by a chain of states; the others are left out."""
    equalities = [
        c for c in model.component_data_objects(pyo.Constraint, active=True) if c.equality
    ]
    holding: dict[int, list[Any]] = {}
    for constraint in equalities:
        for variable in identify_variables(constraint.expr, include_fixed=False):
            holding.setdefault(id(variable), []).append(constraint)

    def residual(constraint: Any) -> Term:
        return difference(*(translate(side, constraint) for side in constraint.expr.args[:2]))

    found: dict[str, Term] = {}
    visited: set[int] = set()
    while fresh := [key for key in leaves.free if key not in visited]:
        visited.update(fresh)
        for constraint in (c for key in fresh for c in holding.get(key, ())):
            if constraint.name not in found:
                found[constraint.name] = residual(constraint)
    return found


def _refuse_ties(model: Any, parameters: list[Any]) -> None:
    """An equality among the parameters alone would be ignored, and the estimate would break it."""
    estimated = {id(member) for member in parameters}
    for constraint in model.component_data_objects(pyo.Constraint, active=True):
        if constraint.equality:
            free = list(identify_variables(constraint.expr, include_fixed=False))
            held = [
                *identify_variables(constraint.expr),
                *identify_mutable_parameters(constraint.expr),
            ]
            tied = [member.name for member in held if id(member) in estimated]
            if tied and all(id(variable) in estimated for variable in free):
                raise InputError(
                    f"the equality {constraint.name} holds the estimated {listing(tied)} and no "
                    "state. Make one of them a free Var that is not estimated, or deactivate it."
                )
