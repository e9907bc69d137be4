"""The map of verdicts, methods by problems."""

from dataclasses import replace

import numpy as np
import seaborn as sns
from matplotlib.patches import Patch

from ..costs import gap, reached
from ..document import Picture
from ..runs import Case, Grid, Run
from . import canvas

_KINDS = {
    "certified": "#5fa8d8",
    "passed": "#c3e0f3",
    "violated": "#f6c9a0",
    "unknown": "#f7f0b5",
    "no design": "#e3e6eb",
}
_SHORT = {"not-applicable": "n/a", "infeasible": "infeas.", "timeout": "time", "failed": "fail"}


def verdict_map(grid: Grid, methods: list[str]) -> Picture:
    """One row a problem, one column for each of `methods`."""
    cases = list(grid.cases.values())
    rows = [canvas.label(case.label, 32, lines=2) for case in cases]
    columns = [canvas.label(grid.labels[method], 26) for method in methods]
    upright = len(methods) > 6 or max(map(len, columns)) > 12
    longest = max(len(line) for name in columns for line in name.splitlines())
    heading = 0.15 + 0.062 * longest if upright else 0.3
    row_height = 0.27 if any("\n" in name for name in rows) else 0.2
    figure, axes = canvas.subplots(canvas.PAGE, heading + row_height * len(cases) + 0.1)
    ax = axes[0, 0]
    cells = [[case.run(method) for method in methods] for case in cases]
    kinds = list(_KINDS)
    codes = [[kinds.index(_kind(run)) if run else np.nan for run in row] for row in cells]
    sns.heatmap(
        np.array(codes, dtype=float),
        cmap=list(_KINDS.values()),
        vmin=-0.5,
        vmax=len(kinds) - 0.5,
        cbar=False,
        linewidths=1,
        xticklabels=False,
        yticklabels=False,
        ax=ax,
    )
    ax.set_facecolor("#f7f8fa")  # guides the eye along a row with empty cells
    for y, (case, row) in enumerate(zip(cases, cells, strict=True)):
        for x, run in enumerate(row):
            if run:
                text = ax.text(x + 0.5, y + 0.5, _mark(case, run), ha="center", va="center")
                text.set(fontsize=6.5, in_layout=False)
    ax.set_xticks(np.arange(len(methods)) + 0.5, columns, rotation=90 if upright else 0)
    ax.set_yticks(np.arange(len(cases)) + 0.5, rows)
    ax.tick_params(length=0, labeltop=True, labelbottom=False)
    present = {_kind(run) for row in cells for run in row if run}
    keys = {kind: Patch(color=colour) for kind, colour in _KINDS.items() if kind in present}
    canvas.legend(figure, keys, columns=len(keys))
    caption = (
        "A design that held shows its gap to the best known cost, × marks a violated design, and ? "
        "one that could not be judged. A grey cell has no design: n/a means that the method does "
        "not apply, infeas. that it found no feasible point, and time or limit that it ran out of "
        "time or steps. A blank cell was not run."
    )
    picture = canvas.picture(figure, "verdicts", "The verdicts as a figure", caption)
    return replace(picture, folded=True)


def _kind(run: Run) -> str:
    if not run.has_design:
        return "no design"
    return run.outcome if run.outcome in _KINDS else "unknown"


def _mark(case: Case, run: Run) -> str:
    if not run.has_design:
        return _SHORT.get(run.outcome, run.outcome)
    if not run.held:
        return "×" if run.violated else "?"
    if reached(case, run):
        return "best"
    behind = gap(case, run)
    if behind is None:
        return "held"
    if behind >= 9.995:
        return ">999%"
    return f"+{behind:.{int(behind < 0.0995)}%}"
