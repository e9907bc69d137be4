"""Parameter values, each with the setting of the free controls that was found for it."""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from robustnlp.arrays import Array, Indices, Mask


@dataclass(frozen=True)
class Operated:
    """A design in operation at some parameter values, one point a row."""

    s: Array
    z: Array
    y: Array  # NaN where not solved
    solved: Mask
    G: Array
    excess: Array  # as in an Evaluation
    broken: Mask  # no z was found that meets every row
    height: Array  # the value of the operating problem, in scaled rows
    weights: Array  # its multipliers
    restarted: Mask  # it was solved from many starts, and by Ipopt

    def __len__(self) -> int:
        return len(self.s)

    def take(self, points: Any) -> Operated:
        return Operated(*(getattr(self, field.name)[points] for field in fields(self)))

    def joined(self, other: Operated) -> Operated:
        pairs = ((getattr(self, field.name), getattr(other, field.name)) for field in fields(self))
        return Operated(*(np.concatenate(pair) for pair in pairs))

    def improved(self, places: Indices, others: Operated) -> Operated:
        """These points, each replaced by any better one of `others`, which belong to `places`."""
        both, owner = self.joined(others), np.concatenate([np.arange(len(self)), places])
        order = np.lexsort((both.height, both.broken, owner))
        best = both.take(order[np.unique(owner[order], return_index=True)[1]])
        best.restarted[:] = self.restarted
        return best

    @property
    def violation(self) -> float:
        """The largest G relative to its size; infinite if a point is undefined or unsolved."""
        return float(self.excess.max(initial=-1.0)) if self.solved.all() else np.inf

    def failures(self) -> Indices:
        """The broken points, the highest first."""
        broken = np.flatnonzero(self.broken)
        return broken[np.argsort(-self.height[broken], kind="stable")]
