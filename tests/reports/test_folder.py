"""We replace and remove our own files, and nobody else's."""

import shutil
from pathlib import Path

import pytest

from reports import write_reports
from reports.csv_export import COLUMNS, publish_csv
from reports.folder import remove_outputs


def visible(folder):
    return {p.relative_to(folder).as_posix() for p in folder.rglob("[!.]*") if p.is_file()}


@pytest.fixture
def publish(tmp_path, record):
    def write(problem="beam", **fields):
        records, said = [record(problem, "kkt", 1.0, **fields)], []
        paths = write_reports(records, tmp_path, say=said.append)
        return [*paths, publish_csv(records, tmp_path, say=said.append)], said

    return write


def test_a_new_report_removes_the_files_of_the_last(tmp_path, publish):
    publish("old")
    paths, said = publish("new")
    assert ({tmp_path / name for name in visible(tmp_path)}, said) == (set(paths), [])


def test_a_users_files_are_neither_replaced_nor_removed(tmp_path, publish, audit):
    names = {"results.csv", "report.md", "report.html", "tables/answer.tex", "figures"}
    (tmp_path / "tables").mkdir()
    for name in names:
        (tmp_path / name).write_text("mine")
    publish()
    paths, said = publish(**audit("g", 0))
    assert (paths[0].name, paths[-1].name) == ("report-2.html", "results-2.csv")
    assert len(said) == len(names)
    assert "(figures-2/convergence-beam.svg)" in (tmp_path / "report-2.md").read_text("utf-8")
    remove_outputs(tmp_path)
    assert visible(tmp_path) == names
    assert all((tmp_path / name).read_text() == "mine" for name in names)


def test_a_file_that_was_edited_is_the_users(tmp_path, publish):
    publish()
    for name in ("report.md", "results.csv"):
        with (tmp_path / name).open("a") as file:
            file.write("my remark")
    publish()
    remove_outputs(tmp_path)
    assert visible(tmp_path) == {"report.md", "results.csv"}


def test_a_folder_of_the_first_release_is_ours(tmp_path, publish):
    (tmp_path / "results.jsonl").touch()
    (tmp_path / "results.csv").write_bytes(",".join(COLUMNS[:22]).encode() + b"\r\n")
    (tmp_path / ".report-files").write_text("report.html\nreport.md\n../outside\nnotes.txt\n")
    for name in ("report.html", "report.md", "notes.txt"):
        (tmp_path / name).write_text("old")
    paths, said = publish()
    assert (paths[0].name, paths[-1].name, said) == ("report.html", "results.csv", [])
    assert (tmp_path / "notes.txt").read_text() == "old"


def test_a_file_that_excel_holds_open_is_replaced_once_it_is_closed(tmp_path, publish, monkeypatch):
    publish("old")
    unlink = Path.unlink

    def refuse(path, **options):  # as Windows does
        if path.name == "results.csv":
            raise PermissionError(13, "in use by another process")
        unlink(path, **options)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "unlink", refuse)
        remove_outputs(tmp_path)
        paths, said = publish("new")
    assert "new" in paths[-1].read_text("utf-8-sig")
    assert ["results.csv is open in another program" in text for text in said] == [True]
    publish("new")
    assert [path.name for path in tmp_path.glob("*.csv")] == ["results.csv"]


def test_a_folder_that_was_copied_is_still_ours(tmp_path, publish, tmp_path_factory):
    publish()
    copy = shutil.copytree(tmp_path, tmp_path_factory.mktemp("copy") / "a, b")
    remove_outputs(copy)
    assert visible(copy) == set()


def test_excel_is_told_that_the_csv_is_utf8(publish):
    paths, _ = publish("wärme")
    content = paths[-1].read_bytes()
    assert content.startswith(b"\xef\xbb\xbfproblem,")
    assert "wärme".encode() in content
