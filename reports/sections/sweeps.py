"""How the results change with a swept option."""

from .. import wording
from ..document import Block, Bullets, Paragraph, Section
from ..figures.sweep import sweep_figure
from ..palette import Palette
from ..runs import Grid, unique_slug
from ..sweeps import Sweep, find_sweeps

_MOST_SWEEPS = 8  # two options swept together make one sweep for every value of each


def sweeps(grid: Grid, palette: Palette) -> Section | None:
    found = find_sweeps(grid)
    blocks: list[Block] = []
    if len(found) > _MOST_SWEEPS:
        blocks.append(Paragraph(f"These are the {_MOST_SWEEPS} longest of {len(found):,} sweeps."))
        found = sorted(found, key=lambda sweep: -len(sweep.values))[:_MOST_SWEEPS]
    taken: set[str] = set()
    children = []
    for sweep in found:
        slug = unique_slug(f"{sweep.option} {sweep.subject}", taken)
        content: list[Block] = [sweep_figure(sweep, slug, palette)]
        if gaps := _gaps(sweep):
            content.append(Bullets(gaps))
        children.append(Section(f"sweep-{slug}", f"{sweep.subject}, by {sweep.option}", content))
    return Section("sweeps", "Sweeps", blocks, children) if children else None


def _gaps(sweep: Sweep) -> list[str]:
    """Where each method gives out."""
    gaps: dict[tuple[str, str], list[str]] = {}
    for method, line in sweep.lines.items():
        for value, run in line:
            if not run.has_design:
                gaps.setdefault((sweep.label(method), run.outcome), []).append(str(value))
    return [
        f"{method} gave no design at {sweep.option} = {wording.series(values)}, "
        f"where its status was {status}."
        for (method, status), values in gaps.items()
    ]
