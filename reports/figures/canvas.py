"""What all figures share: the theme, two widths, plain ticks, and export to SVG and PDF."""

import textwrap
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from io import BytesIO
from typing import Any

import matplotlib.style
import seaborn as sns
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from ..document import Picture
from ..palette import Style
from ..wording import one_line

# Inches: a journal's column and its page, so that lettering needs no scaling in a paper.
COLUMN, PAGE = 3.6, 7.2
INK, GREY, FAINT = "#1c2430", "#8a929e", "#e3e6eb"
LIMIT: dict[str, Any] = {"color": INK, "linestyle": (0, (4, 2)), "linewidth": 0.8}

_THEME = {
    "font.size": 7.5,
    "axes.titlesize": 8,  # not bold: each further font costs a seventh of a second in every PDF
    "axes.labelsize": 7.5,
    "xtick.labelsize": 7,
    "ytick.labelsize": 7,
    "legend.fontsize": 7,
    "legend.frameon": False,
    "font.family": "sans-serif",
    # The first ships with matplotlib. A browser that lacks it takes one that is no wider.
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.6,
    "axes.titley": 1.0,  # a fixed place spares a pass over all ticks at every draw
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "xtick.major.size": 2.5,
    "ytick.major.size": 2.5,
    "lines.linewidth": 1.2,
    "lines.markersize": 4,
    "text.parse_math": False,  # a $ in a user's name is a dollar sign
    "text.hinting": "no_hinting",  # so that the layout measures text as SVG and PDF draw it
    "svg.fonttype": "none",
    "svg.hashsalt": "robustnlp",  # the same records give the same bytes
    "pdf.fonttype": 42,  # journals refuse Type 3
}


@contextmanager
def theme() -> Iterator[None]:
    """Draw in the report's style, whatever the user's own matplotlib settings are."""
    styles: list[Any] = ["default", sns.axes_style("ticks"), _THEME]
    with matplotlib.style.context(styles), warnings.catch_warnings():
        # The SVG keeps such a character as text, which the browser draws in a font that has it.
        warnings.filterwarnings("ignore", message="Glyph .* missing from")
        yield


def subplots(
    width: float, height: float, rows: int = 1, columns: int = 1, **options: Any
) -> tuple[Figure, Any]:
    """A figure and its two-dimensional array of axes."""
    figure = Figure(figsize=(width, height), dpi=72)
    axes = figure.subplots(rows, columns, squeeze=False, **options)
    for ax in axes.flat:
        for axis in (ax.xaxis, ax.yaxis):
            axis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10], min_n_ticks=3))
            axis.set_major_formatter(FuncFormatter(_tick))
    return figure, axes


def logarithmic(axis: Axis) -> None:
    """Put an axis that already holds its data on a logarithmic scale with plain ticks."""
    axis.axes.set(**{f"{axis.axis_name}scale": "log"})  # type: ignore[attr-defined]
    low, high = axis.get_view_interval()
    if high / low < 7:
        axis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    else:
        steps = (1, 2, 5) if high / low < 40 else (1, 3) if high / low < 400 else (1,)
        axis.set_major_locator(LogLocator(subs=steps, numticks=6))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(FuncFormatter(_tick))


def scale_costs(ax: Axes) -> None:
    """Fit the vertical axis to the costs on it: neither one outlier nor mere noise may rule it."""
    least, most = ax.dataLim.intervaly
    # Past four decades, the least cost is taken for what a solver leaves of zero.
    if 0 < 10 * least < most < 1e4 * least:
        logarithmic(ax.yaxis)
        return
    low, high = ax.get_ylim()
    margin = max(0.005 * max(abs(low), abs(high)), 1e-7)
    if high - low < 2 * margin:
        ax.set_ylim(low - margin, high + margin)


def _tick(value: float, _position: int | None) -> str:
    text = f"{value:,.8g}" if abs(value) > 1e-15 else "0"
    if 0 < abs(value) < 1e-3 and "e" not in text and text != "0":
        text = f"{value:.2e}".replace(".00", "").replace("0e", "e")
    return text.replace("e-0", "e-").replace("e+0", "e").replace("e+", "e").replace("-", "−")


def label(text: str, width: int = 26, lines: int = 3) -> str:
    """A name that fits a figure: broken after colons, and cut in the middle if it must be."""
    rows = [""]
    for piece in one_line(text).replace(":", ":\n").splitlines():
        if rows[-1] and len(rows[-1] + piece) > width and len(rows) < lines:
            rows.append("")
        rows[-1] += piece
    half = width // 2
    return "\n".join(
        row if len(row) <= width else f"{row[:half]}…{row[1 - half :]}" for row in rows
    )


def wrapped(text: str, width: int) -> str:
    """An axis label, broken between words."""
    return textwrap.fill(one_line(text), width, max_lines=4, placeholder="…")


def line_style(style: Style) -> dict[str, Any]:
    return {"color": style.colour, "marker": style.marker, "linestyle": style.dash}


def key(**style: Any) -> Line2D:
    """A legend's sample of a line or marker."""
    return Line2D([], [], **style)


def legend(figure: Figure, entries: Mapping[str, Artist], columns: int) -> None:
    """Add a legend under the axes, and make the figure taller by its height."""
    # Names go in afterwards: matplotlib drops an entry whose name starts with an underscore.
    box = figure.legend(
        list(entries.values()),
        ["name"] * len(entries),
        # On a phone a wide figure scrolls, and only its left part shows at first.
        loc="outside lower left" if figure.get_figwidth() > COLUMN else "outside lower center",
        ncols=columns,
        columnspacing=1.2,
        handletextpad=0.5,
    )
    for text, name in zip(box.get_texts(), entries, strict=True):
        text.set_text(label(name, 25 if columns > 1 else 50))
    figure.set_figheight(figure.get_figheight() + box.get_window_extent().height / figure.dpi)


def picture(figure: Figure, name: str, title: str, caption: str) -> Picture:
    """Lay the figure out once, and export it."""
    # An engine set on the figure would run again, with an extra draw, for each format.
    ConstrainedLayoutEngine(w_pad=0.05, h_pad=0.04).execute(figure)
    # From matplotlib 3.11 on, the "fi" of first-order would embed the font a second time.
    for text in figure.findobj(lambda artist: hasattr(artist, "set_fontfeatures")):
        text.set(fontfeatures=["-liga"])
    svg, pdf = BytesIO(), BytesIO()
    figure.savefig(svg, format="svg", metadata={"Date": None})
    figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
    wide = figure.get_figwidth() > COLUMN
    return Picture(name, title, caption, svg.getvalue(), pdf.getvalue(), wide)
