"""`python -m benchmarks.performance`: print the table of docs/performance.md."""

from typing import Annotated

import typer

from ..terminal import execute, new_app, say
from .rows import GROUPS

app = new_app()


@app.command()
def main(
    only: Annotated[list[str] | None, typer.Option(help=f"One of {', '.join(GROUPS)}.")] = None,
    repeats: Annotated[int, typer.Option(min=1, help="The most repeats of a measurement.")] = 5,
) -> None:
    """Measure each row beside its peer on one thread. Exits with 1 if a target is missed."""
    for name in set(only or ()) - set(GROUPS):
        raise typer.BadParameter(f"{name!r} is not one of {', '.join(GROUPS)}.")
    say("| what | ours | against | ratio | target | met |\n|---|---|---|---|---|---|")
    missed = False
    for name in only or GROUPS:
        for *cells, met in GROUPS[name](repeats):
            word = "" if met is None else "yes" if met else "NO"
            say("| " + " | ".join(map(str, [*cells, word])) + " |")
            missed |= met is False
    raise typer.Exit(missed)


if __name__ == "__main__":
    execute(app, "python -m benchmarks.performance")
