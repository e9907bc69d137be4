"""Problems and methods that are objects in the user's own process, packed for the workers."""

import dataclasses
import hashlib
import inspect
import io
import pickle
import re
import sys
import uuid
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

import cloudpickle

from robustnlp.errors import InputError
from robustnlp.plugins.spec import Spec

from .snapshot import file_digest
from .sources import code_files, is_library

_OURS = ("robustnlp.", "methods.")
# cloudpickle gives each class that it copies a random UUID, which says nothing of its content.
_CLASS_ID = re.compile(rb"\x8c\x20[0-9a-f]{12}4[0-9a-f]{3}[89ab][0-9a-f]{15}")


@dataclass(frozen=True)
class Given(Spec):
    """A SPEC that carries its problem or method. Its options only name it."""

    pickled: bytes | None = field(default=None, repr=False)  # None: it cannot leave this process
    code: str = ""  # digest of a method's class, or of a problem's own samplers
    state: str = ""  # digest of a method's options
    original: Any = field(default=None, repr=False, compare=False)

    @property
    def path(self) -> None:
        return None

    def value(self) -> Any:
        """The object itself in the user's process, and a fresh copy in any other."""
        return pickle.loads(self.pickled or b"") if self.original is None else self.original

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"original": None}


def given_problem(problem: Any, name: str) -> Given:
    samplers = {each: problem.distribution(each) for each in sorted(problem.distributions)}
    code = _content(samplers) if samplers else ""
    return Given(name, {}, _pack(problem)[0], code, "", problem)


def given_method(method: Any, options: Mapping[str, str]) -> Given:
    """`options` are added to those that differ from their defaults, to name the method's rows."""
    values = {each.name: getattr(method, each.name) for each in dataclasses.fields(method)}
    defaults = inspect.signature(type(method)).parameters
    changed = {
        name: re.sub(r" at 0x\w+>", ">", " ".join(str(value).split()))
        for name, value in values.items()
        if name in defaults and repr(value) != repr(defaults[name].default)
    }
    with ExitStack() as stack:
        # What a method's module holds in memory may differ from its file, and is what counts.
        module = inspect.getmodule(type(method))
        if module and _source(module) and not module.__name__.startswith(_OURS):
            cloudpickle.register_pickle_by_value(module)
            stack.callback(cloudpickle.unregister_pickle_by_value, module)
        code, state = _content(type(method)), _content(values)
        return Given(method.name, {**changed, **options}, _pack(method)[0], code, state, method)


def given_table(table: Any) -> Given:
    """A DataFrame to back-test on."""
    if not hasattr(table, "to_csv"):
        raise InputError(
            f"distribution must be a name, a file or a DataFrame, not {type(table).__name__}."
        )
    content = hashlib.sha256(table.to_csv().encode(errors="replace")).hexdigest()
    return Given("table", {}, pickle.dumps(table), content, "", table)


class _Packer(cloudpickle.Pickler):
    """Notes the user's source files that the object refers to."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.sources: set[Path] = set()

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, type | FunctionType | ModuleType):
            module = inspect.getmodule(value)
            if module and module is not sys.modules.get("__main__") and (file := _source(module)):
                self.sources.add(file)
        return super().reducer_override(value)


def _pack(value: Any) -> tuple[bytes | None, set[Path]]:
    packer = _Packer(buffer := io.BytesIO())
    try:
        packer.dump(value)
    except Exception:  # it may hold anything, such as a lock or a handle to native code
        return None, set()
    return buffer.getvalue(), packer.sources


def _content(value: Any) -> str:
    """A digest of an object and the code behind it. One that cannot be read is never the same."""
    pickled, sources = _pack(value)
    if pickled is None:
        return uuid.uuid4().hex
    files = sorted({file_digest(path) for source in sources for path in code_files(source)})
    return hashlib.sha256(_CLASS_ID.sub(b"", pickled) + "".join(files).encode()).hexdigest()[:32]


def _source(module: ModuleType) -> Path | None:
    file = Path(getattr(module, "__file__", None) or "").resolve()
    return file if file.suffix == ".py" and file.is_file() and not is_library(file) else None
