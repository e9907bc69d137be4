"""What made a record: the software, its commit and the machine."""

import json
import platform
import re
import subprocess
from contextlib import suppress
from datetime import UTC, datetime
from functools import cache
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import psutil

import robustnlp
from robustnlp.settings import Settings

from .inputs import digest
from .snapshot import file_digest
from .sources import LIBRARIES

_PACKAGE = Path(robustnlp.__file__).resolve().parent


def software(settings: Settings) -> dict[str, str]:
    """The version of everything that can change a result under `settings`."""
    return dict(_software(settings.nlp_solver, settings.certify))


def provenance(command: str, settings: Settings) -> dict[str, Any]:
    """The `provenance` field of a record made on this machine now."""
    return {
        "command": command,
        "time": datetime.now(UTC).isoformat(timespec="seconds"),
        "versions": software(settings),
        "git_commit": _git_commit(),
        "hardware": hardware(),
        "seed": settings.seed,
    }


@cache
def hardware() -> str:
    processor = platform.machine()
    with suppress(OSError):
        if model := re.search(r"model name\s*: (.+)", Path("/proc/cpuinfo").read_text("utf-8")):
            processor = " ".join(model[1].split())
    memory = psutil.virtual_memory().total / 2**30
    return f"{processor}, {psutil.cpu_count()} cores, {memory:.0f} GiB, {platform.system()}"


@cache
def _software(nlp_solver: str, certify: bool) -> dict[str, str]:
    versions = {name: _version(name) for name in LIBRARIES}
    # The version number stays the same while a checkout is edited.
    versions["source"] = digest([file_digest(p) for p in sorted(_PACKAGE.rglob("*.py"))])[:12]
    versions["python"] = ".".join(platform.python_version_tuple()[:2])
    if nlp_solver == "cyipopt":
        import cyipopt

        versions["cyipopt"] = _version("cyipopt")
        versions["ipopt"] = ".".join(map(str, cyipopt.IPOPT_VERSION))
    else:
        versions["ipopt"] = _bundled_ipopt()
    if certify:
        versions["pyscipopt"] = _version("pyscipopt")
    return versions


def _version(distribution: str) -> str:
    try:
        return metadata.version(distribution)
    except metadata.PackageNotFoundError:
        return "unknown"


def _bundled_ipopt() -> str:
    """CasADi has no call that gives the version of its Ipopt, but its wheel has the header."""
    casadi = find_spec("casadi")
    with suppress(OSError):
        if casadi and casadi.origin:
            header = Path(casadi.origin).parent / "include/coin-or/IpoptConfig.h"
            if found := re.search(r'IPOPT_VERSION "(.+)"', header.read_text("utf-8")):
                return found[1]
    return "unknown"


@cache
def _git_commit() -> str | None:
    """The commit of the checkout, or the one that `pip install git+...` took."""
    if (_PACKAGE.parent / ".git").exists():
        git = ["git", "--no-optional-locks", "-C", str(_PACKAGE.parent)]
        with suppress(OSError, subprocess.CalledProcessError):
            commit = subprocess.check_output([*git, "rev-parse", "HEAD"], text=True).strip()
            edits = subprocess.check_output([*git, "status", "--porcelain", "--untracked-files=no"])
            return commit + ("-dirty" if edits else "")
    with suppress(metadata.PackageNotFoundError):
        origin = json.loads(metadata.distribution("robustnlp").read_text("direct_url.json") or "{}")
        return origin.get("vcs_info", {}).get("commit_id")
    return None
