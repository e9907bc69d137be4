"""Sets that are flat in some or all directions, against optima worked out by hand."""

import pyomo.environ as pyo

import robustnlp
from robustnlp import Box, Problem
from tests.toys import EVERY_METHOD, LINEAR, bar, check_robust, interval, model


def test_set_of_zero_width_gives_the_nominal_design():
    check_robust(interval(bar(), 10, 10), 2.5, EVERY_METHOD)


def test_zero_width_in_one_coordinate_and_nominal_off_centre():
    m = bar()
    m.limit = pyo.Param(initialize=4.0, mutable=True)
    m.strength.set_value(m.stress <= m.limit)
    check_robust(Problem(m, [m.u], [m.s, m.limit], Box([9.5, 4], [16, 4])), 4.0, LINEAR)
    check_robust(Problem(m, [m.u], [m.limit, m.s], Box([4, 2], [9, 10])), 2.5, LINEAR)


def test_singular_covariance():
    m = model()
    m.t = pyo.Param(initialize=1.0, mutable=True)
    m.c = pyo.Constraint(expr=m.u >= 3 * m.s - m.t)
    line = robustnlp.Ellipsoid([1, 1], [[0.25, 0.25], [0.25, 0.25]])
    check_robust(Problem(m, [m.u], [m.s, m.t], line), 2 + 2 * 0.5, LINEAR)
