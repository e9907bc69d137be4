"""The states of a design at the nominal parameters, found from the model's own starting values.

Where the equations have several solutions, the branch is chosen once, at the model's starting
controls, and followed from there to each design. A design that breaks a bound on that branch is
therefore not excused by another solution that keeps it.
"""

from collections.abc import Iterator

import numpy as np

from robustnlp.arrays import Array, column
from robustnlp.model.system import System
from robustnlp.solvers.interface import Solvers
from robustnlp.solvers.program import Program
from robustnlp.states import newton
from robustnlp.states.equations import Equations

NO_STATES = (
    "the design's state equations could not be solved at the nominal parameters; if they have a "
    "solution, give the states initial values nearer to it"
)


@np.errstate(all="ignore")
def nominal_states(
    system: System, u: Array, solvers: Solvers | None, guess: Array | None = None
) -> Array | None:
    """y with F(y, u, ŝ) = 0, if any is found. Without `solvers`, Ipopt is not tried."""
    if not system.n_y:
        return np.zeros(0)
    if guess is not None:
        near = newton.contracting(*_arguments(system, guess[None], u))
        if near.solved[0]:
            return np.asarray(near.y[0])
    equations, _, at_u, at_s, floor = _arguments(system, system.y_start[None], u)
    anchor = None if equations.linear else system.shared(_anchor)
    if anchor is not None:
        if (u == system.u_start).all():
            return anchor
        origin = (anchor, system.u_start, system.s_nominal)
        followed = newton.continuation(equations, origin, at_u, at_s, floor)
        if followed.solved[0]:
            return np.asarray(followed.y[0])
    return _from_start(system, u, solvers)


def _anchor(system: System) -> Array | None:
    return _from_start(system, system.u_start, None)


def _from_start(system: System, u: Array, solvers: Solvers | None) -> Array | None:
    """The first root found or, if it is out of bounds, one within them of no stranger signs."""

    def strangeness(y: Array) -> int:
        return int((y * system.y_start < 0).sum())

    first = None
    for roots in _attempts(system, u, solvers):
        for y in roots.y[roots.solved]:
            first = y if first is None else first
            if within_bounds(system, y) and strangeness(y) <= strangeness(first):
                return np.asarray(y)
        if first is not None and system.shared(Equations).linear:
            break
    return first


def defined_start(system: System, u: Array) -> Array:
    """The starting states or, if an equation is undefined there, ones that meet the others."""
    equations, y = system.shared(Equations), system.y_start
    for _ in range(5 * equations.small):
        residuals, entries, _ = equations.linearised(y, u, system.s_nominal, np.zeros(y.size))
        jacobian = equations.matrix(entries).toarray()
        defined = np.isfinite(residuals + jacobian.sum(axis=1))
        if defined.all():
            break
        y = y - np.linalg.lstsq(jacobian[defined], residuals[defined])[0]
    return y


def scattered_roots(system: System, u: Array, around: Array) -> newton.Roots:
    """Roots reached from starts far on either side of `around`."""
    count = 16 if system.shared(Equations).small else 2
    rng = np.random.default_rng(0)
    sizes = np.where(around == 0, 1.0, np.abs(around))
    lengths = np.geomspace(0.3, 30, count)[:, None] * rng.uniform(0.5, 1, (count, system.n_y))
    starts = around + rng.choice([-1, 1], lengths.shape) * lengths * sizes
    return newton.damped(*_arguments(system, starts, u))


def within_bounds(system: System, y: Array) -> bool:
    room = 1e-6 * np.maximum(np.abs(y), 1e-3 * np.abs(system.y_start))
    return bool(((y >= system.y_lower - room) & (y <= system.y_upper + room)).all())


def _attempts(system: System, u: Array, solvers: Solvers | None) -> Iterator[newton.Roots]:
    start = defined_start(system, u)
    equations, *_ = arguments = _arguments(system, start[None], u)
    yield newton.contracting(*arguments)
    yield newton.damped(*arguments)
    if solvers is not None and not equations.linear:
        yield newton.damped(*_arguments(system, _by_ipopt(system, u, start, solvers)[None], u))
    yield scattered_roots(system, u, start)


def _by_ipopt(system: System, u: Array, start: Array, solvers: Solvers) -> Array:
    """Ipopt keeps inside the bounds, and its restoration phase gets past a singular start."""
    program = Program()
    roomy = system.y_lower < system.y_upper
    lower, upper = np.where(roomy, system.y_lower, -np.inf), np.where(roomy, system.y_upper, np.inf)
    y = program.variable(start, lower, upper, name="y")
    program.equal(system.F(y, column(u), column(system.s_nominal)))
    return solvers.nlp(program, "states", options={"max_iter": 300})["y"]


def _arguments(
    system: System, starts: Array, u: Array
) -> tuple[Equations, Array, Array, Array, Array]:
    sizes = np.abs(system.y_start)  # an earlier solver may have left rounding in place of a zero
    floor = 1e-9 * np.where(sizes <= newton.ROUNDING * sizes.max(), 1.0, sizes)
    at_u, at_s = (np.tile(values, (len(starts), 1)) for values in (u, system.s_nominal))
    return system.shared(Equations), starts, at_u, at_s, floor
