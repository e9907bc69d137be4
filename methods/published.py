"""A design from the literature or from a file, passed to the audit. Nothing is solved.

- `design` names one of the problem's published designs.
- `file` is a CSV or xlsx file of control names and values.
"""

from dataclasses import dataclass
from pathlib import Path

from robustnlp import Design, InputError, Method
from robustnlp.toolkit import (
    Array,
    NotApplicable,
    Solvers,
    System,
    check_design_name,
    control_vector,
    known_design,
    listing,
    read_design,
)


@dataclass(frozen=True)
class Published(Method):
    name = "published"
    free_recourse = True

    design: str | None = None
    file: Path | None = None

    def __post_init__(self) -> None:
        if self.design is not None and self.file is not None:
            raise InputError("published takes design= or file=, not both.")

    def check(self, system: System) -> None:
        check_design_name(system, self.design)
        if self.file is not None:
            _read(self.file, system)

    def solve(self, system: System, solvers: Solvers) -> Design:
        if self.file is not None:
            return Design(_read(self.file, system))
        if self.design is not None:
            return Design(known_design(system, self.design))
        if system.designs:
            raise NotApplicable(f"choose a design with design=: {listing(system.designs)}")
        raise NotApplicable("the problem carries no published design; give one with file=")


def _read(path: Path, system: System) -> Array:
    return control_vector(system, read_design(path, system))
