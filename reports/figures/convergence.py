"""The steps of the iterative methods on one problem."""

import numpy as np
from matplotlib.ticker import MaxNLocator

from ..document import Picture
from ..palette import Palette
from ..runs import Case
from . import canvas

_FLOOR = 1e-8  # stands for no violation on the logarithmic axis


def convergence(case: Case, palette: Palette) -> Picture | None:
    runs = [run for run in case.runs if len(run["history"]) > 1]
    if not runs:
        return None
    figure, axes = canvas.subplots(canvas.COLUMN, 2.4, rows=2, sharex=True)
    top, bottom = axes[:, 0]
    keys = {}
    for run in runs:
        history = run["history"]
        steps = np.arange(1, len(history) + 1)
        style = canvas.line_style(palette[run.method])
        style |= {"markersize": 3, "linewidth": 1, "markevery": 1 + len(history) // 30}
        costs = np.array([step.get("cost") for step in history], dtype=float)
        violations = np.array([step.get("violation") for step in history], dtype=float)
        (keys[run.label],) = top.plot(steps, costs, **style)
        bottom.plot(steps, np.maximum(violations, _FLOOR), **style)
    top.set_ylabel(canvas.wrapped(case.cost_label, 18))
    top.set_title(canvas.label(case.label, 38, lines=2), loc="left")
    canvas.scale_costs(top)
    bottom.set(xlabel="step", ylabel="violation\n(relative)")
    bottom.set_ylim(_FLOOR / 4, max(1.0, bottom.dataLim.ymax) * 4)
    bottom.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    canvas.logarithmic(bottom.yaxis)
    canvas.legend(figure, keys, columns=2)
    return canvas.picture(
        figure,
        f"convergence-{case.slug}",
        "Convergence",
        "The upper panel shows each iterative method's cost at every step. The lower one shows the "
        "worst violation that the method itself found, relative to the constraint's size. "
        "A line that reaches the bottom has no violation left.",
    )
