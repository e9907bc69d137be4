"""The user's model as PyROS's authors would hand it over: scaled, and started at a good point."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.common.modeling import unique_component_name
from pyomo.contrib.pyros.util import get_dr_expression
from pyomo.core.expr.visitor import ExpressionReplacementVisitor

from robustnlp.arrays import Array
from robustnlp.model.pyomo_solver import SIZES
from robustnlp.model.source import DEGREES
from robustnlp.model.system import System


class Sizes(NamedTuple):
    """What the states, the controls, the cost and the rows of F, G and H are divided by."""

    y: Array
    u: Array
    f: float
    F: Array
    G: Array
    H: Array


class PyrosModel:
    """A clone whose parameters are q = (s − ŝ)/reach, and whose rows and cost are of order one.

    Recourse controls are PyROS's second-stage variables if each sees all parameters or none, since
    its own rules know no other case. Otherwise their rules are written into the model.
    """

    def __init__(self, system: System, y: Array, u: Array, sizes: Sizes) -> None:
        self._system, self._source = system, system.source.cloned()
        source, self.model = self._source, self._source.model
        self.reach = np.where(system.reach > 0, system.reach, 1.0)
        self._own = own = pyo.Block()
        self.model.add_component(unique_component_name(self.model, "for_pyros"), own)
        own.q = pyo.Param(range(system.n_s), initialize=0.0, mutable=True)
        own.inequalities = pyo.ConstraintList()
        own.add_component(SIZES, pyo.Suffix(datatype=None))
        self.parameters = list(own.q.values())

        self._values = dict(zip(system.controls + system.states, [*u, *y], strict=True))
        self._sizes = dict(zip(system.controls + system.states, [*sizes.u, *sizes.y], strict=True))
        names = [*system.equations, *(row.name for row in system.rows), *system.H_names]
        self._rows = dict(zip(names, [*sizes.F, *sizes.G, *sizes.H], strict=True))

        reacting = [z for z in source.recourse if source.terms(z)]
        native = all(len(source.sees(z)) == system.n_s for z in reacting)
        self.second_stage = reacting if native else []
        self.degree = DEGREES[source.rule] if self.second_stage else 0
        self._chosen = {member.name: member for member in source.controls}
        constraints = list(self.model.component_data_objects(pyo.Constraint, active=True))

        self._stand_ins: dict[int, Any] = {
            id(s): float(at) + float(reach) * q
            for s, at, reach, q in zip(
                source.uncertain, system.s_nominal, system.reach, self.parameters, strict=True
            )
        }
        variables = list(self.model.component_data_objects(pyo.Var))
        for z in () if native else reacting:
            self._stand_ins[id(z)] = self._written_rule(z)
        self._rewrite = ExpressionReplacementVisitor(
            self._stand_ins, descend_into_named_expressions=False, remove_named_expressions=False
        ).walk_expression
        for variable in variables:
            self._prepare_variable(variable)
        for named in self.model.component_data_objects(pyo.Expression):
            if named.expr is not None:
                named.set_value(self._rewrite(named.expr))
        for constraint in constraints:
            self._prepare_constraint(constraint)
        if source.objective is None:
            own.cost = pyo.Objective(expr=0.0)
        else:  # PyROS makes a constraint of a worst-case cost
            size = float(sizes.G[-1] if source.worst_case else sizes.f)
            source.objective.set_value(self._rewrite(source.objective.expr) / size)

    @property
    def first_stage(self) -> list[Any]:
        later = {id(z) for z in self.second_stage}
        return [member for member in self._chosen.values() if id(member) not in later]

    def controls(self, master: Any) -> list[float]:
        """The design that PyROS left in the model, with the rules of its last master problem."""
        values = {name: member.value for name, member in self._chosen.items()}
        for z in self.second_stage:
            values.update(self._rule_in(master.scenarios[0, 0], z))
        return [values.get(name, 0.0) for name in self._system.controls]

    def _rule_in(self, block: Any, z: Any) -> Iterator[tuple[str, float]]:
        """A rule's value and derivatives at ŝ, by differences, which are exact for a quadratic."""
        copy, parameters = block.user_model.find_component(z), list(block.uncertain_params)
        if copy not in block.eff_ss_var_to_dr_eqn_map:  # PyROS found that it cannot move
            return
        rule = get_dr_expression(block, copy)

        def at(*steps: tuple[int, float]) -> float:
            for parameter in parameters:
                parameter.set_value(0.0)
            for j, step in steps:
                parameters[j].set_value(parameters[j].value + step)
            return float(pyo.value(rule))

        yield z.name, at()
        for name, _, own in self._source.terms(z):
            i, j = own[0], own[-1]
            if len(own) == 1:
                yield name, (at((i, 1)) - at((i, -1))) / 2 / self.reach[i]
            else:
                change = at((i, 1), (j, 1)) - at((i, 1)) - at((j, 1)) + at()
                yield name, change / self.reach[i] / self.reach[j]

    def _written_rule(self, z: Any) -> Any:
        total = 0.0
        for name, factor, own in [(z.name, 1.0, ()), *self._source.terms(z)]:
            gain = self._chosen[name] = pyo.Var(initialize=float(self._values[name]))
            self._own.add_component(unique_component_name(self._own, "gain"), gain)
            size = self._sizes[z.name] / math.prod(self.reach[j] for j in own)
            self._own.component(SIZES)[gain] = (size, gain.value, True)
            steps = (float(self._system.reach[j]) * self.parameters[j] for j in own)
            total = total + gain * math.prod(steps, start=factor)
        return total

    def _prepare_variable(self, variable: Any) -> None:
        """PyROS makes constraints of the bounds that it separates, so these are scaled as well."""
        name, ends = variable.name, [variable.lower, variable.upper]
        if variable.fixed:
            variable.domain = pyo.Reals  # PyROS refuses an integer even if it is fixed
        elif name in self._values:
            value = float(self._values[name])
            variable.set_value(value, skip_validation=True)
            control = name in self._chosen
            self._own.component(SIZES)[variable] = (float(self._sizes[name]), value, control)
        for upper, end in enumerate(ends):
            size = self._rows.get(f"{name} ({'upper' if upper else 'lower'} bound)")
            if end is None or not size:
                continue
            self._add_inequality(*((variable, end) if upper else (end, variable)), size)
            ends[upper] = None
            variable.domain = pyo.Reals
            variable.bounds = tuple(ends)

    def _prepare_constraint(self, constraint: Any) -> None:
        name, relation = constraint.name, constraint.expr
        if not hasattr(relation, "args"):
            return
        sides = relation.args
        if constraint.equality:  # as two sides, since PyROS misreads equal uncertain ends
            size = self._rows.get(name) or self._rows.get(f"{name} (nominal)", 1.0)
            constraint.set_value(self._excess(sides[0], sides[1], size) == 0)
            return
        names = [name] if len(sides) == 2 else [f"{name} (lower)", f"{name} (upper)"]
        constraint.deactivate()
        for own, small, large in zip(names, sides, sides[1:], strict=False):
            if not (_infinite(small) or _infinite(large)):
                self._add_inequality(small, large, self._rows.get(own, 1.0))

    def _add_inequality(self, small: Any, large: Any, size: float) -> None:
        row = self._excess(small, large, size) <= 0
        if not isinstance(row, bool):  # the Problem has refused any that can never hold
            self._own.inequalities.add(row)

    def _excess(self, small: Any, large: Any, size: float) -> Any:
        return (self._rewrite(small) - self._rewrite(large)) / float(size)


def _infinite(side: Any) -> bool:
    return not pyo.is_potentially_variable(side) and math.isinf(pyo.value(side))
