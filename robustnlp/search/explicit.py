"""Settling rows that are formulas in the parameters: by an enclosure, or at every corner."""

from typing import Any, NamedTuple

import casadi as ca
import numpy as np

from robustnlp.arrays import Array, Indices, pick
from robustnlp.evaluator import Evaluator
from robustnlp.limits import MAX_VERTICES
from robustnlp.model.system import System
from robustnlp.search.enclosure import Enclosure, Formula
from robustnlp.search.rows import grown
from robustnlp.search.structure import Structure
from robustnlp.states.plant import Plant
from robustnlp.states.vectorised import WIDTH, Vectorised

_LONGEST = 200_000  # instructions that are enclosed
_MOST_OPERATIONS = 4e9  # spent on corners, which takes a few seconds


class Settled(NamedTuple):
    bounded: Indices  # rows whose enclosure shows room
    convex: Indices  # convex rows, for which every corner was tried
    corners: Array  # the worst corner of each of those


def settle(plant: Plant, growth: float) -> Settled:
    """Look at the rows that are explicit in s but not affine, over the set grown by `growth`."""
    system, none = plant.system, np.zeros(0, dtype=np.intp)
    rows, formula = system.shared(_formula)
    nothing = Settled(none, none, np.zeros((0, system.n_s)))
    if formula is None:
        return nothing
    slopes = np.where(system.shared(Structure).moving[:, None], plant.linearisation.y_s, 0.0)
    if not np.isfinite(slopes).all():
        return nothing
    lower, upper = grown(system, np.array(system.uncertainty.bounds()), growth)
    middle = plant.y + slopes @ ((lower + upper) / 2 - system.s_nominal)
    half = np.abs(slopes) @ (upper - lower) / 2
    boxes = [(middle - half, middle + half), (plant.u, plant.u), (lower, upper)]
    found = formula.enclose([list(map(Enclosure, a.tolist(), b.tolist())) for a, b in boxes])

    bounded = np.array([row.upper for row in found]) < -1e3 * plant.sizes.rounding[rows]
    convex, count = (
        rows[[row.convex for row in found] & ~bounded],
        system.uncertainty.vertex_count(),
    )
    if convex.size and count is not None and count <= MAX_VERTICES:
        function = _function(system, convex)
        if count * (function.n_instructions() + slopes.size) <= _MOST_OPERATIONS:
            return Settled(rows[bounded], convex, _worst_corners(plant, function, slopes, growth))
    return nothing._replace(bounded=rows[bounded])


def _formula(system: System) -> tuple[Indices, Formula | None]:
    structure = system.shared(Structure)
    rows = np.flatnonzero(structure.explicit & ~structure.affine)
    if not rows.size or (function := _function(system, rows)).n_instructions() > _LONGEST:
        return rows, None
    return rows, Formula(function)


def _function(system: System, rows: Indices) -> Any:
    return ca.Function("rows", system.symbols.arguments, [pick(system.symbols.G, rows)])


def _worst_corners(plant: Plant, function: Any, slopes: Array, growth: float) -> Array:
    system, corners = plant.system, plant.system.uncertainty.vertices()
    s = grown(system, corners, growth)
    if len(s) < 2 * WIDTH:
        values = Evaluator(function)(plant.y + (s - system.s_nominal) @ slopes.T, plant.u, s)[0]
        return np.asarray(corners[values.argmax(axis=0)])
    batch, count = Vectorised(function, {1: plant.u}), function.nnz_out(0)
    highest, places = np.full(count, -np.inf), np.zeros(count, dtype=np.intp)
    for first in [*range(0, len(s) - WIDTH, WIDTH), len(s) - WIDTH]:
        part = s[first : first + WIDTH]
        batch.inputs[0][:] = (plant.y + (part - system.s_nominal) @ slopes.T).T
        batch.inputs[2][:] = part.T
        batch.run()
        tops = batch.outputs[0].max(axis=1)
        higher = ~(tops <= highest)
        highest[higher], places[higher] = tops[higher], first + batch.outputs[0].argmax(1)[higher]
    return np.asarray(corners[places])
