"""The set U linearised about a design, for methods that step by linear programs."""

from typing import NamedTuple

import casadi as ca
import numpy as np

from robustnlp.arrays import Array
from robustnlp.evaluator import Evaluator
from robustnlp.model.system import System
from robustnlp.programs.scaling import Scales


class LinearRows(NamedTuple):
    """values + slopes·δu ≤ 0, each row divided by its scale."""

    values: Array
    slopes: Array

    def joined(self, other: "LinearRows") -> "LinearRows":
        return LinearRows(
            np.append(self.values, other.values), np.vstack([self.slopes, other.slopes])
        )


def control_rows(system: System, u: Array, scales: Scales) -> LinearRows:
    """The constraints on the controls alone, an equality as two rows."""
    values, entries = system.shared(_linearised)(u)
    rows = LinearRows(values / scales.H, entries.reshape(-1, system.n_u) / scales.H[:, None])
    both = system.H_lower == 0
    return rows.joined(LinearRows(-rows.values[both], -rows.slopes[both]))


def _linearised(system: System) -> Evaluator:
    u = system.symbols.u
    return Evaluator.of([u], [system.H(u), ca.densify(ca.jacobian(system.H(u), u).T)])
