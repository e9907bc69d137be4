"""Writes a document in every format."""

from pathlib import Path

from .document import Document, Picture, Table
from .folder import REPORT, OutputFolder, Say
from .html_export import to_html
from .latex_export import PAGE_OF_ROWS, to_latex
from .markdown_export import to_markdown


def write_document(document: Document, folder: Path, say: Say) -> list[Path]:
    """Replace the folder's report. The page comes first in the list that is returned."""
    page = to_html(document)
    outputs = OutputFolder(folder, say)
    outputs.remove(REPORT)

    def write(name: str, text: str) -> str:
        return outputs.write(name, text.encode(errors="replace"))

    names, images = [], {}
    for block in document.all_blocks():
        if isinstance(block, Table):
            names.append(write(f"tables/{block.name}.tex", to_latex(block)))
            if len(block.rows) > PAGE_OF_ROWS:
                names.append(write(f"tables/long-{block.name}.tex", to_latex(block, long=True)))
        elif isinstance(block, Picture):
            images[block.name] = outputs.write(f"figures/{block.name}.svg", block.svg)
            names += [images[block.name], outputs.write(f"figures/{block.name}.pdf", block.pdf)]
    pages = [write("report.html", page), write("report.md", to_markdown(document, images))]
    return [folder / name for name in (*pages, *names)]
