"""Loading everything that a run may need, so that none of it falls inside a run's clock."""

from importlib import import_module

import numpy as np

from robustnlp.sets.box import Box
from robustnlp.settings import Settings
from robustnlp.solvers.check import check_ipopt_options, solve_tiny_program
from robustnlp.solvers.interface import Solvers


def warm_up(settings: Settings) -> None:
    """Import the libraries and run each solver once. Raises InputError for a bad Ipopt option."""
    import_module("robustnlp.records.build")
    check_ipopt_options(settings)
    quiet = Settings(nlp_solver=settings.nlp_solver)
    solve_tiny_program(quiet)
    Solvers(quiet).lp([1.0], [[1.0]], [1.0], lower=0.0, role="trial")
    Box([0, 0], [1, 1]).spread(4, np.random.default_rng(0))  # SciPy reads its Sobol tables once
