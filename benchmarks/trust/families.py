"""Families of problems that are hard for a worst-case search, each drawn from a seed."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from robustnlp import Box, NormBall, Problem

from . import oracles
from .case import Case, Family, capped, parameters, weighted


def _cube(count: int) -> Box:
    return Box([-1.0] * count, [1.0] * count)


def cancelling(rng: np.random.Generator) -> Case:
    """A pressure drop of a few units, between pressures of 1e3 to 1e9."""
    level, size, form = 10 ** rng.uniform(3, 9), rng.uniform(0.05, 0.5), rng.integers(4)
    highest, m = 1.2**2 / size, parameters([level, 1.0])
    (inlet, flow), ranges = m.s.values(), Box([0.95 * level, 0.8], [1.05 * level, 1.2])
    if form == 3:  # the control is the large number
        m.supply = pyo.Var(initialize=level)
        m.holds = pyo.Constraint(expr=m.supply - flow**2 / size >= level)
        m.least = pyo.Constraint(expr=inlet >= 0)
        m.cost = pyo.Objective(expr=m.supply - level)
        problem = Problem(m, [m.supply], [m.s], ranges)
        return Case(problem, ["supply"], np.array([highest]), origin=level)
    m.outlet = pyo.Var(initialize=level - 1 / size)
    drop = (inlet - m.outlet) * size
    if form == 2:
        m.loss = pyo.Constraint(expr=drop + drop**3 == flow**2 + flow**6)
    else:
        m.loss = pyo.Constraint(expr=m.outlet == inlet - flow**2 / size)
    m.cap = pyo.Var(initialize=1.0)
    m.holds = pyo.Constraint(expr=inlet <= m.outlet + m.cap if form else inlet - m.outlet <= m.cap)
    m.cost = pyo.Objective(expr=m.cap)
    return Case(Problem(m, [m.cap], [m.s], ranges), ["cap"], np.array([highest]))


def resonances(rng: np.random.Generator) -> Case:
    """A lightly damped mass with an absorber, under 2 to 4 uncertain parameters."""
    count, zeta, mass = (
        int(rng.integers(2, 5)),
        10 ** rng.uniform(-2.3, -1.5),
        rng.uniform(0.03, 0.2),
    )
    middle = np.array([1.65, 1.0, mass * rng.uniform(0.7, 1.1), mass])
    half = np.r_[1.35, 0.1 * middle[1:]]
    c1, c2 = 2 * zeta, 2 * zeta * (middle[2] * mass) ** 0.5

    def amplitude(points: Any) -> Any:
        padded = np.pad(points, [(0, 0), (0, 4 - count)])
        w, k1, k2, m2 = (middle + half * padded).T
        link = k2 + 1j * w * c2
        return abs(1 / (k1 - w**2 + 1j * w * c1 + link - link**2 / (link - m2 * w**2))) ** 2

    m = parameters(middle[:count])
    w, k1, k2, m2 = (m.s[j] if j < count else float(middle[j]) for j in range(4))
    m.re, m.im = pyo.Var([1, 2], initialize=0), pyo.Var([1, 2], initialize=0)
    re, im = m.re[2] - m.re[1], m.im[2] - m.im[1]
    pull_re, pull_im = k2 * re - w * c2 * im, k2 * im + w * c2 * re
    m.motion = pyo.ConstraintList()
    m.motion.add((k1 - w**2) * m.re[1] - w * c1 * m.im[1] - pull_re == 1)
    m.motion.add((k1 - w**2) * m.im[1] + w * c1 * m.re[1] - pull_im == 0)
    m.motion.add(pull_re == w**2 * m2 * m.re[2])
    m.motion.add(pull_im == w**2 * m2 * m.im[2])
    ranges = Box((middle - half)[:count], (middle + half)[:count])
    return capped(m, m.re[1] ** 2 + m.im[1] ** 2, ranges, oracles.resonance(amplitude, count))


def many_rows(rng: np.random.Generator) -> Case:
    """200 rows under 10 to 16 loads: sums of squares, or products that are not convex."""
    count, convex = int(rng.choice([10, 12, 16])), bool(rng.integers(2))
    m, corners, cut = parameters(np.zeros(count)), oracles.corners(count), count // 2
    m.cap = pyo.Var(range(200), bounds=(0, None), initialize=10)
    m.holds, limits = pyo.ConstraintList(), []
    for i in range(200):
        A, b = rng.normal(size=(3, count)), 0.5 * rng.normal(size=3)
        if not convex:  # linear in each load alone, so that a corner is the worst case
            A[0, cut:], A[1, :cut] = 0.0, 0.0
        x, y, z = (weighted(a, m) + float(c) for a, c in zip(A, b, strict=True))
        X, Y, Z = A @ corners.T + b[:, None]
        m.holds.add((x**2 + y**2 + z**2 if convex else x * y + z) <= m.cap[i])
        limits.append((X**2 + Y**2 + Z**2 if convex else X * Y + Z).max())
    m.cost = pyo.Objective(expr=sum(m.cap.values()))
    problem = Problem(m, [m.cap], [m.s], _cube(count))
    return Case(problem, [f"cap[{i}]" for i in range(200)], np.array(limits))


def folds(rng: np.random.Generator) -> Case:
    """A reactor that ignites or a line whose voltage collapses, where no constraint leads."""
    count, ball = int(rng.choice([2, 16])), bool(rng.integers(2))
    m, weights, other = parameters(np.zeros(count)), *rng.normal(size=(2, count))
    swing = rng.uniform(0.05, 0.3)
    weights *= swing / np.linalg.norm(weights, 2 if ball else 1)
    other /= np.linalg.norm(other, 2 if ball else 1)
    if rng.integers(2):
        B = rng.uniform(5, 12)
        x = (1 - np.sqrt(1 - 4 / B)) / 2
        most = x / (1 - x) * np.exp(-B * x - swing)
        # Past the upper bound the reactor would burn at ŝ too, which is another design altogether.
        m.size = pyo.Var(bounds=(1e-3, 0.99 * most * np.exp(swing)), initialize=most / 3)
        m.x = pyo.Var(initialize=0.02)
        rate = m.size * pyo.exp(weighted(weights, m))
        m.balance = pyo.Constraint(expr=m.x == rate * (1 - m.x) * pyo.exp(B * m.x))
        m.heat = pyo.Constraint(expr=m.x * (1 + 0.4 * weighted(other, m)) <= rng.choice([0.45, 2]))
    else:
        X, ratio = rng.uniform(0.2, 0.6), rng.uniform(0.1, 0.4)
        most = (np.sqrt(1 + ratio**2) - ratio) / (2 * X) / (1 + swing)
        m.size = pyo.Var(bounds=(0, 10), initialize=most / 3)
        m.V, m.angle = pyo.Var(initialize=1.0), pyo.Var(initialize=0.1)
        power = m.size * (1 + weighted(weights, m))
        m.real = pyo.Constraint(expr=m.V * pyo.sin(m.angle) == X * power)
        m.reactive = pyo.Constraint(expr=m.V * pyo.cos(m.angle) - m.V**2 == X * ratio * power)
        m.overvoltage = pyo.Constraint(expr=m.V <= 1.05)
    m.gain = pyo.Objective(expr=m.size, sense=pyo.maximize)
    problem = Problem(m, [m.size], [m.s], NormBall(np.zeros(count)) if ball else _cube(count))
    return Case(problem, ["size"], np.array([most]), maximised=True)


def level_peaks(rng: np.random.Generator) -> Case:
    """Bells whose heights differ by under 2 %, or a lattice of waves on a slight tilt."""
    count, shape, state = int(rng.integers(3, 7)), rng.integers(3), bool(rng.integers(2))
    m = parameters(np.zeros(count))
    if shape == 0:
        paces, phases = rng.uniform(5, 12, count), rng.uniform(0, 6.3, count)
        tilts, sweep = rng.uniform(-0.01, 0.01, count), np.linspace(-1, 1, 400_001)[:, None]
        highest = ((2 + np.cos(paces * sweep + phases)) / 3 + tilts * sweep).max(axis=0).prod()
        factors = zip(m.s.values(), paces.tolist(), phases.tolist(), tilts.tolist(), strict=True)
        waves = pyo.prod((2 + pyo.cos(k * s + p)) / 3 + t * s for s, k, p, t in factors)
        return capped(m, waves, _cube(count), highest, state)
    number = int(rng.integers(6, 31))
    centres, widths = rng.uniform(-0.95, 0.95, (number, count)), rng.uniform(0.08, 0.3, number)

    def bells(points: Any) -> Any:
        squares = ((points[:, None] - centres) ** 2).sum(axis=2) / widths**2
        return np.exp(-squares) if shape == 1 else 1 / (1 + squares) ** 2

    heights = np.linalg.solve(bells(centres), rng.uniform(0.98, 1.0, number))
    total = 0
    for centre, width, height in zip(
        centres.tolist(), widths.tolist(), heights.tolist(), strict=True
    ):
        square = sum((s - c) ** 2 for s, c in zip(m.s.values(), centre, strict=True)) / width**2
        total += height * (pyo.exp(-square) if shape == 1 else 1 / (1 + square) ** 2)
    starts = np.vstack([centres, (centres + 0.02 * rng.normal(size=centres.shape)).clip(-1, 1)])
    highest = oracles.polished(lambda points: bells(points) @ heights, starts)
    return capped(m, total, _cube(count), highest, state)


def quadratics(rng: np.random.Generator) -> Case:
    """An indefinite quadratic on a box in 3 to 16 parameters, or on a ball in up to 30."""
    ball = bool(rng.integers(2))
    count = int(rng.integers(3, 31 if ball else 17))
    A, b = rng.normal(size=(count, count)), rng.normal(size=count) * 10 ** rng.uniform(-2, 0.3)
    A = (A + A.T) / 2
    A[0, 0], A[1, 1] = abs(A[0, 0]), -abs(A[1, 1])
    m = parameters(np.zeros(count))
    form = sum(m.s[i] * (weighted(A[i], m) + float(b[i])) for i in range(count))
    if ball:
        return capped(m, form, NormBall(np.zeros(count)), oracles.quadratic_on_ball(A, b))
    return capped(m, form, _cube(count), oracles.quadratic_on_box(A, b))


# Each family, with the number of problems drawn from it.
FAMILIES: dict[str, tuple[Family, int]] = {
    "cancelling": (cancelling, 48),
    "resonances": (resonances, 44),
    "many-rows": (many_rows, 10),
    "folds": (folds, 48),
    "level-peaks": (level_peaks, 50),
    "quadratics": (quadratics, 56),
}
