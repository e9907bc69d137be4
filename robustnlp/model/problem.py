"""Problem: a Pyomo model, the roles of its components, and the set that its parameters lie in."""

import copy
import dataclasses
import hashlib
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, Literal

import numpy as np

from robustnlp.arrays import Array
from robustnlp.errors import InputError, listing, unknown
from robustnlp.interrupts import interruptible
from robustnlp.model.about import About
from robustnlp.model.cross_check import cross_check
from robustnlp.model.designs import control_vector
from robustnlp.model.roles import read_roles
from robustnlp.model.snapshot import Snapshot
from robustnlp.model.source import Rule, Source
from robustnlp.model.system import System
from robustnlp.model.translation import translate
from robustnlp.sets.base import UncertaintySet
from robustnlp.sets.distributions import STANDARD, Distribution
from robustnlp.tables.history import History, read_history

TABLE = "table"  # the name under which a DataFrame serves as a distribution


class Problem:
    """A robust nonlinear program. The model is read when the Problem is made, and never changed.

    Args:
        model: a Pyomo ConcreteModel with at most one active objective.
        controls: the variables to choose. Every other free variable is a state.
        uncertain: mutable Params or fixed Vars, each holding its nominal value.
        uncertainty: the set of their values, in the order of `uncertain`; ours or PyROS's.
        objective: "nominal" optimises the cost at the nominal values, "worst-case" the worst one.
        recourse: controls that may react to the parameters; or a ComponentMap from each such
            control to the parameters that it sees.
        distributions: more distributions to simulate from, by name. Each is a function of a count
            and a NumPy generator that returns one sample a row.
        simulate: the name of the distribution to simulate from unless the user chooses another.
        designs: known designs by name, for the methods' `base=` and `design=` options.
        about: title, source and reference values, for reports.
        measured: the parameters that recourse may see; all by default.
        rule: how recourse reacts: by an "affine" or "quadratic" rule, or "free", chosen afresh at
            each parameter value.
        functions: formulas for the model's external functions, written with Pyomo's operators.
    """

    @interruptible()
    def __init__(
        self,
        model: Any,
        controls: Any,
        uncertain: Any,
        uncertainty: Any,
        *,
        objective: Literal["nominal", "worst-case"] = "nominal",
        recourse: Any = (),
        distributions: Mapping[str, Distribution] | None = None,
        simulate: str = "uniform",
        designs: Mapping[str, Mapping[str, float]] | None = None,
        about: About | None = None,
        measured: Any = None,
        rule: Rule = "affine",
        functions: Mapping[str, Callable[..., Any]] | None = None,
    ) -> None:
        source = read_roles(
            model,
            controls,
            uncertain,
            objective=objective,
            recourse=recourse,
            measured=measured,
            rule=rule,
            functions=functions,
        )
        system = translate(source, _checked_set(uncertainty, source))
        known = {name: control_vector(system, design) for name, design in (designs or {}).items()}
        self.model = model
        self._snapshot = Snapshot(source)
        self.system: System = system.replace(designs=known)
        self.about = about or About()
        self.simulate = simulate
        self._distributions = dict(distributions or {})
        self._tables: dict[str, History] = {}
        self.distribution(simulate)

    @property
    def distributions(self) -> tuple[str, ...]:
        """The names of the problem's own distributions."""
        return tuple(self._distributions)

    def distribution(self, name: str) -> Distribution:
        """The sampler of a standard distribution, of the problem's own, or of a table's rows."""
        if (table := self.table(name)) is not None:
            return lambda count, rng: table.points[rng.integers(len(table.points), size=count)]
        if name in self._distributions:
            return _checked_sampler(name, self._distributions[name], self.system.n_s)
        if name not in STANDARD:
            raise unknown("distribution", str(name), [*STANDARD, *self._distributions])
        return STANDARD[name](self.system.uncertainty, self.system.s_nominal)

    def table(self, name: str) -> History | None:
        """The labelled rows for a back-test, if the distribution `name` is a table or a file."""
        if not self.is_file(name):
            return self._tables.get(name)
        advice = "leave such rows out: assess does so with skip_incomplete=True"
        return read_history(name, self.system.parameters, advice=advice)

    def is_file(self, name: str) -> bool:
        """Whether a distribution's name is to be read as the path of a table."""
        if not isinstance(name, str):
            raise InputError(f"a distribution's name must be text, not {type(name).__name__}.")
        if name in STANDARD or name in self._distributions or name in self._tables:
            return False
        return Path(name).suffix[1:2].isalpha() or os.path.isfile(name)

    def with_table(self, table: Any, name: str = TABLE, skip_incomplete: bool = False) -> "Problem":
        """The same problem, in which the distribution `name` is a file's or DataFrame's rows."""
        other = copy.copy(self)
        rows = read_history(table, self.system.parameters, skip_incomplete)
        other._tables = self._tables | {name: rows}
        return other

    def scaled(self, factor: float) -> "Problem":
        """The same problem with its set grown about ŝ; a factor below 1 shrinks it.

        The problem's own distributions stay as they are. Of its reference values, only the nominal
        ones still apply.
        """
        other = self.with_set(self.system.uncertainty.scaled(factor, self.system.s_nominal))
        if factor != 1:
            kept = tuple(known for known in self.about.references if known.label == "nominal")
            other.about = dataclasses.replace(self.about, references=kept)
        return other

    def with_set(self, uncertainty: UncertaintySet) -> "Problem":
        """The same problem over a set that holds ŝ, in the order of `system.parameters`."""
        other = copy.copy(self)
        other.system = self.system.replace(uncertainty=uncertainty)
        return other

    def cross_check(self, y: Array, u: Array, s: Array) -> None:
        """Raise InputError if Pyomo's own values at this point are not those of `system`."""
        cross_check(self._snapshot, self.system, y, u, s)

    def recourse_summary(self) -> dict[str, Any]:
        """The rule, the parameters that each recourse control sees, and those that any sees."""
        source, names = self.system.source, self.system.parameters
        measured = sorted({j for seen in source.sight.values() for j in seen})
        return {
            "rule": source.rule if measured else "static",
            "recourse": {name: [names[j] for j in seen] for name, seen in source.sight.items()},
            "measured": [names[j] for j in measured],
        }

    def fingerprint(self) -> str:
        """A hash of all that decides a result, and so of any data that the problem read."""
        digest = hashlib.sha256()
        system = self.system
        for name in system.__dataclass_fields__:
            if name != "source":
                digest.update(_content(getattr(system, name)))
        digest.update(repr((self.about, self.simulate)).encode())
        for name in sorted(self._distributions):
            digest.update(_content({name: self.distribution(name)(3, np.random.default_rng(0))}))
        for name, table in sorted(self._tables.items()):
            digest.update(_content({name: table._asdict()}))
        return digest.hexdigest()


def _checked_set(given: Any, source: Source) -> UncertaintySet:
    if isinstance(given, UncertaintySet):
        uncertainty = given
    else:
        from robustnlp.model.pyros_sets import from_pyros

        uncertainty = from_pyros(given)
    names = [member.name for member in source.uncertain]
    paired = uncertainty.for_parameters(names, np.array(source.nominal))
    for places in source.unordered:
        if paired.depends_on_order(places):
            raise InputError(
                f"uncertain lists {listing(sorted(names[j] for j in places))} in no defined order, "
                "as their index is unordered, such as a Python set. The set's coordinates cannot "
                "be paired with them. Index them by a list, list the members one by one, or give "
                "the set pandas labels."
            )
    return paired


def _checked_sampler(name: str, sampler: Callable[..., Any], dimension: int) -> Distribution:
    def sample(count: int, rng: np.random.Generator) -> Array:
        points = np.asarray(sampler(count, rng), dtype=float)
        if dimension == 1 and points.ndim == 1:
            points = points[:, None]
        if points.shape != (count, dimension) or not np.isfinite(points).all():
            raise InputError(
                f"the distribution {name!r} must give finite samples of shape "
                f"({count}, {dimension}); it gave shape {points.shape}."
            )
        return points

    return sample


def _content(value: Any) -> bytes:
    if isinstance(value, UncertaintySet):
        return type(value).__name__.encode() + _content(value.content())
    if isinstance(value, Mapping):
        return b"".join(repr(key).encode() + _content(item) for key, item in value.items())
    if isinstance(value, np.ndarray):
        return repr(value.shape).encode() + value.tobytes()
    return str(value.serialize() if hasattr(value, "serialize") else repr(value)).encode()
