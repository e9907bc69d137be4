"""Simulated constraint values beside their first-order predictions and limits, for one problem."""

from statistics import median
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ..document import Picture
from ..palette import Palette
from ..runs import Case, Run
from . import canvas

_PANELS = 3
_REACH = 2  # what counts as near, in spans of the values at hand
_BEYOND_LIMIT = "#fbeee4"
_PREDICTED = "#aab1bc"


def simulation(case: Case, palette: Palette) -> Picture | None:
    runs = [run for run in case.runs if run.traces]
    names = _tightest(runs)
    if not names:
        return None
    labels = [canvas.label(run.label) for run in runs]
    row_height = 0.23 + 0.09 * max(name.count("\n") for name in labels)
    height = 0.6 + row_height * max(len(runs), 2)
    width = canvas.PAGE if len(names) > 1 else canvas.COLUMN
    figure, axes = canvas.subplots(width, height, columns=len(names))
    for ax, name in zip(axes[0], names, strict=True):
        _panel(ax, name, runs, palette)
        ax.set_yticks([])
    axes[0, 0].set_yticks(range(len(runs)), labels)
    tick: dict[str, Any] = {"marker": "|", "linestyle": "none", "markersize": 6}
    keys = {
        "actual (above)": canvas.key(color=canvas.INK, **tick),
        "predicted (below)": canvas.key(color=_PREDICTED, **tick),
        "limit": canvas.key(**canvas.LIMIT),
    }
    canvas.legend(figure, keys, columns=3)
    samples = max(values(row, "actual").size for run in runs for row in run.traces.values())
    return canvas.picture(
        figure,
        f"simulation-{case.slug}",
        "Simulated constraint values",
        f"Each panel shows one of the tightest constraints at the first {samples} samples, in its "
        "own units. The coloured ticks are the actual values, and a tick in the shaded area is a "
        "violation. The pale ticks under them are what a linear model predicts, so a first-order "
        "method is misled where the two differ. An arrowhead marks values beyond the scale.",
    )


def values(trace: dict[str, Any], field: str) -> np.ndarray:
    """A trace's `actual` or `predicted` values, with NaN for a sample that was not solved."""
    return np.array(trace.get(field) or [], dtype=float)


def _known(trace: dict[str, Any], *fields: str) -> np.ndarray:
    points = np.concatenate([values(trace, field) for field in fields])
    return points[np.isfinite(points)]


def _tightest(runs: list[Run]) -> list[str]:
    """The constraints with the least room, measured in the spread of their own samples."""
    room: dict[str, list[float]] = {}
    for run in runs:
        for name, trace in run.traces.items():
            actual = _known(trace, "actual")
            if actual.size and trace.get("limit") is not None:
                slack = (trace["limit"] - actual) * (-1 if trace.get("side") == "lower" else 1)
                room.setdefault(name, []).append(slack.min() / (np.ptp(slack) or 1e-300))
    ranked = sorted(room, key=lambda name: (min(room[name]) >= 0, median(room[name])))
    near = [name for name in ranked if min(room[name]) < _REACH]
    return sorted(near[:_PANELS] or ranked[:1])


def _panel(ax: Axes, name: str, runs: list[Run], palette: Palette) -> None:
    traced = {
        level: run
        for level, run in enumerate(runs)
        if run.traces.get(name, {}).get("limit") is not None
    }
    low, high = _window(name, list(traced.values()))
    for level, run in traced.items():
        trace, colour = run.traces[name], palette[run.method].colour
        for field, shade, reach in (("actual", colour, -0.38), ("predicted", _PREDICTED, 0.28)):
            points = _known(trace, field)
            shown = points[(low <= points) & (points <= high)]
            # One broken line for all ticks is a third the size of a marker for each, in SVG.
            heights = np.tile([level, level + reach, np.nan], shown.size)
            ax.plot(np.repeat(shown, 3), heights, color=shade, lw=0.5, solid_capstyle="butt")
            for edge, arrow, off in ((low, "<", points < low), (high, ">", points > high)):
                if off.any():
                    ax.plot(edge, level + reach / 2, arrow, color=shade, ms=3, clip_on=False)
    limits = [run.traces[name]["limit"] for run in traced.values()]
    edges = [level + step for level in traced for step in (-0.5, 0.5)]
    side = next(iter(traced.values())).traces[name].get("side")
    far = low if side == "lower" else high
    ax.fill_betweenx(edges, np.repeat(limits, 2), far, color=_BEYOND_LIMIT, linewidth=0)
    ax.plot(np.repeat(limits, 2), edges, **canvas.LIMIT)
    ax.hlines(range(len(runs)), low, high, color=canvas.FAINT, linewidth=0.5, zorder=1)
    ax.set(xlim=(low, high), ylim=(len(runs) - 0.5, -0.5), xlabel="value (model units)")
    ax.locator_params(axis="x", nbins=3)  # more would collide in a third of a page
    ax.set_title(canvas.label(name, 26, lines=1))
    ax.spines["left"].set_visible(False)
    ax.tick_params(axis="y", length=0)


def _window(name: str, runs: list[Run]) -> tuple[float, float]:
    """The axis range. A design near singularity must not squeeze the others into one tick."""
    spans = [
        np.append(_known(run.traces[name], "actual", "predicted"), run.traces[name]["limit"])
        for run in runs
    ]
    calm = [span for span, run in zip(spans, runs, strict=True) if run.held]
    core = np.concatenate(calm or [min(spans, key=np.ptp)])
    everything = np.concatenate(spans)
    outside = abs(everything - everything.clip(core.min(), core.max()))
    shown = everything[outside <= _REACH * np.ptp(core)]
    low, high = shown.min(), shown.max()
    margin = max(0.06 * (high - low), 1e-3 * abs(high), 1e-9)
    return low - margin, high + margin
