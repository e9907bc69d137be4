"""One NLP in which each row's worst case is tied down by its optimality conditions (Section 1).

Row i gets its own point s_i(z_i) of the set {h(z) ≤ 0, e(z) = 0}, its own states y_i, and the
conditions of its inner problem:

    F(y_i, u, s_i) = 0,   ∇_(y,z) [G_i − λᵀF − νᵀe − μᵀh] = 0,   h ≤ 0 ≤ μ,   −μ·h ≤ ε,   G_i ≤ 0

Complementarity is relaxed to ε and tightened in steps. The conditions hold at every stationary
point, so the method finds local worst cases only, and the NLP is free to slide to a harmless one.
"""

from dataclasses import dataclass

import casadi as ca
import numpy as np
from scipy.optimize import lsq_linear

from robustnlp import Design, Method
from robustnlp.toolkit import (
    Array,
    DesignProgram,
    Linearisation,
    NoDesign,
    NotApplicable,
    Plant,
    Region,
    Solvers,
    Symbolic,
    System,
    WorstCaseSearch,
    column,
    stack,
    starting_point,
)

_RELAXATIONS = (1e-3, 1e-5, 1e-7, 1e-9)
_MOST_VARIABLES = 100_000


@dataclass(frozen=True)
class KKT(Method):
    name = "kkt"

    def solve(self, system: System, solvers: Solvers) -> Design:
        region = system.uncertainty.region()
        if region is None and system.reach.any():
            raise NotApplicable("a finite set has no optimality conditions; use vertex")
        if 2 * system.n_rows * (system.n_y + system.n_s) > _MOST_VARIABLES:
            raise NotApplicable(f"its NLP would have over {_MOST_VARIABLES:,} variables")
        start = starting_point(system, solvers)
        program = DesignProgram(system, start)
        program.hold_nominal()
        relaxation = program.parameter("relaxation")
        if region is not None:
            plant = Plant(system, start.u, start.y)
            found = WorstCaseSearch(system, solvers).run(plant, thorough=False)
            spreads = np.nanmax(found.points.G, axis=0) - np.nanmin(found.points.G, axis=0)
            for row, point in enumerate(found.worst):
                size = np.clip(spreads[row], 1e-3 * start.scales.G[row], 10 * start.scales.G[row])
                worst = (found.points.y[point], plant.u, found.points.s[point])
                _tie_down(program, region, row, size, worst, relaxation)

        solution = None
        for epsilon in _RELAXATIONS:
            parameters = {"relaxation": epsilon}
            last, solution = (
                solution,
                solvers.nlp_with_retries(program, "kkt", parameters=parameters, after=solution),
            )
            if not solution.solved:
                message = f"with complementarity relaxed to {epsilon:g}, the {solution.message}"
                if last is None and solution.unbounded:
                    solution.require(
                        "one stationary point a constraint lets the cost fall without end"
                    )
                if last is None:
                    raise NoDesign(message, solution.status)
                return Design(last["u"], "limit", message)
        assert solution is not None
        return Design(solution["u"], states=solution["y"])


def _tie_down(
    program: DesignProgram,
    region: Region,
    row: int,
    size: float,
    worst: tuple[Array, Array, Array],
    relaxation: Symbolic,
) -> None:
    """Add one row's inner problem, started at its `worst` point (y, u, s)."""
    system, scales = program.system, program.scales
    z_start = region.coordinates(worst[2])
    z = program.variable(z_start, region.lower, region.upper)
    scaled_y = program.variable(worst[0] / scales.y)
    y = scaled_y * column(scales.y)
    s, inequalities, equalities = region.function(z)
    h = stack([inequalities, column(region.lower) - z, z - column(region.upper)])
    F = system.F(y, program.u, s) / column(scales.F)
    G = system.G(y, program.u, s)[row]

    linear = Linearisation(system, *worst)
    nu_start, mu_start = _multipliers(region, z_start, linear.dG_ds([row])[0] / size)
    adjoint = program.variable(np.nan_to_num(-linear.adjoints([row])[:, 0] * scales.F / size))
    nu, mu = program.variable(nu_start), program.variable(mu_start, lower=0.0)
    lagrangian = G / size - ca.dot(adjoint, F) - ca.dot(nu, equalities) - ca.dot(mu, h)

    program.equal(stack([F, equalities, ca.gradient(lagrangian, stack([scaled_y, z]))]))
    program.constrain(stack([inequalities, -mu * h - relaxation]), dense=True)
    program.constrain(
        G, scale=scales.G[row], label=lambda _: f"{system.rows[row].name} at its worst"
    )


def _multipliers(region: Region, z: Array, gradient: Array) -> tuple[Array, Array]:
    """ν and μ that best meet stationarity at z, with μ zero for the inactive constraints."""
    symbol = ca.SX.sym("z", z.size)
    s, inequalities, equalities = region.function(symbol)
    h = stack([inequalities, column(region.lower) - symbol, symbol - column(region.upper)])
    rows = stack([equalities, h])
    slopes = ca.Function(
        "slopes", [symbol], [ca.jacobian(s, symbol), ca.jacobian(rows, symbol), rows]
    )
    s_z, normals, values = slopes(z)
    free = equalities.numel()
    active = np.flatnonzero((np.arange(rows.numel()) < free) | (values.full().ravel() > -1e-5))
    multipliers = np.zeros(rows.numel())
    if active.size:
        target = np.nan_to_num(gradient, posinf=0.0, neginf=0.0) @ s_z.sparse()
        bounds = (np.where(active < free, -np.inf, 0.0), np.inf)
        multipliers[active] = lsq_linear(normals.sparse().tocsr()[active].T, target, bounds).x
    return multipliers[:free], multipliers[free:]
