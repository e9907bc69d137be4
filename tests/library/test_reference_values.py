"""Every published and best-known value of the library, typed here apart from the problems' own."""

import numpy as np
import pytest

import robustnlp
from robustnlp.toolkit import Plant
from tests.toys import audited, library, solved

ROD = "cooling-rod:cells={}:sources={}"
NOMINAL = {
    "truss-c1": 282.36,
    "truss-c2": 125.89,
    "hen:tau=0:band=0:sides=lower": 70_071,
    "hen:tau=0:sides=lower": 63_195,
    "reactor-box": 5709.9,
    "reactor-cooler": 9774.58,
    "ten-bar": 21_195,
    "cooling-rod": 30.4576,
    ROD.format(100, 100): 30.4576,
    ROD.format(1000, 100): 29.9770,
    ROD.format(1000, 1000): 29.9770,
    ROD.format(5000, 1000): 29.9303,
}
FIRST_ORDER = {
    "truss-c1": 440.20,
    "truss-c2": 427.80,
    "hen-30": 84_362,
    "hen-50": 99_313,
    "hen:tau=0.4164:sides=lower": 93_020,
    "reactor-box": 6627.8,
    "reactor:region=data-box": 6235.7,
    "reactor-ellipsoid": 6069.5,
    "ten-bar": 24_043,
    "cooling-rod": 38.6880,
    ROD.format(100, 100): 33.1038,
    ROD.format(1000, 100): 32.5728,
    ROD.format(1000, 1000): 30.7791,
    ROD.format(5000, 1000): 30.7308,
}
EXACT = {
    "truss-c1": 320.45,
    "truss-c2": 340.00,
    "hen:tau=0:band=0:sides=lower": 70_071,
    "hen-30": 91_185,
    "hen-50": 128_050,
    "reactor-box": 6700.4,
    "reactor:region=data-box": 6255.0,
    "reactor-ellipsoid": 6092.0,
    "reactor-likelihood": 6083.7,
    "reactor-cooler": 10_064.11,
    "reactor-cooler:objective=worst-case": 10_454.74,
    "reactor-cooler:recourse=true": 9855.95,
    "ten-bar": 24_496,
    "cooling-rod": 38.6739,
    ROD.format(100, 100): 33.1019,
    "watson-2": 0.194466,
    "tfi-1": 5.334687,
    "tfi-2": 0.649042,
    "tfi-3": 4.301184,
    "oet-1": 0.538245,
    "oet-2": 0.087160,
    "leyffer": 0.531577,
    "stuber": -7.898552,
}


def near(value, rel=5e-4):
    return pytest.approx(value, rel=rel)


@pytest.mark.parametrize("spec", NOMINAL)
def test_nominal(spec):
    assert solved(spec, "nominal").cost == near(NOMINAL[spec])


@pytest.mark.parametrize("spec", FIRST_ORDER)
def test_first_order(spec):
    assert solved(spec, "first-order").cost == near(FIRST_ORDER[spec])


@pytest.mark.parametrize("spec", EXACT)
def test_exact(spec):
    assert solved(spec, "outer-inner").cost == near(EXACT[spec])
    assert audited(spec, "outer-inner").verdict == "passed"


@pytest.mark.parametrize(
    ("spec", "method", "starts", "expected"),
    [
        ("hen-10", "first-order", 10, 70_831),
        ("hen-10", "outer-inner", 10, 71_378),
        ("hen:tau=0.11", "first-order", 5, 76_928),
        ("hen:tau=0.12", "first-order", 2, 168_352),
    ],
)
def test_optima_that_need_several_starts(spec, method, starts, expected):
    result = solved(spec, method, starts)
    assert result.cost == near(expected)
    assert result.nlp_solves > starts


def test_a_first_order_design_is_cheaper_than_the_one_that_most_starts_reach():
    areas = [41564.88, 77016.80, 3037.81, 0, 8418.12, 0, 25212.91, 11195.63, 1175.83]
    system = library("hen:tau=0.12").system
    plant = Plant(system, np.array(areas))
    assert plant.objective == near(167_622)
    steps = 1e-5 * np.diag(system.s_nominal)
    up, down = (plant.evaluate(system.s_nominal + side * steps).G for side in (1, -1))
    assert (plant.nominal_rows + 0.12 * np.abs(up - down).sum(axis=0) / 2e-5).max() < 1e-4


@pytest.mark.parametrize("spec", ["hen:tau=0.15", "hen:tau=0.3:sides=both"])
def test_no_first_order_design_between_two_limits(spec):
    result = solved(spec, "first-order")
    assert (result.status, result.cost, result.design) == ("infeasible", None, None)
    assert "local" in result.message


def test_first_order_does_not_apply_to_a_likelihood_region():
    assert solved("reactor-likelihood", "first-order").status == "not-applicable"


@pytest.mark.parametrize(
    ("spec", "method", "expected"),
    [
        ("truss-c1", "first-order", {"b[1]": 12.959, "b[2]": 1.9082, "b[3]": 16.818}),
        ("truss-c2", "first-order", {"b[1]": 15.164, "b[2]": 2.4981, "b[3]": 13.320}),
        ("truss-c1", "outer-inner", {"b[1]": 11.309, "b[3]": 11.319}),
        ("truss-c2", "outer-inner", {"b[1]": 11.314, "b[2]": 2.000, "b[3]": 11.314}),
        ("reactor-box", "nominal", {"V": 19.079, "F_max": 413.92}),
        ("reactor-box", "first-order", {"V": 20.713, "F_max": 467.51}),
        ("reactor-box", "outer-inner", {"V": 20.885, "F_max": 467.71}),
        ("reactor:region=data-box", "first-order", {"V": 20.027, "F_max": 445.00}),
        ("reactor:region=data-box", "outer-inner", {"V": 20.073, "F_max": 445.16}),
        ("reactor-ellipsoid", "first-order", {"V": 19.745, "F_max": 434.18}),
        ("reactor-ellipsoid", "outer-inner", {"V": 19.797, "F_max": 434.53}),
        ("reactor-likelihood", "outer-inner", {"V": 19.780, "F_max": 434.24}),
    ],
)
def test_designs(spec, method, expected):
    design = solved(spec, method).design
    assert {name: design[name] for name in expected} == near(expected)


def test_designs_published_to_few_digits():
    assert solved("truss-c1", "outer-inner").design["b[2]"] == pytest.approx(0.04475, abs=2e-4)
    design = solved("reactor-cooler", "nominal").design
    assert list(design.values()) == pytest.approx([5.32, 7.45, 88.32, 389], abs=0.006)
    states = audited("reactor-box", "nominal").states
    assert [states[f"x[{i}]"] for i in "abcde"] == pytest.approx(
        [0.364, 0.414, 0.097, 0.065, 0.060], abs=6e-4
    )


@pytest.mark.parametrize(
    ("spec", "method", "z", "slopes"),
    [
        ("truss-c1", "nominal", (5.00e-3, 1.08e-3), (-3.5e-3, 6.0e-3)),
        ("truss-c1", "first-order", (3.72e-3, 1.64e-3), (-1.1e-3, 2.8e-3)),
        ("truss-c1", "outer-inner", (4.62e-3, 1.90e-3), (-1.9e-3, 4.6e-3)),
        ("truss-c2", "first-order", (2.67e-3, 2.11e-3), (-3.0e-3, 2.4e-3)),
        ("truss-c2", "outer-inner", (3.54e-3, 2.83e-3), (-3.5e-3, 2.8e-3)),
    ],
)
def test_displacements_and_sensitivities_of_table_1(spec, method, z, slopes):
    audit = audited(spec, method)
    assert list(audit.states.values()) == pytest.approx(z, abs=6e-6)
    assert list(audit.sensitivities.values()) == pytest.approx(slopes, abs=6e-5)


def test_nearly_singular_nominal_truss():
    audit = audited("truss-c2", "nominal")
    assert list(audit.sensitivities.values()) == near([-2.7931, 2.7921])
    assert any("near singular" in warning for warning in audit.warnings)


@pytest.mark.parametrize(
    ("options", "at_30", "at_50"),
    [
        ("takamatsu:base=takamatsu-nominal:deviation=-0.{}", 91_926, 104_961),
        ("takamatsu:base=improved-nominal:deviation=-0.{}", 83_693, 97_708),
        ("takamatsu", 83_473, 96_992),
    ],
)
def test_equation_29(options, at_30, at_50):
    assert solved("hen-30", options.format(3)).cost == near(at_30, 2e-3)
    assert solved("hen-50", options.format(5)).cost == near(at_50, 2e-3)


@pytest.mark.parametrize(
    ("name", "area", "outlets"),
    [
        ("takamatsu-nominal", 82_564, (500, 450, 400)),
        ("improved-nominal", 70_071, (500, 450, 400)),
        ("takamatsu-30", 85_934, (498, 460, 412)),
        ("takamatsu-50", 91_328, (495, 475, 426)),
        ("overdesign-30", 93_875, (505, 465, 413)),
        ("overdesign-50", 110_388, (510, 484, 428)),
    ],
)
def test_published_networks(name, area, outlets):
    result, audit = (
        solved("hen-30", f"published:design={name}"),
        audited("hen-30", f"published:design={name}"),
    )
    assert (result.cost, result.nlp_solves, result.lp_solves) == (near(area), 0, 0)
    assert [audit.states[f"S[{e}]"] for e in (21, 31, 41)] == pytest.approx(outlets, abs=1)


def test_misses_of_the_networks():
    misses = [row["worst_violation"] for row in audited("hen-30", "first-order").constraints]
    assert misses == pytest.approx([8.04, 7.17, 8.15], abs=0.006)
    system = library("hen-30").system
    plant = Plant(system, system.designs["takamatsu-30"])
    rows = plant.evaluate(0.7 * system.s_nominal[None]).G[0]
    assert np.array([490, 440, 390]) - rows == pytest.approx([479, 416, 375], abs=0.6)


@pytest.mark.parametrize(
    ("spec", "method", "whole", "lower_half"),
    [
        ("hen-30", "first-order", 0.15, 0.355),
        ("hen:tau=0.4164:sides=lower", "first-order", 0, 0),
        ("hen-30", "outer-inner", 0, 0),
        ("hen-30", "published:design=takamatsu-30", 0.320, 0.848),
        ("hen-30", "published:design=overdesign-30", 0.143, 0.495),
    ],
)
def test_violation_rates(spec, method, whole, lower_half):
    for distribution, expected in (("uniform", whole), ("lower-half", lower_half)):
        audit = robustnlp.assess(
            library("hen-30"), solved(spec, method), samples=400_000, distribution=distribution
        )
        assert audit.violation_rate == pytest.approx(expected, abs=0.005 * bool(expected))


def test_no_problem_starts_at_its_answer():
    for spec in EXACT:
        start, design = (
            library(spec).system.u_start,
            list(solved(spec, "outer-inner").design.values()),
        )
        assert not np.allclose(start[: len(design)], design, rtol=0.01), spec


def test_the_values_beside_the_models_are_these():
    for label, table in (("nominal", NOMINAL), ("first-order", FIRST_ORDER), ("exact", EXACT)):
        for spec, value in table.items():
            if "cells" not in spec and "band=0" not in spec:
                costs = [r.cost for r in library(spec).about.references if r.label == label]
                assert near(value) in costs, (spec, label)
