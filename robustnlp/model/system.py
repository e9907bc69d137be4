"""The problem as methods see it: CasADi functions with names, bounds and starting values."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import casadi as ca
import numpy as np

from robustnlp.arrays import Array, Symbolic, pick
from robustnlp.errors import listing
from robustnlp.evaluator import Evaluator

if TYPE_CHECKING:
    from robustnlp.model.source import RuleTerm, Source
    from robustnlp.sets.base import UncertaintySet

T = TypeVar("T")


class Row(NamedTuple):
    """One row of G. The constrained quantity is `limit + G` (upper side) or `limit − G`."""

    name: str
    limit: float = 0.0
    upper: bool = True


class Symbols(NamedTuple):
    """The system's own symbols and the expressions in them."""

    y: Symbolic
    u: Symbolic
    s: Symbolic
    f: Symbolic
    F: Symbolic
    G: Symbolic

    @property
    def arguments(self) -> list[Symbolic]:
        return [self.y, self.u, self.s]


@dataclass(frozen=True, eq=False)
class System:
    """min f(y, u, ŝ) s.t. F(y, u, s) = 0 and G(y, u, s) ≤ 0 for every s in `uncertainty`, u in U.

    Everything is in the model's units. U is u_lower ≤ u ≤ u_upper and H_lower ≤ H(u) ≤ 0.
    """

    controls: tuple[str, ...]
    states: tuple[str, ...]
    parameters: tuple[str, ...]
    equations: tuple[str, ...]
    rows: tuple[Row, ...]
    f: Any  # CasADi functions of (y, u, s)
    F: Any
    G: Any
    F_terms: Any  # the size of each row's terms: half the sum of their absolute values
    G_terms: Any
    guards: Any  # positive where a logarithm or root has left its domain
    guard_names: tuple[str, ...]
    H: Any  # CasADi functions of u
    H_terms: Any
    H_names: tuple[str, ...]
    H_lower: Array  # 0 for an equality, −inf otherwise
    u_lower: Array
    u_upper: Array
    u_start: Array
    y_start: Array
    y_lower: Array  # constant bounds of the states: rows of G, here only to choose among roots
    y_upper: Array
    s_nominal: Array
    uncertainty: UncertaintySet
    sign: float  # the model's objective is sign·f
    epigraph: bool  # worst-case objective: f is the last control, and the last row bounds the cost
    kinks: tuple[str, ...]  # components that are not smooth in the variables or parameters
    source: Source  # the Pyomo model, for peers that need it
    designs: Mapping[str, Array] = field(default_factory=dict)  # controls from the literature
    seed: int = 0
    restarted: bool = False  # an extra start: methods begin at u_start, not the nominal optimum
    free: tuple[int, ...] = ()  # the controls that are chosen afresh at each parameter value
    fixed: tuple[int, ...] = ()  # the controls that the model fixes: both bounds are their value
    warnings: tuple[str, ...] = ()  # what looked like a slip when the model and the set were read
    # The model's `scaling_factor` Suffix, by the names above; the objective's is under "".
    scaling_factors: Mapping[str, float] = field(default_factory=dict)
    implied: tuple[str, ...] = ()  # equalities of the model that hold wherever those of H do
    restated: tuple[str, ...] = ()  # those, and any others that are held in another form
    as_written: Any = None  # their residuals as the model has them, a function of (y, u, s)
    # By recourse control, the terms of its rule but the constant; none under the free rule.
    rules: Mapping[str, Sequence[RuleTerm]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        # Methods share these arrays with the audit, and with every later run.
        for value in (*vars(self).values(), *self.designs.values()):
            if isinstance(value, np.ndarray):
                value.flags.writeable = False

    def __getstate__(self) -> dict[str, Any]:
        """The fields alone: what is cached holds symbols and buffers, which do not pickle."""
        return {own.name: getattr(self, own.name) for own in dataclasses.fields(self)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.__post_init__()

    @property
    def n_u(self) -> int:
        return len(self.controls)

    @property
    def n_y(self) -> int:
        return len(self.states)

    @property
    def n_s(self) -> int:
        return len(self.parameters)

    @property
    def n_rows(self) -> int:
        return len(self.rows)

    def fixed_note(self, controls: Sequence[int] | None = None) -> str:
        """Advice on those of the controls that the model fixes; empty if there are none."""
        held = [j for j in self.fixed if controls is None or j in controls]
        values = listing(f"{self.controls[j]} is fixed at {self.u_lower[j]:g}" for j in held)
        advice = "unfix it if it is" if len(held) == 1 else "unfix those that are"
        return f"{values} in the model: {advice} to be chosen" if held else ""

    def replace(self, **changes: Any) -> System:
        """A copy with some fields changed and nothing cached."""
        return dataclasses.replace(self, **changes)

    def with_rows(self, rows: Sequence[Row], values: Symbolic, terms: Symbolic) -> System:
        """A copy whose G is `values`, expressions in `symbols`, with `terms` as their sizes."""
        arguments = self.symbols.arguments
        G, G_terms = (ca.Function("G", arguments, [part]) for part in (values, terms))
        return self.replace(rows=tuple(rows), G=G, G_terms=G_terms)

    def only_rows(self, indices: Sequence[int]) -> System:
        """A copy that keeps these rows of G."""
        x = self.symbols
        values, terms = pick(x.G, indices), pick(self.G_terms(*x.arguments), indices)
        return self.with_rows([self.rows[i] for i in indices], values, terms)

    def constraints_only(self) -> System:
        """The system without the row that bounds a worst-case cost, which no design can break."""
        return self.only_rows(range(self.n_rows - 1)) if self.epigraph else self

    def random(self, purpose: str) -> np.random.Generator:
        """A seeded stream of its own for each purpose."""
        return np.random.default_rng([self.seed, *purpose.encode()])

    def shared(self, build: Callable[[System], T]) -> T:
        """`build(self)`, built once for this system."""
        if build not in self._built:
            self._built[build] = build(self)
        built: T = self._built[build]
        return built

    @cached_property
    def _built(self) -> dict[Any, Any]:
        return {}

    @cached_property
    def symbols(self) -> Symbols:
        y, u, s = self.F.sx_in()
        return Symbols(y, u, s, *(function(y, u, s) for function in (self.f, self.F, self.G)))

    @cached_property
    def reach(self) -> Array:
        """How far each parameter can move from its nominal value."""
        lower, upper = self.uncertainty.bounds()
        return np.maximum(upper - self.s_nominal, self.s_nominal - lower)

    def evaluate(self, function: Any, *arguments: Array) -> Array:
        """One of the system's functions at a point, or at one point a row."""
        if id(function) not in self._built:
            self._built[id(function)] = Evaluator(function)
        values: Array = self._built[id(function)](*arguments)[0]
        return values

    def objective(self, y: Array, u: Array) -> float:
        """f at the nominal parameters."""
        return float(self.evaluate(self.f, y, u, self.s_nominal)[0])
