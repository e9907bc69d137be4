"""Past values: summary rows are no data, true rows stay, huge or unfinished files are refused."""

import subprocess
import sys

import numpy as np
import openpyxl
import pandas as pd
import pytest

from robustnlp import Box, InputError, Scenarios
from robustnlp.tables.history import read_history

NAMES = ["wind", "snow"]
ROWS = [[100, 1200], [104, 1310], [96, 1250], [101, 1275]]
DATED = "date,wind,snow\n" + "".join(f"2025-01-0{d},{w},{s}\n" for d, (w, s) in enumerate(ROWS, 1))
CASES = "case,wind,snow\n" + "".join(
    f"{c},{w},{s}\n" for c, (w, s) in zip("ABCD", ROWS, strict=True)
)
PLAIN = "wind,snow\n" + "".join(f"{w},{s}\n" for w, s in ROWS)


@pytest.fixture
def read(tmp_path):
    def reading(text, **options):
        (tmp_path / "past.csv").write_text(text, encoding="utf-8")
        return read_history(tmp_path / "past.csv", NAMES, **options)

    return reading


def test_rows_come_in_the_order_of_the_names_with_their_labels(read):
    past = read("Snow [kPa];day;wind (m/s)\n2,5;Monday;1\n3;;4\n")
    assert (past.points.tolist(), past.labels) == ([[1, 2.5], [4, 3]], ("Monday", "line 3"))
    frame = pd.DataFrame(ROWS, pd.date_range("2025-03-01", periods=4), NAMES)
    assert read_history(frame, NAMES).labels[1] == "2025-03-02"


@pytest.mark.parametrize(
    "text",
    [
        DATED + "\nMin,96,1200\nMax,104,1310\nStd dev,3.3,46.3\n",
        DATED + "Kleinstwert,96,1200\nGrößtwert,104,1310\n合計,401,5035\n",
        DATED + "\n,401,5035\n",
        DATED + ",401,5035\n",
        DATED + "Moyenne,100.25,1258.75\n",
        DATED + "Jahr,100.3,5035\n",
        DATED + "Σ,,5035\n",
        DATED + "Max,104,1310\n",
        DATED + "n,4,4\n",
        DATED.replace("2025-01-03", "week,204,2510\n2025-01-03") + "week,197,2525\n",
        DATED.replace("snow\n", "snow\nin all,401,5035\n"),
        CASES + "\nYhteensä,401,5035\n",
        CASES + "Total,401,5035\n",
        CASES + "Keskiarvo,100.25,1258.75\n",
        PLAIN + "\n401,5035\n",
    ],
    ids=lambda text: text[-24:],
)
def test_summaries_are_left_out_with_a_warning(read, text):
    with pytest.warns(UserWarning, match="left out as a summary of the other rows: line"):
        past = read(text)
    assert (past.points.tolist(), len(past.warnings)) == (ROWS, 1)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (DATED + "worst,104,1310\n", "line 6: the row 'worst' equals the maximum"),
        (CASES + "all,401,5035\n", "line 6: the row 'all' equals the sum"),
        (PLAIN + "401,5035\n", "line 6: the row equals the sum"),
        (DATED + "Total,401,5035\nSkew,-0.4,-0.3\n", "line 7: the row 'Skew' stands among"),
        (DATED.replace("104", "104*") + "Total,401,5035\n", "line 3: wind is '104"),
        ("year,wind,snow\n2020,1,2\n2021,2,1\nflood,3,3\n", "line 4: the row 'flood' equals"),
        (DATED + "Total,7,8\n", "line 6: 'Total' marks a summary"),
    ],
    ids=lambda text: text[-24:],
)
def test_a_row_that_may_be_either_is_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    "text",
    [
        DATED + "\n2025-02-01,104,1310\n",
        DATED + "design storm,130,1500\n",
        DATED + ",99,1260\n",
        CASES + "storm,104,1310\n",
        "case,wind,snow\nmin,1,2\nnominal,2,3\nmax,3,4\n",
        "wind,snow\n1,1\n2,2\n3,3\n6,6\n",
        "wind,snow\n9.5,1553.25\n10.5,1553.25\n9.5,1716.75\n10.5,1716.75\n10,1635\n",
    ],
    ids=lambda text: text[-24:],
)
def test_true_rows_stay(read, text):
    assert len(read(text).points) == len(text.split()) - 1 - text.count("design ")


def test_random_tables_lose_no_row():
    rng = np.random.default_rng(0)
    for _ in range(100):
        rows = rng.normal(10, 3, (rng.integers(2, 9), 2)).round(rng.integers(0, 3))
        assert len(read_history(pd.DataFrame(rows, columns=NAMES), NAMES).points) == len(rows)


def test_a_summary_in_a_frame_reaches_no_set():
    frame = pd.DataFrame(ROWS, columns=NAMES)
    frame.loc["Gesamt"] = frame.sum()
    for make in (Box.from_data, Scenarios):
        with pytest.warns(UserWarning, match="Gesamt, the sum"):
            made = make(frame).matched(NAMES)
        assert (made.bounds()[1].tolist(), len(made.warnings)) == ([104, 1310], 1)


def test_a_gap_names_its_line_and_the_option_that_skips_it(read):
    text = DATED.replace("104", "")
    with pytest.raises(InputError, match=r"line 3: wind has no value.*skip_incomplete=True"):
        read(text)
    assert read(text, skip_incomplete=True).labels == ("2025-01-01", "2025-01-03", "2025-01-04")


@pytest.mark.parametrize(("saved", "value"), [(0, None), (7, 7)])
def test_a_formula_that_was_never_computed_is_no_zero(tmp_path, saved, value):
    xlsxwriter = pytest.importorskip("xlsxwriter")
    with xlsxwriter.Workbook(tmp_path / "past.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, NAMES)
        sheet.write(1, 0, 0)
        sheet.write_formula(1, 1, "=A2+7", None, saved)
    if value is None:
        with pytest.raises(InputError, match=r"line 2: snow is '=A2\+7', a formula whose result"):
            read_history(tmp_path / "past.xlsx", NAMES)
    else:
        assert read_history(tmp_path / "past.xlsx", NAMES).points.tolist() == [[0, value]]


def test_a_formatted_cell_in_the_last_row_costs_nothing(tmp_path):
    book = openpyxl.Workbook()
    for row in [NAMES, *ROWS]:
        book.active.append(row)
    book.active["H1048576"].number_format = "0.00"
    book.save(tmp_path / "past.xlsx")
    assert read_history(tmp_path / "past.xlsx", NAMES).points.tolist() == ROWS


@pytest.mark.skipif(sys.platform != "linux", reason="caps the address space")
def test_a_huge_file_is_refused_in_little_memory(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.write(b"wind,snow\n" + b"1.5,2.25\n" * 1_100_000)
        file.truncate(200_000_000)  # the rest takes no room on disk, and must never be read
    program = """
import os, resource, sys
os.environ["OPENBLAS_NUM_THREADS"] = "1"
resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30))
from robustnlp import Box, InputError, Scenarios
for read in (Scenarios, Box.from_data):
    try:
        read(sys.argv[1])
    except InputError as error:
        print(error)
"""
    command = [sys.executable, "-c", program, tmp_path / "huge.csv"]
    told = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert "limit of 100,000" in told
    assert "limit of 1,048,576" in told
