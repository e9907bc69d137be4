"""Records in, figures and pages out. Nothing here solves anything.

Records become a `Grid` of runs, the sections turn that into a format-free `Document`, and one
exporter a format writes it out.
"""

from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from robustnlp.bundled import give_way
from robustnlp.records.record import Record

if TYPE_CHECKING:
    from pandas import DataFrame

    from robustnlp.audit.assessment import Assessment

give_way(__name__)


def write_reports(
    records: Iterable[Record],
    folder: Path | str,
    *,
    say: Callable[[str], None] | None = None,
    tags: Sequence[str] = (),
    drivers: "DataFrame | None" = None,
    back_test: "Assessment | None" = None,
) -> list[Path]:
    """Write report.html, report.md, figures/ and tables/ into `folder`.

    Args:
        say: is told when a file is in the way and ours gets another name; a warning by default.
        tags: those by which the records were selected, for the heading.
        drivers: the result of `robustnlp.drivers`, for a report on a single problem.
        back_test: the result of `robustnlp.assess` on a table, for a report on a single problem.

    Returns:
        Every file that was written, the page first.
    """
    # seaborn takes seconds to import, and callers that want only the CSV should not wait for it.
    from .compose import compose
    from .export import write_document
    from .folder import warn
    from .runs import Grid
    from .studies import Studies

    grid = Grid(records)
    document = compose(grid, Studies.of(grid, drivers, back_test), tags)
    return write_document(document, Path(folder), say or warn)
