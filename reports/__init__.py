"""Records in, figures and pages out. Nothing here solves anything.

Records become a `Grid` of runs, the sections turn that into a format-free `Document`, and one
exporter a format writes it out.
"""

from collections.abc import Iterable
from pathlib import Path

from robustnlp.bundled import give_way
from robustnlp.records.record import Record

give_way(__name__)


def write_reports(records: Iterable[Record], folder: Path | str) -> list[Path]:
    """Write report.html, report.md, figures/ and tables/ into `folder`; return every file."""
    # seaborn takes seconds to import, and callers that want only the CSV should not wait for it.
    from .compose import compose
    from .folder import write_document
    from .runs import Grid

    return write_document(compose(Grid(records)), Path(folder))
