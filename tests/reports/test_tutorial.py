"""The tutorial notebook, run in a real kernel and checked against the cooler's closed form."""

import json
import re
import shutil
from pathlib import Path

import nbformat
import numpy as np
import pandas as pd
import pytest
from nbclient import NotebookClient

EXAMPLES = Path(__file__).parents[2] / "examples"
OUR_CALLS = re.compile(r"\b(robustnlp|study|curve|best|back_test|About)\b")
EXPORT = """import json
print(json.dumps([best.design, [row["label"] for row in back_test.failed_rows], str(page)]))"""


def outlets(area, water, flow, T_water, U):
    """The oil's and the water's outlet temperatures, by the effectiveness-NTU formula."""
    hot, cold = 2.2 * flow, 4.2 * water
    decay = np.exp(-U * area / hot * (1 - hot / cold))
    duty = (1 - decay) / (1 - hot / cold * decay) * hot * (110 - T_water)
    return 110 - duty / hot, T_water + duty / cold


def test_it_takes_under_25_lines_of_our_calls():
    cells = nbformat.read(EXAMPLES / "tutorial.ipynb", as_version=4).cells
    lines = [line for cell in cells if cell.cell_type == "code" for line in cell.source.split("\n")]
    assert 10 < sum(bool(OUR_CALLS.search(line)) for line in lines) < 25


def test_it_runs_and_its_design_is_right(tmp_path):
    shutil.copytree(EXAMPLES / "data", tmp_path / "data")
    notebook = nbformat.read(EXAMPLES / "tutorial.ipynb", as_version=4)
    notebook.cells.append(nbformat.v4.new_code_cell(EXPORT))
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()
    design, failed, page = json.loads(notebook.cells[-1].outputs[0].text)

    days = pd.read_excel(tmp_path / "data/cooler_history.xlsx", index_col="date")
    oil, water = outlets(**design, **days)
    expected = days.index[(oil > 45) | (water > 40)].strftime("%Y-%m-%d")
    assert len(expected) > 0
    assert [label[:10] for label in failed] == list(expected)

    # Both limits are just reached on the ellipsoid that holds 90 % of the days.
    root = np.linalg.cholesky(days.cov())
    distances = np.linalg.norm(np.linalg.solve(root, (days - days.mean()).T), axis=0)
    radius = np.quantile(distances, 0.9, method="inverted_cdf")
    sphere = np.random.default_rng(0).normal(size=(200_000, 3))
    sphere *= radius / np.linalg.norm(sphere, axis=1, keepdims=True)
    oil, water = outlets(*design.values(), *(days.mean().to_numpy() + sphere @ root.T).T)
    assert (oil.max(), water.max()) == pytest.approx((45, 40), abs=0.005)

    report = (tmp_path / page).read_text("utf-8")
    for words in (expected[0], "The uncertainty in T_water costs most", "found at size 2."):
        assert words in report
