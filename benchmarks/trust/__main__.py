"""`python -m benchmarks.trust`: print the table of docs/audit.md."""

import math
from collections import Counter
from typing import Annotated

import typer

from ..execution.pool import Pool, usable_cores
from ..execution.worker import Stopped
from ..terminal import execute, new_app, progress_bar, say, warn
from .families import FAMILIES
from .trial import Trial, run_trial

_MOST_UNKNOWN = 0.03

app = new_app()


@app.command()
def main(
    only: Annotated[list[str] | None, typer.Option(help=f"One of {', '.join(FAMILIES)}.")] = None,
    share: Annotated[float, typer.Option(min=0.01, help="Scales the number of problems.")] = 1.0,
    seed: Annotated[int, typer.Option(min=0, help="Another seed draws other problems.")] = 0,
    method: Annotated[str, typer.Option(help="The exact method to check.")] = "outer-inner",
    jobs: Annotated[
        int | None, typer.Option(min=1, help="Processes; all cores by default.")
    ] = None,
) -> None:
    """Audit designs whose truth is known. Exits with 1 if any verdict or status is wrong."""
    for name in set(only or ()) - set(FAMILIES):
        raise typer.BadParameter(f"{name!r} is not one of {', '.join(FAMILIES)}.")
    counts = {name: Counter[str]() for name in only or FAMILIES}
    trials = [
        Trial(name, number, seed, (method,))
        for name in counts
        for number in range(math.ceil(share * FAMILIES[name][1]))
    ]
    expected, stopped = {"unsafe violated", "safe passed", f"{method} solved safe"}, False
    with Pool(jobs or usable_cores()) as pool, progress_bar("Trials", len(trials), False) as done:
        for trial, found in pool.map(run_trial, trials):
            name = f"{trial.family} {trial.number}"
            if isinstance(found, Stopped):
                warn(f"{name} did not finish: {found}")
                stopped = True
            else:
                counts[trial.family] += found
                for outcome in set(found) - expected:
                    warn(f"{name}: {outcome}")
            done(name)

    total = sum(counts.values(), Counter[str]())
    heads = ["unsafe designs", "passed", "unknown", "safe designs", "violated", "unknown"]
    say(
        "| "
        + " | ".join(["family", *heads, f"`{method}` runs", "solved", "solved and unsafe"])
        + " |"
    )
    say("|---" * 10 + "|")
    for name, own in {**counts, "all": total}.items():
        say("| " + " | ".join(map(str, [name, *_cells(own, method)])) + " |")
    _, passed, _, safe, violated, unknown, _, _, unsafe = _cells(total, method)
    raise typer.Exit(
        bool(stopped or passed or violated or unsafe or unknown >= _MOST_UNKNOWN * safe)
    )


def _cells(counts: Counter[str], method: str) -> list[int]:
    def every(prefix: str) -> int:
        return sum(count for outcome, count in counts.items() if outcome.startswith(prefix))

    return [
        *map(every, ("unsafe ", "unsafe passed", "unsafe unknown")),
        *map(every, ("safe ", "safe violated", "safe unknown")),
        *map(every, (f"{method} ", f"{method} solved", f"{method} solved unsafe")),
    ]


if __name__ == "__main__":
    execute(app, "python -m benchmarks.trust")
