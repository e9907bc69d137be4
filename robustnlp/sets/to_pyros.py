"""Our sets as PyROS's, for the `pyros` method."""

import math
import operator
from collections.abc import Callable, Sequence
from typing import Any

import casadi as ca
import numpy as np
import pyomo.environ as pyo
from pyomo.common.modeling import unique_component_name
from pyomo.contrib.pyros import uncertainty_sets as pyros

from robustnlp.arrays import Array
from robustnlp.errors import NotApplicable
from robustnlp.sets.base import Region, UncertaintySet
from robustnlp.sets.norm_ball import NormBall

_OPERATIONS: dict[int, Callable[..., Any]] = {
    ca.OP_ADD: operator.add,
    ca.OP_SUB: operator.sub,
    ca.OP_MUL: operator.mul,
    ca.OP_DIV: operator.truediv,
    ca.OP_NEG: operator.neg,
    ca.OP_POW: operator.pow,
    ca.OP_CONSTPOW: operator.pow,
    ca.OP_FABS: abs,
    ca.OP_SQ: lambda x: x**2,
    ca.OP_INV: lambda x: 1 / x,
    ca.OP_TWICE: lambda x: 2 * x,
    **{getattr(ca, f"OP_{name.upper()}"): getattr(pyo, name) for name in ("exp", "log", "sqrt")},
    **{
        getattr(ca, f"OP_{a}{name}{h}".upper()): getattr(pyo, f"{a}{name}{h}")
        for name in ("sin", "cos", "tan")
        for a in ("", "a")
        for h in ("", "h")
    },
}


def to_pyros(uncertainty: UncertaintySet, nominal: Array) -> Any:
    """The same set for PyROS: one of its own where one fits, or else the set's constraints."""
    if isinstance(uncertainty, NormBall) and (own := _from_ball(uncertainty)) is not None:
        return own
    if uncertainty.mixed:
        raise NotApplicable("PyROS has no product of scenarios and a continuous set")
    region = uncertainty.region()
    if region is not None:
        return _RegionSet(uncertainty, region)
    points = uncertainty.vertices()
    # PyROS looks for the nominal point among the scenarios with a tolerance of its own.
    nearest = np.abs(points - nominal).sum(axis=1).argmin()
    scenarios = [nominal, *np.delete(points, nearest, axis=0)]
    return pyros.DiscreteScenarioSet(scenarios=[tuple(point.tolist()) for point in scenarios])


def _from_ball(ball: NormBall) -> Any:
    axes, (lower, upper) = ball.axes, ball.bounds()
    aligned = (np.count_nonzero(axes, axis=0) == 1).all()
    if aligned and (math.isinf(ball.p) or axes.shape[1] <= 1):
        return pyros.BoxSet(bounds=list(zip(lower.tolist(), upper.tolist(), strict=True)))
    if ball.p == 2 and aligned:
        return pyros.AxisAlignedEllipsoidalSet(center=ball.center, half_lengths=(upper - lower) / 2)
    if ball.p == 2 and axes.shape[1] == ball.dimension:
        shape = axes @ axes.T
        return pyros.EllipsoidalSet(center=ball.center, shape_matrix=(shape + shape.T) / 2, scale=1)
    return None


class _RegionSet(pyros.UncertaintySet):
    """{s(z) : h(z) ≤ 0, e(z) = 0, lower ≤ z ≤ upper}, with z as PyROS's auxiliary parameters."""

    # Without it PyROS solves two programs a parameter to learn which of them can move.
    _PARAMETER_BOUNDS_EXACT = True

    def __init__(self, uncertainty: UncertaintySet, region: Region) -> None:
        self._uncertainty, self._region = uncertainty, region
        function = region.function
        used = {function.instruction_id(k) for k in range(function.n_instructions())}
        if used - {ca.OP_CONST, ca.OP_INPUT, ca.OP_OUTPUT, *_OPERATIONS}:
            raise NotApplicable(
                f"the set ({uncertainty.describe()}) has a condition, a maximum or a rounding in "
                "its constraints, which cannot be written for PyROS"
            )

    def __deepcopy__(self, memo: Any) -> "_RegionSet":
        return self  # it never changes, and CasADi's buffers cannot be copied

    @property
    def type(self) -> str:
        return self._uncertainty.describe()

    @property
    def dim(self) -> int:
        return self._uncertainty.dimension

    @property
    def geometry(self) -> Any:
        if not self._uncertainty.convex:
            return pyros.Geometry.GENERAL_NONLINEAR
        z = self._region.function.sx_in(0)
        linear = ca.is_linear(ca.vcat(self._region.function(z)), z)
        return pyros.Geometry.LINEAR if linear else pyros.Geometry.CONVEX_NONLINEAR

    @property
    def parameter_bounds(self) -> list[tuple[float, float]]:
        lower, upper = self._uncertainty.bounds()
        return list(zip(lower.tolist(), upper.tolist(), strict=True))

    def point_in_set(self, point: Sequence[float]) -> bool:
        return bool(self._uncertainty.contains(point))

    def compute_auxiliary_uncertain_param_vals(self, point: Any, solver: Any = None) -> Array:
        region = self._region
        return np.clip(region.coordinates(np.array(point, float)), region.lower, region.upper)

    def set_as_constraint(self, uncertain_params: Any = None, block: Any = None) -> Any:
        block = pyo.Block(concrete=True) if block is None else block

        def added(name: str, component: Any) -> Any:
            block.add_component(unique_component_name(block, name), component)
            return component

        if uncertain_params is None:
            uncertain_params = added("parameters", pyo.Var(range(self.dim)))
        indexed = isinstance(uncertain_params, pyo.Var)
        parameters = list(uncertain_params.values() if indexed else uncertain_params)
        bounds = list(zip(self._region.lower.tolist(), self._region.upper.tolist(), strict=True))
        z = added("coordinates", pyo.Var(range(len(bounds)), bounds=dict(enumerate(bounds))))
        rows = added("membership", pyo.ConstraintList())
        point, inequalities, equalities = _in_pyomo(self._region.function, list(z.values()))
        for parameter, value in zip(parameters, point, strict=True):
            rows.add(parameter == value)
        for values, relation in ((inequalities, operator.le), (equalities, operator.eq)):
            for value in values:
                if not isinstance(value, float):
                    rows.add(relation(value, 0))
        return pyros.UncertaintyQuantification(
            block=block,
            uncertainty_cons=list(rows.values()),
            uncertain_param_vars=parameters,
            auxiliary_vars=list(z.values()),
        )


def _in_pyomo(function: Any, argument: list[Any]) -> list[list[Any]]:
    """The outputs of a CasADi function of one vector, as Pyomo expressions."""
    outputs: list[list[Any]] = [[0.0] * function.nnz_out(i) for i in range(function.n_out())]
    work: dict[int, Any] = {}
    for k in range(function.n_instructions()):
        operation = function.instruction_id(k)
        sources, target = function.instruction_input(k), function.instruction_output(k)
        if operation == ca.OP_CONST:
            work[target[0]] = function.instruction_constant(k)
        elif operation == ca.OP_INPUT:
            work[target[0]] = argument[sources[1]]
        elif operation == ca.OP_OUTPUT:
            outputs[target[0]][target[1]] = work[sources[0]]
        else:
            work[target[0]] = _OPERATIONS[operation](*(work[source] for source in sources))
    return outputs
