"""A Problem and the user's model do not change each other."""

import pyomo.environ as pyo
import pytest

import robustnlp
from tests.toys import bar, cost, interval


def test_the_users_model_is_left_as_it_is():
    m = bar()
    m.flow = pyo.Var()

    def state():
        variables = [
            (v.name, v.value, v.bounds, v.fixed) for v in m.component_data_objects(pyo.Var)
        ]
        rules = [(c.name, str(c.expr), c.active) for c in m.component_data_objects(pyo.Constraint)]
        return variables, rules, m.s.value, list(m.component_map()), str(m.cost.expr)

    before = state()
    problem = interval(m, 8, 12, recourse=[m.flow], objective="worst-case")
    for method in ("outer-inner", "pyros"):
        robustnlp.assess(problem, robustnlp.solve(problem, method), samples=10)
    assert state() == before


def test_later_changes_to_the_model_reach_no_method():
    m = bar()
    problem = interval(m, 8, 12)
    m.strength.set_value(m.stress <= 1)
    assert cost(problem) == pytest.approx(3.0)
    with pytest.raises(robustnlp.InputError, match="has changed"):
        robustnlp.solve(problem, "pyros")
