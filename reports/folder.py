"""Writes a document's files into a folder, and removes those that an earlier report left."""

import re
from collections.abc import Iterator
from pathlib import Path

from reports.document import Document, Picture, Table
from reports.html_export import to_html
from reports.latex_export import to_latex
from reports.markdown_export import to_markdown

# Users may keep files of their own beside ours, so only what this list names is ever removed.
_MANIFEST = ".report-files"
_OURS = re.compile(r"report\.(html|md)|figures/[a-z0-9-]+\.(svg|pdf)|tables/[a-z0-9-]+\.tex")


def write_document(document: Document, folder: Path) -> list[Path]:
    """Write every format; the page comes first in the list that is returned."""
    files = dict(_files(document))
    folder.mkdir(parents=True, exist_ok=True)
    remove_report(folder)
    (folder / _MANIFEST).write_text("".join(f"{name}\n" for name in files), "utf-8")
    for name, content in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_bytes(content)
    return [folder / name for name in files]


def remove_report(folder: Path) -> None:
    """Remove the files of the last report, if there was one."""
    if (folder / _MANIFEST).is_file():
        for name in (folder / _MANIFEST).read_text("utf-8", "replace").splitlines():
            if _OURS.fullmatch(name):
                (folder / name).unlink(missing_ok=True)


def _files(document: Document) -> Iterator[tuple[str, bytes]]:
    yield "report.html", to_html(document).encode(errors="replace")
    yield "report.md", to_markdown(document).encode(errors="replace")
    for block in document.all_blocks():
        if isinstance(block, Table):
            yield f"tables/{block.name}.tex", to_latex(block).encode(errors="replace")
        elif isinstance(block, Picture):
            yield f"figures/{block.name}.svg", block.svg
            yield f"figures/{block.name}.pdf", block.pdf
