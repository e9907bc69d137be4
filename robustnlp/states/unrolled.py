"""Newton's method for a small system and very many samples, as one list of NumPy operations.

The LU factorisation of F_y is written out once, over its sparsity pattern, with pivots chosen at
the nominal point. A sample that those pivots or the first-order start do not suit fails the checks
on contraction, branch or residual, and is left to the safeguarded solver.
"""

from collections.abc import Callable
from functools import partial, reduce

import casadi as ca
import numpy as np

from robustnlp.arrays import Array, Mask, Symbolic, column, stack
from robustnlp.model.system import System
from robustnlp.states import newton
from robustnlp.states.equations import Equations
from robustnlp.states.vectorised import WIDTH, Vectorised

_STRAGGLERS = WIDTH // 200  # fewer than this are cheaper to hand on than to iterate for
_CANCELLED = 1e-6  # one step to below this share of a nominal state loses too many digits


class UnrolledNewton:
    """The states and rows of G of one design. `slopes` is y_s at the nominal point.

    `leap` is how far beyond their own size the states may lie from their first-order prediction,
    and `span` what their errors are measured against.
    """

    def __init__(
        self,
        system: System,
        y: Array,
        u: Array,
        slopes: Array,
        floor: Array,
        leap: Array,
        span: Array,
    ) -> None:
        x, equations = system.symbols, system.shared(Equations)
        _, entries, sizes = equations.linearised(y, u, system.s_nominal, floor)
        scaled = equations.matrix(entries).toarray() * (np.abs(y) + 1e3 * floor) / sizes[:, None]
        step, pivots = _newton_step(equations, x.F, _pivot_order(scaled, equations))
        determinant = reduce(partial(ca.SX.binary, ca.OP_MUL), pivots)
        at_nominal = ca.Function("determinant", x.arguments, [determinant])(y, u, system.s_nominal)
        side = determinant / at_nominal
        checks = [x.F * column(1 / sizes), x.G, system.G_terms(*x.arguments)]

        def compiled(outputs: list[Symbolic], fixed: dict[int, Array]) -> Vectorised:
            return Vectorised(ca.Function("f", x.arguments, outputs, {"cse": True}), fixed)

        self._linear = equations.linear
        if self._linear:  # one step from the nominal states, sharing its terms with the checks
            root = x.y - step
            outputs = [*ca.substitute(checks, [x.y], [root]), root, side]
            self._finish = compiled(outputs, {0: y, 1: u})
            self._y, self._least = self._finish.outputs[3], _CANCELLED * np.abs(y)[:, None]
        else:
            self._step = compiled([step, side], {1: u})
            self._finish = compiled(checks, {1: u})
            self._y = self._finish.inputs[0]
            self._weights, self._leap = (1 / span)[:, None], leap[:, None]
            self._slopes, self._offset = slopes, (y - slopes @ system.s_nominal)[:, None]

    def __call__(self, s: Array) -> tuple[Array, Array, Array, Mask]:
        """The states, the rows of G, their terms' sizes, and which samples passed the checks."""
        sources = [self._y, *self._finish.outputs[1:3]]
        y, rows, terms = results = [np.empty((len(source), len(s))) for source in sources]
        solved = np.empty(len(s), dtype=bool)
        for first in range(0, len(s), WIDTH):
            part = slice(first, first + WIDTH)
            count = len(s[part])
            samples = self._finish.inputs[2]
            samples[:, :count], samples[:, count:] = s[part].T, s[first][:, None]
            passed = self._in_one_step() if self._linear else self._by_iteration()
            residuals = self._finish.outputs[0]
            passed &= np.abs(residuals, out=residuals).max(axis=0) <= 1e-12
            solved[part] = passed[:count]
            for result, source in zip(results, sources, strict=True):
                result[:, part] = source[:, :count]
        return y.T, rows.T, terms.T, solved

    def _in_one_step(self) -> Mask:
        self._finish.run()
        accurate = (np.abs(self._y) >= self._least).all(axis=0)
        return np.asarray(accurate & (self._finish.outputs[4][0] > 0))

    def _by_iteration(self) -> Mask:
        (y, _, s), (step, side) = self._step.inputs, self._step.outputs
        s[:] = self._finish.inputs[2]
        np.matmul(self._slopes, s, out=y)
        y += self._offset
        healthy, settled = np.ones(WIDTH, dtype=bool), np.ones(WIDTH, dtype=bool)
        previous = np.full(WIDTH, np.inf)
        for iteration in range(12):
            self._step.run()
            if not iteration:
                healthy &= (np.abs(step) <= np.abs(y) + self._leap).all(axis=0)
            y -= step
            np.abs(step, out=step)
            step *= self._weights
            length = step.max(axis=0)
            settled = length <= newton.STEP
            healthy &= settled | (length <= newton.CONTRACTION * previous)
            previous = length
            if np.count_nonzero(healthy & ~settled) <= _STRAGGLERS:
                break
        self._y[:] = y
        self._finish.run()
        return np.asarray(healthy & settled & (side[0] > 0))


def _pivot_order(scaled: Array, equations: Equations) -> list[tuple[int, int]]:
    """Markowitz's rule: of the entries that are large enough, the one that fills in least.

    It peels off the triangular part of the matrix first, with no fill at all.
    """
    values, pattern = np.nan_to_num(scaled), np.zeros(scaled.shape, dtype=bool)
    pattern[equations.rows, equations.columns] = True
    order = []
    for _ in range(len(values)):
        sizes = np.abs(values)
        fill = np.outer(pattern.sum(axis=1) - 1, pattern.sum(axis=0) - 1)
        large = pattern & ((sizes >= 0.05 * sizes.max(axis=0)) | (fill == 0))
        row, col = np.unravel_index(np.where(large, fill, np.inf).argmin(), fill.shape)
        order.append((int(row), int(col)))
        values -= np.outer(values[:, col] / values[row, col], values[row])
        pattern |= np.outer(pattern[:, col], pattern[row])
        values[row], values[:, col], pattern[row], pattern[:, col] = 0, 0, False, False
    return order


def _newton_step(
    equations: Equations, residuals: Symbolic, order: list[tuple[int, int]]
) -> tuple[Symbolic, list[Symbolic]]:
    """F_y⁻¹·F by Gaussian elimination in the given order, and the pivots."""
    times: Callable[..., Symbolic] = partial(ca.SX.binary, ca.OP_MUL)
    minus: Callable[..., Symbolic] = partial(ca.SX.binary, ca.OP_SUB)
    over: Callable[..., Symbolic] = partial(ca.SX.binary, ca.OP_DIV)
    right, zero = -1, ca.SX(0)  # the right-hand side is kept as one more column
    rows = {i: {right: value} for i, value in enumerate(ca.vertsplit(residuals))}
    for i, j, entry in zip(
        equations.rows, equations.columns, equations.jacobian.nonzeros(), strict=True
    ):
        rows[int(i)][int(j)] = ca.SX(entry)

    eliminated = []
    for i, j in order:
        row = rows.pop(i)
        pivot = row.pop(j, zero)
        eliminated.append((j, pivot, row))
        for other in rows.values():
            if j in other:
                factor = over(other.pop(j), pivot)
                for k, entry in row.items():
                    other[k] = minus(other.get(k, zero), times(factor, entry))

    step: dict[int, Symbolic] = {}
    for j, pivot, row in reversed(eliminated):
        remainder = row.pop(right)
        for k, entry in row.items():
            remainder = minus(remainder, times(entry, step[k]))
        step[j] = over(remainder, pivot)
    return stack(step[j] for j in sorted(step)), [pivot for _, pivot, _ in eliminated]
