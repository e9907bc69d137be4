"""A Pyomo model as it stood at one moment, evaluated by Pyomo's own arithmetic."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.common.numeric_types import native_types
from pyomo.core import expr as pe
from pyomo.core.base.external import PythonCallbackFunction

from robustnlp.model.components import blocks_of, members_in
from robustnlp.model.external import CubeRoot
from robustnlp.model.source import Source

NOISE = 1e-9  # a generous bound on the rounding of a sum, as a share of its terms


class Variable(NamedTuple):
    member: Any
    name: str
    lower: Any  # an expression, a number or None
    upper: Any
    fixed: bool
    in_use: bool  # it has a value, and lies in an active block of the model


class Snapshot:
    """The constraints, bounds and objective, and the values that they read.

    Pyomo's expression trees do not change, but Params, fixed Vars and named Expressions do. So the
    trees are shared with the model, and only what those three hold is copied.
    """

    def __init__(self, source: Source) -> None:
        whole = blocks_of(source.model.model())
        self.formulas = source.formulas
        constraints = members_in(blocks_of(source.model, active=True), pyo.Constraint)
        self.constraints = [(member.name, member.expr) for member in constraints if member.active]
        self.objective = None if source.objective is None else source.objective.expr
        active = source.model.component_data_objects(pyo.Var, active=True)
        in_use = {id(member) for member in active if member.value is not None}
        self.variables = [
            Variable(v, v.name, v.lower, v.upper, v.fixed, id(v) in in_use)
            for v in members_in(whole, pyo.Var)
        ]
        self.parameters = list(source.uncertain)
        self._held = [(v.member, v.member.value) for v in self.variables if v.fixed]
        self._held += [(p, p(exception=False)) for p in members_in(whole, pyo.Param)]
        named = members_in(whole, pyo.Expression, pyo.Objective)
        self._named = [(member, member.expr) for member in named]

    def at(self, variables: Mapping[str, float], s: list[float]) -> "Valuation":
        """The model with these variables, by name, and these parameters."""
        given = (v for v in self.variables if v.name in variables and not v.fixed)
        leaves = {id(member): _number(value) for member, value in self._held}
        # A free variable that is not given has only coefficients that are zero, or so it was read.
        leaves |= {id(v.member): 1.0 for v in self.variables if not v.fixed}
        leaves |= {id(v.member): variables[v.name] for v in given}
        leaves |= dict(zip(map(id, self.parameters), s, strict=True))
        return Valuation(self, leaves, {id(member): body for member, body in self._named})


class Valuation:
    """The values of a snapshot's expressions at one point. NaN stands for no value."""

    def __init__(self, snapshot: Snapshot, leaves: dict[int, float], named: dict[int, Any]) -> None:
        self._snapshot, self._leaves, self._named = snapshot, leaves, named
        self._known: dict[int, float] = {}

    def __call__(self, root: Any, rng: np.random.Generator | None = None) -> float:
        """The value; with `rng`, a value that rounding in the sums might have given."""
        known, pending = self._known if rng is None else {}, [root]
        while pending:
            node = pending[-1]
            if id(node) in known:
                pending.pop()
            elif type(node) in native_types:
                known[id(node)] = math.nan if node is None else node
            elif not node.is_expression_type():
                known[id(node)] = self._leaves[id(node)] if id(node) in self._leaves else node()
            else:
                operands, stands_for = self._operands(node)
                if missing := [operand for operand in operands if id(operand) not in known]:
                    pending += missing
                    continue
                values = [known[id(operand)] for operand in operands]
                known[id(node)] = values[0] if stands_for else _applied(node, values)
                if rng is not None and isinstance(node, pe.SumExpression | pe.NPV_SumExpression):
                    known[id(node)] += NOISE * rng.uniform(-1, 1) * sum(map(abs, values))
        return float(known[id(root)])

    def _operands(self, node: Any) -> tuple[Any, bool]:
        """A node's operands, and whether it only stands for the first."""
        if node.is_named_expression_type():
            return [self._named.get(id(node), node.expr)], True
        if isinstance(node, pe.ExternalFunctionExpression):
            formula = self._snapshot.formulas(node, "the model")
            # A Python function is taken for the cube root by its name alone, so it is called.
            if not (
                isinstance(formula, CubeRoot) and isinstance(node._fcn, PythonCallbackFunction)
            ):
                return [formula], True
        return node.args, False


def _number(value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError):  # a Param may hold nothing, or text
        return math.nan


def _applied(node: Any, values: list[float]) -> float:
    needed = values[:1] if isinstance(node, pe.Expr_ifExpression) else values
    if any(value != value for value in needed):  # Python would make 1 of NaN**0
        return math.nan
    try:
        return float(node._apply_operation(values))
    except (ValueError, TypeError, ArithmeticError):  # TypeError: a power was complex
        return math.nan
