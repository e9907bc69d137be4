"""Crashes its process."""

import os
from dataclasses import dataclass

from robustnlp import Method


@dataclass(frozen=True)
class Aborts(Method):
    name = "aborts"

    def solve(self, system, solvers):
        os.abort()
