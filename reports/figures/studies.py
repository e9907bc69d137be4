"""The drivers and the cost curve of a single problem."""

from collections.abc import Mapping, Sequence
from itertools import islice

import numpy as np

from .. import costs, wording
from ..document import Picture
from ..runs import Case
from . import canvas

_MOST_BARS = 12
_BLUE, _ORANGE = "#0072B2", "#D55E00"


def drivers_figure(case: Case, savings: Mapping[str, float]) -> Picture:
    """One bar for each of the first `savings`, which descend."""
    shown = dict(islice(savings.items(), _MOST_BARS))
    figure, axes = canvas.subplots(canvas.COLUMN, 0.55 + 0.22 * max(len(shown), 2))
    ax = axes[0, 0]
    bars = ax.barh(range(len(shown)), list(shown.values()), color=_BLUE, height=0.65)
    ax.bar_label(bars, [wording.number(saving, 3) for saving in shown.values()], padding=3, size=7)
    ax.set_yticks(range(len(shown)), [canvas.label(name, 22, lines=1) for name in shown])
    ax.invert_yaxis()
    ax.margins(x=0.2)
    ax.set_xlabel(canvas.wrapped(f"saving ({case.unit or 'model units'})", 36))
    ax.tick_params(axis="y", length=0)
    caption = (
        "Each bar is what would be saved if that parameter alone were known to have its nominal "
        "value. The savings need not add up to the whole price."
    )
    if len(shown) < len(savings):
        caption += f" The {len(shown)} largest of {len(savings):,} are shown."
    return canvas.picture(figure, "drivers", "Saving for each parameter", caption)


def cost_curve_figure(cases: Sequence[Case]) -> Picture | None:
    """The best cost that held against the size of the set; `cases` ascend in size."""
    sizes = np.array([case.set_size for case in cases])
    best = np.array([costs.best_cost(case) for case in cases], dtype=float)
    if np.isnan(best).all():
        return None
    figure, axes = canvas.subplots(canvas.COLUMN, 2.2)
    ax = axes[0, 0]
    (curve,) = ax.plot(sizes, best, "o-", color=_BLUE)
    keys = {"best design that held": curve}
    # The nominal design's worst cost grows with the set, so its line need not be level.
    nominal = np.array([costs.nominal_cost(case) for case in cases], dtype=float)
    if (known := np.isfinite(nominal)).any():
        (keys["nominal design"],) = ax.plot(sizes[known], nominal[known], **canvas.LIMIT)
    for size in sizes[np.isnan(best)]:
        keys["no design found"] = ax.axvline(size, color=_ORANGE, linestyle=":", linewidth=1.2)
    ax.set(xlabel="size of the uncertainty set", ylabel=canvas.wrapped(cases[0].cost_label, 30))
    ax.locator_params(axis="x", nbins=6)
    canvas.scale_costs(ax)
    canvas.legend(figure, keys, columns=2)
    caption = (
        "The curve shows what it costs to be safe against more or less uncertainty. The lines only "
        "join the sizes that were solved."
    )
    return canvas.picture(figure, "cost-curve", "Cost against the size of the set", caption)
