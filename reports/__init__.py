"""Records in, figures and pages out. Nothing here solves anything.

Records become a `Grid` of runs, the sections turn that into a format-free `Document`, and one
exporter a format writes it out.
"""

from collections.abc import Iterable
from pathlib import Path

from robustnlp.records.record import Record


def write_reports(records: Iterable[Record], folder: Path | str) -> list[Path]:
    """Write report.html, report.md, figures/ and tables/ into `folder`; return every file."""
    # seaborn takes seconds to import, and callers that want only the CSV should not wait for it.
    from reports.compose import compose
    from reports.folder import write_document
    from reports.runs import Grid

    return write_document(compose(Grid(records)), Path(folder))
