"""Running users' Python files, with their faults reported by their own line numbers."""

import hashlib
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType

from robustnlp.errors import InputError


def load_file(path: Path) -> ModuleType:
    """Run `path` as a module. It may import the modules that lie beside it."""
    if not path.is_file():
        raise InputError(f"there is no file {path}.")
    path = path.resolve()
    module = ModuleType(f"robustnlp_file_{hashlib.sha256(bytes(path)).hexdigest()[:12]}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module  # dataclasses look their module up
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))
    with blamed_on(path):
        # Compiled afresh: cached bytecode misses an edit that keeps the size and the second.
        exec(compile(path.read_bytes(), str(path), "exec", dont_inherit=True), module.__dict__)
    return module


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
