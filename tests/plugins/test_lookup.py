"""Finding users' problems and methods by path and by entry point."""

import sys

import pytest

from robustnlp import InputError
from robustnlp.plugins.files import load_file
from robustnlp.plugins.lookup import catalogue, find, load_method, load_problem
from robustnlp.plugins.spec import Spec, parse_specs

METHOD = """
from dataclasses import dataclass
from robustnlp import InputError, Method

@dataclass(frozen=True)
class Own(Method):
    name = "own"
    steps: int = 1

    def __post_init__(self):
        if self.steps < 1:
            raise InputError("steps must be positive.")

    def solve(self, system, solvers):
        pass
"""


@pytest.fixture(autouse=True)
def own_path(monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))


def written(path, text, **options):
    path.parent.mkdir(exist_ok=True)
    path.write_text(text)
    return Spec(str(path), options)


def test_a_method_file_takes_and_checks_its_options(tmp_path):
    assert load_method(written(tmp_path / "mine.py", METHOD, steps="3")).steps == 3
    with pytest.raises(InputError, match="steps must be positive"):
        load_method(written(tmp_path / "mine.py", METHOD, steps="0"))


@pytest.mark.parametrize(
    ("load", "text", "message"),
    [
        (load_problem, "x = 1\ndef problem(:\n", "mine.py, line 2: SyntaxError"),
        (load_problem, "def problem():\n    x = 1\n    x / 0\n", "line 3: ZeroDivisionError"),
        (load_problem, "import sys\nsys.exit(0)\n", "line 2: SystemExit"),
        (load_problem, "def problem():\n    pass\n", "returned NoneType"),
        (load_problem, "def problem(size):\n    pass\n", "size of mine has no default"),
        (load_method, "x = 1\n", "no subclass of robustnlp.Method"),
        (load_method, METHOD.replace('name = "own"', ""), "needs a class attribute `name`"),
        (load_method, METHOD + "class Two(Own):\n    name = 'two'\n", "several methods"),
    ],
)
def test_a_faulty_file_is_named(tmp_path, load, text, message):
    with pytest.raises(InputError, match=message):
        load(written(tmp_path / "mine.py", text))


@pytest.mark.parametrize("module", ["common.py", "shared/values.py"])
def test_each_file_gets_its_own_siblings(tmp_path, module):
    name = module.removesuffix(".py").replace("/", ".")
    for folder in "ab":
        written(tmp_path / folder / "model.py", f"from {name} import WHERE\n")
        written(tmp_path / folder / module, f"WHERE = {folder!r}\n")
    assert [load_file(tmp_path / folder / "model.py").WHERE for folder in "aba"] == list("aba")


@pytest.mark.parametrize(
    ("kind", "spec", "message"),
    [
        ("problems", "mine", "write mine.py"),
        ("problems", "hen:tau=0.1,0.2", r"write a\|b"),
        ("methods", "mine.py", r"Mine needs @dataclass"),
    ],
)
def test_common_slips_get_their_own_hint(tmp_path, monkeypatch, kind, spec, message):
    monkeypatch.chdir(tmp_path)
    method = "class Mine(robustnlp.Method):\n name = 'x'\n n: int = 1\n def solve(self): pass"
    written(tmp_path / "mine.py", f"import robustnlp\n{method}")
    with pytest.raises(InputError, match=message):
        [find(kind, each) for each in parse_specs(spec)]


def test_an_entry_point_adds_a_method_and_a_broken_one_stops_nothing(tmp_path, monkeypatch):
    written(tmp_path / "own_methods.py", METHOD)
    written(tmp_path / "own-1.0.dist-info/METADATA", "Name: own\nVersion: 1.0\n")
    points = "[robustnlp.methods]\nmine = own_methods:Own\nlost = no_such_module:Lost\n"
    written(tmp_path / "own-1.0.dist-info/entry_points.txt", points)
    monkeypatch.syspath_prepend(tmp_path)
    catalogue.cache_clear()
    try:
        assert load_method(Spec("mine", {"steps": "2"})) == load_method(Spec("own"), steps=2)
        with pytest.raises(InputError, match="No module named 'no_such_module'"):
            load_method(Spec("lost"))
    finally:
        catalogue.cache_clear()
