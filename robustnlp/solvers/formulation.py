"""A program as the functions that Ipopt calls, and variants of it that reuse its derivatives."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import casadi as ca
import numpy as np

from robustnlp.arrays import Array, Indices, column, positions
from robustnlp.evaluator import Evaluator


class Units(NamedTuple):
    """New units for the variables, the rows and the cost, as multiples of the present ones."""

    x: Array
    rows: Array
    cost: float


class Slopes(NamedTuple):
    """The cost, the rows and their derivatives at a point; the Jacobian as a list of entries."""

    cost: float
    gradient: Array
    values: Array
    rows: Indices
    columns: Indices
    entries: Array


@dataclass(frozen=True, eq=False)
class Formulation:
    """min f(x, p) with limits on x and on g(x, p). The functions are those of CasADi's `nlpsol`."""

    expressions: dict[str, Any]  # x, p, f and g
    grad_f: Any  # (x, p) → f and its gradient
    jac_g: Any  # (x, p) → g and its Jacobian
    hess_lag: Any  # (x, p, weight, multipliers) → the upper triangle of the Lagrangian's Hessian
    compiled: dict[Any, Any] = field(default_factory=dict)  # a solver for each set of options

    def slopes(self, x: Array, p: Array) -> Slopes:
        gradient, jacobian, pattern = self._first_derivatives
        (cost, slope), (values, entries) = gradient(x, p), jacobian(x, p)
        return Slopes(float(cost[0]), slope, values, *pattern, entries)

    def curvatures(self, x: Array, p: Array, multipliers: Array) -> Array:
        """The diagonal of the Lagrangian's Hessian."""
        entries = Evaluator(self.hess_lag)(x, p, np.ones(1), multipliers)[0]
        rows, columns = positions(self.hess_lag.sparsity_out(0))
        return np.bincount(rows[rows == columns], entries[rows == columns], x.size).astype(float)

    def rescaled(self, units: Units) -> Formulation:
        """The same program in other units."""
        x, p, weight, multipliers = self._symbols(units.x.size)
        stretch, shrink = column(units.x), column(1 / units.rows)
        at = x * stretch, p
        f, gradient = self.grad_f(*at)
        g, jacobian = self.jac_g(*at)
        hessian = self.hess_lag(*at, weight / units.cost, multipliers * shrink)
        return _formulation(
            (x, p, weight, multipliers),
            (f / units.cost, gradient * stretch / units.cost),
            (self._rows(*at) * shrink, g * shrink, _scaled(jacobian, 1 / units.rows, units.x)),
            _scaled(hessian, units.x, units.x),
        )

    def elastic(self, rows: Indices, signs: Array, prices: Array) -> Formulation:
        """min prices·t, where each added variable t_k moves row `rows[k]` by `signs[k]`·t_k."""
        size, count = self.jac_g.nnz_in(0), rows.size
        both, p, weight, multipliers = self._symbols(size + count)
        x, t = ca.vertsplit(both, [0, size, size + count])
        pattern = ca.Sparsity(multipliers.numel(), count, list(range(count + 1)), rows.tolist())
        moves = ca.DM(pattern, column(signs))
        g, jacobian = self.jac_g(x, p)
        return _formulation(
            (both, p, weight, multipliers),
            (ca.dot(column(prices), t), ca.MX(column(np.append(np.zeros(size), prices)))),
            (self._rows(x, p) + moves @ t, g + moves @ t, ca.horzcat(jacobian, moves)),
            ca.diagcat(self.hess_lag(x, p, 0, multipliers), ca.MX(count, count)),
        )

    @cached_property
    def _first_derivatives(self) -> tuple[Evaluator, Evaluator, tuple[Indices, Indices]]:
        return Evaluator(self.grad_f), Evaluator(self.jac_g), positions(self.jac_g.sparsity_out(1))

    @cached_property
    def _rows(self) -> Any:
        return ca.Function("g", [self.expressions[name] for name in "xp"], [self.expressions["g"]])

    def _symbols(self, size: int) -> list[Any]:
        sizes = size, self.jac_g.nnz_in(1), 1, self.jac_g.nnz_out(0)
        return [ca.MX.sym(name, count) for name, count in zip("xpwm", sizes, strict=True)]


def _formulation(
    symbols: tuple[Any, ...], cost: tuple[Any, Any], rows: tuple[Any, Any, Any], hessian: Any
) -> Formulation:
    """`rows` holds g as evaluated alone, g as evaluated with its Jacobian, and that Jacobian."""
    x, p, *_ = symbols
    return Formulation(
        {"x": x, "p": p, "f": cost[0], "g": ca.densify(rows[0])},
        ca.Function("nlp_grad_f", [x, p], list(cost)),
        ca.Function("nlp_jac_g", [x, p], [ca.densify(rows[1]), rows[2]]),
        ca.Function("nlp_hess_l", list(symbols), [hessian]),
    )


def _scaled(matrix: Any, left: Array, right: Array) -> Any:
    rows, columns = positions(matrix)
    return matrix * ca.DM(matrix.sparsity(), column(left[rows] * right[columns]))
