"""The released name of `robustnlp.solvers.interface`."""

from robustnlp.solvers.interface import Solvers, Tally

__all__ = ["Solvers", "Tally"]
