"""Simulation (Hale and Zhang, Section 3): the design at random parameter values."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from robustnlp.arrays import Array, Indices
from robustnlp.audit.diagnostics import named_point
from robustnlp.audit.witness import Witness, point_witness
from robustnlp.sets.distributions import Distribution
from robustnlp.states.plant import Evaluation, Plant
from robustnlp.states.tolerance import TOLERANCE
from robustnlp.states.vectorised import WIDTH
from robustnlp.tables.history import History

TRACED = 50


@dataclass(frozen=True)
class Simulation:
    samples: int
    broken: int  # samples that break any row, the unsolved ones included
    unsolved: int
    by_row: Indices
    first: Evaluation  # the first few samples, for figures
    leads: Array  # members of the set worth a closer look: each row's worst, and undefined ones
    failed_rows: list[dict[str, Any]] | None = None  # of a back-test
    warnings: tuple[str, ...] = ()

    def rate(self, count: int) -> dict[str, Any]:
        """The fields that give a count's share of the samples."""
        if not self.samples:
            return {"violation_rate": None, "violation_rate_ci": None}
        interval = exact_interval(count, self.samples)
        return {"violation_rate": count / self.samples, "violation_rate_ci": interval}


@np.errstate(all="ignore")
def simulate(
    plant: Plant,
    distribution: Distribution,
    samples: int,
    inside: bool,
    note: Callable[[Evaluation], None] | None = None,
) -> Simulation:
    """Count violations, in chunks so that memory stays flat. `inside`: all samples are members.

    The samples depend on the problem and the seed alone, so every design meets the same ones.
    `note` is shown each chunk.
    """
    system = plant.system
    rng = system.random("simulation")
    chunk = int(np.clip(400_000 // (system.n_y + system.n_s + system.n_rows), 16, 4 * WIDTH))
    broken = unsolved = 0
    by_row, rows = np.zeros(system.n_rows, dtype=np.intp), np.arange(system.n_rows)
    highest, leads = (
        np.full(system.n_rows + 1, -np.inf),
        np.tile(system.s_nominal, (rows.size + 1, 1)),
    )
    first = plant.evaluate(np.empty((0, system.n_s)))
    for done in range(0, samples, chunk):
        points = plant.evaluate(distribution(min(chunk, samples - done), rng))
        if note is not None:
            note(points)
        breaks = points.excess > TOLERANCE
        by_row += breaks.sum(axis=0)
        broken += int(np.count_nonzero(breaks.any(axis=1) | ~points.solved))
        unsolved += int(np.count_nonzero(~points.solved))
        if done < TRACED:
            first = first.joined(points.take(slice(TRACED - done)))
        if not inside:
            points = points.take(system.uncertainty.contains(points.s))
        if len(points.s):
            worst = points.excess.argmax(axis=0)
            higher = np.flatnonzero(points.excess[worst, rows] > highest[:-1])
            highest[higher], leads[higher] = (
                points.excess[worst, rows][higher],
                points.s[worst[higher]],
            )
            if not points.solved.all():
                leads[-1] = points.s[points.solved.argmin()]
    return Simulation(samples, broken, unsolved, by_row, first, leads)


def back_test(plant: Plant, table: History, outside_u: Witness | None) -> Simulation:
    """Run every row of a table once, and list those at which the design fails."""
    done, failed = 0, []

    def next_rows(count: int, _: np.random.Generator) -> Array:
        nonlocal done
        done += count
        return table.points[done - count : done]

    def note(points: Evaluation) -> None:
        for index in np.flatnonzero(points.broken() | bool(outside_u)):
            witness = outside_u or point_witness(plant, points.take([index]))
            failed.append(
                {
                    "label": table.labels[done - len(points.s) + index],
                    "constraint": witness.constraint,
                    "violation": witness.value,
                    "point": named_point(plant.system, points.s[index]),
                }
            )

    simulation = simulate(plant, next_rows, len(table.points), inside=False, note=note)
    return replace(simulation, failed_rows=failed, warnings=table.warnings)


def exact_interval(count: int, samples: int) -> tuple[float, float]:
    """The Clopper–Pearson 95 % interval of a share."""
    low = special.betaincinv(count, samples - count + 1, 0.025) if count else 0.0
    high = special.betaincinv(count + 1, samples - count, 0.975) if count < samples else 1.0
    return float(low), float(high)
