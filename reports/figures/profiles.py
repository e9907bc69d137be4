"""Dolan–Moré performance profiles."""

import numpy as np
from matplotlib.ticker import PercentFormatter

from reports.document import Picture
from reports.figures import canvas
from reports.palette import Palette
from reports.ranking import performance_ratios, profile
from reports.runs import Grid

# The stem of the file, the record's field, the least value that counts, and the name in words.
_MEASURES = (("time", "seconds", 1e-3, "time"), ("nlp-count", "nlp_solves", 1, "NLP count"))


def profiles(grid: Grid, palette: Palette) -> list[Picture]:
    pictures = []
    for stem, field, floor, measure in _MEASURES:
        ratios = performance_ratios(grid, field, floor)
        if any(ratios.values()):
            pictures.append(_figure(ratios, len(grid.cases), stem, measure, palette))
    return pictures


def _figure(
    ratios: dict[str, list[float]], problems: int, stem: str, measure: str, palette: Palette
) -> Picture:
    figure, axes = canvas.subplots(canvas.COLUMN, 2.4)
    ax = axes[0, 0]
    end = 1.6 * max(1.5, *(max(own) for own in ratios.values() if own))
    highest_first = sorted(ratios.items(), key=lambda item: -len(item[1]))
    keys = {}
    for index, (method, own) in enumerate(highest_first):
        style = canvas.line_style(palette[method])
        keys[method] = canvas.key(**style)
        corners = np.array([1, *own, end])
        # Markers are staggered, so that a line hidden under another still shows.
        marks = end ** ((np.arange(3) + (index + 0.5) / len(ratios)) / 3)
        for x, look in (
            (corners, {"marker": "", "drawstyle": "steps-post"}),
            (marks, {"linestyle": "none", "zorder": 3}),
        ):
            ax.plot(x, profile(own, problems, x), **style | look)
    ax.set(xlim=(1, end), ylim=(-0.04, 1.04), yticks=[0, 0.25, 0.5, 0.75, 1])
    ax.set(xlabel=f"{measure}, as a multiple of the least", ylabel="problems held")
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    canvas.logarithmic(ax.xaxis)
    ax.grid(color=canvas.FAINT, linewidth=0.5)
    canvas.legend(figure, keys, columns=2)
    return canvas.picture(
        figure,
        f"profile-{stem}",
        f"Performance profile for {measure}",
        f"The share of problems on which a method's design held, within a multiple of the least "
        f"{measure} of any method whose design held. Higher is better: the left edge shows how "
        "often a method won, the right edge how often it held. A violated design counts as "
        "unsolved, as does a problem that the method did not run on.",
    )
