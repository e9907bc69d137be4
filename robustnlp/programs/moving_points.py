"""Worst points that follow the design, by rules that keep them inside the set.

Each rule agrees to first order with the way in which the worst point really moves (Seidel and
Küfer, 2020). Whatever its error, the point stays a member, so the master stays a relaxation.
"""

from dataclasses import dataclass

import casadi as ca
import numpy as np

from robustnlp.arrays import Array, Symbolic, column, constant_matrix
from robustnlp.model.system import System
from robustnlp.programs.design import DesignProgram
from robustnlp.sets.base import UncertaintySet
from robustnlp.sets.norm_ball import NormBall
from robustnlp.sets.product import Product
from robustnlp.states.linearisation import Linearisation

_STEP = 1e-6  # of the finite differences, as a share of the set's axes
_EDGE = 1e-4  # a coordinate this near to ±1 is on the set's boundary


@dataclass(frozen=True)
class _Rule:
    """s changes by axes·(δ(u) − δ), where δ(u) starts out along slopes·(u − u₀)."""

    axes: Array
    delta: Array
    slopes: Array
    on_sphere: bool

    def shift(self, program: DesignProgram, step: Symbolic) -> Symbolic:
        if self.on_sphere:
            # δ = v/‖v‖, written with variables of its own so that the Hessian stays sparse.
            delta, length = program.variable(self.delta), program.variable([1.0], lower=0.0)
            v = column(self.delta) + constant_matrix(self.slopes) @ step
            program.equal(length * delta - v)
            program.constrain(ca.sumsqr(delta), 1.0, 1.0, dense=True)
        else:
            slopes = constant_matrix(self.slopes / (1 - self.delta**2)[:, None])
            delta = ca.tanh(column(np.arctanh(self.delta)) + slopes @ step)
        return constant_matrix(self.axes) @ (delta - column(self.delta))


@dataclass(frozen=True)
class MovingPoint:
    """A row's worst point s at the design u, with a rule for each part of it that can move."""

    s: Array
    u: Array
    rules: list[_Rule]

    def point(self, program: DesignProgram) -> Symbolic:
        """The point as an expression in the program's controls."""
        step = program.u - column(self.u)
        return sum((rule.shift(program, step) for rule in self.rules), ca.SX(column(self.s)))


def moving_point(system: System, y: Array, u: Array, s: Array, row: int) -> MovingPoint | None:
    """How a local maximum of a row moves; None if it stays put, or the set has no rule for it.

    A point slides over the surface of an ellipsoid, and inside a box along the coordinates that
    are not at a bound. In a product, each factor has its own rule.
    """
    rules = []
    for ball, part in _balls(system.uncertainty):
        region, axes = ball.region(), np.zeros((system.n_s, ball.axes.shape[1]))
        if region is None:
            continue
        axes[part], delta = ball.axes, region.coordinates(s[part])
        on_sphere = ball.p == 2 and delta.size > 1
        if on_sphere and np.linalg.norm(delta) < 1 - _EDGE:
            continue
        free = on_sphere | (np.abs(delta) < 1 - _EDGE)
        if free.any():
            axes, delta = axes[:, free], delta[free]
            derivatives = row_derivatives(system, (y, u, s), row, axes)
            if all(np.isfinite(values).all() for values in derivatives):
                slopes = _on_sphere(delta, *derivatives) if on_sphere else _inside(*derivatives[1:])
                if slopes.any():
                    rules.append(_Rule(axes, delta, slopes, on_sphere))
    return MovingPoint(s, u, rules) if rules else None


def _balls(uncertainty: UncertaintySet) -> list[tuple[NormBall, slice]]:
    parts = uncertainty.parts if isinstance(uncertainty, Product) else [(uncertainty, slice(None))]
    return [(s, part) for s, part in parts if isinstance(s, NormBall) and s.p in (2, np.inf)]


def _on_sphere(delta: Array, gradient: Array, hessian: Array, mixed: Array) -> Array:
    """The gradient's change, over the mean curvature of the row along the sphere."""
    tangential = (np.trace(hessian) - delta @ hessian @ delta) / (delta.size - 1)
    curvature = gradient @ delta - tangential
    return mixed / curvature if curvature > 0 else np.zeros_like(mixed)


def _inside(hessian: Array, mixed: Array) -> Array:
    """The move that keeps the gradient zero, in the directions in which the row has a peak."""
    curvatures, directions = peaked(hessian)
    return np.asarray(directions / curvatures @ directions.T @ mixed)


def peaked(hessian: Array) -> tuple[Array, Array]:
    """The downward curvatures that a finite difference can tell from zero, and their directions."""
    curvatures, directions = np.linalg.eigh(-(hessian + hessian.T) / 2)
    kept = curvatures > 100 * _STEP * np.abs(curvatures).max()
    return curvatures[kept], directions[:, kept]


def row_derivatives(
    system: System, point: tuple[Array, Array, Array], row: int, axes: Array
) -> tuple[Array, Array, Array]:
    """dG/dδ, d²G/dδ² and d²G/dδdu of a row with the states following, where ds = axes·dδ."""
    (y, u, s), linear = point, Linearisation(system, *point)
    weights = np.zeros(system.n_y + system.n_rows + 1)
    weights[: system.n_y], weights[system.n_y + row] = linear.adjoints([row])[:, 0], 1.0
    used = np.flatnonzero(weights[linear.rows])

    def lagrangian_gradient(at: Linearisation) -> Array:
        terms = weights[at.rows[used]] * at.entries[used]
        return np.bincount(at.columns[used], terms, y.size + u.size + s.size).astype(float)

    gradient, moves = lagrangian_gradient(linear), -linear.solve(linear.F_s @ axes)
    moved = [
        lagrangian_gradient(Linearisation(system, y + _STEP * dy, u, s + _STEP * ds))
        for dy, ds in zip(moves.T, axes.T, strict=True)
    ]
    by_y, by_u, by_s = np.split((moved - gradient) / _STEP, [y.size, y.size + u.size], axis=1)
    mixed = by_u - linear.solve(by_y.T, transposed=True).T @ linear.F_u
    return gradient[y.size + u.size :] @ axes, by_s @ axes + by_y @ moves, mixed
