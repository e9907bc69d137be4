"""A model's variables and parameters as CasADi symbols, with their bounds and starting values."""

import math
from typing import Any, NamedTuple

import casadi as ca
import pyomo.environ as pyo

from robustnlp.arrays import Symbolic
from robustnlp.errors import InputError
from robustnlp.model.components import check_continuous, check_owner, value_of
from robustnlp.model.expressions import Scalar


class Unknown(NamedTuple):
    """A control or a state, with its constant bounds."""

    name: str
    symbol: Symbolic
    lower: float
    upper: float
    start: float


class Leaves:
    """Gives each leaf of an expression its value, and each free variable a symbol when met."""

    def __init__(self, model: Any) -> None:
        self._model = model
        self._values: dict[int, Scalar] = {}
        self.free: dict[int, Any] = {}  # the free variables that were given no other role
        self.fixed: dict[int, Any] = {}
        self.met: set[int] = set()  # the declared members that an expression has held

    def declare(self, member: Any, value: Scalar | None = None) -> Scalar:
        """Let `member` stand for `value`, or for a new symbol."""
        self._values[id(member)] = ca.SX.sym("v") if value is None else value
        return self._values[id(member)]

    def __call__(self, leaf: Any) -> Scalar:
        if id(leaf) in self._values:
            self.met.add(id(leaf))
            return self._values[id(leaf)]
        if leaf.is_variable_type() or leaf.is_parameter_type():
            check_owner(self._model, leaf)
        if getattr(leaf, "ctype", None) is pyo.Connector:
            raise InputError(
                f"{leaf.name} is a Connector: apply the transformation 'core.expand_connectors'."
            )
        if not leaf.is_variable_type():
            return value_of(leaf)
        if leaf.fixed:
            self.fixed[id(leaf)] = leaf
            return value_of(leaf)
        check_continuous(leaf)
        self.free[id(leaf)] = leaf
        return self.declare(leaf)

    def states(self) -> list[Any]:
        """The free variables met so far, in the order in which the model declares them."""
        declared = {id(v): v for v in self._model.component_data_objects(pyo.Var)}
        return [v for key, v in (declared | self.free).items() if key in self.free]


def unknown(variable: Any, symbol: Symbolic, lower: float, upper: float) -> Unknown:
    """Describe a variable. Without a value it starts at 1, or as near as its bounds allow.

    Zero would be a poor default: logarithms and quotients fail there and products are singular.
    """
    if lower > upper:
        raise InputError(f"the bounds of {variable.name} cross: {lower:g} > {upper:g}.")
    if variable.value is not None and math.isfinite(variable.value):
        start = min(max(float(variable.value), lower), upper)
    elif lower < 1 < upper:
        start = 1.0
    elif lower >= 1:  # a bound like 1e15 means "none", and its midpoint no typical value
        start = min((lower + upper) / 2, 1.5 * lower)
    else:
        start = max((lower + upper) / 2, upper - max(abs(upper) / 2, 1.0))
    return Unknown(variable.name, symbol, lower, upper, start)
