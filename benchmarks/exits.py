"""How a command ends: 2 with one message for bad input, 130 when interrupted."""

import io
import signal
import sys

import typer

from benchmarks.terminal import console, plain
from robustnlp.errors import InputError


def new_app(help: str | None = None) -> typer.Typer:
    return typer.Typer(
        help=help,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )


def execute(app: typer.Typer, program: str) -> None:
    """Run `app` on the process's arguments, and exit."""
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
