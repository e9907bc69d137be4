"""The settings that every run of a grid shares."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from importlib.util import find_spec

from robustnlp import limits
from robustnlp.errors import InputError, how_to_install, unknown

NLP_SOLVERS = ("ipopt", "cyipopt")


@dataclass(frozen=True)
class Settings:
    """How a method is run and its design audited. Bad values raise InputError."""

    samples: int = 10_000
    seed: int = 0
    starts: int = 1
    repeats: int = 1
    certify: bool = False
    certify_seconds: float = 60.0
    distribution: str | None = None  # None leaves the choice to the problem
    nlp_solver: str = "ipopt"
    ipopt_options: Mapping[str, str | int | float] = field(default_factory=dict)
    verbose: bool = False

    def __post_init__(self) -> None:
        limits.check_count("samples", self.samples, 0, limits.MAX_SAMPLES)
        limits.check_count("seed", self.seed, 0, 2**63 - 1)
        limits.check_count("starts", self.starts, 1, limits.MAX_STARTS)
        limits.check_count("repeats", self.repeats, 1, limits.MAX_REPEATS)
        if not 0 < self.certify_seconds < math.inf:
            raise InputError(f"certify-seconds must be positive, not {self.certify_seconds}.")
        if self.nlp_solver not in NLP_SOLVERS:
            raise unknown("NLP solver", self.nlp_solver, NLP_SOLVERS)
        if self.nlp_solver == "cyipopt" and find_spec("cyipopt") is None:
            raise InputError(
                "cyipopt is not installed. It builds against a system Ipopt: on Debian, run "
                "`apt-get install coinor-libipopt-dev libblas-dev liblapack-dev pkg-config`, "
                f"then {how_to_install('cyipopt', 'cyipopt')}"
            )
        if self.certify and find_spec("pyscipopt") is None:
            raise InputError(f"certifying needs SCIP: {how_to_install('certify', 'pyscipopt')}")
