"""Cost, violation, time and NLP size against a swept option."""

from collections.abc import Callable

import numpy as np
import seaborn as sns
from matplotlib.axes import Axes

from ..document import Picture
from ..palette import Palette
from ..runs import Run
from ..sweeps import Sweep, is_number
from . import canvas

_Measure = Callable[[Run], float | None]


def sweep_figure(sweep: Sweep, slug: str, palette: Palette) -> Picture:
    def percent_violated(run: Run) -> float | None:
        return None if run["violation_rate"] is None else 100 * run["violation_rate"]

    panels: dict[str, tuple[_Measure, bool]] = {
        canvas.wrapped(sweep.case.cost_label, 26): (lambda run: run.cost, False),
        "samples violated (%)": (percent_violated, False),
        "time (s)": (lambda run: run.seconds or None, True),
        "largest NLP (variables)": (lambda run: run.largest_nlp, True),
    }
    figure, axes = canvas.subplots(canvas.PAGE, 3.9, rows=2, columns=2)
    for ax, (name, (measure, spans_decades)) in zip(axes.flat, panels.items(), strict=True):
        drawn = [_line(ax, sweep, method, measure, palette) for method in sweep.lines]
        ax.set(xlabel=canvas.label(sweep.option, 40), ylabel=name)
        _option_axis(ax, sweep)
        if not any(drawn):
            ax.set_yticks([])
            ax.text(0.5, 0.5, "not recorded", ha="center", transform=ax.transAxes)
        elif spans_decades:
            canvas.logarithmic(ax.yaxis)
    costs, rates = axes[0]
    canvas.scale_costs(costs)
    top = max(1.0, rates.get_ylim()[1])
    rates.set_ylim(-0.05 * top, top)
    costs.set_title(canvas.label(sweep.subject, 46, lines=2), loc="left")
    keys = {
        sweep.label(method): canvas.key(**canvas.line_style(palette[method]))
        for method in sweep.lines
    }
    canvas.legend(figure, keys, columns=5 if max(map(len, keys)) < 16 else 4)
    return canvas.picture(
        figure,
        f"sweep-{slug}",
        f"Results against {sweep.option}",
        "A filled marker is a design that held, and a hollow one is a design that did not. A "
        "method has no marker where it gave no design. Where methods agree, their lines lie on top "
        "of each other. Time and size are on logarithmic scales.",
    )


def _places(sweep: Sweep) -> dict[object, float]:
    """Where each value of the option lies on the axis."""
    values = sweep.values
    numeric = all(map(is_number, values))
    return {value: value if numeric else index for index, value in enumerate(values)}


def _line(ax: Axes, sweep: Sweep, method: str, measure: _Measure, palette: Palette) -> bool:
    places, style = _places(sweep), palette[method]
    points = sorted(
        (places[value], height, run.held)
        for value, run in sweep.lines[method]
        if run.has_design and (height := measure(run)) is not None
    )
    if not points:
        return False
    x, y, held = map(np.array, zip(*points, strict=True))
    sns.lineplot(x=x, y=y, color=style.colour, linestyle=style.dash, estimator=None, ax=ax)
    # Markers shrink in the order of drawing, so that one does not hide those beneath it.
    size = 6 - 3 * list(sweep.lines).index(method) / len(sweep.lines)
    for chosen, face in ((held, style.colour), (~held, "white")):
        ax.plot(x[chosen], y[chosen], style.marker, color=style.colour, mfc=face, ms=size, zorder=3)
    return True


def _option_axis(ax: Axes, sweep: Sweep) -> None:
    values = sweep.values
    places = list(_places(sweep).values())
    # The axis covers every value, those at which no method gave a design too.
    ax.update_datalim([(place, 1) for place in places], updatey=False)
    ax.autoscale_view()
    if not all(map(is_number, values)):
        width = max(6, 44 // len(values))
        ax.set_xticks(places, [canvas.label(str(value), width, lines=1) for value in values])
    elif values[0] > 0 and values[-1] / values[0] >= 10:
        canvas.logarithmic(ax.xaxis)
    else:
        ax.locator_params(axis="x", integer=all(isinstance(value, int) for value in values))
