"""The translation, and its evaluation over NumPy arrays, agree with Pyomo's own `value`."""

import math
import operator

import casadi as ca
import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from robustnlp.model.expressions import Translator, symbolic
from robustnlp.model.variables import Leaves
from robustnlp.states.vectorised import Vectorised

# Each intrinsic, with a map of any number into its domain.
ANY, POSITIVE, UNIT = (lambda x: x), (lambda x: 1.1 + x * x), (lambda x: 0.9 * pyo.sin(x))
INTRINSICS = {
    **dict.fromkeys(["sin", "cos", "atan", "tanh", "asinh"], ANY),
    **dict.fromkeys(["log", "log10", "sqrt", "acosh"], POSITIVE),
    **dict.fromkeys(["exp", "tan", "sinh", "cosh", "asin", "acos", "atanh"], UNIT),
}
UNARY = [
    operator.neg,
    abs,
    lambda x: x**2,
    lambda x: x**3,
    lambda x: POSITIVE(x) ** -0.7,
    lambda x: 2 ** UNIT(x),
    *(lambda x, n=name: getattr(pyo, n)(INTRINSICS[n](x)) for name in INTRINSICS),
]
BINARY = [
    operator.add,
    operator.sub,
    operator.mul,
    lambda a, b: a / POSITIVE(b),
    lambda a, b: POSITIVE(a) ** UNIT(b),
    lambda a, b: sum([a, 2 * b, 3, -a * b]),
    lambda a, b: pyo.Expr_if(a <= b + 0.123456, a, b),
    lambda a, b: pyo.Expr_if(a > b + 0.123456, 2 * b, a - 1),
]
LEAVES = ["x", "y", "fixed", "parameter", "named", 0.5, -2, 0, 1]
TREES = st.recursive(
    st.sampled_from(LEAVES),
    lambda trees: (
        st.tuples(st.sampled_from(UNARY), trees) | st.tuples(st.sampled_from(BINARY), trees, trees)
    ),
    max_leaves=10,
)


def make_model(x=0.3, y=-1.2):
    m = pyo.ConcreteModel()
    m.x, m.y, m.fixed = pyo.Var(initialize=x), pyo.Var(initialize=y), pyo.Var()
    m.fixed.fix(0.7)
    m.parameter = pyo.Param(initialize=-1.5, mutable=True)
    m.named = pyo.Expression(expr=m.x * m.parameter - m.y)
    return m


def build(tree, m):
    if isinstance(tree, tuple):
        return tree[0](*(build(branch, m) for branch in tree[1:]))
    return m.component(tree) if isinstance(tree, str) else tree


def translated(expression, m):
    """The value and the size of its terms by CasADi, and the value and slope over NumPy arrays."""
    leaves = Leaves(m)
    symbols = ca.vertcat(leaves.declare(m.x), leaves.declare(m.y))
    term = Translator(leaves)(expression, m.x)
    value, point = symbolic(term.value), np.array([m.x.value, m.y.value])
    outputs = [value, symbolic(term.magnitude), ca.densify(ca.gradient(value, symbols))]
    function = ca.Function("f", [symbols], outputs)
    vectorised = Vectorised(function, {})
    vectorised.inputs[0][:] = point[:, None]
    with np.errstate(all="ignore"):
        vectorised.run()
    results = [result.full().ravel() for result in function(point)]
    for ours, theirs in zip(vectorised.outputs, results, strict=True):
        np.testing.assert_allclose(ours[:, -1], theirs, rtol=1e-7, atol=1e-9)
    return results[0][0], results[1][0]


@settings(max_examples=300, deadline=None, derandomize=True, database=None)
@given(TREES, st.floats(-2, 2), st.floats(-2, 2))
def test_random_trees(tree, x, y):
    m = make_model(x, y)
    expression = build(tree, m)
    expected = pyo.value(expression)
    assume(abs(expected) < 1e6)
    value, magnitude = translated(expression, m)
    assert value == pytest.approx(expected, rel=1e-9, abs=1e-9)
    assert magnitude >= abs(value) - 1e-9 * (1 + abs(value))


@pytest.mark.parametrize("name", [*INTRINSICS, "floor", "ceil"])
@pytest.mark.parametrize("leaf", ["x", "parameter"])
def test_every_intrinsic(name, leaf):
    m = make_model()
    expression = getattr(pyo, name)(INTRINSICS.get(name, ANY)(m.component(leaf)))
    argument = pyo.value(INTRINSICS.get(name, ANY)(m.component(leaf)))
    assert translated(expression, m)[0] == pytest.approx(getattr(math, name)(argument))


def test_terms_are_spread_over_constant_factors_only():
    m = make_model(x=305.0)
    assert translated(-3 * (m.x - 300) / 2, m)[1] == pytest.approx(1.5 * 605)
    assert translated((m.x - 300) * (m.x - 310), m)[1] == pytest.approx(25)
