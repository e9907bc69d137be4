"""Reading a logarithmic mean, (a − b)/log(a/b), as the smooth function that it stands for.

As written it is 0/0 where a meets b, as in an exchanger with equal heat capacity flows. Multiplied
out, as in Q·log(a/b) = UA·(a − b), it lets a = b meet the equation whatever Q is. Both forms are
recognised by their structure, and rewritten with a formula that has neither fault.
"""

from collections import defaultdict
from functools import reduce
from operator import mul
from typing import Any

import casadi as ca

from robustnlp.arrays import Symbolic

_HALVINGS = 10  # the formula is then exact to 1e-12 for ratios a/b from 1e-3 to 1e3
_MOST_NODES = 200  # a larger sum or product is left as it is
_MULTIPLES = {ca.OP_NEG: -1.0, ca.OP_TWICE: 2.0}

Factors = tuple[list[Symbolic], list[Symbolic]]  # above and below the line


def _log_mean(b: Symbolic, root: Symbolic) -> Symbolic:
    """The mean, from b and √(a/b).

    It repeats (r − 1)/log r = (1 + √r)/2 · (√r − 1)/log √r, and ends with Simpson's rule.
    """
    mean = b
    for _ in range(_HALVINGS):
        mean, ratio, root = mean * (1 + root) / 2, root, ca.sqrt(root)
    return mean * (1 + 4 * root + ratio) / 6


def smooth_quotient(top: Any, bottom: Any) -> Symbolic | None:
    """top/bottom, if the top has a factor a − b and the bottom a factor log(a/b); else None."""
    sides = _cancelled(top, bottom)
    return None if sides is None else sides[0] / sides[1]


def smooth_equation(left: Any, right: Any) -> tuple[Symbolic, Symbolic] | None:
    """Both sides over log(a/b), if one is a variable multiple of that and the other of a − b.

    This drops the solution a = b, which the user must be told. None for any other equation.
    """
    if type(right) is float and right == 0 and type(left) is not float and left.is_op(ca.OP_SUB):
        left, right = left.dep(0), left.dep(1)
    for order in (1, -1):
        sides = _cancelled(*(left, right)[::order])
        if sides is not None and not sides[1].is_constant():
            return sides if order == 1 else (sides[1], sides[0])
    return None


def _cancelled(with_difference: Any, with_log: Any) -> tuple[Symbolic, Symbolic] | None:
    """Both expressions divided by the logarithm in the second."""
    if type(with_difference) is float or type(with_log) is float:
        return None
    logs, under_logs = _factors(with_log)
    for i, log in enumerate(logs):
        if (ends := _ends(log)) is None:
            continue
        a, b, root = ends
        factors, under = _factors(with_difference)
        for j, factor in enumerate(factors):
            if (multiple := _multiple(factor, a - b)) is not None:
                factors[j] = multiple * _log_mean(b, root)
                return _product(factors, under), _product(logs[:i] + logs[i + 1 :], under_logs)
    return None


def _ends(node: Symbolic) -> tuple[Symbolic, Symbolic, Symbolic] | None:
    """a, b and √(a/b) of log(a/b) or of log a − log b. The root is defined where the log is."""
    if node.is_op(ca.OP_LOG):
        ratio = node.dep(0)
        return (ratio.dep(0), ratio.dep(1), ca.sqrt(ratio)) if ratio.is_op(ca.OP_DIV) else None
    if node.is_op(ca.OP_SUB) and all(node.dep(k).is_op(ca.OP_LOG) for k in (0, 1)):
        a, b = node.dep(0).dep(0), node.dep(1).dep(0)
        return a, b, ca.sqrt(a) / ca.sqrt(b)
    return None


def _factors(expression: Symbolic) -> Factors:
    found: Factors = [], []
    pending = [(expression, False)]
    for _ in range(_MOST_NODES):
        if not pending:
            return found
        node, below = pending.pop()
        operation = node.op()
        if operation in (ca.OP_MUL, ca.OP_DIV):
            pending += [(node.dep(0), below), (node.dep(1), below != (operation == ca.OP_DIV))]
        elif operation in _MULTIPLES:
            pending += [(node.dep(0), below), (ca.SX(_MULTIPLES[operation]), below)]
        else:
            found[below].append(node)
    return [expression], []


def _product(above: list[Symbolic], below: list[Symbolic]) -> Symbolic:
    return reduce(mul, above, ca.SX(1)) / reduce(mul, below, ca.SX(1))


def _multiple(expression: Symbolic, of: Symbolic) -> float | None:
    """The constant c with expression = c·of, if the two are sums of the same terms."""
    ours, theirs = _coefficients(expression), _coefficients(of)
    if not theirs or ours.keys() != theirs.keys():
        return None
    first, *others = (ours[term] / theirs[term] for term in theirs)
    return first if all(abs(other - first) <= 1e-14 * abs(first) for other in others) else None


def _coefficients(expression: Symbolic) -> dict[int | None, float]:
    """A sum as the coefficient of each of its terms; the constant is under None."""
    found: dict[int | None, float] = defaultdict(float)
    pending = [(expression, 1.0)]
    for _ in range(_MOST_NODES):
        if not pending:
            return {term: weight for term, weight in found.items() if weight}
        node, weight = pending.pop()
        operation = node.op()
        constants = [k for k in range(node.n_dep()) if node.dep(k).is_constant()]
        if node.is_constant():
            found[None] += weight * float(node)
        elif operation in (ca.OP_ADD, ca.OP_SUB):
            sign = 1 if operation == ca.OP_ADD else -1
            pending += [(node.dep(0), weight), (node.dep(1), sign * weight)]
        elif operation in _MULTIPLES:
            pending.append((node.dep(0), weight * _MULTIPLES[operation]))
        elif operation == ca.OP_MUL and constants:
            pending.append((node.dep(1 - constants[0]), weight * float(node.dep(constants[0]))))
        else:
            found[node.element_hash()] += weight
    return {}
