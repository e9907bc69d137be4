"""The answer, the leaderboard and the profiles, against a case worked by hand."""

import pytest

from reports import ranking
from reports.palette import Palette
from reports.runs import Grid
from reports.sections.answer import answer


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
    _, table = answer(grid, Palette(grid.methods)).blocks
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
    assert "3 of 4 problems, at a median price of +25.0%" in advice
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
    assert ranking.gap(grid.cases["p"], grid.run("p", "worse")) == pytest.approx(0.25)


def test_the_quicker_method_wins_a_tie(record):
    grid = Grid([record("p", "slow", 100, seconds=9), record("p", "fast", 100.0001, seconds=1)])
    assert [run.method for run in ranking.winners(grid.cases["p"])] == ["fast", "slow"]


def test_a_published_design_can_be_cheapest_but_not_quickest(record):
    grid = Grid([record("p", "published:design=a", 1, seconds=0), record("p", "solver", 2)])
    (row,) = answer_rows(grid)
    assert (row[1], row[5]) == ("published:design=a", "solver")
    assert [standing.method for standing in ranking.leaderboard(grid)] == ["solver"]


def advice(records):
    grid = Grid(records)
    return answer(grid, Palette(grid.methods)).blocks[0].text


def test_a_gap_may_pass_a_hundred_percent(record):
    records = [record("p", "safe", 35), record("q", "safe", 1), record("p", "lucky", 10)]
    assert "use safe" in advice(records)
    assert "up to 250.0% behind" in advice(records)


def test_losing_to_a_cost_of_zero_counts(record):
    crude = [record("p", "crude", 5, seconds=0.1), record("q", "crude", 1, seconds=0.1)]
    exact = [record("p", "exact", 0), record("q", "exact", 1)]
    assert "use exact" in advice([*crude, *exact])
    text = advice([*crude, exact[0]])
    assert "use crude" in text
    assert "It was behind a best cost of zero on 1 problem" in text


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
