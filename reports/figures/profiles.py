"""Dolan–Moré performance profiles."""

from collections.abc import Mapping

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from ..document import Picture
from ..palette import Palette
from ..ranking import common_cases, performance_ratios, profile
from ..runs import Grid
from . import canvas

# The stem of the file, the record's field, the least value that counts, and the name in words.
_MEASURES = (("time", "seconds", 1e-3, "time"), ("nlp-count", "nlp_solves", 1, "NLP count"))


def profiles(grid: Grid, palette: Palette) -> list[Picture]:
    pictures = []
    for stem, field, floor, measure in _MEASURES:
        ratios = performance_ratios(grid, field, floor)
        if any(ratios.values()):
            pictures.append(_figure(grid, ratios, stem, measure, palette))
    return pictures


def steps(
    ax: Axes,
    values: Mapping[str, list[float]],
    problems: int,
    span: tuple[float, float],
    grid: Grid,
    palette: Palette,
) -> dict[str, Artist]:
    """Draw each method's share of problems with a value up to x. Return the legend's entries."""
    low, high = span
    keys: dict[str, Artist] = {}
    for index, (method, own) in enumerate(values.items()):
        style = canvas.line_style(palette[method])
        keys[grid.labels[method]] = canvas.key(**style)
        corners = np.clip([low, *own, high], low, high)
        # Markers are staggered, so that a line hidden under another still shows.
        marks = low * (high / low) ** ((np.arange(3) + (index + 0.5) / len(values)) / 3)
        for x, look in (
            (corners, {"marker": "", "drawstyle": "steps-post"}),
            (marks, {"linestyle": "none", "zorder": 3}),
        ):
            ax.plot(x, profile(own, problems, x), **style | look)
    ax.set(xlim=span, ylim=(-0.04, 1.04), yticks=[0, 0.25, 0.5, 0.75, 1])
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.grid(color=canvas.FAINT, linewidth=0.5)
    return keys


def _figure(
    grid: Grid, ratios: dict[str, list[float]], stem: str, measure: str, palette: Palette
) -> Picture:
    figure, axes = canvas.subplots(canvas.COLUMN, 2.4)
    ax = axes[0, 0]
    end = 1.6 * max(1.5, *(max(own) for own in ratios.values() if own))
    highest_first = dict(sorted(ratios.items(), key=lambda item: -len(item[1])))
    keys = steps(ax, highest_first, len(common_cases(grid)), (1, end), grid, palette)
    ax.set(xlabel=f"{measure}, as a multiple of the least", ylabel="problems held")
    canvas.logarithmic(ax.xaxis)
    canvas.legend(figure, keys, columns=2)
    return canvas.picture(
        figure,
        f"profile-{stem}",
        f"Performance profile for {measure}",
        "Each line shows the share of problems on which a method's design held, and its "
        f"{measure} was within a given multiple of the least among the designs that held. Higher "
        "is better. The left edge shows how often a method needed least, and the right edge how "
        "often its design held at all.",
    )
