"""Exactly uniform samples, by keeping the members among points of a simpler set."""

from collections.abc import Callable

import numpy as np

from robustnlp.arrays import Array

RARE = 2e-3  # the share of members below which rejection is too slow
_BATCH = 1_000_000  # numbers drawn at a time


def by_rejection(kept: Callable[[int], Array], count: int, width: int) -> Array:
    """`count` rows from `kept`, which draws a number of candidates and returns the accepted."""
    parts, drawn, accepted = [np.empty((0, width))], 0, 0
    while accepted < count:
        wanted = 1.1 * (count - accepted) * (drawn + 1) / (accepted + 1) + 8
        size = int(min(wanted, _BATCH // max(width, 1) + 1))
        parts.append(kept(size))
        drawn, accepted = drawn + size, accepted + len(parts[-1])
    return np.vstack(parts)[:count]
