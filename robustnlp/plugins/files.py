"""Running users' Python files, with their faults reported by their own line numbers."""

import hashlib
import os
import sys
import traceback
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from importlib.machinery import PathFinder
from pathlib import Path
from types import ModuleType

from robustnlp import bundled
from robustnlp.errors import InputError

# The folders put on sys.path here, newest first, each with the top-level modules that are older.
_exposed: dict[str, set[str]] = {}


def load_file(path: Path) -> ModuleType:
    """Run `path` as a module. It may import the modules beside it and in the working folder."""
    if not path.is_file():
        raise InputError(f"there is no file {path}.")
    path = path.resolve()
    module = ModuleType(f"robustnlp_file_{hashlib.sha256(bytes(path)).hexdigest()[:12]}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module  # dataclasses look their module up
    _expose(_import_folders(path))
    with blamed_on(path):
        # Compiled afresh: cached bytecode misses an edit that keeps the size and the second.
        exec(compile(path.read_bytes(), str(path), "exec", dont_inherit=True), module.__dict__)
    return module


def _import_folders(file: Path) -> list[str]:
    """The file's own folder, the one that holds its package, and the working folder."""
    above = file.parent
    while os.path.isfile(above / "__init__.py") and above != above.parent:
        above = above.parent
    namesakes = [folder.parent for folder in file.parents[:1] if folder.name in bundled.FOLDERS]
    return list(dict.fromkeys(map(str, [file.parent, above, *namesakes, Path.cwd()])))


def _expose(folders: list[str]) -> None:
    """Let imports find the modules in `folders`, and forget those found for earlier files.

    Two folders may each hold a `common.py`, and a module may have been edited since. The folders
    come last on the path, so that a user's `random.py` hides no library.
    """
    for entry, older in _exposed.items():
        _forget({name for name in sys.modules.keys() - older if _lies_in(entry, name)})
        if entry in sys.path:
            sys.path.remove(entry)
    earlier = {entry: older for entry, older in _exposed.items() if os.path.isdir(entry)}
    _exposed.clear()
    on_path = set(map(os.path.abspath, sys.path))
    older = {name for name in sys.modules if "." not in name} - set(bundled.FOLDERS)
    for folder in folders:
        if folder not in on_path:
            _exposed[folder] = earlier.get(folder) or older
    _exposed.update(earlier)
    sys.path.extend(entry for entry in _exposed if entry not in sys.path)
    # Our package of one of these names may have been imported before the user's could be seen.
    _forget(
        name
        for name in bundled.FOLDERS
        if name in sys.modules
        and _lies_in(str(bundled.ROOT), name)
        and any(PathFinder.find_spec(name, [folder]) for folder in folders if folder in _exposed)
    )


def _forget(packages: Iterable[str]) -> None:
    if tops := set(packages):
        for name in [name for name in sys.modules if name.partition(".")[0] in tops]:
            del sys.modules[name]


def _lies_in(folder: str, name: str) -> bool:
    """Whether the top-level module `name` was imported from `folder`."""
    spec = None if "." in name else getattr(sys.modules[name], "__spec__", None)
    if spec is None:
        return False
    stem = os.path.join(folder, name)
    return spec.origin == f"{stem}.py" or stem in (spec.submodule_search_locations or ())


@contextmanager
def blamed_on(path: Path) -> Iterator[None]:
    """Turn whatever the code in `path` raises into an InputError with its line number."""
    try:
        yield
    except (Exception, SystemExit) as error:
        raise InputError(describe_fault(error, path)) from error


def describe_fault(error: BaseException, path: Path) -> str:
    """`error` in one line, placed at the last line of `path` that it passed through."""
    lines = [f.lineno for f in traceback.extract_tb(error.__traceback__) if f.filename == str(path)]
    text = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
    if isinstance(error, SyntaxError) and error.filename == str(path):
        lines, text = [error.lineno], f"SyntaxError: {error.msg}"
    return f"{path.name}, line {lines[-1]}: {text}" if lines else f"{path.name}: {text}"
