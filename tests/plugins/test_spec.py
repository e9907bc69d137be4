"""SPECs and their options."""

from pathlib import Path
from typing import Literal

import pytest

from robustnlp import InputError
from robustnlp.plugins.options import typed_options
from robustnlp.plugins.spec import parse_spec, parse_specs


def test_lists_and_sweeps_expand_in_order():
    specs = parse_specs("hen:tau=0.1|0.2:sides=lower|both, models/bar.py")
    assert [spec.label for spec in specs] == [
        "hen:tau=0.1:sides=lower",
        "hen:tau=0.1:sides=both",
        "hen:tau=0.2:sides=lower",
        "hen:tau=0.2:sides=both",
        "bar",
    ]
    assert [specs[0].path, specs[-1].path] == [None, Path("models/bar.py")]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("hen:tau", "name=value"),
        ("hen:tau=1|", "name=value"),
        ("hen:tau=1:tau=2", "given twice"),
        ("hen:tau=1|2", "is a sweep"),
        ("hen" + "".join(f":{key}=1|2|3|4|5" for key in "abcdef"), "15,625 runs; the limit"),
    ],
)
def test_a_bad_spec_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        parse_spec(text)


def factory(
    count: int = 1,
    warm_start: bool = False,
    form: Literal["direct", "adjoint"] = "direct",
    base: str | float | None = None,
    untyped=0.5,
):
    pass


@pytest.mark.parametrize(
    ("key", "text", "value"),
    [
        ("count", "1e3", 1000),
        ("count", "9007199254740993", 9007199254740993),
        ("warm-start", "True", True),
        ("form", "Adjoint", "adjoint"),
        ("base", "none", None),
        ("base", "2", 2.0),
        ("base", "nominal", "nominal"),
        ("untyped", "inf", float("inf")),
    ],
)
def test_text_takes_the_declared_type(key, text, value):
    [(name, converted)] = typed_options(factory, {key: text}, "f").items()
    assert (name, converted, type(converted)) == (key.replace("-", "_"), value, type(value))


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"count": "1.5"}, "count of f must be a whole number"),
        ({"count": "inf"}, "count of f must be a whole number"),
        ({"untyped": "nan"}, "must be a number"),
        ({"form": "reverse"}, "one of direct, adjoint"),
        ({"cuont": "1"}, "Did you mean 'count'"),
    ],
)
def test_a_bad_option_is_refused(given, message):
    with pytest.raises(InputError, match=message):
        typed_options(factory, given, "f")


def test_a_comma_in_the_path_of_a_file_starts_no_new_spec(tmp_path):
    folder = tmp_path / "Plant, unit 2,5"
    folder.mkdir()
    model, table = folder / "model.py", folder / "a,b.csv"
    model.touch()
    table.touch()
    specs = parse_specs(f"hen, {model}:file={table}:n=1|2,{model}")
    assert [spec.target for spec in specs] == ["hen", *[str(model)] * 3]
    assert specs[2].options == {"file": str(table), "n": "2"}


def test_a_windows_drive_starts_no_option():
    spec = parse_spec(r"C:\models\bar.py:file=D:/loads.csv")
    assert (spec.target, spec.options) == (r"C:\models\bar.py", {"file": "D:/loads.csv"})


def test_a_label_names_the_rows_and_a_sweep_adds_its_values():
    assert parse_spec("hen:tau=0.1:label=Low flow").label == "Low flow"
    specs = parse_specs("hen:sides=lower:tau=1|2:label=Net")
    assert [spec.label for spec in specs] == ["Net:tau=1", "Net:tau=2"]
