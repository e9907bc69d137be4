"""How far designs miss their constraints, and what a smaller miss costs."""

import math
from collections.abc import Iterable, Sequence

import numpy as np
from matplotlib.axis import Axis
from matplotlib.ticker import FixedLocator, FuncFormatter, NullLocator, PercentFormatter

from .. import costs, ranking
from ..document import Picture
from ..palette import Palette
from ..runs import Grid
from . import canvas
from .profiles import steps
from .tradeoff import marker

_PANELS_ACROSS = 4
_LINEAR_WITHIN = 0.01  # cost differences up to this share lie on a linear scale
_LARGEST_DIFFERENCE = _LARGEST_VIOLATION = 10.0  # one outlier must not squeeze the other points


def violation_profile(grid: Grid, methods: Sequence[str], palette: Palette) -> Picture | None:
    cases, sizes = ranking.common_cases(grid), ranking.violation_sizes(grid)
    own = {
        method: sorted(sizes[run] for case in cases if (run := case.run(method)) in sizes and run)
        for method in methods
    }
    if not (span := _span(size for values in own.values() for size in values)):
        return None
    figure, axes = canvas.subplots(canvas.COLUMN, 2.4)
    ax = axes[0, 0]
    keys = steps(ax, own, len(cases), span, grid, palette)
    _violation_axis(ax.xaxis, *span, ticks=5)
    ax.set(xlabel="worst violation allowed", ylabel="problems within it")
    canvas.legend(figure, keys, columns=2)
    caption = (
        "Each line shows the share of problems on which a method's design misses its constraints "
        "by no more than a given amount, so higher is better. The left edge counts only designs "
        "that held. A line that rises early belongs to an approximate method that misses by "
        f"little. A violation is measured as a share of {ranking.violation_measure(grid)}."
    )
    return canvas.picture(figure, "profile-violation", "Profile of the size of violations", caption)


def cost_against_accuracy(grid: Grid, methods: Sequence[str], palette: Palette) -> Picture | None:
    sizes = ranking.violation_sizes(grid)
    points = {
        method: [
            (run, sizes[run], difference)
            for case in ranking.common_cases(grid)
            if (run := case.run(method)) and run in sizes
            if (difference := costs.relative_excess(case, run.cost, costs.best_known(case)))
            is not None
        ]
        for method in methods
    }
    if not (span := _span(size for own in points.values() for _, size, _ in own)):
        return None
    across = min(len(methods), _PANELS_ACROSS)
    down = math.ceil(len(methods) / across)
    figure, axes = canvas.subplots(canvas.PAGE, 0.4 + 1.55 * down, down, across)
    for ax in axes.flat[len(methods) :]:
        ax.remove()
    differences = [by for own in points.values() for _, _, by in own]
    reach = np.clip([min(differences), max(differences)], -_LARGEST_DIFFERENCE, _LARGEST_DIFFERENCE)
    for index, (ax, (method, own)) in enumerate(zip(axes.flat, points.items(), strict=False)):
        for held in (True, False):
            if chosen := [point for point in own if point[0].held == held]:
                runs, x, y = zip(*chosen, strict=True)
                look = marker(runs[0], palette[method]) | {"markersize": 3, "mew": 0.6}
                ax.plot(np.clip(x, *span), np.clip(y, *reach), **look, clip_on=False)
        ax.axhline(0, color=canvas.GREY, linewidth=0.5)
        ax.set_yscale("symlog", linthresh=_LINEAR_WITHIN)
        ax.set_yticks([-10, -1, -0.1, -0.01, 0, 0.01, 0.1, 1, 10])
        ax.set_ylim(1.5 * min(reach[0], -_LINEAR_WITHIN), 1.5 * max(reach[1], _LINEAR_WITHIN))
        ax.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
        ax.yaxis.set_minor_locator(NullLocator())
        _violation_axis(ax.xaxis, *span, ticks=3)
        ax.set_xlim(span[0] / 2, span[1])
        ax.set_title(canvas.label(grid.labels[method], 22, lines=2), loc="left")
        if index % across:
            ax.set_yticks([])
        else:
            ax.set_ylabel("cost over the best known")
        if index + across >= len(methods):
            ax.set_xlabel("worst violation")
    caption = (
        "Each point is one problem. A filled point on the left is a design that held, and it is "
        "best on the grey line. A hollow point is a violated design: the further right, the more "
        "it misses by. A design below the line is cheap only because it is unsafe. Points beyond "
        "the scale are drawn at its edge, and problems whose best cost is zero are left out."
    )
    return canvas.picture(figure, "cost-vs-accuracy", "Cost against accuracy", caption)


def _span(sizes: Iterable[float]) -> tuple[float, float] | None:
    """The range of the violations, with a decade more on the left whose end stands for none."""
    exponents = [math.log10(min(size, _LARGEST_VIOLATION)) for size in sizes if 0 < size < math.inf]
    if not exponents:
        return None
    return 10.0 ** (math.floor(min(exponents)) - 1), 2 * 10.0 ** max(exponents)


def _violation_axis(axis: Axis, low: float, high: float, ticks: int) -> None:
    def text(value: float, _position: int | None) -> str:
        return "none" if value == low else f"{100 * value:,.6g}%".replace("e-0", "e−")

    axis.axes.set(xscale="log", xlim=(low, high))
    decades = math.floor(math.log10(high / low))
    stride = math.ceil(decades / ticks)
    axis.set_major_locator(FixedLocator([low * 10.0**k for k in range(0, decades + 1, stride)]))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(FuncFormatter(text))
