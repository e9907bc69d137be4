"""Numbers and lists as the report words them."""

import math
from collections.abc import Mapping, Sequence

MISSING = "–"
_MOST_PARAMETERS = 10


def number(value: float | None, digits: int = 5) -> str:
    """`value` to so many significant digits, with an exponent only when tiny or huge."""
    if value is None:
        return MISSING
    if value == 0:
        return "0"
    if not 1e-3 <= abs(value) < 1e9:
        mantissa, exponent = f"{value:.{min(digits, 4) - 1}e}".split("e")
        return _minus(f"{mantissa}e{int(exponent)}")
    rounded = float(f"{value:.{digits}g}")
    decimals = max(0, digits - 1 - math.floor(math.log10(abs(rounded))))
    return _minus(f"{value:,.{decimals}f}")


def signed(value: float) -> str:
    return f"{'+' * (value > 0)}{number(value, 3)}"


def point(values: Mapping[str, float | None]) -> str:
    """Parameter values by name."""
    pairs = [f"{name} = {number(value, 4)}" for name, value in values.items()]
    return series(pairs, _MOST_PARAMETERS)


def sentence(text: str) -> str:
    """`text` with a capital letter and a full stop."""
    return f"{text[0].upper()}{text[1:].rstrip('.')}." if text else ""


def count(value: float | None) -> str:
    """A count, or a median of counts, which may end in a half."""
    return MISSING if value is None else f"{value:,.1f}".removesuffix(".0")


def seconds(value: float | None) -> str:
    if value is None:
        return MISSING
    return "<0.001" if value < 0.001 else number(value, 2 if value < 1 else 3)


def share(value: float | None) -> str:
    """A share as a percentage, in which 0 and 100 mean none and all."""
    if value is None:
        return MISSING
    if value in (0, 1):
        return f"{value:.0%}"
    if value < 0.01:
        return f"{number(100 * value, 2)}%"
    return f"{min(value, 0.999) if value < 1 else value:,.1%}"


def change(value: float | None, decimals: int = 1) -> str:
    """A relative change as a signed percentage."""
    if value is None:
        return MISSING
    percent = round(100 * value, decimals)
    if abs(percent) >= 1e5:
        return f"{number(percent, 2)}%"
    return _minus(f"{percent:+,.{decimals}f}%") if percent else f"{0:.{decimals}f}%"


def counted(amount: int, noun: str) -> str:
    return f"{amount:,} {noun}{'' if amount == 1 else 's'}"


def series(names: Sequence[str], most: int = 6) -> str:
    """`a, b and c`, cutting a long list short."""
    if len(names) > most:
        names = [*names[: most - 1], f"{len(names) - most + 1} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def one_line(text: str) -> str:
    """`text` without line breaks and control characters, which XML and LaTeX refuse."""
    return " ".join("".join(char if char.isprintable() else " " for char in text).split())


def _minus(text: str) -> str:
    return text.replace("-", "−")
