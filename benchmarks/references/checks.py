"""Whether the runs on a problem bear out its reference cost, and how each method scores."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import Literal, NamedTuple

from robustnlp.records.record import HELD, Record

AGREEMENT = 5e-4  # a cost this close to the reference, as a share of it, reaches it
ROUNDING = 5e-5  # references have five digits or more, so a bound may pass one by this share
ZERO = 1e-3  # the size that stands in for a reference of zero

Finding = Literal["confirmed", "beaten", "cut off", "not reached", "no reference"]


class Check(NamedTuple):
    problem: str
    finding: Finding
    reference: float | None = None
    evidence: str = ""


def reference_of(record: Record) -> float | None:
    """The problem's optimal cost. A computed one goes first: a paper's may rest on other data."""
    references = (record["about"] or {}).get("references") or ()
    optima = [r for r in references if r["label"] == "exact" and r["cost"] is not None]
    optima.sort(key=lambda r: r["origin"] != "computed")
    return float(optima[0]["cost"]) if optima else None


def excess(record: Record, field: str) -> float | None:
    """How much worse than the reference the record's cost or bound is, as a share of it."""
    reference = reference_of(record)
    if reference is None or record[field] is None:
        return None
    sign = -1 if record["about"]["sense"] == "maximize" else 1
    return float(sign * (record[field] - reference) / (abs(reference) or ZERO))


def check(problem: str, records: Iterable[Record]) -> Check:
    """Confirmed if a design that held has the reference cost, and nothing contradicts that."""
    runs = [record for record in records if record["problem"] == problem]
    reference = next((cost for cost in map(reference_of, runs) if cost is not None), None)
    if reference is None:
        return Check(problem, "no reference" if any(r["about"] for r in runs) else "not reached")
    for run in runs:
        if (excess(run, "cost_bound") or 0.0) > ROUNDING:
            evidence = f"{run['method']} gives a bound of {run['cost_bound']:.7g}"
            return Check(problem, "cut off", reference, evidence)
    held = [run for run in runs if run["verdict"] in HELD and run["cost"] is not None]
    if not held:
        return Check(problem, "not reached", reference, "no design held")
    best = min(held, key=lambda run: excess(run, "cost") or 0.0)
    gap = excess(best, "cost") or 0.0
    finding: Finding = "confirmed" if abs(gap) <= AGREEMENT else "beaten"
    evidence = f"{best['method']} holds at {best['cost']:.7g}"
    return Check(problem, "not reached" if gap > AGREEMENT else finding, reference, evidence)


OUTCOMES = (
    "reaches the optimum",
    "safe but dearer",
    "unsafe, called solved",
    "no usable design",
    "does not apply",
)


def outcome(record: Record) -> str:
    """One of OUTCOMES. A design counts as safe only if its audit says that it holds."""
    if record["verdict"] in HELD and record["cost"] is not None:
        gap = excess(record, "cost")
        return OUTCOMES[0] if gap is not None and gap <= AGREEMENT else OUTCOMES[1]
    if (record["status"], record["verdict"]) == ("solved", "violated"):
        return OUTCOMES[2]
    return OUTCOMES[4] if record["status"] == "not-applicable" else OUTCOMES[3]


def is_proof(record: Record) -> bool:
    """Whether the method itself proved its design optimal, and the audit agrees that it holds."""
    proved = record["status"] == "solved" and (record["details"] or {}).get("proved_feasible")
    return bool(proved) and record["cost_bound"] is not None and record["verdict"] in HELD


def score_table(records: Sequence[Record]) -> Iterator[str]:
    """The lines of a Markdown table with a row for each method."""
    yield _line(["method", *OUTCOMES, "proves the optimum"])
    yield _line(["---", *["---:"] * (len(OUTCOMES) + 1)])
    for method in dict.fromkeys(record["method"] for record in records):
        runs = [record for record in records if record["method"] == method]
        counts = Counter(map(outcome, runs))
        name = "`" + method.replace("|", "\\|") + "`"
        yield _line([name, *(counts[each] for each in OUTCOMES), sum(map(is_proof, runs)) or ""])


def _line(cells: Iterable[object]) -> str:
    return "| " + " | ".join(map(str, cells)) + " |"
