"""Reads its design from a file."""

from dataclasses import dataclass
from pathlib import Path

from robustnlp import Design, Method


@dataclass(frozen=True)
class Tabled(Method):
    name = "tabled"
    file: str = "design.txt"

    def solve(self, system, solvers):
        return Design([float(Path(self.file).read_text())])
