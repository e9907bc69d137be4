"""Which label, as a person typed it, stands for which name."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache
from typing import Any

# After a name: (m/s), [kg], (1/(m·s)). A number in brackets is an index, but for a spaced 1.
_UNIT = re.compile(r"(?<=\S)(?: +[(\[]1[)\]]| *\((?![\d., ]+\)).*\)| *\[(?![\d., ]+\])[^\[]*\])$")


@lru_cache(maxsize=65_536)
def key(name: str) -> str:
    """A name without what typing changes: case, spaces, quotes, and the zero in c[1.0]."""
    plain = unicodedata.normalize("NFKC", name).casefold().lstrip("# ")
    plain = re.sub(r"""[\s'"\u200b\ufeff]""", "", plain)
    return re.sub(r"(?<=\d)\.0+(?=[,\]])", "", plain)


def without_unit(label: str) -> str:
    return _UNIT.sub("", unicodedata.normalize("NFKC", label).strip())


def keys_of(label: str) -> set[str]:
    """The keys of the names that a label may stand for."""
    return {key(label), key(without_unit(label))}


def short_keys(name: str) -> set[str]:
    """The keys of the labels that may stand for a component, but for an index that is a number."""
    short = (shorten(name) for shorten in _SHORT_NAMES)
    return {key(name), *(key(text) for text in short if re.search(r"[^\W\d]", text))}


def label_of(given: Any) -> str:
    """A pandas label or a mapping's key as text. It may be a tuple or a Pyomo component."""
    if isinstance(given, tuple):
        return ",".join(map(str, given))
    return str(given.name if hasattr(given, "ctype") else given)


def lookup(name: str, labels: Iterable[str]) -> list[int]:
    """The labels that stand for `name`: exactly if any does, or else as nearly as typing allows."""
    given = list(labels)
    return _near(name, given) or _near(name, [without_unit(label) for label in given])


def meanings(label: str, names: Iterable[str]) -> list[int]:
    """The names that `label` may stand for."""
    given = list(names)
    return _near(label, given) or _near(without_unit(label), given)


def candidates(names: Sequence[str], labels: Sequence[str]) -> list[list[int]]:
    """For each of a model's components, the labels that stand for it.

    A component that no label names in full may go by its index (wind for load[wind]) or by its name
    within its block (flow for plant.flow), if that fits no other component.
    """
    found = [lookup(name, labels) for name in names]
    for shorten in _SHORT_NAMES:
        taken = {place for places in found for place in places}
        short = [
            [] if own else lookup(shorten(n), labels) for n, own in zip(names, found, strict=True)
        ]
        wanted = [place for places in short for place in places]
        for own, places in zip(found, short, strict=True):
            own += [p for p in places if labels[p] and p not in taken and wanted.count(p) == 1]
    return found


_SHORT_NAMES: tuple[Callable[[str], str], ...] = (
    lambda name: re.sub(r"^.*\.(?![^\[]*\])", "", name),
    lambda name: ",".join(re.findall(r"\[([^\]]*)\]", name)),
)


def _near(name: str, candidates: list[str]) -> list[int]:
    wanted = key(name)
    return (
        [i for i, other in enumerate(candidates) if other == name]
        or [i for i, other in enumerate(candidates) if key(other) == wanted]
        or [i for i, other in enumerate(candidates) if _bare(other) == _bare(name)]
    )


@lru_cache(maxsize=65_536)
def _bare(name: str) -> str:
    """The key without dashes and underscores, unless one stands before a digit."""
    return key(name) if re.search(r"[_-]\d", name) else re.sub(r"[_-]", "", key(name))
