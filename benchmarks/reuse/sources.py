"""The files behind a problem or method: the code it imports and the data it opens."""

import ast
import os
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache, lru_cache
from importlib.util import find_spec, source_from_cache
from pathlib import Path
from typing import Any

_ROOT = Path(__file__).resolve().parents[2]
_LIBRARY = ("problems", "methods")
_FRAMEWORK = ("robustnlp", "benchmarks", "reports")
_SYSTEM = ("/proc", "/sys", "/dev", "/etc", sysconfig.get_path("stdlib"))


def code_files(start: Path) -> set[Path]:
    """`start` and the modules that it imports, directly or not, apart from installed libraries.

    Import statements are read, not run, so one inside a function counts too.
    """
    start = start.resolve()
    own_package = _package_of(start)[:1]
    found, waiting = {start}, [start]
    while waiting:
        file = waiting.pop()
        for level, name in _imports(file.read_bytes()):
            parts = name.split(".")
            if level:
                folders = list(file.parents[level - 1 : level])
            else:
                folders = _homes(parts[0], installed_too=parts[0] in (*_LIBRARY, *own_package))
            new = {path for folder in folders for path in _files_along(folder, parts)} - found
            found |= new
            waiting += new
    return found


@contextmanager
def reads_near(file: Path) -> Iterator[set[Path]]:
    """Collect the files read in this context under the working folder or `file`'s folder's parent.

    The set is filled on exit. Hidden files, installed libraries and the system's are left out.
    """
    bases = (Path.cwd(), file.resolve().parent, file.resolve().parent.parent)
    opened, files = _opened(), set[Path]()
    opened.append(set())
    try:
        yield files
    finally:
        for path in opened.pop():
            with suppress(ValueError):
                path = Path(source_from_cache(str(path)))
            if any(_visible_under(path, base) for base in bases) and _is_users(path):
                files.add(path)


@cache
def _opened() -> list[set[Path]]:
    """The stack of sets that are told of each read. An audit hook can never be removed."""
    stack: list[set[Path]] = []

    def listen(event: str, arguments: tuple[Any, ...]) -> None:
        if stack and event == "open":
            path, _, flags = arguments
            if not isinstance(path, int) and not flags & (os.O_WRONLY | os.O_RDWR):
                stack[-1].add(Path(os.path.abspath(os.fsdecode(path))))

    sys.addaudithook(listen)
    return stack


def _visible_under(path: Path, base: Path) -> bool:
    return path.is_relative_to(base) and not any(
        part.startswith(".") or part.endswith(".egg-info") for part in path.relative_to(base).parts
    )


def _is_users(path: Path) -> bool:
    ours = path.suffix == ".py" and any(
        path.is_relative_to(_ROOT / package) for package in (*_LIBRARY, *_FRAMEWORK)
    )
    system = any(path.is_relative_to(folder) for folder in _SYSTEM)
    return path.is_file() and not (ours or system or _installed(path))


def _installed(path: Path) -> bool:
    return not {"site-packages", "dist-packages"}.isdisjoint(path.parts)


def _package_of(file: Path) -> list[str]:
    names: list[str] = []
    for folder in file.parents:
        if not (folder / "__init__.py").is_file():
            break
        names.insert(0, folder.name)
    return names


@lru_cache(maxsize=1024)
def _imports(source: bytes) -> list[tuple[int, str]]:
    """Each name that may be a module, with the number of dots before it."""
    try:
        tree = ast.parse(source)
    except (SyntaxError, ValueError):  # the import itself reports this, if it is ever reached
        return []
    names = []
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            names += [(0, alias.name) for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            prefix = f"{node.module}." if node.module else ""
            names += [(node.level, prefix + alias.name) for alias in node.names]
    return names


def _homes(top: str, installed_too: bool) -> list[Path]:
    """The folders that hold the top-level module `top`, if its source is to be followed."""
    if top in _FRAMEWORK or top in sys.stdlib_module_names:
        return []
    try:
        spec = find_spec(top)
    except (ImportError, ValueError):
        return []
    if spec is None:
        return []
    places = spec.submodule_search_locations or ([spec.origin] if spec.origin else [])
    folders = [Path(place).resolve().parent for place in places]
    return [folder for folder in folders if installed_too or not _installed(folder)]


def _files_along(folder: Path, parts: list[str]) -> Iterator[Path]:
    """The files that importing the dotted name `parts` from `folder` runs."""
    for part in parts:
        yield from filter(Path.is_file, [folder / f"{part}.py", folder / part / "__init__.py"])
        folder /= part
