"""The paper section, from a real run of the paper suite."""

import subprocess
import sys
from pathlib import Path

import pytest

from reports.document import Bullets, Picture, Table
from reports.figures.canvas import theme
from reports.palette import Palette
from reports.paper import specs
from reports.paper.section import reproduction
from reports.runs import Grid
from robustnlp.records.store import read_records


def section_of(records):
    grid = Grid(records)
    with theme():
        return reproduction(grid, Palette(grid.methods))


def blocks_of(section, kind):
    return [block for block in section.all_blocks() if isinstance(block, kind)]


def findings_of(section):
    return " ".join(item for bullets in blocks_of(section, Bullets) for item in bullets.items)


def designs_of(section, number):
    """For each design of a table: its published, computed and difference cells by heading."""
    (table,) = [t for t in blocks_of(section, Table) if t.name == f"paper-table-{number}"]
    rows = [dict(zip(table.columns, row, strict=True)) for row in table.rows]
    return {rows[i]["Design"].text: rows[i : i + 3] for i in range(0, len(rows), 3)}


@pytest.fixture(scope="module")
def records(tmp_path_factory):
    folder = tmp_path_factory.mktemp("paper")
    # One start takes half the time, and changes only the designs with limits on both sides.
    flags = ["--suite=paper", "--samples=200", "--starts=1", "--jobs=1", "--no-report"]
    command = [sys.executable, "-m", "benchmarks.run", *flags, f"--out={folder}"]
    subprocess.run(command, cwd=Path(__file__).parents[2], check=True, capture_output=True)
    return read_records(folder)


@pytest.fixture(scope="module")
def section(records):
    return section_of(records)


@pytest.mark.parametrize(("number", "designs"), [(1, 6), (3, 7), (4, 6)])
def test_every_published_value_has_ours_and_the_difference(section, number, designs):
    table = designs_of(section, number)
    assert len(table) == designs
    for published, ours, difference in table.values():
        quoted = [heading for heading, cell in published.items() if cell.number is not None]
        assert len(quoted) >= 3
        for heading in quoted:
            theirs = published[heading].number
            expected = (ours[heading].number - theirs) / (abs(theirs) or 1)
            assert difference[heading].number == pytest.approx(expected)


def test_the_reproducible_costs_agree(section):
    trusses, networks = designs_of(section, 1), designs_of(section, 3)
    assert all(abs(rows[2]["Weight"].number) < 5e-4 for rows in trusses.values())
    assert all(abs(networks[name][2]["Total"].number) < 5e-4 for name in ("1R Nom.", "1R30"))
    assert abs(designs_of(section, 4)["box, full"][2]["Cost"].number) < 1e-3


def test_every_figure_is_drawn(section):
    names = [picture.name for picture in blocks_of(section, Picture)]
    assert names == [f"paper-figure-{number}" for number in (2, 3, 4, 9, 10, 11, 12, 13, 15)]


@pytest.mark.parametrize(
    "words",
    [
        "11 inequalities where the paper counts 8",
        "99,313 ft² and the paper's 99,394",
        "uses the band needs 63,195",
        "Figure 9 shows no violation",
        "at τ = 0.12",
        "91,926 ft², and Takamatsu et al. published 85,934, so their design does not solve it",
        "Over the whole box",
        "against the paper's 1.388",
        "a tenth of the objective",
        "cannot confirm or refute",
    ],
)
def test_the_disagreements_are_listed(section, words):
    assert words in findings_of(section)


def test_failed_runs_leave_gaps_and_no_claims(records, record):
    section = section_of([record(r["problem"], r["method"], about=r["about"]) for r in records])
    published, ours, difference = designs_of(section, 1)["C1 nominal"]
    assert [row["Weight"].text for row in (published, ours, difference)] == ["282.36", "–", "–"]
    assert ours["Design"].text == "failed"
    assert not blocks_of(section, Picture)
    assert "ft²" not in findings_of(section)
    assert "reproduce" not in section.blocks[0].text


def test_other_grids_have_no_paper_section(record):
    assert section_of([record(specs.TRUSS_C1, specs.NOMINAL, 282.36)]) is None


def test_the_section_opens_with_what_was_reproduced_and_what_was_not(section):
    reproduced, not_reproduced = section.blocks[0].text.split("We do not reproduce")
    assert "truss weights" in reproduced
    assert "Takamatsu's robust designs" in not_reproduced
    assert "enough data to test the reactor designs" in not_reproduced
