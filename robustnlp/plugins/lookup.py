"""Finding problems and methods: in the library's folders, by entry point, or by path."""

from __future__ import annotations

import dataclasses
import inspect
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, partial
from importlib.metadata import entry_points
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any, Literal

from robustnlp import bundled
from robustnlp.errors import InputError, listing, unknown
from robustnlp.method import Method
from robustnlp.plugins.files import blamed_on, load_file
from robustnlp.plugins.options import defaults, size_factor, typed_options
from robustnlp.plugins.spec import LABEL, Spec

if TYPE_CHECKING:
    from robustnlp.model.problem import Problem

Kind = Literal["problems", "methods"]
_Source = tuple[str, Path, Callable[[], Any]]  # a name, its origin for messages, and its loader


@dataclass(frozen=True)
class Plugin:
    """A problem function or a method class, with the options that its name fixes."""

    name: str
    factory: Callable[..., Any]
    file: Path
    preset: Mapping[str, Any] = field(default_factory=dict)
    family: bool = False  # a problem whose file also names presets
    tags: Mapping[str, Sequence[str]] = field(default_factory=dict)  # its file's TAGS, by SPEC

    @property
    def summary(self) -> str:
        module = inspect.getmodule(self.factory)
        return (inspect.getdoc(module) or self.factory.__doc__ or "").partition("\n")[0]

    def options(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """The options to call the factory with: the preset's, then those given."""
        common = {LABEL} if inspect.isclass(self.factory) else {LABEL, "set_size"}
        common -= defaults(self.factory).keys()
        own = {key: value for key, value in given.items() if key.replace("-", "_") not in common}
        return typed_options(self.factory, {**self.preset, **own}, self.name)

    def all_options(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """Every option's value, defaults included."""
        return defaults(self.factory) | self.options(given)


@dataclass
class Catalogue:
    """The plug-ins of one kind. One that does not load is an error only when asked for."""

    plugins: dict[str, Plugin] = field(default_factory=dict)
    broken: dict[str, str] = field(default_factory=dict)


@cache
def catalogue(kind: Kind) -> Catalogue:
    """Everything in the library's folder `kind` and the entry-point group `robustnlp.<kind>`."""
    return _gather(kind, _sources(kind))


def find(kind: Kind, spec: Spec) -> Plugin:
    """The plug-in that `spec` names."""
    if spec.path is not None:
        module = load_file(spec.path)
        try:
            plugins = _plugins_in(module, spec.name, kind)
        except InputError as error:
            raise InputError(f"{spec.path.name}: {error}") from None
        if kind == "methods" and len(plugins) > 1:
            names = listing(plugin.name for plugin in plugins)
            raise InputError(f"{spec.path.name} defines several methods ({names}): keep one.")
        return plugins[0]
    # Most files are named for what they hold, and then no other file has to be imported.
    known = _namesake(kind, spec.target)
    if spec.target not in known.plugins:
        known = catalogue(kind)
    if spec.target in known.plugins:
        return known.plugins[spec.target]
    for name, plugin in known.plugins.items():
        if name.replace("_", "-") == spec.target.replace("_", "-"):
            return plugin
    if spec.target in known.broken:
        raise InputError(known.broken[spec.target])
    if Path(f"{spec.target}.py").is_file():
        raise InputError(
            f"{spec.target!r} is not a known name. For the file, write {spec.target}.py."
        )
    raise unknown(kind.removesuffix("s"), spec.target, known.plugins)


def tagged_problems() -> dict[str, tuple[str, ...]]:
    """The SPEC of every known problem, with its tags. No model is built.

    A file lists its members in `TAGS`. Without that they are its presets, or the file itself.
    """
    members: dict[str, tuple[str, ...]] = {}
    for name, plugin in distinct(catalogue("problems")).items():
        if plugin.tags:
            members |= {spec: tuple(tags) for spec, tags in plugin.tags.items()}
        elif not plugin.family:
            members[name] = ()
    return members


def distinct(found: Catalogue) -> dict[str, Plugin]:
    """The plug-ins without the second names that entry points give them."""
    firsts: dict[tuple[Any, str], str] = {}
    for name, plugin in found.plugins.items():
        firsts.setdefault((plugin.factory, repr((plugin.family, plugin.preset))), name)
    return {name: found.plugins[name] for name in firsts.values()}


def load_method(spec: Spec, **options: Any) -> Method:
    """The method that `spec` names, with its options set."""
    method: Method = build("methods", find("methods", spec), {**spec.options, **options})
    return method


def load_problem(spec: Spec) -> Problem:
    """The problem that `spec` names, built with its options."""
    problem: Problem = build("problems", find("problems", spec), spec.options)
    return problem


def build(kind: Kind, plugin: Plugin, options: Mapping[str, Any]) -> Any:
    """The problem or method that `plugin` makes from `options`."""
    settings = plugin.options(options)
    with blamed_on(plugin.file):
        made = plugin.factory(**settings)
    if kind == "problems":
        from robustnlp.model.problem import Problem

        if not isinstance(made, Problem):
            raise InputError(
                f"{plugin.file.name}: `problem` returned {type(made).__name__}, "
                "not a robustnlp.Problem."
            )
        if (size := Spec("", options).set_size) and "set_size" not in settings:
            return made.scaled(size_factor(size))
    return made


@cache
def _namesake(kind: Kind, name: str) -> Catalogue:
    return _gather(kind, (source for source in _sources(kind) if source[0] == name))


def _gather(kind: Kind, sources: Iterable[_Source]) -> Catalogue:
    found = Catalogue()
    offers: list[tuple[str, Plugin]] = []
    for name, origin, load in sources:
        try:
            with blamed_on(origin):
                plugins = _plugins_in(load(), name, kind)
        except InputError as error:
            found.broken[name] = str(error)
            continue
        if origin.suffix != ".py" and len(plugins) == 1:  # an entry point's own name counts too
            plugins.append(dataclasses.replace(plugins[0], name=name))
        offers += [(name, plugin) for plugin in plugins]
    # A copy of a file whose `name` was not changed must not stand in for the original.
    owners: dict[str, Plugin] = {}
    for source, plugin in sorted(offers, key=lambda offer: offer[0] != offer[1].name):
        owner = owners.setdefault(plugin.name, plugin)
        if owner.factory is not plugin.factory:
            found.broken[source] = (
                f"{plugin.file.name}: the name {plugin.name!r} is taken by {owner.file.name}."
            )
    found.plugins = {plugin.name: plugin for _, plugin in offers if owners[plugin.name] is plugin}
    return found


def _sources(kind: Kind) -> Iterator[_Source]:
    for path in sorted((bundled.ROOT / kind).glob("[!_.]*.py")):
        yield path.stem.replace("_", "-"), path, partial(bundled.load, f"{kind}.{path.stem}")
    for point in entry_points(group=f"robustnlp.{kind}"):
        yield point.name, Path(f"entry point {point.name}"), point.load


def _plugins_in(source: Any, name: str, kind: Kind) -> list[Plugin]:
    """The plug-ins in a module, or the one that an entry point names directly."""
    if kind == "methods":
        return [Plugin(cls.name, cls, _file_of(cls)) for cls in _method_classes(source)]
    function = getattr(source, "problem", None) if isinstance(source, ModuleType) else source
    if not callable(function):
        raise InputError("there is no function `problem`.")
    presets = getattr(source, "PRESETS", {})
    file = _file_of(source if isinstance(source, ModuleType) else function)
    tags = getattr(source, "TAGS", {})
    tags = tags if isinstance(tags, Mapping) else {}
    named = [Plugin(each, function, file, options, tags=tags) for each, options in presets.items()]
    return [Plugin(name, function, file, family=bool(presets), tags=tags), *named]


def _method_classes(source: Any) -> list[type[Method]]:
    members = [source]
    if isinstance(source, ModuleType):
        own = source.__name__
        members = [m for m in vars(source).values() if getattr(m, "__module__", None) == own]
    classes = [m for m in dict.fromkeys(filter(inspect.isclass, members)) if issubclass(m, Method)]
    if not classes:
        raise InputError("there is no subclass of robustnlp.Method.")
    complete = [
        cls
        for cls in classes
        if isinstance(getattr(cls, "name", None), str) and not inspect.isabstract(cls)
    ]
    if not complete:
        raise InputError(
            f"{classes[0].__name__} needs a class attribute `name` and a method "
            "`solve(self, system, solvers)`."
        )
    for cls in complete:
        if "__dataclass_fields__" not in vars(cls) and inspect.get_annotations(cls).keys() - {
            "name"
        }:
            raise InputError(f"{cls.__name__} needs @dataclass(frozen=True) for its options.")
    return complete


def _file_of(source: Any) -> Path:
    return Path(inspect.getfile(getattr(source, "func", source)))
