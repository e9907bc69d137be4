"""Users' names stay text in every format."""

import csv
import re
import shutil
import subprocess
from xml.etree import ElementTree

import pytest
from markdown_it import MarkdownIt

from reports import write_reports
from reports.csv_export import write_csv

PROBLEM = "=../a|b_c 5% $x^$"
METHOD = "_<script>m()</script>"
CONSTRAINT = r"[$\bad{$] & #~"
MESSAGE = "- *one*\n</td>\x00<img src=x> τ ≤ ½ --starts"


@pytest.fixture(scope="module")
def records(record, audit):
    about = {"title": "<b>t</b>", "cost_unit": "$ per $", "notes": "<i>note</i>"}
    return [
        record(PROBLEM, METHOD, -2.5, about=about, **audit(CONSTRAINT, 0)),
        record(PROBLEM, "@other", message=MESSAGE),
        record("plain", METHOD, 1.0, about={"tags": ['"><script>t()</script>']}),
    ]


@pytest.fixture(scope="module")
def folder(tmp_path_factory, records):
    folder = tmp_path_factory.mktemp("report")
    write_reports(records, folder)
    return folder


def test_html(browse, folder):
    with browse(folder / "report.html") as (page, faults):
        text = page.locator("main").text_content()
        for name in (PROBLEM, METHOD, CONSTRAINT, "<img src=x>", "<b>t</b>", "<i>note</i>"):
            assert name in text
        assert page.locator("script").count() == 1
        assert faults == []


def test_markdown(folder):
    tokens = MarkdownIt().enable("table").parse((folder / "report.md").read_text("utf-8"))
    inline = [token.children for token in tokens if token.type == "inline"]
    kinds = {child.type for children in inline for child in children}
    assert kinds <= {"text", "strong_open", "strong_close", "image"}
    texts = {"".join(child.content for child in children) for children in inline}
    assert {PROBLEM, METHOD, CONSTRAINT, "- *one* </td> <img src=x> τ ≤ ½ --starts"} <= texts


def test_figures(folder):
    texts = set()
    for path in folder.glob("figures/*.svg"):
        texts |= {node.text for node in ElementTree.parse(path).iterfind(".//{*}text")}
    assert {PROBLEM, METHOD, CONSTRAINT, "cost ($ per $)"} <= texts


def test_latex(folder):
    answer = (folder / "tables/answer.tex").read_text("utf-8")
    assert r"=../a\textbar{}b\_c 5\% \$x\textasciicircum{}\$ & \_\textless{}script" in answer
    (worst,) = folder.glob("tables/worst-*.tex")
    escaped = r"{[}\$\textbackslash{}bad\{\${]} \& \#\textasciitilde{}"
    assert escaped in worst.read_text("utf-8")
    assert "-{}-starts" in (folder / "tables/unfinished.tex").read_text("utf-8")


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not on PATH")
def test_latex_compiles(folder, tmp_path):
    inputs = "\n\n".join(path.read_text("utf-8") for path in folder.glob("tables/*.tex"))
    source = rf"\documentclass{{article}}\usepackage{{booktabs}}\begin{{document}}{inputs}"
    (tmp_path / "all.tex").write_text(source + r"\end{document}", "utf-8")
    command = ["pdflatex", "-draftmode", "-interaction=nonstopmode", "all.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, errors="replace")
    assert done.returncode == 0, done.stdout


def test_file_names(folder):
    names = [path.relative_to(folder).as_posix() for path in folder.glob("*/*")]
    assert names
    assert all(re.fullmatch(r"(figures|tables)/[a-z0-9-]+\.(svg|pdf|tex)", name) for name in names)


def test_csv(records, tmp_path):
    write_csv(records[:2], tmp_path / "results.csv")
    with (tmp_path / "results.csv").open(encoding="utf-8-sig", newline="") as file:
        solved, failed = csv.DictReader(file)
    assert (solved["problem"], solved["method"]) == (f"'{PROBLEM}", METHOD)
    assert (solved["cost"], solved["violation_rate_high"]) == ("-2.5", "0.04")
    assert solved["design"] == '{"x": -2.5}'
    assert (failed["method"], failed["message"], failed["cost"]) == ("'@other", f"'{MESSAGE}", "")
