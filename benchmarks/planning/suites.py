"""The named grids."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from robustnlp.errors import unknown
from robustnlp.plugins.lookup import Kind

from .grid import Block

SUITES = {
    "default": "the three case studies by the paper's four methods and the nominal design",
    "paper": "the runs behind the tables and figures of Hale and Zhang",
    "classic": "eight semi-infinite programs from the literature",
    "scaling": "the cooling rod with more and more states, and more and more parameters",
    "all": "every problem by every method, plug-ins included",
}

_MAIN_METHODS = ("nominal", "first-order", "outer-inner", "kwak-haug", "takamatsu")
_FIXED = {
    "default": Block(
        ("truss-c1", "truss-c2", "hen-10", "hen-30", "hen-50", "reactor-box"), _MAIN_METHODS
    ),
    "classic": Block(
        ("watson-2", "tfi-1", "tfi-2", "tfi-3", "oet-1", "oet-2", "leyffer", "stuber"),
        (*_MAIN_METHODS, "vertex", "kkt", "calibrated-first-order"),
    ),
    "scaling": Block(
        (
            "cooling-rod:set=box:sources=4:cells=50|100|200|400|800",
            "cooling-rod:set=box:cells=100:sources=2|6|8|20|50|100",
        ),
        ("nominal", "first-order", "outer-inner", "vertex", "kwak-haug"),
    ),
}


def suite_blocks(
    name: str,
    problems: Sequence[str],
    methods: Sequence[str],
    everything: Callable[[Kind], Sequence[str]],
) -> list[Block]:
    """The blocks of a suite, with `problems` and `methods`, where given, in place of its own."""
    if name not in SUITES:
        raise unknown("suite", name, SUITES)
    if name == "all":
        problems = problems or everything("problems")
        return [Block(tuple(problems), tuple(methods or everything("methods")))]
    if name == "paper":
        from .paper_suite import PAPER

        blocks = list(PAPER)
    else:
        blocks = [_FIXED[name]]
    return [
        replace(b, problems=tuple(problems) or b.problems, methods=tuple(methods) or b.methods)
        for b in blocks
    ]
