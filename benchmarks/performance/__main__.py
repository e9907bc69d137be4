"""`python -m benchmarks.performance`: print the table of docs/performance.md."""

import os
from typing import Annotated

import typer

from benchmarks.performance.rows import GROUPS


def main(
    only: Annotated[list[str] | None, typer.Option(help=f"One of {', '.join(GROUPS)}.")] = None,
    repeats: Annotated[int, typer.Option(min=1, help="Times to repeat each measurement.")] = 5,
) -> None:
    """Measure each row beside its peer on one thread. Exits with 1 if a target is missed."""
    for name in set(only or ()) - set(GROUPS):
        raise typer.BadParameter(f"{name!r} is not one of {', '.join(GROUPS)}.")
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ[variable] = "1"  # for the measuring processes, which have yet to load BLAS
    print("| what | ours | against | ratio | target | met |\n|---|---|---|---|---|---|")
    missed = False
    for name in only or GROUPS:
        for *cells, met in GROUPS[name](repeats):
            word = "" if met is None else "yes" if met else "NO"
            print("| " + " | ".join(map(str, [*cells, word])) + " |", flush=True)
            missed |= met is False
    raise typer.Exit(missed)


if __name__ == "__main__":
    typer.run(main)
