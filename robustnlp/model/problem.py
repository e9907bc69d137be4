"""Problem: a Pyomo model, the roles of its components, and the set that its parameters lie in."""

import hashlib
from collections.abc import Callable, Mapping
from typing import Any, Literal

import numpy as np

from robustnlp.arrays import Array
from robustnlp.errors import InputError, unknown
from robustnlp.model import components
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
        self.distribution(simulate)

    @property
    def distributions(self) -> tuple[str, ...]:
        """The names of the problem's own distributions."""
        return tuple(self._distributions)

    def distribution(self, name: str) -> Distribution:
        """The sampler of one of the standard distributions, or of the problem's own."""
        if name in self._distributions:
            return _checked_sampler(name, self._distributions[name], self.system.n_s)
        if name not in STANDARD:
            raise unknown("distribution", name, [*STANDARD, *self._distributions])
        return STANDARD[name](self.system.uncertainty, self.system.s_nominal)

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
        return digest.hexdigest()


def _checked_set(given: Any, source: Source) -> UncertaintySet:
    if isinstance(given, UncertaintySet):
        uncertainty = given
    else:
        from robustnlp.model.pyros_sets import from_pyros

        uncertainty = from_pyros(given)
    names = [member.name for member in source.uncertain]
    nominal = np.array([components.value_of(member) for member in source.uncertain])
    return uncertainty.for_parameters(names, nominal)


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
