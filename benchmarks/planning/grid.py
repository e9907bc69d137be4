"""The grid of a command: which problems meet which methods."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import product

from robustnlp.errors import InputError
from robustnlp.plugins.spec import SET_SIZE, Spec, parse_specs
from robustnlp.records.store import Row

MAX_RUNS = 100_000


@dataclass(frozen=True)
class Block:
    """Every one of these problem SPECs by every one of these method SPECs."""

    problems: tuple[str | Spec, ...]
    methods: tuple[str | Spec, ...]
    starts: int | None = None  # holds unless --starts is given
    timeout: float | None = None  # holds unless --timeout is given


@dataclass(frozen=True)
class Cell:
    """One run of the grid."""

    problem: Spec
    method: Spec
    starts: int
    timeout: float | None = None


def expand(
    blocks: Sequence[Block], starts: int | None = None, sizes: Sequence[str] = ()
) -> list[Cell]:
    """The cells of `blocks` in order. One that comes twice is run once, with the most starts."""
    sides = [(_sized(_specs(block.problems), sizes), _specs(block.methods)) for block in blocks]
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
                cells[row] = Cell(problem, method, wanted, block.timeout)
    return list(cells.values())


def _specs(texts: Iterable[str | Spec]) -> list[Spec]:
    return [
        spec for each in texts for spec in ([each] if isinstance(each, Spec) else parse_specs(each))
    ]


def _sized(problems: list[Spec], sizes: Sequence[str]) -> list[Spec]:
    """Each problem at each size of its set."""
    if not sizes:
        return problems
    if own := [spec.label for spec in problems if spec.set_size]:
        raise InputError(f"{own[0]} has a set size of its own, so no other can be given.")
    return [
        replace(spec, options={**spec.options, SET_SIZE: size})
        for spec in problems
        for size in sizes
    ]


def _refuse_namesakes(kind: str, specs: Iterable[Spec]) -> None:
    """Rows go by name, so two things with one name would take each other's place."""
    names: dict[str, Spec] = {}
    labels: dict[str, Spec] = {}
    for spec in specs:
        first = names.setdefault(spec.name, spec)
        if _identity(first) != _identity(spec):
            raise InputError(
                f"the {kind} {first.target} and {spec.target} would both be called "
                f"{spec.name!r} in the results: rename a file."
            )
        first = labels.setdefault(spec.label, spec)
        if replace(first, target=_identity(first)) != replace(spec, target=_identity(spec)):
            raise InputError(
                f"two {kind} would both be called {spec.label!r} in the results: give each a "
                "label of its own."
            )


def _identity(spec: Spec) -> str:
    return str(spec.path.resolve()) if spec.path else spec.target
