"""Trying the user's Ipopt options on a tiny program, before any run depends on them."""

from collections.abc import Iterable
from dataclasses import replace

from robustnlp.errors import InputError, listing
from robustnlp.settings import Settings
from robustnlp.solvers.interface import Solvers
from robustnlp.solvers.program import Program
from robustnlp.solvers.silence import silenced
from robustnlp.solvers.solution import Solution


def check_ipopt_options(settings: Settings) -> None:
    """Raise InputError if the back end does not take the options, naming the one at fault.

    They are tried together, since one can depend on another, as `linear_solver` does on `hsllib`.
    """
    options = settings.ipopt_options

    def taken(names: Iterable[str]) -> bool:
        trial = replace(settings, ipopt_options={n: options[n] for n in names}, verbose=False)
        try:
            with silenced():
                return "Invalid_Option" not in solve_tiny_program(trial).reason
        except (RuntimeError, TypeError):
            return False

    if not options or taken(options):
        return
    faulty = [name for name in options if taken(options.keys() - {name})]
    faulty = faulty or [name for name in options if not taken([name])] or list(options)
    given = listing(f"{name}={options[name]!r}" for name in faulty)
    if len(faulty) > 1:
        raise InputError(
            f"Ipopt does not take the options {given}: names or values are wrong or do not go "
            f"together, or this build ({settings.nlp_solver}) lacks what they ask for."
        )
    raise InputError(
        f"Ipopt does not take the option {given}: its name or value is wrong, or this build "
        f"({settings.nlp_solver}) lacks what it asks for."
    )


def solve_tiny_program(settings: Settings) -> Solution:
    program = Program()
    x = program.variable([1.0], lower=0.0)
    program.constrain(x * x, upper=4.0)
    program.minimize(-x)
    with Solvers(settings).in_charge() as solvers:
        return solvers.nlp(program, "trial")
