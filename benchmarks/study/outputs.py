"""The files made from a folder's records: the CSV and the report."""

from collections.abc import Container, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock

from robustnlp import bundled
from robustnlp.records.store import CURRENT, read_records, writing_to

from ..terminal import say, warn


def publish(
    folder: Path,
    report: bool,
    only: Container[str] = (),
    tags: Sequence[str] = (),
    quiet: bool = False,
) -> None:
    """Write the CSV, and the report if asked, from the folder's current records.

    `only` names the problems of the report, if it is not to show all, and `tags` chose them.
    """
    with _turn(folder):
        records = read_records(folder)
        bundled.load("reports.csv_export").publish_csv(records, folder, say=warn)
        if not quiet:
            say(f"Records: {folder / CURRENT}")
        if report:
            shown = [record for record in records if not only or record["problem"] in only]
            page, *_ = bundled.load("reports").write_reports(shown, folder, say=warn, tags=tags)
            if not quiet:
                say(f"Report:  {page}")


def withdraw(folder: Path) -> None:
    """Remove the CSV and the report, which would go on showing rows that are about to change."""
    with _turn(folder):
        bundled.load("reports.folder").remove_outputs(folder)


@contextmanager
def _turn(folder: Path) -> Iterator[None]:
    # Not the records' lock: drawing takes seconds, and must not hold up another command's runs.
    with writing_to(folder), FileLock(folder / ".report.lock"):
        yield
