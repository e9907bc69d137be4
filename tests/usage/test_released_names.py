"""Programs written for version 0.1 keep working.

released-names.txt lists what its manual, examples, methods and problems import, with the
arguments of each. `=` marks an argument that has a default.
"""

import inspect
import pkgutil
import re
from pathlib import Path

LINES = Path(__file__).with_name("released-names.txt").read_text("utf-8").splitlines()


def faults(line):
    name, listed = re.fullmatch(r"([^(]+)(?:\((.*)\))?", line).groups()
    module, _, member = name.partition(":")
    try:
        value = pkgutil.resolve_name(f"{module}.{member}")
    except (ImportError, AttributeError):
        yield "is gone"
        return
    if listed is None:
        return
    words = [word for word in listed.split(", ") if word]
    every = [word.rstrip("=") for word in words if word != "*"]
    by_place = every[: words.index("*")] if "*" in words else every
    required = [word for word in words if word != "*" and not word.endswith("=")]
    signature = inspect.signature(value)
    try:
        signature.bind(**dict.fromkeys(required))
        signature.bind(**dict.fromkeys(every))
        placed = signature.bind_partial(*by_place).arguments
    except TypeError as error:
        yield str(error)
        return
    if list(placed) != by_place:
        yield f"has its arguments in the order {list(placed)}"


def test_every_released_name_takes_its_released_arguments():
    assert len(LINES) > 100
    assert [f"{line} {fault}" for line in LINES for fault in faults(line)] == []
