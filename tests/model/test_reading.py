"""The whole model is read, or it is refused by name; external functions take formulas."""

import math

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from pyomo.core.base.block import BlockData, declare_custom_block
from pyomo.gdp import Disjunct
from pyomo.mpec import Complementarity, complements
from pyomo.network import Arc, Port

from robustnlp import Box, InputError, Problem, assess
from tests.toys import bar, check_robust, cost, interval, model


@declare_custom_block(name="Unit", new_ctype=True)
class UnitData(BlockData):
    pass


@declare_custom_block(name="PlainUnit")
class PlainUnitData(BlockData):
    pass


def with_row(m, block):
    m.part = block
    m.part.c = pyo.Constraint(expr=m.u >= m.s / 2)


def with_arc(m):
    m.flow = pyo.Var()
    m.outlet, m.inlet = Port(initialize={"x": m.stress}), Port(initialize={"x": m.flow})
    m.part = Arc(source=m.outlet, destination=m.inlet)


def with_complementarity(m):
    m.part = Complementarity(expr=complements(m.u >= 0, m.stress >= 0))


def with_logic(m):
    m.on = pyo.BooleanVar()
    m.part = pyo.LogicalConstraint(expr=~m.on)


@pytest.mark.parametrize(
    ("add", "remedy"),
    [
        (lambda m: with_row(m, Disjunct()), "gdp.fix_disjuncts"),
        (lambda m: with_row(m, Unit()), "plain Block"),  # noqa: F821
        (with_arc, "network.expand_arcs"),
        (with_complementarity, "mpec.simple_nonlinear"),
        (with_logic, "core.logical_to_linear"),
    ],
)
def test_unknown_components_are_refused_while_active(add, remedy):
    m = bar()
    add(m)
    with pytest.raises(InputError, match=f"^part is of type .*{remedy}"):
        interval(m, 8, 12)
    m.part.deactivate()
    assert interval(m, 8, 12).system.n_rows == 1


def test_blocks_that_pyomo_treats_as_plain_are_read():
    m = bar()
    with_row(m, PlainUnit())  # noqa: F821
    assert cost(interval(m, 8, 12)) == pytest.approx(6)


def test_components_of_the_abstract_model():
    a = pyo.AbstractModel()
    a.I = pyo.Set(initialize=[1, 2])
    a.d, a.x = pyo.Param(a.I, initialize=1.0, mutable=True), pyo.Var(a.I)
    with pytest.raises(InputError, match="x belongs to another model"):
        Problem(a.create_instance(), [a.x], [a.d], Box([0, 0], [4, 5]))


@pytest.mark.parametrize("recourse", [False, True])
def test_parameter_that_appears_nowhere(recourse):
    m = model()
    m.t = pyo.Param(initialize=1.0, mutable=True)
    m.c = pyo.Constraint(expr=m.u >= m.s + pyo.value(m.t))
    problem = Problem(m, [m.u], [m.s, m.t], Box([0, 0], [2, 2]), recourse=[m.u] * recourse)
    (warning,) = problem.system.warnings
    assert "parameter t appears in no" in warning
    assert not interval(m, 0, 2).system.warnings


def test_fixed_control_is_called_fixed():
    m = bar()
    m.u.fix(2.5)
    problem = interval(m, 8, 12)
    assert problem.system.fixed_note().startswith("u is fixed at 2.5")
    assert assess(problem, samples=0).worst_violation == pytest.approx(0.8)


def test_scaling_factors():
    m = bar()
    m.x = pyo.Var([1, 2])
    m.c = pyo.Constraint(expr=(0, m.x[1] + m.x[2], m.s))
    m.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    for component, factor in ((m.x[2], 3), (m.c, 4), (m.cost, 5)):
        m.scaling_factor[component] = factor
    m.scaling_factor.set_value(m.x, 2, expand=False)
    factors = Problem(m, [m.u, m.x], [m.s], Box([8], [12])).system.scaling_factors
    assert factors == {"": 5, "x[1]": 2, "x[2]": 3, "c (lower)": 4, "c (upper)": 4}
    m.scaling_factor[m.balance] = 0
    with pytest.raises(InputError, match="scaling_factor of balance is 0"):
        Problem(m, [m.u, m.x], [m.s], Box([8], [12]))


def calling(function, nominal=8.0):
    m = model(nominal)
    m.f = function
    m.named = pyo.Expression(expr=m.f(m.s))
    m.c = pyo.Constraint(expr=m.named <= m.u)
    return m


@pytest.mark.parametrize(
    ("lower", "nominal", "upper", "root"), [(1, 8, 27, 3), (-27, -20, -8, -2), (-8, 0, 8, 2)]
)
def test_cube_root_needs_no_formula(lower, nominal, upper, root):
    m = calling(pyo.ExternalFunction(library="absent.so", function="cbrt"), nominal)
    check_robust(interval(m, lower, upper), root, ["outer-inner"] + ["pyros"] * bool(nominal))


def test_function_that_is_only_named_cube_root():
    m = model(8.0)
    m.cbrt = pyo.ExternalFunction(lambda x: x**0.5)
    m.c = pyo.Constraint(expr=m.cbrt(m.s) <= m.u)
    with pytest.raises(InputError, match="disagree about c"):
        interval(m, 1, 27).cross_check(np.zeros(0), np.ones(1), np.array([8.0]))


@pytest.mark.parametrize("name", ["f", "viscosity"])
def test_formula_for_an_external_function(name):
    m = calling(pyo.ExternalFunction(library="absent.so", function="viscosity"))
    m.k = pyo.Param(initialize=2.0, mutable=True)
    problem = interval(m, 1, 9, functions={name: lambda x: m.k * pyo.sqrt(x) + m.s})
    check_robust(problem, 15, ("outer-inner", "pyros"))


@pytest.mark.parametrize(
    ("functions", "words"),
    [
        ({"g": pyo.exp}, "external function f.*only for g"),
        ({"f": math.exp}, "formula for f fails.*pyo.exp"),
        ({"f": lambda x, y: x}, "formula for f fails"),
        ({"f": lambda x: None}, "returns NoneType"),
        ({"f": 3}, "not a function"),
        ([pyo.exp], "maps the name"),
    ],
)
def test_bad_formula(functions, words):
    with pytest.raises(InputError, match=words):
        interval(calling(pyo.ExternalFunction(lambda x: x)), 1, 9, functions=functions)


def loads(index):
    m = model()
    m.d = pyo.Param(index, initialize=1.0, mutable=True)
    m.c = pyo.Constraint(expr=m.u >= m.d["wind"] + 5 * m.d["snow"] + 10 * m.d["ice"])
    return m


@pytest.mark.parametrize(
    "listed",
    [lambda m: [m.d], lambda m: m.d[:], lambda m: m.d.values(), lambda m: pyo.Reference(m.d[:])],
)
def test_unordered_index_is_refused_where_the_order_matters(listed):
    m = loads({"wind", "snow", "ice"})
    with pytest.raises(InputError, match=r"d\[ice\], d\[snow\], d\[wind\] in no defined order"):
        Problem(m, [m.u], listed(m), Box([0, 0, 0], [2, 3, 4]))
    assert cost(Problem(m, [m.u], listed(m), Box([0, 0, 0], [2, 2, 2]))) == pytest.approx(32)


def test_unordered_index_is_paired_by_hand_or_by_label():
    m, tops = loads({"wind", "snow", "ice"}), {"wind": 2, "snow": 3, "ice": 4}
    by_hand = Problem(m, [m.u], [m.d[k] for k in tops], Box([0, 0, 0], [2, 3, 4]))
    upper = pd.Series({f"d[{key}]": top for key, top in tops.items()})
    assert [cost(by_hand), cost(Problem(m, [m.u], [m.d], Box(0 * upper, upper)))] == pytest.approx(
        [57, 57]
    )


def test_scaled_set():
    m = bar()
    problem = interval(m, 9, 12)
    m.s = 11.0
    assert [cost(problem.scaled(f)) for f in (0, 0.5, 3)] == pytest.approx([2.5, 2.75, 4])
    assert cost(problem) == pytest.approx(3)
    assert (
        problem.scaled(2).fingerprint() != problem.fingerprint() == problem.scaled(1).fingerprint()
    )
    with pytest.raises(InputError, match="not negative"):
        problem.scaled(-1)
