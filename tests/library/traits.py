"""A problem's traits, worked out by sampling and by SciPy, apart from the search and the audit."""

import casadi as ca
import numpy as np
from scipy import optimize

from robustnlp.toolkit import Plant


def rows_at(system, u):
    """G as a function of parameter values, one point a row."""
    if system.n_y:
        plant = Plant(system, u)
        return lambda points: plant.evaluate(points).G
    return lambda points: system.evaluate(system.G, np.empty(0), u, points)


def is_convex(system, design, trials=200):
    """False if two designs are found whose midpoint is worse than their mean, in cost or a row."""
    rng, u = np.random.default_rng(0), ca.SX.sym("u", system.n_u)
    if not ca.is_linear(system.H(u)[np.flatnonzero(system.H_lower == 0).tolist()], u):
        return False

    def values(u, s):
        y, G = np.empty((2, 0)), None
        if system.n_y:
            y, G = (
                (points := Plant(system, u).evaluate(np.array([system.s_nominal, s]))).y,
                points.G,
            )
        G = system.evaluate(system.G, y[1], u, s) if G is None else G[1]
        return np.concatenate([[system.objective(y[0], u)], G, system.evaluate(system.H, u)])

    for s in system.uncertainty.sample(trials, rng):
        step = 10 ** rng.uniform(-2, 0.3) * (1 + np.abs(design))
        centre = design + step * rng.standard_normal(system.n_u)
        move = 0.3 * step * rng.standard_normal(system.n_u) * (rng.random(system.n_u) < 0.6)
        a, b = np.clip([centre - move, centre + move], system.u_lower, system.u_upper)
        left, middle, right = values(a, s), values((a + b) / 2, s), values(b, s)
        if (middle - (left + right) / 2 > 1e-7 * (1 + np.abs(left) + np.abs(right))).any():
            return False
    return True


def peaks(system, design, shape, starts=4):
    """(row, height over the row's range, whether it is no extreme point) for local maxima.

    The set is a box, or an ellipsoid with axes along the coordinates, in units of its half-widths.
    """
    G, (lower, upper) = rows_at(system, design), system.uncertainty.bounds()
    centre, half, n = (lower + upper) / 2, (upper - lower) / 2, system.n_s
    points = (system.uncertainty.spread(3000, np.random.default_rng(0)) - centre) / half
    heights = G(centre + half * points)
    ball = [{"type": "ineq", "fun": lambda z: 1 - z @ z, "jac": lambda z: -2 * z}]
    for row, (top, spread) in enumerate(zip(heights.max(0), np.ptp(heights, axis=0), strict=True)):
        if spread < 1e-6 or top < -2 * spread:
            continue

        def depth(z, row=row, spread=spread):
            return -G(centre + half * np.atleast_2d(z))[:, row] / spread

        def with_slope(z, depth=depth):
            at = depth(z + 1e-7 * np.vstack([np.zeros(n), np.eye(n), -np.eye(n)]))
            return at[0], (at[1 : n + 1] - at[n + 1 :]) / 2e-7

        left = heights[:, row].copy()
        for _ in range(starts):
            start = points[left.argmax()]
            left[np.abs(points - start).max(axis=1) < 0.1] = -np.inf
            for j in range(n if shape == "box" and n > 2 else 0):  # the best peak along each axis
                line = np.where(np.arange(n) == j, np.linspace(-1, 1, 41)[:, None], start)
                start = line[depth(line).argmin()]
            z = optimize.minimize(
                with_slope,
                start,
                jac=True,
                method="SLSQP",
                bounds=[(-1, 1)] * n,
                constraints=ball if shape == "ellipsoid" else (),
                options={"ftol": 1e-12},
            ).x
            if shape == "ellipsoid":
                z, inside = z / max(1, np.linalg.norm(z)), z @ z < 0.99
            else:  # inside an interval, along which the row is not level
                inside = any(
                    np.ptp(depth([np.where(np.arange(n) == j, v, z) for v in (-1, z[j], 0.3, 1)]))
                    > 1e-3
                    for j in np.flatnonzero(np.abs(z) < 0.999)
                )
            yield row, -depth(z)[0], bool(inside)


def has_interior_worst_case(found):
    return any(inside and height > -1e-4 for _, height, inside in found)
