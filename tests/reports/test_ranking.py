"""The answer, the leaderboard and the profiles, against a case worked by hand."""

import pytest

from reports import costs, ranking
from reports.palette import Palette
from reports.runs import Grid
from reports.sections.answer import answer
from reports.sections.matrix import matrix
from reports.sections.tags import by_tag


@pytest.fixture
def grid(record):
    def run(problem, method, cost, verdict, seconds, nlps):
        return record(problem, method, cost, verdict, seconds=seconds, nlp_solves=nlps)

    return Grid(
        [
            run("p", "nominal", 80, "violated", 0.1, 1),
            run("p", "careful", 100, "passed", 0.9, 8),
            run("p", "quick", 110, "certified", 0.3, 2),
            run("q", "nominal", 40, "violated", 0.1, 1),
            run("q", "careful", 50, "passed", 1.9, 20),
            run("q", "quick", 45, "violated", 0.8, 3),
            run("r", "nominal", 5, "violated", 0.1, 1),
            run("r", "careful", 13, "passed", 3.9, 6),
            run("r", "quick", 10, "passed", 5.9, 12),
            run("s", "nominal", 1, "unknown", 0.1, 1),
            run("s", "careful", None, None, 50.0, 99),
            run("s", "quick", None, None, 0.001, 0),
        ]
    )


def answer_rows(grid):
    table = answer(grid, Palette(grid.methods)).blocks[-1]
    return [[cell.text for cell in row] for row in table.rows]


def test_leaderboard(grid):
    careful, quick, nominal = ranking.leaderboard(grid)
    assert (careful.method, careful.held, careful.violated, careful.problems) == (
        "careful",
        3,
        0,
        4,
    )
    assert careful.mean_gap == pytest.approx((0 + 0 + 0.3) / 3)
    assert careful.worst_gap == pytest.approx(0.3)
    assert careful.nlp_solves == 8
    assert careful.seconds == pytest.approx(1.9)  # (1 · 2 · 4)^⅓ − 0.1

    assert (quick.method, quick.held, quick.violated) == ("quick", 2, 1)
    assert quick.mean_gap == pytest.approx((0.1 + 0) / 2)
    assert quick.nlp_solves == 3
    assert quick.seconds == pytest.approx(2.16 ** (1 / 3) - 0.1)  # 0.4 · 0.9 · 6

    assert (nominal.held, nominal.violated, nominal.mean_gap) == (0, 3, None)


def test_profiles_count_a_violated_design_as_unsolved(grid):
    assert ranking.performance_ratios(grid, "seconds", 1e-3) == {
        "nominal": [],
        "careful": pytest.approx([1, 1, 3]),
        "quick": pytest.approx([1, 5.9 / 3.9]),
    }
    assert ranking.performance_ratios(grid, "nlp_solves", 1) == {
        "nominal": [],
        "careful": [1, 1, 4],
        "quick": [1, 2],
    }


def test_a_profile_is_a_share_of_all_problems():
    assert list(ranking.profile([1, 1, 4], problems=4, at=[1, 3.9, 4, 100])) == [
        0.5,
        0.5,
        0.75,
        0.75,
    ]


def test_an_unsafe_design_never_wins(grid):
    assert answer_rows(grid) == [
        ["p", "careful", "100.00", "", "+25.0%", "quick", "0.30", "+37.5%", "2 of 3"],
        ["q", "careful", "50.000", "", "+25.0%", "careful", "1.90", "+25.0%", "1 of 3"],
        ["r", "quick", "10.000", "", "+100.0%", "careful", "3.90", "+160.0%", "2 of 3"],
        ["s", "none held", *"––––––", "0 of 1"],
    ]


def test_the_advice_names_the_leader_and_its_price(grid):
    advice = answer(grid, Palette(grid.methods)).blocks[0].text
    assert "use careful" in advice
    assert "held on 3 of 4 problems, and reached the best known cost on 2" in advice
    assert "median price over the nominal design was +25.0%" in advice
    assert "30.0% behind" in advice


@pytest.mark.parametrize(
    ("sense", "nominal", "better", "worse", "price"),
    [
        ("maximize", 100, 80, 60, "+20.0%"),
        ("maximize", -10, -12, -15, "+20.0%"),
        ("minimize", -10, -8, -6, "+20.0%"),
        ("minimize", 0, 0.5, 0.625, "+0.500 abs."),
    ],
)
def test_sense_and_sign_of_the_cost(record, sense, nominal, better, worse, price):
    about = {"sense": sense}
    grid = Grid(
        [
            record("p", "nominal", nominal, "violated", about=about),
            record("p", "worse", worse, about=about),
            record("p", "better", better, about=about),
        ]
    )
    (row,) = answer_rows(grid)
    assert (row[1], row[4]) == ("better", price)
    assert costs.gap(grid.cases["p"], grid.run("p", "worse")) == pytest.approx(0.25)


def test_the_quicker_method_wins_a_tie(record):
    grid = Grid([record("p", "slow", 100, seconds=9), record("p", "fast", 100.0001, seconds=1)])
    assert [run.method for run in costs.winners(grid.cases["p"])] == ["fast", "slow"]


def test_a_published_design_can_be_cheapest_but_not_quickest(record):
    grid = Grid([record("p", "published:design=a", 1, seconds=0), record("p", "solver", 2)])
    (row,) = answer_rows(grid)
    assert (row[1], row[5]) == ("published:design=a", "solver")
    assert [standing.method for standing in ranking.leaderboard(grid)] == ["solver"]


def advice(records):
    grid = Grid(records)
    return answer(grid, Palette(grid.methods)).blocks[0].text


def test_a_gap_may_pass_a_hundred_percent(record):
    safe = [record("p", "safe", 35), record("q", "safe", 1)]
    text = advice([*safe, record("p", "lucky", 10), record("q", "lucky")])
    assert "use safe" in text
    assert "250.0% behind" in text


def test_losing_to_a_cost_of_zero_counts(record):
    crude = [record("p", "crude", 5, seconds=0.1), record("q", "crude", 1, seconds=0.1)]
    exact = [record("p", "exact", 0), record("q", "exact", 1)]
    assert "use exact" in advice([*crude, *exact])


def test_methods_are_ranked_on_the_problems_that_all_of_them_ran(record):
    busy = [record(problem, "busy", 2) for problem in "pqr"]
    grid = Grid([*busy, record("p", "new", 1)])
    assert [(s.method, s.problems) for s in ranking.leaderboard(grid)] == [("new", 1), ("busy", 1)]
    assert ranking.performance_ratios(grid, "seconds", 1e-3) == {"busy": [1], "new": [1]}
    assert "the 1 problem that every method ran, out of 3" in advice([*busy, record("p", "new", 1)])
    assert "cannot be ranked" in advice([*busy, record("s", "new", 1)])


def exact(cost, origin="computed", **fields):
    return {"label": "exact", "origin": origin, "cost": cost, **fields}


@pytest.mark.parametrize(
    ("references", "fields", "gap"),
    [
        ([], {}, 0),
        ([exact(80)], {}, 0.25),
        ([exact(80, "published")], {}, 0.25),
        ([exact(50, "published"), exact(80)], {}, 0.25),  # the paper's data were different
        ([exact(120)], {}, 0),
        ([exact(80) | {"label": "nominal"}], {}, 0),
        ([exact(80)], {"set_size": 2}, 0),  # the reference is for the stated set
        ([], {"cost_bound": 50}, 0),  # no design is known to reach a bound
    ],
)
def test_gaps_are_to_the_best_known_cost(record, references, fields, gap):
    grid = Grid([record("p", "m", 100, about={"references": references}, **fields)])
    (standing,) = ranking.leaderboard(grid)
    assert (standing.mean_gap, standing.reached) == (pytest.approx(gap), gap == 0)


@pytest.mark.parametrize("verdict", ["unknown", "violated"])
def test_a_design_that_did_not_hold_sets_no_best_cost(record, verdict):
    grid = Grid([record("p", "risky", 1, verdict, seconds=0), record("p", "safe", 2)])
    assert costs.best_known(grid.cases["p"]) == 2
    assert [(s.method, s.reached) for s in ranking.leaderboard(grid)] == [("safe", 1), ("risky", 0)]


@pytest.mark.parametrize("relative", [True, False])
def test_a_smaller_violation_ranks_higher_although_it_takes_longer(record, relative):
    def run(method, by, seconds):
        rows = [{"relative_violation": share} if relative else {} for share in (-1, by / 50)]
        sizes = {"worst_violation": by, "constraints": rows}
        return record("p", method, 1, "violated", seconds=seconds, **sizes)

    grid = Grid([run("rough", 5, 0.1), run("fine", 0.5, 9), record("p", "idle", seconds=0)])
    fine, rough, idle = ranking.leaderboard(grid)
    assert (fine.method, rough.method, idle.method) == ("fine", "rough", "idle")
    expected = (0.01, 0.1) if relative else (0.1, 1)
    assert (fine.violation, rough.violation) == pytest.approx(expected)


def test_only_a_design_called_solved_counts_as_unsafe(record):
    runs = [record("p", "m", 1, "violated"), record("q", "m", 1, "violated", status="limit")]
    (standing,) = ranking.leaderboard(Grid(runs))
    assert (standing.violated, standing.unsafe) == (2, 1)


def test_times_leave_out_the_adapter(record):
    peer = record("p", "peer", 1, seconds=5, details={"adapter_seconds": 4}, state_solves=7)
    grid = Grid([peer, record("p", "ours", 1, seconds=2)])
    first, _ = ranking.leaderboard(grid)
    assert (first.method, first.seconds, first.state_solves) == ("peer", pytest.approx(1), 7)
    assert ranking.performance_ratios(grid, "seconds", 1e-3) == {"peer": [1], "ours": [2]}
    assert answer_rows(grid)[0][5:7] == ["peer", "1.00"]


def test_a_price_needs_no_nominal_run(record):
    assert answer_rows(Grid([record("p", "m", 12, nominal_cost=10)]))[0][4] == "+20.0%"


def texts(build, records):
    grid = Grid(records)
    table = build(grid, Palette(grid.methods)).blocks[0]
    return [list(table.columns), *([cell.text for cell in row] for row in table.rows)]


def test_the_tables_of_problems_and_of_tags_by_methods(record):
    p = {"about": {"tags": ["box", "convex"], "references": [exact(10, proved=True)]}}
    q = {"about": {"tags": ["box"]}}
    records = [
        record("p", "a", 10, **p),
        record("p", "b", 11, method_label="Mine", **p),
        record("q", "a", 3, **q),
        record("q", "b", 2, "violated", **q),
        record("r", "a", status="not-applicable", **q),
    ]
    assert texts(matrix, records) == [
        ["Problem", "Best known cost", "Proved", "a", "Mine"],
        ["p", "10.000", "yes", "best", "+10.0%"],
        ["q", "3.0000", "–", "best", "violated"],
        ["r", "–", "–", "n/a", ""],
    ]
    assert texts(by_tag, records)[1:] == [
        ["box", "2", "2 (2)", "1 (0)"],
        ["convex", "1", "1 (1)", "1 (0)"],
    ]


@pytest.mark.parametrize(
    ("scale", "nominal", "unit", "price"),
    [
        (1e-9, 1e-9, 1e-9, "+100.0%"),
        (1e-9, 2e-18, 1e-9, "+2.00e−9 abs."),
        (1e6, 2e-3, 1e6, "+2,000,000 abs."),
        (1e12, 1, 1, "+100.0%"),  # a start far from the optimum
    ],
)
def test_what_counts_as_zero_follows_the_costs_units(record, scale, nominal, unit, price):
    about = {"cost_scale": scale}
    grid = Grid(
        [
            record("p", "nominal", nominal, "violated", about=about),
            record("p", "dear", 3 * unit, seconds=0.1, about=about),
            record("p", "cheap", 2 * unit, about=about),
        ]
    )
    (row,) = answer_rows(grid)
    assert (row[1], row[4]) == ("cheap", price)
