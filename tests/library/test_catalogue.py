"""Every member of the library: its tags, its labels, and its reference value."""

from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

import problems
import robustnlp
from problems._size import size_tag
from robustnlp import InputError
from robustnlp.toolkit import Plant
from tests.library import traits
from tests.toys import library, solved

FILES = sorted(path.stem for path in Path(problems.__file__).parent.glob("[!_]*.py"))
TAGS = {
    spec: tags
    for file in FILES
    for spec, tags in getattr(import_module(f"problems.{file}"), "TAGS", {}).items()
}
COLLECTED = [spec for spec, tags in TAGS.items() if "collected" in tags]
SETS = {
    "box": robustnlp.Box,
    "ellipsoid": robustnlp.NormBall,
    "budget": robustnlp.Budget,
    "polytope": robustnlp.Polytope,
    "likelihood": robustnlp.LikelihoodRegion,
}


def best_known(spec):
    reference = library(spec).about.references[0]
    return reference.cost, np.array([reference.values[n] for n in library(spec).system.controls])


def test_size_of_the_library():
    assert len(TAGS) > 85
    assert len(COLLECTED) == 61
    assert sum(library(spec).about.references[0].proved for spec in COLLECTED) == 50


@pytest.mark.parametrize("spec", TAGS)
def test_tags_describe_the_model(spec):
    problem, tags = library(spec), TAGS[spec]
    system = problem.system
    assert tuple(problem.about.tags) == tags
    shape = next(name for name, kind in SETS.items() if isinstance(system.uncertainty, kind))
    expected = {shape, "states" if system.n_y else "no-states"}
    expected.add(size_tag(system.n_u + system.n_y + system.n_s))
    assert expected | {"convex", "nonconvex", "interior", "dynamic", "two-level", "collected"} >= {
        *tags
    }
    assert expected <= {*tags}
    assert any(reference.label == "exact" for reference in problem.about.references)
    assert ("convex" in tags) != ("nonconvex" in tags)


@pytest.mark.parametrize("spec", COLLECTED)
def test_best_known_design_has_its_cost_holds_and_bears_out_the_tags(spec):
    """The designs and costs were computed from a separate statement of each program."""
    system, (cost, u), tags = library(spec).system, best_known(spec), TAGS[spec]
    assert Plant(system, u).objective == pytest.approx(cost, rel=1e-7, abs=1e-9)
    assert system.evaluate(system.H, u).max(initial=0) < 1e-5
    assert not np.allclose(system.u_start, u, rtol=0.01)
    assert traits.is_convex(system, u) == ("convex" in tags)
    if "budget" in tags:
        return
    peaks = list(traits.peaks(system, u, tags[0]))
    at_nominal = Plant(system, u).nominal_rows.max()  # for a row that is level
    highest = max(at_nominal, -np.inf, *(height for _, height, _ in peaks))
    assert highest < 1e-3
    assert highest > -1e-6 or spec == "fseminf_1d"  # whose unconstrained minimum holds
    assert traits.has_interior_worst_case(peaks) == ("interior" in tags)


def test_worst_return_of_the_budget_portfolio():
    cost, u = best_known("portfolio_budget_150")
    i, shares = np.arange(1, 151), u[:-1]
    losses = np.sort(shares * 0.05 / 450 * np.sqrt(2 * i * 150 * 151))
    assert shares @ (1.15 + 0.05 * i / 150) - losses[-5:].sum() == pytest.approx(-cost, rel=1e-8)
    assert solved("portfolio_budget_150", "first-order").cost == pytest.approx(-1.1709, abs=5e-5)


@pytest.mark.parametrize("spec", ["truss-c1", "truss-c2", "watson-2", "tfi-2", "oet-2", "stuber"])
def test_traits_at_a_computed_optimum(spec):
    system, u = library(spec).system, np.array([*solved(spec, "outer-inner").design.values()])
    assert traits.is_convex(system, u) == ("convex" in TAGS[spec])
    peaks = traits.peaks(system, u, "box")
    assert traits.has_interior_worst_case(peaks) == ("interior" in TAGS[spec])


def test_an_unchecked_statement_is_labelled_so():
    labelled = [spec for spec in COLLECTED if library(spec).about.source.startswith("after ")]
    unchecked = [s for s in COLLECTED if "statement is unchecked" in str(library(s).about.notes)]
    assert labelled == unchecked
    assert "bertsimas_poly" in labelled
    assert "sipow1" not in labelled


def test_a_published_value_is_called_exact_only_if_it_is_the_optimum():
    for spec in COLLECTED:
        computed, *published = library(spec).about.references
        assert computed.origin == "computed"
        for other in published:
            agrees = other.cost == pytest.approx(computed.cost, rel=5e-5)
            assert (other.origin, other.label) == ("published", "exact" if agrees else "source")


@pytest.mark.parametrize(
    ("spec", "cost"),
    [("power-grid:buses=14", 2178.08), ("power-grid:buses=57", 37_589.3), ("car", 16.3434)],
)
def test_nominal_costs(spec, cost):
    """The grids' are pglib-opf's baseline."""
    assert solved(spec, "nominal").cost == pytest.approx(cost, rel=5e-6)


def test_robust_grid_and_its_credit():
    assert solved("power-grid:buses=14", "outer-inner").cost == pytest.approx(2178.186, rel=2e-6)
    assert "Creative Commons Attribution 4.0" in library("power-grid:buses=14").about.notes[0]


@pytest.mark.parametrize(
    ("spec", "cause"),
    [
        ("power-grid:buses=15", "one of 14, 30"),
        ("power-grid:loads=12", "from 1 to 11"),
        ("power-grid:spread=-0.1", "spread from 0 to 1"),
        ("column:trays=2", "trays must be"),
        ("car:steps=0", "steps must be"),
        ("minimax:name=sipow1", "name must be one of minimax_f1"),
    ],
)
def test_bad_options(spec, cause):
    with pytest.raises(InputError, match=cause):
        library(spec)


def test_the_manual_gives_each_optimum_and_label():
    page = (Path(__file__).parents[2] / "docs" / "problems.md").read_text("utf-8")
    rows = [[cell.strip(" `") for cell in line.split("|")[1:-1]] for line in page.splitlines()]
    table = {name: cells for name, *cells in filter(None, rows) if name in COLLECTED}
    for spec in COLLECTED:
        about, (_, source, optimum, proved) = library(spec).about, table[spec]
        assert float(optimum.replace("−", "-")) == pytest.approx(about.references[0].cost, rel=1e-6)
        assert (source, proved == "yes") == (about.source, about.references[0].proved)
