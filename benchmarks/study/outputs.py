"""The files made from a folder's records: the CSV and the report."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock

from robustnlp import bundled
from robustnlp.records.store import CURRENT, read_records, writing_to

from ..terminal import say

CSV = "results.csv"


def publish(folder: Path, report: bool) -> None:
    """Write the CSV, and the report if asked, from the folder's current records."""
    with _turn(folder):
        records = read_records(folder)
        bundled.load("reports.csv_export").write_csv(records, folder / CSV)
        say(f"Records: {folder / CURRENT}")
        if report:
            bundled.load("reports").write_reports(records, folder)
            say(f"Report:  {folder / 'report.html'}")


def withdraw(folder: Path) -> None:
    """Remove the CSV and the report, which would go on showing rows that are about to change."""
    with _turn(folder):
        (folder / CSV).unlink(missing_ok=True)
        bundled.load("reports.folder").remove_report(folder)


@contextmanager
def _turn(folder: Path) -> Iterator[None]:
    # Not the records' lock: drawing takes seconds, and must not hold up another command's runs.
    with writing_to(folder), FileLock(folder / ".report.lock"):
        yield
