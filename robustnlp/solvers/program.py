"""A nonlinear program, written in the model's units and handed to the solver in scaled ones."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any, NamedTuple

import casadi as ca
import numpy as np
from numpy.typing import ArrayLike

from robustnlp.arrays import Array, Indices, Symbolic, column, pick, stack
from robustnlp.evaluator import Evaluator
from robustnlp.solvers.derivatives import Derivatives, Entries, assembled
from robustnlp.solvers.formulation import Formulation, Units
from robustnlp.solvers.inputs import Inputs
from robustnlp.solvers.solution import Solution


class _Rows(NamedTuple):
    values: Symbolic
    lower: Array
    upper: Array
    dense: bool
    scale: Array
    name: str
    label: Callable[[int], str] | None
    derivatives: Derivatives | None


class Program:
    """Collects variables, parameters, constraints and an objective.

    A `scale` is the typical size of a quantity; the solver sees the quantity divided by it. Once
    solved, a program is compiled and can be solved again with other starts, bounds or parameters.
    """

    def __init__(self) -> None:
        self._symbols: list[Symbolic] = []
        self._numbers: list[Array] = []  # start, lower, upper and scale of each block
        self._blocks: dict[str, slice] = {}
        self._parameters: dict[str, Symbolic] = {}
        self._rows: list[_Rows] = []
        self._row_blocks: dict[str, Indices] = {}
        self._objective: Symbolic = ca.SX(0)
        self.objective_scale = 1.0
        self.size = 0
        self.compiled: dict[Any, Any] = {}
        self._labels: list[tuple[range, Callable[[int], str]]] = []

    def variable(
        self,
        start: ArrayLike,
        lower: ArrayLike = -math.inf,
        upper: ArrayLike = math.inf,
        scale: ArrayLike = 1.0,
        name: str | None = None,
        symbols: Symbolic | None = None,
        label: Callable[[int], str] | None = None,
    ) -> Symbolic:
        """A column of variables, as long as `start`. A solution gives named ones back.

        `symbols` are the solver's variables themselves, for expressions that exist already.
        `label(k)` names the k-th, for a message that says which bounds are at fault.
        """
        self._check_open()
        numbers = np.empty((4, np.size(start)))
        numbers[0], numbers[1], numbers[2], numbers[3] = np.ravel(start), lower, upper, scale
        count = numbers.shape[1]
        symbol = ca.SX.sym("x", count) if symbols is None else symbols
        self._blocks[name or f"#{len(self._symbols)}"] = slice(self.size, self.size + count)
        if label is not None:
            self._labels.append((range(self.size, self.size + count), label))
        self._symbols.append(symbol)
        self._numbers.append(numbers)
        self.size += count
        return symbol if (numbers[3] == 1).all() else symbol * column(numbers[3])

    def places(self, name: str) -> Indices:
        """Where a named block lies among the variables."""
        return np.arange(self.size)[self._blocks[name]]

    def parameter(self, name: str, size: int = 1) -> Symbolic:
        """A column of numbers to be given at each solve."""
        self._check_open()
        self._parameters[name] = ca.SX.sym(name, size)
        return self._parameters[name]

    def constrain(
        self,
        values: Symbolic,
        lower: ArrayLike = -math.inf,
        upper: ArrayLike = 0.0,
        scale: ArrayLike = 1.0,
        dense: bool = False,
        name: str | None = None,
        label: Callable[[int], str] | None = None,
        derivatives: Derivatives | None = None,
    ) -> None:
        """Require lower ≤ values ≤ upper. Mark as `dense` a few rows that hold many variables.

        A solution gives the multipliers back under `name`; blocks of one name are joined in order.
        `label(k)` describes the block's k-th row, for a message that says which rows are at fault.
        Rows that bring their `derivatives` are not differentiated.
        """
        self._check_open()
        numbers = np.empty((3, values.numel()))
        numbers[0], numbers[1], numbers[2] = lower, upper, scale
        name, first = name or f"#{len(self._rows)}", sum(rows.lower.size for rows in self._rows)
        earlier = self._row_blocks.get(name, np.zeros(0, dtype=np.intp))
        self._row_blocks[name] = np.append(earlier, first + np.arange(values.numel()))
        if numbers.size:
            scaled = ca.vec(values)
            if (numbers[2] != 1).any():
                scaled = scaled * column(1 / numbers[2])
            low, high = numbers[:2] / numbers[2]
            self._rows.append(_Rows(scaled, low, high, dense, numbers[2], name, label, derivatives))

    def equal(
        self,
        values: Symbolic,
        scale: ArrayLike = 1.0,
        name: str | None = None,
        label: Callable[[int], str] | None = None,
    ) -> None:
        """Require values = 0."""
        self.constrain(values, 0.0, 0.0, scale, name=name, label=label)

    def minimize(self, value: Symbolic, scale: float = 1.0) -> None:
        self._check_open()
        self._objective = ca.densify(ca.SX(value / scale))
        self.objective_scale = scale

    def _check_open(self) -> None:
        if self.compiled:
            raise RuntimeError("this Program has been solved: make a new one to change its form")

    @cached_property
    def expressions(self) -> dict[str, Symbolic]:
        """The scaled program, in the form that CasADi's `nlpsol` takes."""
        return {
            "x": stack(self._symbols),
            "p": stack(self._parameters.values()),
            "f": self._objective,
            "g": stack(rows.values for rows in self._rows),
        }

    def jacobian(self) -> Symbolic:
        """The Jacobian of the constraints.

        Dense rows are differentiated on their own: with both a dense row and a dense column, no
        colouring helps, and each variable would need a sweep of its own.
        """
        x = self.expressions["x"]
        groups: list[list[_Rows]] = []
        for rows in self._rows:
            if rows.derivatives is not None:
                continue
            if not groups or groups[-1][0].dense != rows.dense:
                groups.append([])
            groups[-1].append(rows)
        parts = [ca.jacobian(stack(rows.values for rows in group), x) for group in groups]
        jacobian, (plain, given) = ca.vcat([ca.SX(0, self.size), *parts]), self._by_derivatives
        if not given:
            return jacobian
        own = Entries.of(jacobian)
        parts, factors = [own._replace(rows=plain[own.rows])], [np.ones(own.rows.size)]
        for places, (entries, _) in given:
            parts.append(entries._replace(rows=places[entries.rows]))
            factors.append(self._table[3, entries.columns] / self._row_scales[parts[-1].rows])
        return assembled(parts, factors, (self._row_scales.size, self.size))

    def hessian(self, weight: Symbolic, multipliers: Symbolic) -> Symbolic:
        """The upper triangle of the Hessian of weight·objective + multipliers·constraints."""
        x, _, f, g = (self.expressions[name] for name in "xpfg")
        plain, given = self._by_derivatives
        lagrangian = weight * f + ca.dot(pick(multipliers, plain), pick(g, plain))
        hessian = ca.triu(ca.hessian(lagrangian, x)[0])
        if not given:
            return hessian
        parts, factors = [Entries.of(hessian)], [np.ones(hessian.nnz())]
        for places, (_, weighted) in given:
            i, j, values = weighted(pick(multipliers, places) / column(self._row_scales[places]))
            parts.append(Entries(np.minimum(i, j), np.maximum(i, j), values))
            factors.append(self._table[3, i] * self._table[3, j])
        return assembled(parts, factors, (self.size, self.size))

    @cached_property
    def derivative_functions(self) -> dict[str, Any]:
        """The Jacobian and the Hessian, as options of CasADi's `nlpsol`."""
        x, p, _, g = (self.expressions[name] for name in "xpfg")
        weights = ca.SX.sym("weight"), ca.SX.sym("multipliers", g.numel())
        return {
            "jac_g": ca.Function("nlp_jac_g", [x, p], [g, self.jacobian()]),
            "hess_lag": ca.Function("nlp_hess_l", [x, p, *weights], [self.hessian(*weights)]),
        }

    @cached_property
    def formulation(self) -> Formulation:
        x, p, f, _ = (self.expressions[name] for name in "xpfg")
        gradient = ca.Function("nlp_grad_f", [x, p], [f, ca.densify(ca.gradient(f, x))])
        functions = self.derivative_functions
        return Formulation(self.expressions, gradient, **functions, compiled=self.compiled)

    @property
    def model_units(self) -> Units:
        """The model's units, as multiples of the solver's."""
        return Units(1 / self._table[3], 1 / self._row_scales, 1 / self.objective_scale)

    def row_label(self, place: int) -> str:
        """A row's label, or else its place in a named block; empty if it has neither."""
        first = 0
        for rows in self._rows:
            if place < first + rows.lower.size:
                if rows.label is not None:
                    return rows.label(int(place - first))
                return "" if rows.name.startswith("#") else f"{rows.name}[{place - first}]"
            first += rows.lower.size
        raise IndexError(place)

    def bound_label(self, place: int, inputs: Inputs, upper: bool) -> str:
        """A description of a labelled variable's bound; empty for other variables."""
        for block, label in self._labels:
            if place in block:
                value = (inputs.upper if upper else inputs.lower)[place] * self._table[3, place]
                fixed = inputs.lower[place] == inputs.upper[place]
                kind = "fixed at" if fixed else "upper bound" if upper else "lower bound"
                return f"{label(block.index(place))} ({kind} {value:g})"
        return ""

    @cached_property
    def _by_derivatives(self) -> tuple[Indices, list[tuple[Indices, Derivatives]]]:
        """The places of the rows that must be differentiated, and of each block that need not."""
        plain, given, first = np.ones(self._row_scales.size, dtype=bool), [], 0
        for rows in self._rows:
            places = first + np.arange(rows.lower.size)
            first += places.size
            if rows.derivatives is not None:
                plain[places] = False
                given.append((places, rows.derivatives))
        return np.flatnonzero(plain), given

    @cached_property
    def _table(self) -> Array:
        return np.hstack([np.empty((4, 0)), *self._numbers])

    @cached_property
    def _row_scales(self) -> Array:
        return np.concatenate([[], *(rows.scale for rows in self._rows)])

    def inputs(
        self,
        start: Mapping[str, ArrayLike],
        bounds: Mapping[str, tuple[ArrayLike, ArrayLike]],
        parameters: Mapping[str, ArrayLike],
    ) -> Inputs:
        if parameters.keys() != self._parameters.keys():
            raise ValueError(
                f"the program has the parameters {list(self._parameters)}, but `parameters=` gives "
                f"{list(parameters)}"
            )
        table = self._table.copy()
        for name, values in start.items():
            table[0, self._blocks[name]] = values
        for name, (lower, upper) in bounds.items():
            table[1, self._blocks[name]], table[2, self._blocks[name]] = lower, upper
        given = [np.broadcast_to(parameters[n], p.numel()) for n, p in self._parameters.items()]
        x, lower, upper = table[:3] / table[3]
        return Inputs(
            x,
            lower,
            upper,
            np.concatenate([[], *given]),
            np.concatenate([[], *(rows.lower for rows in self._rows)]),
            np.concatenate([[], *(rows.upper for rows in self._rows)]),
        )

    def named(self, x: Array, inputs: Inputs) -> dict[str, Array]:
        """The named variables of a scaled point, in the model's units."""
        values = snapped(x, inputs.lower, inputs.upper, 1.0) * self._table[3]
        return {name: values[block] for name, block in self._blocks.items()}

    def named_multipliers(
        self, of_rows: Array, of_bounds: Array
    ) -> tuple[dict[str, Array], dict[str, Array]]:
        """The solver's multipliers by the names of their blocks, in the model's units."""
        of_rows = of_rows * self.objective_scale / self._row_scales
        of_bounds = of_bounds * self.objective_scale / self._table[3]
        return (
            {name: of_rows[block] for name, block in self._row_blocks.items()},
            {name: of_bounds[block] for name, block in self._blocks.items()},
        )

    def scaled_multipliers(self, solution: Solution) -> tuple[Array, Array]:
        """A solution's multipliers as the solver takes them, matched by name and position.

        The solution may be another program's. Rows and variables that it lacks get zero.
        """

        def gathered(given: Mapping[str, Array], blocks: Mapping[str, Any], scales: Array) -> Array:
            values, places = np.zeros(scales.size), np.arange(scales.size)
            for name in given.keys() & blocks.keys():
                known = places[blocks[name]][: given[name].size]
                values[known] = given[name][: known.size]
            return np.nan_to_num(values * scales / self.objective_scale, posinf=0.0, neginf=0.0)

        return (
            gathered(solution.multipliers, self._row_blocks, self._row_scales),
            gathered(solution.bound_multipliers, self._blocks, self._table[3]),
        )

    def value(self, expression: Symbolic, solution: Solution | None = None) -> Array:
        """The stored entries of an expression in the variables, at a solution or at the start."""
        table = np.hstack(self._numbers)
        x = table[0] / table[3] if solution is None else solution.x
        return Evaluator.of([stack(self._symbols)], [expression])(x)[0]


def snapped(values: Array, lower: Array, upper: Array, scale: Array | float) -> Array:
    """Values within rounding of zero or a bound, put on it: a unit that is off is exactly off."""
    for target in (0.0, lower, upper):
        values = np.where(np.abs(values - target) <= 1e-13 * scale, target, values)
    return np.clip(values, lower, upper)
