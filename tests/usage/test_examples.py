"""The examples, run as a user would."""

import json
import os
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "examples"
SAYS = {
    "own_model.py": ["nominal: cost 2.500, violated", "outer-inner: cost 3.000, passed"],
    "own_method.py": ["conforms"],
    "moving_from_pyros.py": ["pyros: cost 0.53158", "outer-inner: cost 0.53158"],
    "two_splits.py": [
        "recycle nominal 5709.9",
        "flow nominal 5709.9",
        "recycle outer-inner 6700.4",
    ],
    "from_measurements.py": ["likelihood"],
}


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.py")), ids=lambda path: path.name)
def test_example(path, capsys):
    runpy.run_path(str(path), run_name="__main__")
    printed = " ".join(capsys.readouterr().out.split())
    assert [words for words in SAYS[path.name] if words not in printed] == []


def test_own_model_and_method_reach_a_report_by_path_and_by_entry_point(tmp_path):
    assert len((EXAMPLES / "own_method.py").read_text().splitlines()) < 40
    for name in ("own_model.py", "own_method.py"):
        shutil.copy(EXAMPLES / name, tmp_path)
    (tmp_path / "reports.py").write_text("")  # must not hide ours
    installed = tmp_path / "site" / "mine-1.0.dist-info"
    installed.mkdir(parents=True)
    shutil.copy(EXAMPLES / "own_method.py", tmp_path / "site" / "mine.py")
    (installed / "METADATA").write_text("Metadata-Version: 2.1\nName: mine\nVersion: 1.0\n")
    (installed / "entry_points.txt").write_text(
        "[robustnlp.methods]\ntangent-points = mine:TangentPoints\n"
    )

    methods = "nominal,first-order,outer-inner,kwak-haug,takamatsu,own_method.py,tangent-points"
    command = [
        sys.executable,
        "-m",
        "benchmarks.run",
        "--problems",
        "own_model.py",
        "--methods",
        methods,
    ]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(ROOT), str(tmp_path / "site")])}
    subprocess.run(
        [*command, "--jobs", "1"], cwd=tmp_path, env=environment, check=True, capture_output=True
    )

    records = map(json.loads, (tmp_path / "results/results.jsonl").read_text().splitlines())
    costs = {record["method"]: record["cost"] for record in records}
    expected = dict.fromkeys(methods.replace(".py", "").split(","), 3.0) | {"nominal": 2.5}
    assert costs == pytest.approx(expected)
    report = (tmp_path / "results/report.html").read_text()
    assert "own_method" in report
    assert "tangent-points" in report
