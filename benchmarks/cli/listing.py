"""`robustnlp list`: what can be run."""

import inspect
from collections.abc import Iterable, Mapping
from typing import Any

from rich.table import Table
from rich.text import Text

from robustnlp.plugins.lookup import Catalogue, Plugin, catalogue
from robustnlp.plugins.options import defaults

from ..planning.suites import SUITES
from ..terminal import console, plain, warn


def print_catalogue() -> None:
    """Every problem and method with its options' defaults, and every suite."""
    problems, methods = catalogue("problems"), catalogue("methods")
    _section("Problems", _entries(problems))
    _section("Methods", _entries(methods))
    _section("Suites", ((name, plain(summary)) for name, summary in SUITES.items()))
    for fault in (*problems.broken.values(), *methods.broken.values()):
        warn(f"does not load: {fault}")


def _section(title: str, entries: Iterable[tuple[str, Text]]) -> None:
    table = Table(box=None, pad_edge=False, header_style="bold underline")
    table.add_column(title, style="bold", min_width=22, overflow="fold")
    table.add_column("", overflow="fold")
    for name, text in entries:
        table.add_row(plain(name), text)
    console().print(table, "")


def _entries(found: Catalogue) -> Iterable[tuple[str, Text]]:
    families = {plugin.factory: name for name, plugin in found.plugins.items() if plugin.family}
    for name, plugin in found.plugins.items():
        if plugin.factory in families and not plugin.family:
            yield name, plain(":".join([families[plugin.factory], *_written(plugin.preset)]))
        else:
            yield name, _description(plugin)


def _description(plugin: Plugin) -> Text:
    lines = [plain(plugin.summary), plain("  ".join(_written(defaults(plugin.factory))), "dim")]
    return Text("\n").join(line for line in lines if line)


def _written(options: Mapping[str, Any]) -> list[str]:
    """Options as a SPEC writes them."""

    def text(value: Any) -> str:
        if value is inspect.Parameter.empty:
            return "(required)"
        return str(value).lower() if value is None or isinstance(value, bool) else str(value)

    return [f"{key}={text(value)}" for key, value in options.items()]
