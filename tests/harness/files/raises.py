"""Raises an error whose text looks like Rich markup."""

from dataclasses import dataclass

from robustnlp import Method


@dataclass(frozen=True)
class Raises(Method):
    name = "raises"
    exit: bool = False

    def solve(self, system, solvers):
        raise (SystemExit if self.exit else RuntimeError)("[/bold] half finished")
