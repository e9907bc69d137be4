"""Rows that sum up a table instead of belonging to it: totals, means, extremes and the like.

A summary is known by its arithmetic, since its label may be in any language or missing:

- a row that stands apart from the others and equals a statistic of theirs is a summary;
- so is a last or first row that equals their sum, mean or deviation too exactly for chance.

A row stands apart by a label of another pattern than the dates or serial numbers around it, by a
usual word for a summary, or by following the table after a blank line. A summary is left out with a
warning. One that could just as well be a worst case, added on purpose, is refused instead.
"""

import re
from collections import Counter
from decimal import Decimal
from typing import Literal, NamedTuple

import numpy as np

from robustnlp.arrays import Array, Mask
from robustnlp.tables.names import key

_NEVER_DATA = {"total", "totals", "grandtotal", "sum", "mean", "average", "summe"}
_USUAL_WORDS = _NEVER_DATA | {
    *("subtotal", "avg", "median", "min", "minimum", "max", "maximum", "count", "range"),
    *("std", "stddev", "stdev", "sd", "standarddeviation", "var", "variance"),
}
_EXTREMES = {"minimum", "maximum", "percentile"}
_CENTRAL = {"mean", "median"}  # inside the other rows, so that leaving one out risks little
_UNLIKELY = 0.02  # the chance of agreement below which a row that stands apart is a summary
_LONGEST_FOOTER = 12  # rows
_CHANCE = 1e-4  # the same, for a row that looks like the others


class Finding(NamedTuple):
    row: int
    action: Literal["leave out", "refuse", "keep"]
    statistic: str  # what the row equals; empty if nothing


def never_data(label: str) -> bool:
    return _word(label) in _NEVER_DATA


def summaries(labels: list[str], lines: list[int], values: Array) -> list[Finding]:
    """The rows that may be summaries, and what to do with each. A gap in `values` is NaN."""
    apart = _apart(labels, lines)
    found: dict[int, str] = {}
    if (~apart).sum() >= 2 and apart.any():
        whole, start = _statistics(values[~apart]), 0
        for row in np.flatnonzero(apart).tolist():
            group = values[start:row]  # a subtotal sums up the rows just above it
            statistic = _equalled(values[row], whole)
            if not statistic and len(group) >= 2:
                statistic = _equalled(values[row], _statistics(group))
            found |= {row: statistic} if statistic else {}
            start = row + 1
    marked = set(found)
    # Words such as "min" also label true scenarios, which a total below them then includes.
    found |= _beyond_chance(values, [row for row in range(len(labels)) if row not in found])
    marked |= {row for row in found if apart[row]}

    # A total or a deviation that is plainly one vouches for the extremes beside it.
    vouched = any(
        found[row] not in _EXTREMES | _CENTRAL
        and (_word(labels[row]) in _USUAL_WORDS or _chance(values[row], values[~apart]) < _UNLIKELY)
        for row in marked
    )
    findings = []
    for row, statistic in found.items():
        named = _word(labels[row]) in _USUAL_WORDS
        certain = statistic in _CENTRAL or (row in marked and (vouched or named))
        findings.append(Finding(row, "leave out" if certain else "refuse", statistic))
    for row in np.flatnonzero(apart).tolist():
        if row in found:
            continue
        if never_data(labels[row]) or (vouched and (row - 1 in found or row + 1 in found)):
            findings.append(Finding(row, "refuse", ""))
        elif row and lines[row] > lines[row - 1] + 1 and not labels[row] and any(labels):
            findings.append(Finding(row, "keep", ""))
    return sorted(findings)


def _word(label: str) -> str:
    return re.sub(r"[.:_-]", "", key(label))


def _apart(labels: list[str], lines: list[int]) -> Mask:
    patterns = [re.sub(r"\d+", "0", label) for label in labels]
    counts = Counter(patterns)
    serial = max((p for p in counts if "0" in p), key=counts.__getitem__, default=None)
    others = len(labels) - counts[serial or "0"]
    if (
        serial is not None
        and counts[serial] >= 2
        and others <= max(_LONGEST_FOOTER, len(labels) / 4)
    ):
        return np.array([pattern != serial for pattern in patterns])
    words = {label: _word(label) in _USUAL_WORDS for label in set(labels)}
    words[""] = 2 * counts[""] < len(labels)
    apart = np.array([words[label] for label in labels], dtype=bool)
    (gaps,) = np.nonzero(np.diff(lines) > 1)
    if 0 < gaps.size <= 2 and len(labels) - gaps[-1] - 1 <= _LONGEST_FOOTER:
        apart[gaps[-1] + 1 :] = True
    return apart


def _statistics(body: Array) -> list[tuple[str, Array]]:
    def of(column: Array) -> list[float]:
        x = column[~np.isnan(column)]
        if x.size < 2:
            return [np.nan] * len(names)
        spread = [x.std(ddof=1), x.std(), x.var(ddof=1), x.var(), x.std(ddof=1) / x.size**0.5]
        shares = np.percentile(x, [50, 0, 100, 1, 5, 10, 25, 75, 90, 95, 99])
        return [x.sum(), x.mean(), *spread, x.size, np.ptp(x), *shares]

    names = ["sum", "mean", *["standard deviation"] * 2, *["variance"] * 2, "standard error"]
    names += ["count", "range", "median", "minimum", "maximum", *["percentile"] * 8]
    with np.errstate(all="ignore"):
        return list(zip(names, np.array([of(column) for column in body.T]).T, strict=True))


def _rounding(row: Array) -> Array:
    """Half a unit in the last digit of each number: how far a saved summary may be off."""
    places = [Decimal(repr(x)).normalize().as_tuple().exponent for x in np.nan_to_num(row).tolist()]
    return np.asarray(0.5 * 10.0 ** np.minimum(np.array(places, float), 0) + 1e-9 * np.abs(row))


def _equalled(row: Array, statistics: list[tuple[str, Array]]) -> str:
    """The statistic that the row's numbers equal. A line of totals may hold some means."""
    filled = ~np.isnan(row)
    if not filled.any():
        return ""
    with np.errstate(all="ignore"):
        gaps = np.abs(np.array([value for _, value in statistics]) - row)[:, filled]
    exact = gaps <= 1e-9 * np.abs(row[filled])
    rounded = gaps <= np.minimum(_rounding(row), 0.05 * np.abs(row))[filled]
    for agrees in (exact, rounded):
        if agrees.all(axis=1).any():
            return statistics[int(agrees.all(axis=1).argmax())][0]
    return "sum" if rounded[:2].any(axis=0).all() else ""


def _beyond_chance(values: Array, rows: list[int]) -> dict[int, str]:
    """The longest footer, or else the first row, whose agreement with the rest is no accident."""
    splits = [(rows[:-n], rows[-n:]) for n in range(_LONGEST_FOOTER, 0, -1)] + [
        (rows[1:], rows[:1])
    ]
    for kept, tried in splits:
        if len(kept) < 3:
            continue
        body = values[kept]
        statistics = _statistics(body)
        found = {row: _equalled(values[row], statistics) for row in tried}
        if all(found.values()) and any(
            name in ("sum", "mean", "standard deviation") and _chance(values[row], body) < _CHANCE
            for row, name in found.items()
        ):
            return found
    return {}


def _chance(row: Array, body: Array) -> float:
    """How likely a row of data is to agree with given numbers as closely as it is written.

    A value that the column holds already, or the middle of its range, is no surprise.
    """
    low, high = np.fmin.reduce(body), np.fmax.reduce(body)
    span = np.fmax(high, row) - np.fmin(low, row)
    new = ~(np.isnan(row) | (body == row).any(axis=0) | np.isclose(2 * row, low + high, 1e-9, 0))
    return float(np.minimum(2 * _rounding(row)[new] / span[new], 1).prod())
