"""A program with many copies of the model, which is differentiated once for all of them."""

from typing import Any

import casadi as ca
import numpy as np
from scipy import sparse

from robustnlp.arrays import Array, Indices, Symbolic, column, constant_matrix, pick, stack
from robustnlp.model.system import System
from robustnlp.programs.design import DesignProgram
from robustnlp.solvers.derivatives import Derivatives, Entries

_LONG = 1_000  # instructions from which a call is cheaper than differentiating a copy afresh


def is_large(system: System) -> bool:
    return bool(system.F.n_instructions() >= _LONG)


class _Differentiated:
    """F or G with its Jacobian and Hessian by [y; u], as functions that are called, not copied."""

    def __init__(self, system: System, values: Symbolic) -> None:
        x = system.symbols
        variables, weights = stack([x.y, x.u]), ca.SX.sym("weights", values.numel())
        self.jacobian = Entries.of(ca.jacobian(values, variables))
        self.hessian = Entries.of(ca.triu(ca.hessian(ca.dot(weights, values), variables)[0]))
        self.values = _called(x.arguments, values)
        self.first = _called(x.arguments, self.jacobian.values)
        self.second = _called([*x.arguments, weights], self.hessian.values)


def _called(arguments: list[Symbolic], values: Symbolic) -> Any:
    return ca.Function("model", arguments, [values], {"never_inline": True})


def _equations(system: System) -> _Differentiated:
    return _Differentiated(system, system.symbols.F)


def _rows(system: System) -> _Differentiated:
    return _Differentiated(system, system.symbols.G)


class CopiesProgram(DesignProgram):
    """A DesignProgram that is quick to build again and again for one large system."""

    def states(
        self, start: Array, s: Symbolic, name: str | None = None, bounded: bool = True
    ) -> Symbolic:
        system = self.system
        if not (is_large(system) and name and len(start) == 1 and isinstance(s, ca.DM)):
            return super().states(start, s, name, bounded)
        free = (system.y_lower == system.y_upper) | (not bounded)
        lower, upper = np.where(free, [[-np.inf], [np.inf]], [system.y_lower, system.y_upper])
        y = self.variable(start, lower, upper, self.scales.y, name, label=system.states.__getitem__)
        model, at = system.shared(_equations), (y, self.u, s)
        places = np.concatenate([self.places(name), self.places("u")])
        jacobian = Entries(model.jacobian.rows, places[model.jacobian.columns], model.first(*at))
        i, j = places[model.hessian.rows], places[model.hessian.columns]
        self.constrain(
            model.values(*at),
            lower=0.0,
            scale=self.scales.F,
            name=f"F of {name}",
            label=system.equations.__getitem__,
            derivatives=Derivatives(jacobian, lambda w: Entries(i, j, model.second(*at, w))),
        )
        return y

    def hold_shifted(self, rows: Indices, slopes: Any, upper: Array, scale: Array) -> None:
        """Require G[rows] + slopes·u ≤ upper at ŝ, under the name "G". A row may be repeated."""
        system, at = self.system, (self.y, self.u, self.s)
        linear, derivatives, G = sparse.coo_array(slopes), None, system.G
        if is_large(system) and rows.size:
            model = system.shared(_rows)
            derivatives, G = self._shifted_derivatives(model, rows, linear), model.values
        values = pick(G(*at), rows)
        self.constrain(
            values + constant_matrix(linear) @ self.u if linear.nnz else values,
            upper=upper,
            scale=scale,
            name="G",
            label=lambda k: f"{system.rows[rows[k]].name} at the nominal point",
            derivatives=derivatives,
        )

    def _shifted_derivatives(
        self, model: _Differentiated, rows: Indices, linear: sparse.coo_array
    ) -> Derivatives:
        at, controls, count = (self.y, self.u, self.s), self.places("u"), self.system.n_rows
        places = np.concatenate([self.places("y"), controls])
        repeating = sparse.eye_array(count, format="csr")[rows]
        entries_of_rows = sparse.eye_array(count, format="csc")[:, model.jacobian.rows]
        held, entry = (repeating @ entries_of_rows).nonzero()
        jacobian = Entries(
            np.concatenate([held, linear.row]),
            np.concatenate([places[model.jacobian.columns[entry]], controls[linear.col]]),
            stack([pick(model.first(*at), entry), column(linear.data)]),
        )
        i, j = places[model.hessian.rows], places[model.hessian.columns]
        summing = constant_matrix(repeating.T)
        return Derivatives(jacobian, lambda w: Entries(i, j, model.second(*at, summing @ w)))
