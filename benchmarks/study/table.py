"""The table that closes a study, and its recommendation. Both fit 80 columns."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import groupby

from rich.cells import cell_len
from rich.text import Text

from robustnlp import bundled
from robustnlp.records.record import HELD, Record

from ..terminal import STYLES, console, plain

WIDTH = 80
HEADS = ("status", "cost", "verdict", "broken", "worst G", "NLP", "seconds")
_WIDTHS = (6, 10, 9, 7, 9, 4, 7)
_LEGEND = (
    "broken: the share of samples that break a constraint. worst G: the most by which a "
    "constraint is exceeded anywhere in the set; below 0, every constraint has room."
)
_LEFT = (0, 2)
_NOTE_INDENT = 6
_LONGEST_NOTE = 400


def print_results(records: Sequence[Record]) -> None:
    """One line a run under its problem's name, and under it the reason or the witness."""
    output = console()
    width = min(output.width, WIDTH)
    for line in _lines(records, width, notes=True):
        output.print(line)
    output.print()
    for paragraph in (_LEGEND, *caveats(records)):
        output.print(*_wrapped(paragraph, width), sep="\n")


def print_recommendation(records: Sequence[Record]) -> None:
    output = console()
    output.print()
    for paragraph in _advice(records):
        output.print(*_wrapped(paragraph, min(output.width, WIDTH)), sep="\n")


def as_text(records: Sequence[Record]) -> str:
    """The table without its notes."""
    return "\n".join(line.plain for line in _lines(records, WIDTH, notes=False))


def tally(records: Sequence[Record]) -> str:
    """How many runs ended in each way."""
    ends = Counter(each["status" if each["design"] is None else "verdict"] for each in records)
    return _filled(", ".join(f"{count} {end}" for end, count in ends.most_common()) + ".")


def recommendation(records: Sequence[Record]) -> str:
    """The design to build and its price over the nominal one, in a few sentences."""
    return "\n".join(map(_filled, _advice(records)))


def _advice(records: Sequence[Record]) -> list[str]:
    text: str = bundled.load("reports.summary").recommendation(records) if records else ""
    return [*_size_limits(records), *text.splitlines()]


def _size_limits(records: Sequence[Record]) -> Iterator[str]:
    """For each problem that ran at several set sizes, the sizes at which no design held."""
    sweeps: dict[str, dict[float, bool]] = {}
    for record in records:
        if (size := record["set_size"]) is not None:
            sizes = sweeps.setdefault(record["problem_base"], {})
            sizes[size] = sizes.get(size, False) or record["verdict"] in HELD
    for problem, sizes in sweeps.items():
        held = [size for size in sizes if sizes[size]]
        if lost := sorted(sizes.keys() - set(held)):
            largest = f" The largest size with one is {max(held):g}." if held else ""
            at = ", ".join(f"{size:g}" for size in lost)
            yield f"For {problem}, no design that holds was found at set size {at}.{largest}"


def caveats(records: Sequence[Record]) -> Iterator[str]:
    """An explanation of the entries that seem to contradict one another."""
    if any(each["verdict"] == "violated" and each["violation_rate"] == 0 for each in records):
        yield (
            "violated at 0.00%: no sample broke the design, but the worst-case search found a "
            "point in the set that does. Samples seldom land on a corner or a narrow peak."
        )


def cells(record: Record) -> list[str]:
    """A run's entries under HEADS. Without a design there is only the status."""

    def shown(field: str, form: str) -> str:
        return "-" if record[field] is None else format(record[field], form)

    if record["design"] is None:
        return [record["status"]]
    rate = record["violation_rate"]
    share = "<0.01%" if rate and rate < 1e-4 else shown("violation_rate", ".2%")
    costs = (shown("cost", f".{digits}g") for digits in range(7, 1, -1))
    cost = next(text for text in costs if len(text) <= _WIDTHS[1])
    seconds = bundled.load("reports.runs").Run(record).seconds
    effort = [shown("nlp_solves", "d"), "-" if seconds is None else f"{seconds:.2f}"]
    return [
        record["status"],
        cost,
        record["verdict"],
        share,
        shown("worst_violation", ".3g"),
        *effort,
    ]


def _lines(records: Sequence[Record], width: int, notes: bool) -> Iterator[Text]:
    rows = [cells(record) for record in records]
    full = [HEADS, [" " * least for least in _WIDTHS], *(r for r in rows if len(r) > 1)]
    widths = [max(map(len, column)) for column in zip(*full, strict=True)]
    room = width - sum(widths) - len(widths) - 2
    name = max(min(max((cell_len(r["method"]) for r in records), default=0), room), len("method"))

    def line(method: str, entries: Sequence[str]) -> Text:
        text = plain(f"  {method}" + " " * (name - cell_len(method)))
        for index, (entry, size) in enumerate(zip(entries, widths, strict=False)):
            padded = entry.ljust(size) if index in _LEFT else entry.rjust(size)
            text += plain(f" {padded}", STYLES.get(entry, ""))
        text.rstrip()
        return text

    yield Text(line("method", HEADS).plain, "bold underline")
    for problem, group in groupby(_grouped(records), key=lambda record: record["problem"]):
        yield from _wrapped(problem, width, style="bold")
        for record in group:
            fits = cell_len(record["method"]) <= name
            yield from [] if fits else _wrapped(record["method"], width, indent=2)
            yield line(record["method"] if fits else "", cells(record))
            for note in _notes(record, width - _NOTE_INDENT) if notes else ():
                yield from _wrapped(note, width, _NOTE_INDENT, "dim")


def _wrapped(text: str, width: int, indent: int = 0, style: str = "") -> Iterator[Text]:
    for piece in plain(text, style).wrap(console(), max(width - indent, 1), overflow="fold"):
        piece.rstrip()
        yield Text(" " * indent) + piece


def _filled(text: str) -> str:
    return "\n".join(line.plain for line in _wrapped(text, WIDTH))


def _grouped(records: Sequence[Record]) -> list[Record]:
    rank = {name: place for place, name in enumerate(dict.fromkeys(r["problem"] for r in records))}
    return sorted(records, key=lambda record: rank[record["problem"]])


def _notes(record: Record, width: int) -> list[str]:
    notes = []
    if record["status"] != "solved" and record["message"]:
        notes.append(record["message"])
    if record["verdict"] == "violated" and record["worst_constraint"]:
        broken = f"breaks {record['worst_constraint']}"
        point = ", ".join(
            f"{name}={value:.6g}"
            for name, value in (record["worst_point"] or {}).items()
            if value is not None
        )
        witness = f"{broken} at {point}"
        notes.append(witness if point and cell_len(witness) <= width else broken)
    elif record["design"] is not None and record["verdict"] == "unknown":
        notes.append(record["verdict_message"])
    if "verdict" in (record["own_audit"] or {}) and record["verdict"] == "violated":
        notes.append("its own audit missed this; another run's worst point led to it")
    notes += [f"warning: {warning}" for warning in record["warnings"]]
    lines = (" ".join(note.split()) for note in notes)
    return [n if len(n) <= _LONGEST_NOTE else f"{n[:_LONGEST_NOTE]}..." for n in lines]
