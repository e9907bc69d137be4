"""Our counterparts of the paper's figures, in its convention: × is actual and ○ is predicted."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..document import Picture
from ..figures import canvas
from ..figures.simulation import values
from ..palette import Palette
from ..runs import Run
from . import specs

_ACTUAL: dict[str, Any] = {"marker": "x", "ms": 3, "mew": 0.8, "ls": "none", "zorder": 3}
_PREDICTED: dict[str, Any] = {"marker": "o", "ms": 3.2, "mew": 0.5, "ls": "none", "mfc": "none"}
_CONVENTION = "Crosses are actual values, circles are linear predictions, and limits are dashed."


@dataclass(frozen=True)
class Quantity:
    """What one panel shows."""

    label: str
    rows: Sequence[str]  # the constraints on it: each gives a limit, and the first the values
    plus: str = ""  # a control that the constraint subtracts, to be added back

    def traces(self, run: Run) -> list[dict[str, Any]]:
        return [run.traces[name] for name in self.rows if name in run.traces]


def against_parameter(
    number: int,
    title: str,
    caption: str,
    designs: Mapping[str, Run | None],
    quantities: Sequence[Quantity],
    parameter: tuple[str, str],
    palette: Palette,
) -> Picture | None:
    """One panel a quantity, all designs in each, against `parameter`: its name and its label."""
    name, axis_label = parameter
    runs = {
        design: run
        for design, run in _traced(designs, quantities).items()
        if name in (run["trace"].get("parameters") or {})
    }
    if not runs:
        return None
    figure, axes = canvas.subplots(canvas.PAGE, 2.1, columns=len(quantities))
    for ax, quantity in zip(axes[0], quantities, strict=True):
        for run in runs.values():
            _draw(ax, run, quantity, palette, run["trace"]["parameters"][name])
        ax.set(xlabel=axis_label, ylabel=quantity.label)
    colours = {
        design: canvas.key(color=palette[run.method].colour, linewidth=4)
        for design, run in runs.items()
    }
    canvas.legend(figure, colours | _keys(), columns=len(runs) + 3)
    return _picture(figure, number, title, f"{caption} {_CONVENTION}")


def against_sample(
    number: int,
    title: str,
    caption: str,
    designs: Mapping[str, Run | None],
    quantities: Sequence[Quantity],
    palette: Palette,
) -> Picture | None:
    """One row of panels a design and one column a quantity, against the sample's number."""
    runs = _traced(designs, quantities)
    if not runs:
        return None
    figure, axes = canvas.subplots(
        canvas.PAGE, 0.5 + 1.25 * len(runs), len(runs), len(quantities), sharex=True, sharey="col"
    )
    for row, (design, run) in zip(axes, runs.items(), strict=True):
        for ax, quantity in zip(row, quantities, strict=True):
            _draw(ax, run, quantity, palette)
            ax.set_ylabel(quantity.label)
        row[0].set_title(design, loc="left")
    for ax in axes[-1]:
        ax.set_xlabel("sample")
    canvas.legend(figure, _keys(), columns=3)
    return _picture(figure, number, title, f"{caption} {_CONVENTION}")


def violation_growth(number: int, run: Run | None, tau: float, palette: Palette) -> Picture | None:
    """The fit that `lipschitz-backoff` made: worst violation against τ², one panel a row."""
    details = run["details"] if run else {}
    rows = [row for row in details.get("rows") or () if row.get("slope")][:3]
    if not run or not rows:
        return None
    squares = (tau * np.array(details["sizes"], dtype=float)) ** 2
    ends = np.array([0, squares.max()])
    colour = palette[specs.FIRST_ORDER].colour
    figure, axes = canvas.subplots(canvas.PAGE, 2.0, columns=len(rows), sharey=True)
    for ax, row in zip(axes[0], rows, strict=True):
        slope = row["slope"] / tau**2
        (fit,) = ax.plot(ends, slope * ends, color=canvas.GREY, linewidth=0.9)
        (found,) = ax.plot(squares, np.array(row["violations"], dtype=float), "o", color=colour)
        ax.set(xlabel="τ²", title=f"{canvas.label(row['name'])}, slope {slope:.1f} °F")
    axes[0, 0].set_ylabel("worst violation (°F)")
    keys = {"first-order design at τ": found, "fit through the origin": fit}
    canvas.legend(figure, keys, columns=2)
    caption = (
        "Each point is the worst violation of a lower limit by the first-order design for a set of "
        "size τ. Theorem 2.1 bounds it by a multiple of τ², so points near the line support the "
        "theorem. The paper took the worst of its samples, while ours come from a search."
    )
    return _picture(figure, number, "violation against τ²", caption)


def _traced(designs: Mapping[str, Run | None], quantities: Sequence[Quantity]) -> dict[str, Run]:
    return {
        design: run
        for design, run in designs.items()
        if run and any(quantity.traces(run) for quantity in quantities)
    }


def _draw(
    ax: Axes, run: Run, quantity: Quantity, palette: Palette, x: Sequence[float] | None = None
) -> None:
    traces, offset = quantity.traces(run), run.value(quantity.plus) or 0
    for trace in traces[:1]:
        for field, look in (("actual", _ACTUAL), ("predicted", _PREDICTED)):
            if (y := values(trace, field) + offset).size:
                places = np.arange(1, y.size + 1) if x is None else x
                ax.plot(places, y, color=palette[run.method].colour, **look)
    for trace in traces:
        ax.axhline(trace["limit"] + offset, **canvas.LIMIT)


def _keys() -> dict[str, Any]:
    return {
        "actual": canvas.key(color=canvas.INK, **_ACTUAL),
        "predicted": canvas.key(color=canvas.INK, **_PREDICTED),
        "limit": canvas.key(**canvas.LIMIT),
    }


def _picture(figure: Figure, number: int, title: str, caption: str) -> Picture:
    return canvas.picture(figure, f"paper-figure-{number}", f"Figure {number}: {title}", caption)
