"""The states of a design at the nominal parameters, found from the model's own starting values.

Where the equations have several solutions, the design's is the one within the states' bounds that
those starting values lead to.
"""

from collections.abc import Iterator

import numpy as np

from robustnlp.arrays import Array, column
from robustnlp.model.system import System
from robustnlp.solvers.door import Solvers
from robustnlp.solvers.program import Program
from robustnlp.states import newton
from robustnlp.states.equations import Equations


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
    outside = None
    for roots in _attempts(system, u, solvers):
        for y in roots.y[roots.solved]:
            if within_bounds(system, y):
                return np.asarray(y)
            outside = y if outside is None else outside
        if outside is not None and system.shared(Equations).linear:
            break
    return outside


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
    start = system.y_start[None]
    equations, _, at_u, at_s, floor = arguments = _arguments(system, start, u)
    yield newton.contracting(*arguments)
    if not equations.linear and (u != system.u_start).any():
        anchor = nominal_states(system, system.u_start, None)
        if anchor is not None:
            origin = (anchor, system.u_start, system.s_nominal)
            yield newton.continuation(equations, origin, at_u, at_s, floor)
    yield newton.damped(*arguments)
    if solvers is not None and not equations.linear:
        yield newton.damped(*_arguments(system, _by_ipopt(system, u, solvers)[None], u))
    yield scattered_roots(system, u, system.y_start)


def _by_ipopt(system: System, u: Array, solvers: Solvers) -> Array:
    """Ipopt keeps inside the bounds, and its restoration phase gets past a singular start."""
    program = Program()
    roomy = system.y_lower < system.y_upper
    lower, upper = np.where(roomy, system.y_lower, -np.inf), np.where(roomy, system.y_upper, np.inf)
    y = program.variable(system.y_start, lower, upper, name="y")
    program.equal(system.F(y, column(u), column(system.s_nominal)))
    return solvers.nlp(program, "states", options={"max_iter": 300})["y"]


def _arguments(
    system: System, starts: Array, u: Array
) -> tuple[Equations, Array, Array, Array, Array]:
    floor = 1e-9 * np.where(system.y_start == 0, 1.0, np.abs(system.y_start))
    at_u, at_s = (np.tile(values, (len(starts), 1)) for values in (u, system.s_nominal))
    return system.shared(Equations), starts, at_u, at_s, floor
