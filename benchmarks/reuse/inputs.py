"""Loading a problem or method in a worker, and saying by content what it is."""

import hashlib
import json
import math
import os
import random
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

from robustnlp.plugins.files import blamed_on
from robustnlp.plugins.lookup import Kind, build, find
from robustnlp.plugins.options import size_factor
from robustnlp.plugins.spec import LABEL, Spec
from robustnlp.records.record import strict
from robustnlp.settings import Settings

from .given import Given
from .reads import files_read, is_near, note_reads, read_earlier_by
from .snapshot import Snapshot, file_digest, restored
from .sources import code_files

_IPOPT_FILES = ("option_file_name", "hsllib", "pardisolib")
_DRAWN_NUMBERS = 1_000_000


@dataclass(frozen=True)
class Target:
    """A problem or method that is known to load."""

    label: str
    name: str
    options: Mapping[str, Any]  # all of them, in JSON's types
    code: str  # digest of its source files
    data: Mapping[str, str]  # digest of each other file that it read, by its path from the source
    content: str  # digest of its code, options and data: no name or path is part of it
    snapshot: Snapshot
    about: Mapping[str, Any] | None = None  # a problem's description
    shown: str | None = None  # its name in reports, if that is not made from the SPEC
    base: str | None = None  # a problem's label without the size of its set


def load(kind: Kind, spec: Spec) -> tuple[Any, Target]:
    """The problem or method that `spec` names, and its description."""
    if isinstance(spec, Given):
        return _load_given(kind, spec)
    seed_globals(0)  # a model that draws random data is then the same in every worker
    with files_read() as all_read:
        plugin = find(kind, spec)
        loaded = build(kind, plugin, spec.options)
        with blamed_on(plugin.file):  # these call the problem's own samplers
            draws = _draws(loaded) if kind == "problems" else []
            # One module may hold several methods, so the method's own name tells them apart.
            identity = [loaded.fingerprint(), *draws] if kind == "problems" else loaded.name
    options = plugin.all_options(spec.options)
    named = {key: path for key, value in options.items() if (path := _as_file(value))}
    code = code_files(plugin.file)
    read = {path for path in all_read - code if spec.path and is_near(path, spec.path)}
    code_digest = digest(sorted(map(file_digest, code)))
    data = {
        _path_from(plugin.file.parent, path): file_digest(path)[:32]
        for path in sorted({*named.values(), *read} - code)
    }
    # A problem's fingerprint covers the data in its model, but not all that a sampler draws from.
    used = sorted(map(file_digest, read)) if kind == "methods" or draws else []
    values = {
        key: file_digest(named[key]) if key in named else _stable(value)
        for key, value in options.items()
    }
    size = {} if "set_size" in options else _size(spec)  # a function may have its own
    carried = {*named.values(), *read, *(code if spec.path else ())}
    target = Target(
        label=spec.label,
        name=spec.name,
        options={key: _stable(value) for key, value in options.items()} | size,
        code=code_digest,
        data=data,
        content=digest([identity, code_digest, used, values]),
        snapshot=Snapshot.take(
            replace(spec, target=str(spec.path.resolve())) if spec.path else spec, carried
        ),
        shown=_shown(spec, loaded.name if kind == "methods" else spec.name),
        base=spec.base if size else spec.label,
    )
    note_reads(all_read | read_earlier_by(code), known={*carried, *code})
    return loaded, target


def reloaded(target: Target) -> Any:
    """The problem of `target` in the user's own process, as it was when it ran."""
    with restored([target.snapshot]) as [spec], own_randomness():
        return load("problems", spec)[0]


def setting_files(settings: Settings) -> Target:
    """The files that the settings name: a table to back-test on, or Ipopt's option file."""
    texts = [settings.distribution, *map(settings.ipopt_options.get, _IPOPT_FILES)]
    paths = {str(text): path for text in texts if (path := _as_file(text))}
    digests = {text: file_digest(path) for text, path in paths.items()}
    snapshot = Snapshot.take(Spec("", {text: text for text in paths}), paths.values())
    return Target("", "", {}, "", digests, digest(digests), snapshot)


def _load_given(kind: Kind, spec: Given) -> tuple[Any, Target]:
    loaded, options = spec.value(), _size(spec)
    if kind == "problems":
        code = digest([loaded.fingerprint(), _draws(loaded), spec.code])
        if options:
            loaded = loaded.scaled(options["set_size"])
    else:
        code = spec.code
        options = {each.name: _stable(getattr(loaded, each.name)) for each in fields(loaded)}
    content = digest([code, spec.state, options])
    snapshot, shown = Snapshot.take(spec, ()), _shown(spec, spec.name)
    target = Target(spec.label, spec.name, options, code, {}, content, snapshot)
    return loaded, replace(target, shown=shown, base=spec.base)


def _draws(problem: Any) -> list[str]:
    """A digest of many samples from each of the problem's own distributions."""
    import numpy as np

    samplers = map(problem.distribution, sorted(problem.distributions))
    count = max(_DRAWN_NUMBERS // problem.system.n_s, 1)
    samples = (
        sampler(min(count, Settings.samples), np.random.default_rng(0)) for sampler in samplers
    )
    return [hashlib.sha256(each.tobytes()).hexdigest() for each in samples]


def _size(spec: Spec) -> dict[str, Any]:
    return {"set_size": size_factor(spec.set_size)} if spec.set_size else {}


def _shown(spec: Spec, own_name: str) -> str | None:
    if LABEL in spec.options:
        return spec.label
    return None if own_name == spec.name else Spec(own_name, spec.options).label


def _path_from(folder: Path, path: Path) -> str:
    try:
        return os.path.relpath(path, folder)
    except ValueError:  # on another drive
        return str(path)


def digest(value: Any) -> str:
    """A hash of anything that JSON can hold."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:32]


def seed_globals(seed: int) -> None:
    """Seed the shared generators, which would otherwise carry over from the worker's last run."""
    import numpy as np

    random.seed(seed)
    np.random.seed(seed % 2**32)


@contextmanager
def own_randomness() -> Iterator[None]:
    """Put the shared generators back as they were, since the user's program may draw from them."""
    import numpy as np

    python, numpy = random.getstate(), np.random.get_state()
    try:
        yield
    finally:
        random.setstate(python)
        np.random.set_state(numpy)


def _as_file(value: Any) -> Path | None:
    if isinstance(value, str | Path) and os.path.isfile(path := os.path.expanduser(value)):
        return Path(os.path.abspath(path))
    return None


def _stable(value: Any) -> Any:
    """An option's value as JSON that is the same in every process."""
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)  # `p=inf` must not read as "not given"
    # A default such as a function prints with its address.
    return json.loads(re.sub(r" at 0x[0-9a-f]+>", ">", json.dumps(strict(value))))
