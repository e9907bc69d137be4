"""Each method's colour, marker and dash, the same in every figure and table.

The colours are Okabe and Ito's and Paul Tol's, chosen for colour-blind readers. No set of fifteen
is safe by colour alone, so each method has its own marker too.
"""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import cycle

_BUILT_IN = {
    "nominal": ("#777777", "s"),
    "first-order": ("#E69F00", "o"),
    "outer-inner": ("#0072B2", "D"),
    "kwak-haug": ("#009E73", "^"),
    "takamatsu": ("#CC79A7", "v"),
    "overdesign": ("#999933", "P"),
    "lipschitz-backoff": ("#D55E00", "X"),
    "vertex": ("#56B4E9", "p"),
    "kkt": ("#882255", "<"),
    "published": ("#000000", "*"),
    "scenario": ("#997700", ">"),
    "calibrated-first-order": ("#332288", "h"),
    "pyros": ("#AA4499", "d"),
    "tracking": ("#117733", "H"),
    "global": ("#661100", "8"),
}
_SPARE_COLOURS = ("#EE6677", "#44AA99", "#004488", "#BB5566", "#6699CC")
_MARKERS = "os^vDPX<>ph"
_DASHES = ("-", "--", ":", "-.")


@dataclass(frozen=True)
class Style:
    colour: str
    marker: str
    dash: str


class Palette:
    """Styles by method SPEC. Variants of a method share its colour, and differ in the rest."""

    def __init__(self, methods: Iterable[str]) -> None:
        specs = list(methods)
        others = sorted({_name(spec) for spec in specs} - _BUILT_IN.keys())
        spares = zip(cycle(_SPARE_COLOURS), cycle(_MARKERS))
        self._bases = _BUILT_IN | dict(zip(others, spares, strict=False))
        self._variants: dict[str, int] = {}
        seen: Counter[str] = Counter()
        for spec in sorted(specs, key=lambda spec: spec != _name(spec)):
            self._variants[spec] = seen[_name(spec)]
            seen[_name(spec)] += 1

    def __getitem__(self, method: str) -> Style:
        colour, marker = self._bases[_name(method)]
        markers = marker + _MARKERS.replace(marker, "")
        variant = self._variants.get(method, 0)
        return Style(colour, markers[variant % len(markers)], _DASHES[variant % len(_DASHES)])


def _name(spec: str) -> str:
    return spec.partition(":")[0]
