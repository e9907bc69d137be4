"""Sizes past which input is refused at once, before any work is done."""

import math

from robustnlp.errors import InputError

MAX_SAMPLES = 100_000_000
MAX_STARTS = 1_000
MAX_REPEATS = 1_000
MAX_SWEEP = 5_000  # SPECs that one SPEC may expand to
MAX_VERTICES = 65_536
MAX_SCENARIOS = 100_000  # points of one multi-period program


def check_count(name: str, value: int, lowest: int, highest: int) -> None:
    """Refuse a count that is not a whole number in its range."""
    whole = hasattr(value, "__index__") and not isinstance(value, bool)
    if not whole or not lowest <= value <= highest:
        raise InputError(
            f"{name} must be a whole number from {lowest:,} to the limit of {highest:,}, "
            f"not {value!r}."
        )


def check_positive(name: str, value: float, below: float = math.inf) -> None:
    """Refuse a number outside the open interval from 0 to `below`."""
    if not 0 < value < below:
        ceiling = "finite" if math.isinf(below) else f"below {below:g}"
        raise InputError(f"{name} must be positive and {ceiling}, not {value!r}.")
