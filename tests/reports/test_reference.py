"""The reference page misses no public name, and names nothing that does not exist."""

import inspect
import re
from pathlib import Path

import pytest

import robustnlp
from benchmarks.study.result import Study
from robustnlp.audit.assessment import Assessment
from robustnlp.result import Result

PAGE = (Path(__file__).parents[2] / "docs/reference.md").read_text("utf-8")
CODE = re.findall(r"`([^`]+)`", PAGE)
RETURNED = {"result": Result, "assessment": Assessment, "study": Study}


def test_every_public_name_is_listed():
    listed = {re.match(r"\w*", code)[0] for code in CODE}
    assert set(robustnlp.__all__) - listed == set()


@pytest.mark.parametrize("name", ["Problem", "solve", "assess", "drivers", "run"])
def test_every_argument_is_listed(name):
    words = set(re.findall(r"\w+", " ".join(CODE)))
    assert set(inspect.signature(getattr(robustnlp, name)).parameters) - words == set()


@pytest.mark.parametrize("name", RETURNED)
def test_the_methods_listed_are_those_that_exist(name):
    methods = inspect.getmembers(RETURNED[name], inspect.isfunction)
    listed = {found[1] for code in CODE if (found := re.match(rf"{name}\.(\w+)\(", code))}
    assert listed == {method for method, _ in methods if not method.startswith("_")}
