"""Trying the user's Ipopt options on a tiny program, before any run depends on them."""

from dataclasses import replace

from robustnlp.errors import InputError
from robustnlp.settings import Settings
from robustnlp.solvers.interface import Solvers
from robustnlp.solvers.program import Program
from robustnlp.solvers.silence import silenced
from robustnlp.solvers.solution import Solution


def check_ipopt_options(settings: Settings) -> None:
    """Raise InputError naming the first option that the chosen back end does not take."""
    for name, value in settings.ipopt_options.items():
        alone = replace(settings, ipopt_options={name: value}, verbose=False)
        try:
            with silenced():
                taken = "Invalid_Option" not in solve_tiny_program(alone).reason
        except (RuntimeError, TypeError):
            taken = False
        if not taken:
            raise InputError(
                f"Ipopt does not take the option {name}={value!r}: its name or value is wrong, or "
                f"this build ({settings.nlp_solver}) lacks what it asks for."
            )


def solve_tiny_program(settings: Settings) -> Solution:
    program = Program()
    x = program.variable([1.0], lower=0.0)
    program.constrain(x * x, upper=4.0)
    program.minimize(-x)
    with Solvers(settings).in_charge() as solvers:
        return solvers.nlp(program, "trial")
