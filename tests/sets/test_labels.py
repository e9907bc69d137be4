"""Labels pair a set's coordinates with the parameters of those names."""

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from pyomo.common.collections import ComponentMap

from robustnlp import (
    Box,
    Budget,
    Ellipsoid,
    InputError,
    NormBall,
    Polytope,
    Problem,
    Product,
    Scenarios,
    solve,
)

NAMES, NOMINAL = ["wind", "snow"], np.array([1.0, 1.0])
SEEN = pd.DataFrame({"snow": [0, 1, 4.0], "wind": [0.5, 1, 1.5]})
MIDDLE = pd.Series({"snow": 1.0, "wind": 1.0})
SHAPE = pd.DataFrame([[4, 0], [0, 0.01]], index=SEEN.columns, columns=SEEN.columns)
FACES = pd.DataFrame({"snow": [1, -1, 0, 0], "wind": [0, 0, 1, -1]}, index=list("abcd"))
LIMITS = pd.Series({"d": 0, "c": 1.5, "b": 0, "a": 4})


def load(uncertainty, names=NAMES):
    """The largest wind + 5·snow."""
    paired = uncertainty.for_parameters(names, NOMINAL)
    return 6 + paired.support([1, 5], NOMINAL)


@pytest.mark.parametrize(
    ("make", "largest"),
    [
        (lambda: Box(SEEN.min(), SEEN.max()), 21.5),
        (lambda: Box(SEEN.min(), SEEN.max()[::-1]), 21.5),
        (lambda: Box({"snow": 0, "wind": 0.5}, {"wind": 1.5, "snow": 4}), 21.5),
        (
            lambda: Box(
                {"ice": 0, "Snow (kPa)": 0, "WIND": 0}, {"ice": 9, "Snow (kPa)": 4, "WIND": 2}
            ),
            22,
        ),
        (lambda: Ellipsoid(MIDDLE, SHAPE), 6 + 100.01**0.5),
        (lambda: Ellipsoid(MIDDLE[::-1], SHAPE.iloc[::-1]), 6 + 100.01**0.5),
        (lambda: Ellipsoid(MIDDLE, SHAPE.to_dict()), 6 + 100.01**0.5),
        (lambda: NormBall(MIDDLE[::-1], SHAPE, p=1), 26),
        (lambda: Budget(MIDDLE[::-1], {"snow": 3, "wind": 1}, 1.5), 21.5),
        (lambda: Polytope(FACES, LIMITS), 21.5),
        (lambda: Scenarios(SEEN), 21.5),
        (lambda: Scenarios(SEEN.to_dict("records")), 21.5),
        (lambda: Box(SEEN.min(), SEEN.max()).scaled(2, MIDDLE[::-1]), 37),
        (lambda: Box(SEEN.min(), SEEN.max()) & Box([0, 0], [9, 2]), 11.5),
        (lambda: Box([0, 0], [9, 2]) & Scenarios(SEEN), 6),
        (
            lambda: (
                Box.from_data(SEEN) & Polytope({"wind": [1, -1, 0], "snow": [1, 0, -1]}, [4, 0, 0])
            ),
            18,
        ),
        (lambda: Product(Box({"snow": 0}, {"snow": 4}), Box([0], [2])), 22),
        (lambda: Product(Box.from_data(SEEN, columns="snow"), Scenarios(SEEN[["wind"]])), 21.5),
    ],
)
def test_every_set_is_paired_by_name(make, largest):
    assert load(make()) == pytest.approx(largest)


def test_labels_may_be_components_indices_or_local_names():
    m = pyo.ConcreteModel()
    m.site = pyo.Block()
    m.site.d = pyo.Param(NAMES, initialize=1.0, mutable=True)
    m.size = pyo.Var()
    m.holds = pyo.Constraint(expr=m.size >= m.site.d["wind"] + 5 * m.site.d["snow"])
    m.cost = pyo.Objective(expr=m.size)
    own = [
        ComponentMap((m.site.d[k], v) for k, v in end.items()) for end in (SEEN.min(), SEEN.max())
    ]
    for box in (Box(*own), Box.from_data(SEEN), Box.from_data(SEEN.rename(columns="d[{}]".format))):
        assert solve(Problem(m, [m.size], [m.site.d], box)).cost == pytest.approx(21.5)


@pytest.mark.parametrize("labels", [["W", "S"], ["wind", "S"], [7, 3]])
def test_labels_that_say_nothing_else_go_by_position_with_a_warning(labels):
    frame = SEEN[NAMES].set_axis(labels, axis=1)
    for given in (Box(frame.min(), frame.max()), Box.from_data(frame)):
        with pytest.warns(UserWarning, match=f"by position: .*{labels[1]} as snow"):
            paired = given.for_parameters(NAMES, NOMINAL)
        assert paired.bounds()[1].tolist() == [1.5, 4]
        assert len(paired.warnings) == 1


def test_an_argument_without_labels_follows_the_labelled_one_with_a_warning():
    with pytest.warns(UserWarning, match="shape has no labels"):
        assert load(Ellipsoid(MIDDLE, SHAPE.to_numpy())) == pytest.approx(6 + 100.01**0.5)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Box({"snow": 0, "wnid": 0}, [4, 2]), "wind has no label"),
        (lambda: Box.from_data(SEEN.rename(columns={"wind": "gust"})), "wind has no label"),
        (lambda: Box(SEEN.min(), {"wind": 2, "ice": 4}), "upper is labelled wind, ice"),
        (lambda: Box(pd.Series([0, 0], ["wind"] * 2), [2, 2]), "2 labels for wind"),
        (
            lambda: Polytope(
                {
                    "ice": [1, -1, 0, 0, 0, 0],
                    "wind": [0, 0, 1, -1, 0, 0],
                    "snow": [0, 0, 0, 0, 1, -1],
                },
                [2] * 6,
            ),
            "also has the coordinates ice",
        ),
        (lambda: Product(Box.from_data(SEEN), Box.from_data(SEEN)), "more than one factor"),
        (lambda: Product(Box([0], [2]), [0, 2]), "not a list"),
        (lambda: Box([0], [2]) & Box([0, 0], [2, 2]), "use Product"),
        (lambda: Box([0, 0], [2, 2]) & Ellipsoid([3, 3], np.eye(2) * 1.5), "empty"),
        (lambda: Box([0, 0], [2, 2]).scaled(-1, [1, 1]), "not negative"),
        (lambda: Box.from_data(SEEN + 10), "such as wind = 11, snow = 12"),
    ],
)
def test_what_cannot_be_paired_is_refused(make, message):
    with pytest.raises(InputError, match=message):
        load(make())


@pytest.mark.parametrize(
    ("uncertainty", "matters"),
    [
        (Box([0, 0], [2, 2]), False),
        (Box([0, 0], [2, 3]), True),
        (Box(SEEN.min(), SEEN.max()), False),
        (Budget([1, 1], 1, 1.5), False),
        (Ellipsoid([1, 1], [[2, 1], [1, 2]]), False),
        (Polytope([[-1, 0], [0, -1], [1, 0], [0, 1], [1, 2]], [0, 0, 3, 3, 7]), True),
        (Scenarios([[0, 2], [2, 0]]), False),
        (Scenarios([[0, 0], [2, 2], [0, 2]]), True),
        (Box(SEEN.min(), SEEN.max()) & Box([0, 0], [9, 9]), False),
        (Box(SEEN.min(), SEEN.max()) & Box([0, 0], [9, 2]), True),
    ],
    ids=lambda value: type(value).__name__,
)
def test_whether_the_order_of_the_parameters_matters(uncertainty, matters):
    assert uncertainty.for_parameters(NAMES, NOMINAL).depends_on_order([0, 1]) == matters


def test_a_labelled_point_is_judged_by_its_labels():
    box = Box(SEEN.min(), SEEN.max())
    assert box.contains({"wind": 1, "snow": 3})
    assert box.contains(SEEN[NAMES]).all()
