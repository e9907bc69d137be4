"""The named grids."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace

from robustnlp.errors import InputError, unknown
from robustnlp.plugins.lookup import Kind
from robustnlp.plugins.spec import Spec, split_specs

from .grid import Block

Members = Mapping[str, Sequence[str]]  # SPECs with their tags

SUITES = {
    "default": "the three case studies by the main methods and the nominal design",
    "paper": "the runs behind the tables and figures of Hale and Zhang",
    "classic": "eight semi-infinite programs from the literature",
    "scaling": "the cooling rod with more and more states, and more and more parameters",
    "two-level": "the cost of a design under each recourse rule and each choice of measurements",
    "large": "the problems with the tag `large`, by the methods that suit their size",
    "all": "every problem but the large ones by every method, plug-ins included",
}

# In the suite `all`, no slow run may hold up the thousand others.
_ALL_SECONDS = 60.0
_BRIEF = {"global": "global:time_limit=5"}

LARGE, _TAG = "large", "tag="
_SCALABLE_METHODS = ("nominal", "first-order", "tracking", "outer-inner")
_MAIN_METHODS = ("nominal", "first-order", "tracking", "outer-inner", "kwak-haug", "takamatsu")
_FIXED = {
    "default": Block(
        ("truss-c1", "truss-c2", "hen-10", "hen-30", "hen-50", "reactor-box"), _MAIN_METHODS
    ),
    "classic": Block(
        ("watson-2", "tfi-1", "tfi-2", "tfi-3", "oet-1", "oet-2", "leyffer", "stuber"),
        (*_MAIN_METHODS, "vertex", "kkt", "calibrated-first-order"),
    ),
    "two-level": Block(
        (
            "reactor-cooler:rule=static|free",
            "reactor-cooler:rule=affine|quadratic:measured=all|k_R|U",
            "pyros-quick-start:rule=static|free",
            "pyros-quick-start:rule=affine|quadratic:measured=all|1|2",
            "linear-network:size=0.4:rule=affine|free",
            "flow-network:size=0.1:rule=affine|free",
        ),
        _SCALABLE_METHODS,
    ),
    "scaling": Block(
        (
            "cooling-rod:set=box:sources=4:cells=50|100|200|400|800",
            "cooling-rod:set=box:cells=100:sources=2|6|8|20|50|100",
        ),
        ("nominal", "first-order", "tracking", "outer-inner", "vertex", "kwak-haug"),
    ),
}


def suite_blocks(
    name: str,
    problems: Sequence[str | Spec],
    methods: Sequence[str | Spec],
    everything: Callable[[Kind], Members],
) -> list[Block]:
    """The blocks of a suite, with `problems` and `methods`, where given, in place of its own."""
    if name not in SUITES:
        raise unknown("suite", name, SUITES)
    chosen = tuple(spec for each in problems for spec in _untagged(each, everything))
    if name == "all":
        chosen = chosen or tuple(
            s for s, tags in everything("problems").items() if LARGE not in tags
        )
        methods = methods or [_BRIEF.get(method, method) for method in everything("methods")]
        return [Block(chosen, tuple(methods), timeout=_ALL_SECONDS)]
    if name == "large":
        chosen = chosen or tuple(with_tags(everything("problems"), [LARGE]))
        return [Block(chosen, tuple(methods or _SCALABLE_METHODS))]
    if name == "paper":
        from .paper_suite import PAPER

        blocks = list(PAPER)
    else:
        blocks = [_FIXED[name]]
    return [
        replace(b, problems=chosen or b.problems, methods=tuple(methods) or b.methods)
        for b in blocks
    ]


def with_tags(members: Members, wanted: Sequence[str]) -> list[str]:
    """The members that have every wanted tag. `a|b` is met by either."""
    known = {tag for tags in members.values() for tag in tags}
    choices = [set(map(str.strip, text.split("|"))) for text in wanted]
    if strange := sorted(set().union(*choices) - known):
        raise unknown("tag", strange[0], known)
    found = [spec for spec, tags in members.items() if all(c.intersection(tags) for c in choices)]
    if not found:
        raise InputError(f"no problem has all of these tags: {', '.join(wanted)}.")
    return found


def _untagged(given: str | Spec, everything: Callable[[Kind], Members]) -> Iterator[str | Spec]:
    """The SPECs of a list, with each `tag=a:tag=b` replaced by the problems that it selects."""
    for part in [given] if isinstance(given, Spec) else split_specs(given):
        if isinstance(part, Spec) or not part.startswith(_TAG):
            yield part
            continue
        pieces = part.split(":")
        wanted = [piece.removeprefix(_TAG) for piece in pieces if piece.startswith(_TAG)]
        options = [piece for piece in pieces if not piece.startswith(_TAG)]
        yield from (":".join([s, *options]) for s in with_tags(everything("problems"), wanted))
