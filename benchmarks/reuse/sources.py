"""The source files behind a problem or method, and which files are the user's."""

import ast
import os
import sys
import sysconfig
from collections.abc import Iterator
from functools import cache, lru_cache
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from pathlib import Path

from robustnlp import bundled

PLUG_IN_FOLDERS = ("problems", "methods")
LIBRARIES = ("robustnlp", "casadi", "highspy", "numpy", "scipy", "pyomo")  # keyed by version
_STANDARD = Path(sysconfig.get_path("stdlib"))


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
                folders = _homes(parts[0], installed_too=parts[0] in own_package)
            new = {path for folder in folders for path in _files_along(folder, parts)} - found
            found |= new
            waiting += new
    return found


def is_library(path: Path) -> bool:
    """Whether the file belongs to Python, to an installed library or to our framework."""
    for folder in ("robustnlp", *bundled.FOLDERS):
        if path.is_relative_to(bundled.ROOT / folder):
            return folder not in PLUG_IN_FOLDERS
    return path.is_relative_to(_STANDARD) or _is_installed(path.parent)


@cache
def _is_installed(folder: Path) -> bool:
    if not {"site-packages", "dist-packages"}.isdisjoint(folder.parts):
        return True
    # A library may also be a checkout, or lie where `pip install --target` put it.
    entries = [Path(os.path.abspath(entry)) for entry in sys.path]
    return any(
        folder.relative_to(entry).parts[0] in LIBRARIES or any(entry.glob("*.dist-info/RECORD"))
        for entry in entries
        if entry in folder.parents
    )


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
    if top in LIBRARIES or top in sys.stdlib_module_names:
        return []
    if top in bundled.FOLDERS:
        theirs = [folder for spec in bundled.users_modules(top) for folder in _holders(spec)]
        return theirs + [bundled.ROOT] * (top in PLUG_IN_FOLDERS)
    try:
        spec = find_spec(top)
    except (ImportError, ValueError):
        return []
    folders = _holders(spec) if spec else []
    return [folder for folder in folders if installed_too or not _is_installed(folder / top)]


def _holders(spec: ModuleSpec) -> list[Path]:
    places = spec.submodule_search_locations or ([spec.origin] if spec.origin else [])
    return [Path(place).resolve().parent for place in places]


def _files_along(folder: Path, parts: list[str]) -> Iterator[Path]:
    """The files that importing the dotted name `parts` from `folder` runs."""
    for part in parts:
        yield from filter(Path.is_file, [folder / f"{part}.py", folder / part / "__init__.py"])
        folder /= part
