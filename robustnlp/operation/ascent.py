"""From one point up to a local maximum over s of the operating problem's value.

Each local minimum in z gives a function of s, and the value is the least of them. A maximum can lie
where two cross, in a narrow gap that neither way of operating the plant reaches. So the ascent
maximises a level t that lies below every such function met so far.
"""

from time import perf_counter

import casadi as ca
import numpy as np
from scipy import optimize

from robustnlp.arrays import Array
from robustnlp.evaluator import Evaluator
from robustnlp.model.system import System
from robustnlp.operation.minimax import Goal
from robustnlp.operation.operation import GAIN, Operation
from robustnlp.operation.points import Operated
from robustnlp.solvers.interface import Solvers

_FIRST_STEP = 0.05  # in the set's coordinates: a longer one could leap off a narrow peak
_MINIMA = 4  # local minima in z that one ascent may follow
_TRIALS = 24  # points in one step of an ascent without derivatives
_STRIDES, _SHORT, _LONGEST = 20, 3e-3, 0.4  # of the points that rise together


def grown(system: System, members: Array, growth: float | Array) -> Array:
    """Where members go when the set grows about ŝ."""
    if np.all(growth == 1):
        return members
    return system.s_nominal + growth * (members - system.s_nominal)


def members_of(system: System, s: Array, growth: float) -> Array:
    """The members of the set that lie at or near `s` once it has grown."""
    return system.uncertainty.pull_in(grown(system, s, 1 / growth))


def ascend(operation: Operation, goal: Goal, start: Operated, growth: float) -> Operated:
    """The local maximum that the one point `start` leads to, in the set grown by `growth`."""
    minima = start
    for _ in range(_MINIMA):
        s, z, height = _Ascent(operation, goal, minima, growth).run()
        peak = operation.descend(s[None], z[None], goal)
        if peak.broken[0] or goal.cost:
            peak = peak.improved(np.array([0]), operation.descend(peak.s, goal=goal))
            peak = operation.restart(peak, goal)
        if not peak.height[0] < height - GAIN or (peak.broken[0] and not goal.cost):
            break
        minima = minima.joined(peak)
    return peak


def rise(operation: Operation, goal: Goal, starts: Operated, growth: float) -> Operated:
    """Move many points up their slopes together, far enough to show which peak each is on."""
    system = operation.system
    starts = starts.take(np.isfinite(starts.height))
    s, z, y, height = (part.copy() for part in (starts.s, starts.z, starts.y, starts.height))
    reach, slopes = growth * system.reach, operation.slopes(s, starts)
    stride, at = np.full(len(s), 2 * _FIRST_STEP), np.arange(len(s))
    for _ in range(_STRIDES):
        at = at[(stride[at] > _SHORT) & (slopes[at] * reach).any(axis=1)]
        if not at.size:
            break
        way = slopes[at] * reach
        way *= (stride[at] / np.linalg.norm(way, axis=1))[:, None]
        ahead = grown(system, members_of(system, s[at] + way * reach, growth), growth)
        least = operation.follow(goal, ahead, z[at], y[at])
        up = (least.height > height[at] + GAIN) & (least.height < np.inf)
        slopes[at[up]] = operation.slopes(ahead, least)[up]
        for whole, part in ((s, ahead), (z, least.z), (y, least.y), (height, least.height)):
            whole[at[up]] = part[up]
        stride[at] = np.where(up, np.minimum(1.5 * stride[at], _LONGEST), stride[at] / 4)
    return operation.restart(operation.descend(s, z, goal), goal)


class _NoStates(Exception):
    """The ascent has reached a point at which none of its settings of z has states."""


class _Ascent:
    def __init__(self, operation: Operation, goal: Goal, minima: Operated, growth: float) -> None:
        self.operation, self.goal, self.growth = operation, goal, growth
        self.system = operation.system
        self.start = minima.s[0]
        self.z, self.y = minima.z.copy(), minima.y.copy()
        self.best = (self.start, minima.z[0], -np.inf)
        self._last: tuple[bytes, Array, Array] | None = None

    def run(self) -> tuple[Array, Array, float]:
        """The highest point met, its z and its height."""
        try:
            if not self._by_derivatives():
                self._without_derivatives()
        except _NoStates:
            pass
        return self.best

    def _heights(self, s: Array) -> tuple[Array, Array]:
        """The value of each local minimum at s, and its derivative."""
        at = np.tile(s, (len(self.z), 1))
        least = self.operation.follow(self.goal, at, self.z, self.y)
        lowest = int(least.height.argmin())
        if least.height[lowest] > self.best[2]:
            self.best = (s, least.z[lowest], float(least.height[lowest]))
        if np.isinf(least.height[lowest]):
            raise _NoStates
        own = np.where(np.isfinite(least.height), np.arange(len(at)), lowest)
        if len(at) == 1:  # several minima stay where they were found, or they could merge
            self.z, self.y = least.z, least.y
        return least.height[own], self.operation.slopes(at, least)[own]

    def _at(self, x: Array) -> tuple[Array, Array]:
        """The heights at coordinates x, and their derivatives by x."""
        if self._last is None or self._last[0] != x.tobytes():
            member, by_x = self.system.shared(_region)(x)[:2]
            s = grown(self.system, member, self.growth)
            # Outside the set the model may mean nothing, so the heights are extrapolated.
            inside = grown(self.system, self.system.uncertainty.pull_in(member[None]), self.growth)
            heights, slopes = self._heights(inside[0])
            by_x = self.growth * slopes @ by_x.reshape(x.size, s.size).T
            self._last = x.tobytes(), heights + slopes @ (s - inside[0]), by_x
        return self._last[1:]

    def _by_derivatives(self) -> bool:
        """Run SLSQP on the set's coordinates and the level, and say whether it converged."""
        began, region = perf_counter(), self.system.uncertainty.region()
        assert region is not None
        first = region.coordinates(members_of(self.system, self.start[None], self.growth)[0])
        first = np.clip(first, region.lower, region.upper)
        heights, slopes = self._at(first)
        unit = _FIRST_STEP * np.linalg.norm(slopes[heights.argmin()])
        if not unit > 1e-12:  # level ground
            return True

        def x(v: Array) -> Array:
            return np.clip(first + _FIRST_STEP * v[:-1], region.lower, region.upper)

        def below(v: Array) -> Array:
            return np.asarray((self._at(x(v))[0] - heights.min()) / unit - v[-1])

        def below_slopes(v: Array) -> Array:
            return np.column_stack([self._at(x(v))[1] * _FIRST_STEP / unit, -np.ones(heights.size)])

        def of_set(kind: str, place: int) -> dict[str, object]:
            def jacobian(v: Array) -> Array:
                by_x = self.system.shared(_region)(x(v))[place + 1].reshape(first.size, -1).T
                return np.column_stack([-by_x, np.zeros(len(by_x))])

            def values(v: Array) -> Array:
                return -self.system.shared(_region)(x(v))[place] / _FIRST_STEP

            return {"type": kind, "fun": values, "jac": jacobian}

        level = np.append(np.zeros(first.size), 1.0)
        ends = (np.array([region.lower, region.upper]) - first) / _FIRST_STEP
        result = optimize.minimize(
            lambda v: (-v[-1], -level),
            np.zeros(level.size),
            jac=True,
            method="SLSQP",
            bounds=optimize.Bounds(np.append(ends[0], -np.inf), np.append(ends[1], np.inf)),
            constraints=[
                {"type": "ineq", "fun": below, "jac": below_slopes},
                of_set("ineq", 2),
                of_set("eq", 4),
            ],
            options={"ftol": min(1e-9 / unit, 1e-4), "maxiter": 60},
        )
        failed, seconds = int(not result.success), perf_counter() - began
        size = level.size, heights.size
        Solvers.current().record("nlp", "inner", 1, failed, result.nit, seconds, size)
        return not failed

    def _without_derivatives(self) -> None:
        """Move to the best of some nearby points, which draw closer whenever none is better."""
        system, radius, rng = self.system, _FIRST_STEP, self.system.random("ascent")
        for _ in range(60):
            s, z, height = self.best
            steps = rng.standard_normal((_TRIALS, s.size)) * rng.random((_TRIALS, 1))
            near = members_of(system, s + radius * self.growth * system.reach * steps, self.growth)
            starts = np.vstack([z, self.z])
            at = np.repeat(grown(system, near, self.growth), len(starts), axis=0)
            found = self.operation.descend(at, np.tile(starts, (_TRIALS, 1)), self.goal)
            heights = found.height.reshape(_TRIALS, -1)
            point = int(heights.min(axis=1).argmax())
            index = point * len(starts) + int(heights[point].argmin())
            if found.height[index] > height:
                self.best = (at[index], found.z[index], float(found.height[index]))
            radius *= 0.9 if found.height[index] > height + 1e-10 else 0.2
            if radius < 1e-8 or np.isinf(self.best[2]):
                break


def _region(system: System) -> Evaluator:
    """The set's point, inequalities and equalities at coordinates x, each with its Jacobian."""
    region = system.uncertainty.region()
    assert region is not None
    x = ca.SX.sym("x", region.lower.size)
    parts = [ca.densify(v) for part in region.function(x) for v in (part, ca.jacobian(part, x))]
    return Evaluator.of([x], parts)
