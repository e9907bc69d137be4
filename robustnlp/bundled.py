"""The four folders that are installed beside `robustnlp`, under names that no user's module has.

`problems`, `methods`, `reports` and `benchmarks` are names that users choose too. So the product
imports its own as `robustnlp.bundled.problems` and so on, and under the plain name each gives way
to a user's folder or module.
"""

import os
import sys
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import module_from_spec
from pathlib import Path
from typing import Any

FOLDERS = ("problems", "methods", "reports", "benchmarks")
ROOT = Path(__file__).resolve().parents[1]


def _holds_robustnlp(entry: str | Path) -> bool:
    return os.path.isfile(os.path.join(entry, "robustnlp", "__init__.py"))


# This makes the folders submodules of this module. A copy of `robustnlp` alone, put first on the
# import path, takes them from the installation behind it.
__path__ = [str(ROOT), *map(os.path.abspath, filter(_holds_robustnlp, sys.path))]


def load(name: str) -> Any:
    """Our own module of a name such as `reports.folder`, whatever the plain name imports."""
    return import_module(f"{__name__}.{name}")


def users_modules(name: str) -> list[ModuleSpec]:
    """The modules and folders called `name` on the import path, ours and libraries' aside."""
    entries = (entry for entry in sys.path if _is_users(Path(os.path.abspath(entry))))
    return [spec for entry in entries if (spec := PathFinder.find_spec(name, [entry]))]


def give_way(name: str) -> None:
    """Let the user's own modules come before ours in the package `name`, as it is imported.

    Python prefers any package with an `__init__.py`, such as ours, to a folder without one.
    """
    if name not in FOLDERS or not (found := users_modules(name)):
        return
    ours, first = sys.modules[name], found[0]
    if first.loader is None:
        plain = [spec for spec in found if spec.loader is None]
        ours.__path__[:0] = [
            folder for spec in plain for folder in spec.submodule_search_locations or ()
        ]
        return
    if first.submodule_search_locations is not None:
        first.submodule_search_locations += ours.__path__
    sys.modules[name] = module = module_from_spec(first)
    first.loader.exec_module(module)


def _is_users(entry: Path) -> bool:
    installed = not {"site-packages", "dist-packages"}.isdisjoint(entry.parts)
    return not installed and not _holds_robustnlp(entry)
