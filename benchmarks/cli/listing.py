"""`robustnlp list`: what can be run."""

import inspect
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from rich.table import Table
from rich.text import Text

from robustnlp.plugins.lookup import Catalogue, Plugin, catalogue, tagged_problems
from robustnlp.plugins.options import defaults

from ..planning.suites import SUITES, with_tags
from ..terminal import console, plain, warn


def print_catalogue() -> None:
    """Every problem and method with its options' defaults, and every suite."""
    problems, methods = catalogue("problems"), catalogue("methods")
    _section("Problems", _entries(problems))
    _section("Methods", _entries(methods))
    _section("Suites", ((name, plain(summary)) for name, summary in SUITES.items()))
    counts = Counter(tag for tags in tagged_problems().values() for tag in tags)
    _section("Tags", ((tag, plain(f"{count} problems")) for tag, count in sorted(counts.items())))
    for fault in (*problems.broken.values(), *methods.broken.values()):
        warn(f"does not load: {fault}")


def print_tagged(wanted: Sequence[str]) -> None:
    """The problems that have every wanted tag, with all of their tags."""
    members = tagged_problems()
    _section("Problems", ((spec, _tags(members[spec])) for spec in with_tags(members, wanted)))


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
            text = plain(":".join([families[plugin.factory], *_written(plugin.preset)]))
        else:
            text = _description(plugin)
        yield name, Text("\n").join(filter(None, [text, _tags(plugin.tags.get(name, ()))]))
        for spec, tags in plugin.tags.items():
            if spec.startswith(f"{name}:"):
                yield spec, _tags(tags)


def _tags(tags: Sequence[str]) -> Text:
    return plain(f"tags: {', '.join(tags)}" if tags else "", "dim")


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
