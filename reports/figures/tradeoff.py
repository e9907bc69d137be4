"""Cost against violation rate, for one problem."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from scipy.optimize import isotonic_regression

from ..document import Picture
from ..palette import Palette, Style
from ..runs import Case, Run
from . import canvas

_RATE_TICKS = {0: "0", 0.05: "5", 0.25: "25", 0.5: "50", 1: "100"}
_LINE = 0.125  # inches for a line of text
_MARGINS = 0.55  # inches above and below the axes


def tradeoff(case: Case, palette: Palette) -> Picture | None:
    runs = [run for run in case.runs if run.has_design and run["violation_rate"] is not None]
    if not runs:
        return None
    runs.sort(key=lambda run: run["cost"])
    names = [canvas.label(run.label, 24) for run in runs]
    heights = np.array([_LINE * (name.count("\n") + 1.25) for name in names])
    height = max(2.0, heights.sum())
    figure, axes = canvas.subplots(canvas.COLUMN, height + _MARGINS)
    ax = axes[0, 0]
    for run in runs:
        style = palette[run.method]
        if run["violation_rate_ci"]:
            ax.plot(np.sqrt(run["violation_rate_ci"]), [run.cost] * 2, color=style.colour, lw=0.8)
        ax.plot(np.sqrt(run["violation_rate"]), run.cost, **marker(run, style))
    ax.set_xticks(np.sqrt(list(_RATE_TICKS)), list(_RATE_TICKS.values()))
    ax.set(xlim=(-0.07, 1.07), xlabel="samples violated (%)")
    ax.set_ylabel(canvas.wrapped(case.cost_label, 36))
    ax.set_title(canvas.label(case.label, 38, lines=2), loc="left")
    ax.margins(y=0.07)
    canvas.scale_costs(ax)
    _name_points(ax, runs, names, heights / height, palette)
    best = "high" if case.sign < 0 else "low"
    return canvas.picture(
        figure,
        f"cost-vs-violation-{case.slug}",
        "Cost against violation rate",
        f"Good designs lie {best} and on the left. A filled marker is a design that held. A hollow "
        "one did not hold, even if no sample happened to hit its violation. The solid bar is the "
        "95% confidence interval of the rate, which is on a square-root scale. A dotted line leads "
        "to each name.",
    )


def marker(run: Run, style: Style) -> dict[str, Any]:
    """The method's marker: filled when the design held, hollow when not."""
    return {
        "color": style.colour,
        "marker": style.marker,
        "markerfacecolor": style.colour if run.held else "white",
        "markersize": 5,
        "linestyle": "none",
        "zorder": 4 if run.held else 3,
    }


def _name_points(
    ax: Axes, runs: list[Run], names: list[str], heights: np.ndarray, palette: Palette
) -> None:
    """List the names beside the axes, each tied to its point: exact methods share one point."""
    ax.set_ylim(ax.get_ylim())
    points = [(np.sqrt(run["violation_rate"]), run.cost) for run in runs]
    starts, levels = (ax.transScale + ax.transLimits).transform(np.array(points)).T
    # The nearest places at which no two names overlap: an isotonic fit of the room left over.
    stacked = np.cumsum(heights) - heights / 2
    slack = isotonic_regression(levels - stacked).x.clip(0, max(0, 1 - heights.sum()))
    beside: dict[str, Any] = {"transform": ax.transAxes, "clip_on": False}
    places = stacked + slack
    for run, name, start, level, place in zip(runs, names, starts, levels, places, strict=True):
        # Only a dotted line leads to the name: a marker beside it would be read as a result.
        colour = palette[run.method].colour
        ax.plot([start, 1, 1.1], [level, level, place], ":", color=colour, lw=0.6, **beside)
        ax.annotate(
            name,
            (1.1, place),
            xycoords="axes fraction",
            xytext=(2, 0),
            textcoords="offset points",
            va="center",
            fontsize=7,
        )
