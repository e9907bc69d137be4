"""Lets a test see and hold up runs. The folder comes by environment, which no key covers."""

import os
import time
from pathlib import Path


def check_in(name):
    """Log this run, then wait for as long as the test holds it."""
    folder = Path(os.environ["HARNESS_TEST_FOLDER"])
    with (folder / "calls").open("a") as calls:
        calls.write(f"{name} {os.getpid()} {os.getppid()}\n")
    while (folder / f"hold-{name}").exists():
        time.sleep(0.02)
