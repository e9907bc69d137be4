"""An uncertain equality on the controls, met by setting each of its coefficients to zero."""

import math
from collections.abc import Sequence

import casadi as ca
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import maximum_bipartite_matching
from scipy.sparse.linalg import splu

from robustnlp.arrays import Array, Mask, Symbolic, column, constant_matrix, depends, pick, stack
from robustnlp.errors import InputError
from robustnlp.model.expressions import Term, symbolic
from robustnlp.model.relations import Relation, sizes_of, values_of
from robustnlp.model.structure import overdetermined
from robustnlp.model.system import Row

_HIGHEST_DEGREE = 6  # the number of coefficients grows too fast beyond it
_REMEDY = (
    "Make it an inequality, take one of its variables out of `controls`, or list one in `recourse` "
    "and let it see every parameter in the equality."
)


def matched(
    equality: Relation, s: Symbolic, names: Sequence[str], nominal: Array, reach: Array
) -> list[Relation]:
    """Equalities on the controls that make an uncertain one hold for every parameter value."""
    name, value = equality.row.name, symbolic(equality.term.value)

    def refusal(what: str) -> InputError:
        return InputError(
            f"the equality {name} is uncertain but holds no state that can keep it, and no control "
            f"in it can follow {what}. {_REMEDY}"
        )

    if degrees(value, s)[0] > _HIGHEST_DEGREE:
        raise refusal("the parameters")
    size = ca.substitute(symbolic(equality.term.magnitude), s, column(nominal))
    relations = []
    for product, part in coefficients(value, s, nominal, reach > 0).items():
        if part.is_zero():
            continue
        term = "*".join(names[j] for j in product)
        if product and part.is_constant():
            raise refusal(term)
        row = Row(f"{name} (coefficient of {term})" if product else f"{name} (nominal)")
        scale = float(np.prod(reach[list(product)]))
        relations.append(Relation(row, Term(part, size / scale + ca.fabs(part))))
    return relations


def without_states(equations: list[Relation], y: Symbolic, z: Symbolic) -> dict[str, Relation]:
    """By name, the equations that are too many for the states, with the states eliminated.

    This is done where the states concerned enter linearly with constant coefficients, and for those
    equations that then hold any of the controls z.
    """
    F = values_of(equations)
    pattern = sparse.csr_array(ca.DM(ca.jacobian_sparsity(F, y), 1).sparse())
    rows, columns = overdetermined(pattern)
    if not rows:
        return {}
    part, own = pick(F, rows), pick(y, columns)
    jacobian = ca.jacobian(part, own)
    if ca.symvar(jacobian) or np.any(degrees(part, own) > 1):
        return {}
    matrix = sparse.csr_array(ca.evalf(jacobian).sparse())
    paired = maximum_bipartite_matching(matrix, perm_type="row")
    surplus = np.setdiff1d(np.arange(len(rows)), paired)
    weights = np.zeros((surplus.size, len(rows)))
    weights[np.arange(surplus.size), surplus] = 1.0
    try:
        factors = splu(sparse.csc_array(matrix[paired]))
    except RuntimeError:
        return {}
    weights[:, paired] = -factors.solve(matrix[surplus].toarray().T, "T").T
    values, sizes = (
        ca.densify(constant_matrix(by) @ ca.substitute(vector, own, ca.DM.zeros(own.shape)))
        for by, vector in (
            (weights, part),
            (2 * abs(weights), sizes_of([equations[i] for i in rows])),
        )
    )
    named = [equations[rows[i]].row for i in surplus]
    return {
        row.name: Relation(row, Term(values[k], sizes[k]))
        for k, (row, held) in enumerate(zip(named, depends(values, z), strict=True))
        if held
    }


def degrees(expressions: Symbolic, s: Symbolic) -> Array:
    """Each expression's degree as a polynomial in s, read from its form; inf if it is none."""
    function = ca.Function("degrees", [s], [expressions], {"allow_free": True})
    found = np.zeros(expressions.numel())
    work: dict[int, tuple[float, float]] = {}  # a degree, and the value if it is a constant
    for k in range(function.n_instructions()):
        operation, places = function.instruction_id(k), function.instruction_input(k)
        target = function.instruction_output(k)
        if operation == ca.OP_OUTPUT:
            found[target[1]] = work[places[0]][0]
        elif operation == ca.OP_CONST:
            work[target[0]] = 0.0, function.instruction_constant(k)
        elif operation in (ca.OP_INPUT, ca.OP_PARAMETER):
            work[target[0]] = float(operation == ca.OP_INPUT), math.nan
        else:
            work[target[0]] = _degree(operation, work[places[0]], work[places[-1]]), math.nan
    return found


def _degree(operation: int, left: tuple[float, float], right: tuple[float, float]) -> float:
    (first, _), (second, number) = left, right
    if operation in (ca.OP_ADD, ca.OP_SUB, ca.OP_NEG, ca.OP_TWICE) or first == second == 0:
        return max(first, second)
    if operation in (ca.OP_MUL, ca.OP_SQ):
        return first + second
    if operation == ca.OP_DIV and second == 0:
        return first
    if operation in (ca.OP_POW, ca.OP_CONSTPOW) and number > 0 and number.is_integer():
        return first * number
    return math.inf


def coefficients(
    polynomial: Symbolic, s: Symbolic, nominal: Array, moving: Mask
) -> dict[tuple[int, ...], Symbolic]:
    """The coefficients of a polynomial in s − ŝ, by the positions of the parameters multiplied.

    A parameter that is not `moving` stays nominal, and has no coefficients.
    """
    derivatives: list[tuple[tuple[int, ...], Symbolic]] = [((), polynomial)]
    for product, derivative in derivatives:  # grows as it is walked
        gradient = ca.jacobian(derivative, s)
        for j in gradient.sparsity().get_col():
            if moving[j] and j >= max(product, default=0):
                derivatives.append(((*product, j), gradient[0, j] / (product.count(j) + 1)))
    values = ca.substitute(stack(value for _, value in derivatives), s, ca.SX(column(nominal)))
    return {product: values[k] for k, (product, _) in enumerate(derivatives)}
