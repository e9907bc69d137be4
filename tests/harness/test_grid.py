"""Suites and grids."""

import pytest

from benchmarks.execution import tasks
from benchmarks.planning.grid import Block, expand
from benchmarks.planning.suites import SUITES, suite_blocks
from benchmarks.study.plan import set_sizes
from robustnlp import InputError
from robustnlp.plugins.lookup import find


def rows(suite, problems=(), methods=()):
    blocks = suite_blocks(suite, problems, methods, lambda kind: tasks.survey(kind, None)[0])
    return expand(blocks)


@pytest.mark.parametrize("suite", SUITES)
def test_every_spec_of_a_suite_exists_with_its_options(suite):
    cells = rows(suite)
    assert cells
    for cell in cells:
        for kind, spec in (("problems", cell.problem), ("methods", cell.method)):
            assert find(kind, spec).options(spec.options).keys() >= {
                key.replace("-", "_") for key in spec.options
            }


def test_the_sizes_of_the_suites():
    assert (len(rows("default")), len(rows("classic"))) == (6 * 6, 8 * 9)
    problems = {cell.problem.label for cell in rows("all")}
    assert {"hen-30", "reactor-likelihood", "cooling-rod"} <= problems
    large = {cell.problem.label for cell in rows("large")}
    assert "power-grid:buses=300" in large
    assert problems.isdisjoint({"hen", "reactor", *large})


def test_problems_are_chosen_by_tag():
    members = {"a": ("box", "convex"), "b:n=2": ("box",), "c": ("ellipsoid", "convex")}

    def chosen(text):
        blocks = suite_blocks("default", [text], ["m"], lambda kind: members)
        return [cell.problem.label for cell in expand(blocks)]

    assert chosen("tag=convex") == ["a", "c"]
    assert chosen("tag=convex:tag=box,d") == ["a", "d"]
    assert chosen("tag=box|ellipsoid") == ["a", "b:n=2", "c"]
    with pytest.raises(InputError, match="Did you mean 'convex'"):
        chosen("tag=convx")
    with pytest.raises(InputError, match="no problem has all"):
        chosen("tag=box:tag=ellipsoid")


def test_set_sizes_multiply_the_problems():
    cells = expand([Block(("p:x=1", "q:label=Q"), ("m",))], sizes=set_sizes("0.5|2.0|2"))
    assert [(cell.problem.label, cell.problem.base) for cell in cells] == [
        ("p:x=1:set-size=0.5", "p:x=1"),
        ("p:x=1:set-size=2", "p:x=1"),
        ("Q:set-size=0.5", "Q"),
        ("Q:set-size=2", "Q"),
    ]


def test_one_label_for_two_things_is_refused():
    with pytest.raises(InputError, match="give each a label of its own"):
        expand([Block(("p",), ("m:label=A", "n:label=A"))])


def test_a_flag_replaces_one_side_of_the_suite():
    assert {cell.problem.label for cell in rows("paper", problems=["a.py"])} == {"a"}
    assert len(rows("default", methods=["a,b", "c:x=1|2"])) == 6 * 4


def test_a_cell_that_comes_twice_runs_once_and_starts_can_be_overruled():
    blocks = [Block(("p", "q"), ("m",)), Block(("p",), ("m",), starts=8)]
    assert [(cell.problem.label, cell.starts) for cell in expand(blocks)] == [("p", 8), ("q", 1)]
    assert [cell.starts for cell in expand(blocks, starts=2)] == [2, 2]


@pytest.mark.parametrize("pair", [("a/model.py", "b/model.py:x=1"), ("hen", "hen.py")])
def test_two_things_with_one_name_are_refused(pair):
    with pytest.raises(InputError, match="would both be called"):
        expand([Block(pair, ("m",))])


def test_one_file_by_two_paths_is_one_problem():
    assert len(expand([Block(("model.py", "./model.py"), ("m",))])) == 1


def test_a_grid_past_the_limit_is_refused():
    sweep = "s:x=" + "|".join(map(str, range(400)))
    with pytest.raises(InputError, match="160,000 runs; the limit is 100,000"):
        expand([Block((sweep,), (sweep,))])
