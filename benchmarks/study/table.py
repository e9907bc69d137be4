"""The tables that close a command. Each fits 100 columns."""

from collections import Counter
from collections.abc import Sequence
from itertools import groupby

from rich.cells import cell_len
from rich.table import Table
from rich.text import Text

from robustnlp.records.record import Record

from ..cli.compare import Change
from ..terminal import console, plain, say

_STYLES = {
    "passed": "green",
    "certified": "bold green",
    "improvement": "green",
    "violated": "red",
    "failed": "red",
    "timeout": "red",
    "regression": "bold red",
    "not-applicable": "dim",
}
_HEADS = ("cost", "verdict", "broken", "worst G", "NLP", "LP", "seconds")
_WIDTHS = (11, 9, 7, 9, 5, 4, 7)
_LONGEST_NAME = 26
_LONGEST_NOTE = 400


def print_results(records: Sequence[Record]) -> None:
    """One line a run under its problem's name, and under it the reason or the witness."""
    output = console()
    status = max((len(record["status"]) for record in records), default=0)
    room = output.width - sum(_WIDTHS) - len(_WIDTHS) - status - 4
    name = min(max((cell_len(r["method"]) for r in records), default=0), _LONGEST_NAME, room)
    name = max(name, len("method"))

    def line(method: str, cells: Sequence[str], styled: bool = True) -> Text:
        text = plain(f"  {method}" + " " * (name - cell_len(method) + 1))
        for index, (cell, width) in enumerate(zip(cells, (max(status, 6), *_WIDTHS), strict=False)):
            padded = cell.ljust(width) if index in (0, 2) else cell.rjust(width)
            text += plain(f" {padded}", _STYLES.get(cell, "") if styled else "")
        text.rstrip()
        return text

    output.print(line("method", ("status", *_HEADS), styled=False), style="bold underline")
    for problem, group in groupby(_grouped(records), key=lambda record: record["problem"]):
        output.print(plain(problem, "bold"), overflow="fold")
        for record in group:
            method = record["method"]
            if cell_len(method) > name:
                output.print(plain(f"  {method}"), overflow="fold")
                method = ""
            output.print(line(method, _cells(record)))
            for note in _notes(record, output.width - 6):
                for piece in plain(note, "dim").wrap(output, output.width - 6):
                    piece.rstrip()
                    output.print(Text(" " * 6) + piece)
    say(
        "\nbroken: share of samples that break a constraint. "
        "worst G: the largest found; below 0 has room."
    )


def print_changes(changes: Sequence[Change]) -> None:
    """One line a changed field, then the count of each kind."""
    if not changes:
        say("No change.")
        return
    table = Table(box=None, pad_edge=False, header_style="bold underline")
    for head in ("problem", "method", "field", "old", "new"):
        table.add_column(head, overflow="fold")
    table.add_column("", no_wrap=True)
    for change in changes:
        cells = map(plain, (*change.row, change.field, change.old, change.new))
        table.add_row(*cells, plain(change.judgement, _STYLES.get(change.judgement, "")))
    console().print(table)
    counts = Counter(change.judgement for change in changes)
    say(
        f"\nRegressions: {counts['regression']}. Improvements: {counts['improvement']}. "
        f"Other changes: {counts['change']}."
    )


def _grouped(records: Sequence[Record]) -> list[Record]:
    rank = {name: place for place, name in enumerate(dict.fromkeys(r["problem"] for r in records))}
    return sorted(records, key=lambda record: rank[record["problem"]])


def _cells(record: Record) -> list[str]:
    def shown(field: str, form: str) -> str:
        return "-" if record[field] is None else format(record[field], form)

    if record["design"] is None:
        outcome = ["-", "", "", ""]
    else:
        rate = record["violation_rate"]
        share = "<0.01%" if rate and rate < 1e-4 else shown("violation_rate", ".2%")
        cost = shown("cost", ".7g") if len(shown("cost", ".7g")) <= 11 else shown("cost", ".5g")
        outcome = [cost, record["verdict"], share, shown("worst_violation", ".3g")]
    effort = [shown("nlp_solves", "d"), shown("lp_solves", "d"), shown("seconds", ".2f")]
    return [record["status"], *outcome, *effort]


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
    notes += [f"warning: {warning}" for warning in record["warnings"]]
    lines = (" ".join(note.split()) for note in notes)
    return [n if len(n) <= _LONGEST_NOTE else f"{n[:_LONGEST_NOTE]}..." for n in lines]
