"""The library's constraints written again in NumPy, with nothing of the package in them.

Each takes a design by name, and gives every row of G on a dense grid of the set.
"""

from itertools import product

import numpy as np


def interval(lower, upper):
    return np.linspace(lower, upper, 200_001)


def truss(design, case):
    b1, b2, b3 = design.values()
    alpha = interval(-np.pi / 4 if case == 1 else 0, np.pi / 2)
    stiffness = 2**0.5 * 1e6 / 4 * np.array([[b1 + b3, b1 - b3], [b1 - b3, b1 + b3 + 8**0.5 * b2]])
    z1, z2 = np.linalg.solve(stiffness, 4e4 * np.array([np.cos(alpha), np.sin(alpha)]))
    stresses = [5e5 * abs(z1 + z2) - 5e3, 1e6 * abs(z2) - 2e4, 5e5 * abs(z2 - z1) - 5e3]
    buckling = [-10 * z - np.pi / 4 * b for z, b in ((z1 + z2, b1), (z2, b2), (z2 - z1, b3))]
    return (
        [(row, 5e3) for row in stresses]
        + [(row, 1) for row in buckling]
        + [(z1 - 0.005, 0.005), (z2 - (0.005 if case == 1 else 0.004), 0.004)]
    )


def hen(design, tau, both):
    """At the 512 vertices, by each exchanger's effectiveness, swept until it settles."""
    names = [11, 12, 21, 22, 23, 31, 32, 41, 42]
    factors = dict(zip(names, np.array(list(product([1 - tau, 1 + tau], repeat=9))).T, strict=True))
    hot, cold = dict.fromkeys(names, 400.0), {}
    for _ in range(200):
        for inlet, rate, path in (
            (180, 1e6, (11, 23, 31)),
            (130, 1e6, (12, 41)),
            (150, 1.35e6, (42, 22, 32, 21)),
        ):
            for e in path:
                hot_in = {1: 400, 2: 530, 3: 600, 4: 500}[e // 10] if e % 10 == 1 else hot[e - 1]
                ratio, units = rate / 1.5e6, factors[e] * rate / 1e4 * design[f"A[{e}]"] / rate
                decay = np.exp(-units * (1 - ratio))
                rise = (1 - decay) / (1 - ratio * decay) * (hot_in - inlet)
                hot[e], cold[e] = hot_in - ratio * rise, inlet + rise
                inlet = cold[e]
    targets = {21: 500, 31: 450, 41: 400}
    return [
        (sign * (target - cold[e]) - 10, target)
        for e, target in targets.items()
        for sign in (1, -1)[: 1 + both]
    ]


def ten_bar(design):
    angle, radius = np.meshgrid(np.linspace(0, 2 * np.pi, 8001), [0.3, 0.7, 1.0])
    circle = (radius * np.array([np.cos(angle), np.sin(angle)])).reshape(2, -1)
    z = 2.04 * np.linalg.solve(np.linalg.cholesky([[100, 1.21], [1.21, 121]]).T, circle)
    nodes = np.array([(0, 360), (0, 0), (360, 360), (360, 0), (720, 360), (720, 0)], dtype=float)
    bars = [(1, 3), (3, 5), (2, 4), (4, 6), (3, 4), (5, 6), (1, 4), (2, 3), (3, 6), (4, 5)]
    stiffness = np.zeros((z.shape[1], 8, 8))
    for index, ((a, b), area) in enumerate(zip(bars, design.values(), strict=True)):
        along, shape = nodes[b - 1] - nodes[a - 1], np.zeros((6, 2))
        shape[a - 1], shape[b - 1] = -along, along
        modulus = 1e4 * (1 + z[0]) if index < 6 else 8e3 * (1 + z[1])
        free = shape[2:].ravel()
        stiffness += (
            modulus[:, None, None] * area * np.outer(free, free) / np.linalg.norm(along) ** 3
        )
    v = np.linalg.solve(stiffness, np.array([0, 0, 0, 100.0, 0, 0, 0, 100.0]))
    return [(v[:, 1] - 2, 2), (v[:, 7] - 5, 5)]


def reactor_cooler(design):
    capacity, area, f1, t1 = design.values()
    k, u = (
        g.ravel()
        for g in np.meshgrid(np.linspace(9.5, 10.5, 41), np.linspace(1553.25, 1716.75, 41))
    )
    volume = 0.9 * 45.36 / (k * np.exp(-555.6 / t1) * 3.204)
    heat = 23260 * 0.9 * 45.36 - 45.36 * 167.4 * (t1 - 333)
    t2 = np.full(k.shape, t1 - heat / (167.4 * f1))
    low, high = np.full(k.shape, 1e-9), np.full(k.shape, 1e4)
    for _ in range(80):  # the hot end's difference, by bisection on the true log mean
        end = (low + high) / 2
        enough = u * area * (end - (t2 - 300)) / np.log(end / (t2 - 300)) > heat
        low, high = np.where(enough, low, end), np.where(enough, end, high)
    water = t1 - end
    rows = [311 - t2, t2 - 389, 301 - water, water - 355, 1 - t1 + t2, 11.1 - end, 311.1 - t2]
    return [(volume - capacity, 5), (-volume, 5)] + [(row, 300) for row in rows]


def stuber(design):
    (x,), s = design.values(), interval(80, 120)
    y = s
    for _ in range(60):
        y = s + (x - x**3 / 6 + x**5 / 120) / np.sqrt(y)
    return [(y + np.cos(x - s / 90) - s, 100)]


def explicit(lower, upper, *rows):
    return lambda design: [(row(interval(lower, upper), *design.values()), 1) for row in rows]


ORACLES = {
    "truss-c1": lambda design: truss(design, 1),
    "truss-c2": lambda design: truss(design, 2),
    "hen-10": lambda design: hen(design, 0.1, True),
    "hen-30": lambda design: hen(design, 0.3, False),
    "hen-50": lambda design: hen(design, 0.5, False),
    "ten-bar": ten_bar,
    "reactor-cooler": reactor_cooler,
    "stuber": stuber,
    "watson-2": explicit(0, 1, lambda s, a, b: (1 - a**2 * s**2) ** 2 - a * s**2 - b**2 + b),
    "tfi-1": explicit(
        0, 1, lambda s, a, b, c: a + b * np.exp(c * s) + np.exp(2 * s) - 2 * np.sin(4 * s)
    ),
    "tfi-2": explicit(0, 1, lambda s, a, b, c: np.tan(s) - a - b * s - c * s**2),
    "tfi-3": explicit(0, 1, lambda s, a, b, c: 1 / (1 + s**2) - a - b * s - c * s**2),
    "oet-1": explicit(0, 2, lambda s, a, b, z: abs(s**2 - a * s - b * np.exp(s)) - z),
    "oet-2": explicit(-0.5, 0.5, lambda s, a, b, z: abs(1 / (1 + s) - a * np.exp(s * b)) - z),
    "leyffer": explicit(0.25, 2, lambda s, a, b: a * np.sqrt(s) - b * s - 2),
}
