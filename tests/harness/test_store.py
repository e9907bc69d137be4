"""The results folder, and `load_results`."""

import enum
import json
import math
import re
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from robustnlp import InputError, load_results
from robustnlp.records.record import blank_record, strict
from robustnlp.records.store import Store, read_records
from tests.harness.project import ROOT

FORMAT_1 = Path(__file__).with_name("format-1")


def record(method, **fields):
    return blank_record("solved") | {"key": method, "problem": "p", "method": method} | fields


def methods(folder):
    return [record["method"] for record in read_records(folder)]


def test_a_cut_at_any_point_of_the_last_line_loses_only_that_line(tmp_path):
    store, path = Store(tmp_path), tmp_path / "results.jsonl"
    store.append(record("a"))
    first = path.stat().st_size
    store.append(record("b"))
    whole = path.read_bytes()
    for size in [first, first + 1, first + 200, len(whole) - 2, len(whole) - 1]:
        path.write_bytes(whole[:size])
        kept = ["a", "b"] if size == len(whole) - 1 else ["a"]
        assert methods(tmp_path) == kept
        store.append(record("c"))
        assert [json.loads(line)["method"] for line in path.read_text().splitlines()] == [
            *kept,
            "c",
        ]


def test_a_replaced_record_is_not_current_but_is_kept(tmp_path):
    store = Store(tmp_path)
    for each in (record("a", cost=1.0), record("b"), record("a", cost=math.nan)):
        store.append(each)
    assert [(r["method"], r["cost"]) for r in read_records(tmp_path)] == [("a", None), ("b", None)]
    store.revise(lambda current: current[::-1])
    assert methods(tmp_path) == ["b", "a"]
    assert len((tmp_path / "results.jsonl").read_text().splitlines()) == 2
    assert [found["cost"] for found in store.find({"a"})] == [1.0, None]


def test_a_record_holds_no_class_of_the_users():
    values = [*enum.IntEnum("Stage", "first"), *enum.Enum("Mode", {"fast": "quick"}, type=str)]
    plain = strict([*values, type("Cost", (float,), {})(2.5), True])
    assert [(type(v), v) for v in plain] == [(int, 1), (str, "quick"), (float, 2.5), (bool, True)]


def test_rival_writers_lose_nothing(tmp_path):
    def write(name):
        store = Store(tmp_path)
        for number in range(8):
            store.append(record(f"{name}{number}", message="x" * 20_000))
            store.revise(lambda current: current[::-1])

    with ThreadPoolExecutor() as threads:
        list(threads.map(write, "abc"))
    assert sorted(methods(tmp_path)) == [f"{name}{number}" for name in "abc" for number in range(8)]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ('{"format": 2}', "line 1 has format 2, and this robustnlp reads up to format 1"),
        ('{"format": 1, "pro', "line 1 is damaged"),
        ("[1, 2]", "line 1 is not a robustnlp record"),
    ],
)
def test_a_file_that_cannot_be_understood_is_refused_and_left_alone(tmp_path, line, message):
    text = f"{line}\n{json.dumps(record('a'))}\n"
    (tmp_path / "results.jsonl").write_text(text)
    with pytest.raises(InputError, match=message):
        load_results(tmp_path)
    with pytest.raises(InputError, match=message):
        Store(tmp_path).revise(lambda current: current)
    assert (tmp_path / "results.jsonl").read_text() == text


def test_a_folder_without_results_is_refused(tmp_path):
    with pytest.raises(InputError, match="there is no results folder"):
        read_records(tmp_path / "missing")
    with pytest.raises(InputError, match="is not a results folder"):
        read_records(tmp_path)


def test_an_empty_folder_gives_an_empty_frame_with_columns(tmp_path):
    Store(tmp_path)
    assert load_results(tmp_path)["cost"].tolist() == []


def test_a_format_1_folder_still_loads():
    frame = load_results(str(FORMAT_1))
    assert list(frame.columns[:5]) == ["problem", "method", "status", "verdict", "cost"]
    runs = frame.set_index("method")
    assert runs["status"].tolist() == ["solved", "solved", "failed", "timeout"]
    assert runs["verdict"].tolist() == ["violated", "passed", "unknown", "unknown"]
    assert runs["cost"].tolist() == pytest.approx([2.5, 3, math.nan, math.nan], 1e-5, nan_ok=True)
    assert str(runs["nlp_solves"].dtype) == "Int64"
    assert set(runs["problem_options.spread"]) == {0.2}
    nominal = runs.loc["nominal"]
    assert nominal["violation_rate_low"] < 0.5 < nominal["violation_rate_high"]
    assert nominal["design"] == pytest.approx({"area": 2.5}, 1e-5)


def test_every_field_is_documented():
    documented = set(re.findall(r"`(\w+)`", (ROOT / "docs/results.md").read_text("utf-8")))
    assert {field for record in read_records(FORMAT_1) for field in record} <= documented


@pytest.mark.parametrize("name", ["results.jsonl", "superseded.jsonl"])
@pytest.mark.parametrize("text", ["my notes", '{"run": 1}\n', '{\n "run": 1\n}\n'])
def test_a_file_of_the_users_under_one_of_our_names_is_left_alone(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=r"is not a robustnlp record\. The file was left"):
        Store(tmp_path)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {name: text}


def test_records_that_another_program_holds_open_are_waited_for(tmp_path, monkeypatch):
    store, replace, refusals = Store(tmp_path), Path.replace, [1, 1]
    store.append(blank_record("solved") | {"problem": "p", "method": "m"})

    def held(path, target):
        if refusals and refusals.pop():
            raise PermissionError(13, "Access is denied", str(path), None, str(target))
        return replace(path, target)

    monkeypatch.setattr(Path, "replace", held)
    monkeypatch.setattr("robustnlp.records.store._PAUSE_SECONDS", 0)
    store.amend(lambda record: record | {"cost": 1.0})
    refusals += [1] * 100
    with pytest.raises(InputError, match=r"results\.jsonl is open in another program"):
        store.amend(lambda record: record | {"cost": 2.0})
    assert [record["cost"] for record in read_records(tmp_path)] == [1.0]
