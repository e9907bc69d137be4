"""The grid of a command: which problems meet which methods."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import product

from robustnlp.errors import InputError
from robustnlp.plugins.spec import Spec, parse_specs
from robustnlp.records.store import Row

MAX_RUNS = 100_000


@dataclass(frozen=True)
class Block:
    """Every one of these problem SPECs by every one of these method SPECs."""

    problems: tuple[str, ...]
    methods: tuple[str, ...]
    starts: int | None = None  # holds unless --starts is given


@dataclass(frozen=True)
class Cell:
    """One run of the grid."""

    problem: Spec
    method: Spec
    starts: int


def expand(blocks: Sequence[Block], starts: int | None = None) -> list[Cell]:
    """The cells of `blocks` in order. One that comes twice is run once, with the most starts."""
    sides = [(_specs(block.problems), _specs(block.methods)) for block in blocks]
    count = sum(len(problems) * len(methods) for problems, methods in sides)
    if count > MAX_RUNS:
        raise InputError(f"the grid has {count:,} runs; the limit is {MAX_RUNS:,}.")
    _refuse_namesakes("problems", (spec for problems, _ in sides for spec in problems))
    _refuse_namesakes("methods", (spec for _, methods in sides for spec in methods))
    cells: dict[Row, Cell] = {}
    for block, (problems, methods) in zip(blocks, sides, strict=True):
        wanted = starts or block.starts or 1
        for problem, method in product(problems, methods):
            row = (problem.label, method.label)
            if row not in cells or cells[row].starts < wanted:
                cells[row] = Cell(problem, method, wanted)
    return list(cells.values())


def _specs(texts: Iterable[str]) -> list[Spec]:
    return [spec for text in texts for spec in parse_specs(text)]


def _refuse_namesakes(kind: str, specs: Iterable[Spec]) -> None:
    """Rows go by name, so two things with one name would take each other's place."""
    seen: dict[str, Spec] = {}
    for spec in specs:
        first = seen.setdefault(spec.name, spec)
        if first.target != spec.target and not (
            first.path and spec.path and first.path.resolve() == spec.path.resolve()
        ):
            raise InputError(
                f"the {kind} {first.target} and {spec.target} would both be called "
                f"{spec.name!r} in the results: rename a file."
            )
