"""The manual's code runs, prints what its comments say, and its links lead somewhere."""

import ast
import re
import shutil
import sys
from pathlib import Path
from types import ModuleType

import pytest

from robustnlp import toolkit
from robustnlp.plugins.lookup import catalogue

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
NUMBER = re.compile(r"-?\d+\.?\d*(?:e-?\d+)?")


def blocks(page):
    return re.findall(r"^```python\n(.*?)^```", page.read_text(), re.S | re.M)


def agrees(printed, comment):
    """The comment starts with what was printed, its numbers perhaps rounded."""
    words, shown = NUMBER.sub("#", printed), NUMBER.sub("#", comment)
    numbers = zip(NUMBER.findall(printed), NUMBER.findall(comment), strict=False)
    return shown.startswith(words) and all(
        float(a) == pytest.approx(float(b), rel=1e-6) for a, b in numbers
    )


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda p: p.name)
def test_code_runs_and_prints_what_it_says(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(next(ROOT.glob("tests/**/format-1")), tmp_path / "results")
    source, said = "\n".join(blocks(page)), {}
    module = ModuleType("__main__")
    module.print = lambda *values: said.update(
        {sys._getframe(1).f_lineno: " ".join(map(str, values))}
    )
    exec(compile(ast.parse(source), page.name, "exec"), vars(module))
    for number, line in enumerate(source.splitlines(), 1):
        if match := re.match(r"\s*print\(.*\)  # (.*)", line):
            assert agrees(said[number], match[1]), (line, said[number])


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_links(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.is_file(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_every_page_plug_in_option_and_tool_is_documented():
    def text(name):
        return (ROOT / name).read_text()

    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in text("README.md")] == []
    for kind in ("methods", "problems"):
        for name, plugin in catalogue(kind).plugins.items():
            options = plugin.all_options({}) if kind == "methods" else {}
            for word in [name] * (not plugin.family) + list(options):
                assert re.search(f"[`:]{word}[`=]", text(f"docs/{kind}.md")), word
    manual = text("docs/adding-a-method.md") + text("docs/own-model.md")
    assert [name for name in toolkit.__all__ if name not in manual] == []
