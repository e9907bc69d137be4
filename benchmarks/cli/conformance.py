"""`robustnlp check METHOD`: the conformance test, run in a worker since a method may crash."""

from robustnlp.errors import InputError
from robustnlp.plugins.spec import parse_spec

from ..execution import tasks
from ..execution.pool import Pool
from ..execution.worker import Stopped
from ..terminal import STYLES, console, plain, say


def print_conformance(method: str, exact: bool) -> bool:
    """One line for each check, with its faults under it. Return whether all passed."""
    spec = parse_spec(method)
    with Pool(1) as pool:
        [(_, checks)] = pool.map(tasks.conformance, [(spec, exact)])
    if isinstance(checks, Stopped):
        raise InputError(f"{spec.target} could not be checked: {checks.reason}")
    for name, passed, faults in checks:
        word = "passed" if passed else "failed"
        console().print(plain(word, STYLES[word]) + plain(f"  {name}"))
        for fault in faults:
            say(f"        {fault}")
    failed = sum(not passed for _, passed, _ in checks)
    console().print()
    say(f"{spec.label}: {len(checks) - failed} of {len(checks)} checks passed.")
    return not failed
