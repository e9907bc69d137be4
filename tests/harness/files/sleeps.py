"""Hangs in native code that holds the interpreter's lock, with a child process running."""

import ctypes
import subprocess
from dataclasses import dataclass

from tracking import check_in

from robustnlp import Method


@dataclass(frozen=True)
class Sleeps(Method):
    name = "sleeps"

    def solve(self, system, solvers):
        check_in("sleeps")
        subprocess.Popen(["sleep", "600"])
        ctypes.PyDLL(None).sleep(600)
