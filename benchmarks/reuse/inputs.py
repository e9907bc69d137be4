"""Loading a problem or method in a worker, and saying by content what it is."""

import hashlib
import json
import math
import os
import random
import re
from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from robustnlp.plugins.files import blamed_on
from robustnlp.plugins.lookup import Kind, build, find
from robustnlp.plugins.spec import Spec
from robustnlp.records.record import strict

from .snapshot import Snapshot, file_digest
from .sources import code_files, reads_near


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


def load(kind: Kind, spec: Spec) -> tuple[Any, Target]:
    """The problem or method that `spec` names, and its description."""
    seed_globals(0)  # a model that draws random data is then the same in every worker
    with reads_near(spec.path) if spec.path else nullcontext(set[Path]()) as read:
        plugin = find(kind, spec)
        loaded = build(kind, plugin, spec.options)
        with blamed_on(plugin.file):  # the fingerprint calls the problem's own samplers
            # One module may hold several methods, so the method's own name tells them apart.
            identity = loaded.fingerprint() if kind == "problems" else loaded.name
    options = plugin.all_options(spec.options)
    named = {key: path for key, value in options.items() if (path := _as_file(value))}
    code = code_files(plugin.file)
    code_digest = digest(sorted(map(file_digest, code)))
    data = {
        os.path.relpath(path, plugin.file.parent): file_digest(path)[:32]
        for path in sorted({*named.values(), *read} - code)
    }
    # A problem's fingerprint covers its data, and only the part that it uses.
    used = sorted(map(file_digest, read - code)) if kind == "methods" else []
    values = {
        key: file_digest(named[key]) if key in named else _stable(value)
        for key, value in options.items()
    }
    carried = {*named.values(), *read, *(code if spec.path else ())}
    target = Target(
        label=spec.label,
        name=spec.name,
        options={key: _stable(value) for key, value in options.items()},
        code=code_digest,
        data=data,
        content=digest([identity, code_digest, used, values]),
        snapshot=Snapshot.take(
            replace(spec, target=str(spec.path.resolve())) if spec.path else spec, carried
        ),
    )
    return loaded, target


def digest(value: Any) -> str:
    """A hash of anything that JSON can hold."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:32]


def seed_globals(seed: int) -> None:
    """Seed the shared generators, which would otherwise carry over from the worker's last run."""
    import numpy as np

    random.seed(seed)
    np.random.seed(seed % 2**32)


def _as_file(value: Any) -> Path | None:
    if isinstance(value, str | Path) and os.path.isfile(value):
        return Path(os.path.abspath(value))
    return None


def _stable(value: Any) -> Any:
    """An option's value as JSON that is the same in every process."""
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)  # `p=inf` must not read as "not given"
    # A default such as a function prints with its address.
    return json.loads(re.sub(r" at 0x[0-9a-f]+>", ">", json.dumps(strict(value))))
