"""Writing to the terminal, and how a command ends.

No text is read as Rich markup, since much of it is the user's.
"""

import io
import re
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from importlib import import_module
from itertools import count

import typer
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn
from rich.table import Column
from rich.text import Text

from robustnlp.errors import InputError

WIDTH = 100
STYLES = {
    "passed": "green",
    "certified": "bold green",
    "improvement": "green",
    "violated": "red",
    "failed": "red",
    "timeout": "red",
    "regression": "bold red",
    "not-applicable": "dim",
}

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")


def console(stderr: bool = False) -> Console:
    made = Console(stderr=stderr, markup=False, highlight=False, emoji=False, force_jupyter=False)
    made.width = min(made.width, WIDTH) if made.is_terminal else WIDTH
    return made


def plain(text: str, style: str = "") -> Text:
    """`text` without the characters that a terminal would obey."""
    return Text(_CONTROL.sub(" ", text), style=style)


def say(text: str) -> None:
    console().print(plain(text), soft_wrap=True)


def warn(text: str) -> None:
    console(stderr=True).print(plain(text, "yellow"), soft_wrap=True)


@contextmanager
def progress_bar(
    title: str, total: int, verbose: bool, logged: bool = True
) -> Iterator[Callable[[str], None]]:
    """Yield a function to call with the name of each thing that is done.

    Into a file, or among solver logs, there is no bar; `logged` work gets a line at each tenth.
    """
    if _in_notebook():
        yield _notebook_bar(title, total) if logged and total else lambda name: None
        return
    output = console(stderr=True)
    live = output.is_terminal and not verbose
    latest = Column(no_wrap=True, overflow="ellipsis", max_width=max(output.width - 55, 1))
    columns = (
        TextColumn(title),
        BarColumn(bar_width=24),
        MofNCompleteColumn(),
        TimeElapsedColumn(),
        TextColumn("{task.description}", markup=False, style="dim", table_column=latest),
    )
    bar = Progress(*columns, console=output, transient=True)
    task, done = bar.add_task("", total=total), 0

    def advance(name: str) -> None:
        nonlocal done
        done += 1
        bar.update(task, completed=done, description=plain(name).plain)
        if logged and not live and 10 * done // total > 10 * (done - 1) // total:
            output.print(f"{title}: {done}/{total}")

    with bar if live else nullcontext():
        yield advance


def _in_notebook() -> bool:
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return hasattr(shell, "kernel")


def _notebook_bar(title: str, total: int) -> Callable[[str], None]:
    """The browser's own progress bar, which needs no widget library."""
    display, steps = import_module("IPython.display").display, count()

    def picture() -> dict[str, str]:
        done = next(steps)
        bar = f'<progress value="{done}" max="{total}"></progress>'
        return {
            "text/html": f"{title} {bar} {done}/{total}",
            "text/plain": f"{title}: {done}/{total}",
        }

    handle = display(picture(), raw=True, display_id=True)
    return lambda name: handle.update(picture(), raw=True)


def new_app(help: str | None = None) -> typer.Typer:
    return typer.Typer(
        help=help,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )


def execute(app: typer.Typer, program: str) -> None:
    """Run `app` on the process's arguments, and exit: with 2 for bad input, 130 on Ctrl-C."""
    # A batch system ends a job with SIGTERM, which deserves the same tidy end as Ctrl-C.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # not every terminal has ŝ or τ
    try:
        app(prog_name=program)
    except InputError as error:
        console(stderr=True).print(plain("error: ", "bold red") + plain(str(error)), soft_wrap=True)
        sys.exit(2)
    except KeyboardInterrupt:
        sys.exit(130)
