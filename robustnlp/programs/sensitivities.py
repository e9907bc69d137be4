"""Linear equations A(y, u)·V + B(y, u) = 0 in a program, with a column of V for each of B.

Sensitivities and adjoints both solve such equations. A is differentiated once, however many
columns there are: the rows' derivatives are products of A's with V or with the multipliers.
"""

import casadi as ca
import numpy as np

from robustnlp.arrays import Array, Indices, Symbolic, nonzeros, pick, positions, stack
from robustnlp.programs.design import DesignProgram
from robustnlp.solvers.derivatives import Derivatives, Entries


def solution_of(
    program: DesignProgram, A: Symbolic, B: Symbolic, start: Array, scale: Array, row_scale: Array
) -> Symbolic:
    """Add V and its equations at ŝ. A and B are in the system's symbols; the arrays are like V."""
    x, (size, count), name = program.system.symbols, start.shape, f"sensitivities {program.size}"
    start = np.nan_to_num(start, posinf=0.0, neginf=0.0)
    V = ca.reshape(program.variable(start.T, scale=scale.T.ravel(), name=name), size, count)
    own, places = program.places(name)[0], np.append(program.places("y"), program.places("u"))
    variables, at = stack([x.y, x.u]), (program.y, program.u, program.s)

    a, b = nonzeros(A), nonzeros(B)
    (a_rows, a_columns), (b_rows, b_columns) = positions(A), positions(B)
    parts = [A, B, ca.jacobian(a, variables), ca.jacobian(b, variables)]
    A, B, *slopes = ca.Function("parts", x.arguments, parts)(*at)
    of_A, of_B = map(Entries.of, slopes)
    offsets = size * np.arange(count)[:, None]

    def contracted(kept: Indices, summed: Indices, matrix: Symbolic) -> Entries:
        """Σ dA[k]/dx_l·matrix[summed[k], j], at row kept[k] of block j and the column of x_l."""
        pairs, pair = np.unique(kept[of_A.rows] * places.size + of_A.columns, return_inverse=True)
        order = np.lexsort((pair, summed[of_A.rows]))
        ends = np.searchsorted(summed[of_A.rows][order], np.arange(size + 1))
        pattern = ca.Sparsity(pairs.size, size, ends.tolist(), pair[order].tolist())
        values = ca.sparsity_cast(pick(of_A.values, order), pattern) @ matrix
        rows, columns = np.divmod(pairs, places.size)
        return Entries(
            (rows + offsets).ravel(), np.tile(places[columns], count), stack([ca.vec(values)])
        )

    def hessian(weights: Symbolic) -> Entries:
        W = ca.reshape(weights, size, count)
        factors = ca.SX.sym("factors", a.numel() + b.numel())
        second = Entries.of(ca.triu(ca.hessian(ca.dot(factors, stack([a, b])), variables)[0]))
        given = [
            ca.sum2(W[a_rows.tolist(), :] * V[a_columns.tolist(), :]),
            pick(weights, b_rows + size * b_columns),
        ]
        values = ca.Function("second", [*x.arguments, factors], [second.values])(*at, stack(given))
        mixed = contracted(a_columns, a_rows, W)
        return _joined(
            Entries(places[second.rows], places[second.columns], values),
            mixed._replace(rows=own + mixed.rows),
        )

    by_V = (a_rows + offsets).ravel(), (own + a_columns + offsets).ravel()
    jacobian = _joined(
        Entries(*by_V, ca.repmat(nonzeros(A), count, 1)),
        contracted(a_rows, a_columns, V),
        Entries((b_rows + size * b_columns)[of_B.rows], places[of_B.columns], of_B.values),
    )
    program.constrain(
        ca.densify(A @ V + B),
        lower=0.0,
        scale=row_scale.T.ravel(),
        label=lambda _: "the sensitivities of the states",
        derivatives=Derivatives(jacobian, hessian),
    )
    return V


def _joined(*parts: Entries) -> Entries:
    rows, columns, values = zip(*parts, strict=True)
    return Entries(np.concatenate(rows), np.concatenate(columns), stack(values))
