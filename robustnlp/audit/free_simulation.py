"""Simulation under free recourse: each sample holds if some setting of the controls serves it."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from robustnlp.arrays import Array
from robustnlp.audit.diagnostics import named_point
from robustnlp.audit.free_witness import broken_rows, failure
from robustnlp.audit.simulation import Simulation
from robustnlp.audit.witness import Witness
from robustnlp.model.problem import Problem
from robustnlp.operation.operation import Operation

_LEADS = 4  # failures of each chunk that are passed on to the search


def simulate(
    operation: Operation, problem: Problem, name: str, samples: int, outside_u: Witness | None
) -> Simulation:
    """Count the failures among samples of the distribution `name`, or among the rows of a table."""
    system, table = operation.system, problem.table(name)
    by_row, leads = np.zeros(system.n_rows, dtype=np.intp), np.empty((0, system.n_s))
    failed_rows: list[dict[str, Any]] = []
    labels = () if table is None else table.labels
    done = broken = unsolved = 0
    for s in _chunks(operation, problem, name, samples):
        points = operation.check(s)
        by_row += broken_rows(points).sum(axis=0)
        broken += int(points.broken.sum())
        unsolved += int((~points.solved).sum())
        if (failed := s[points.failures()]).size:
            leads = np.vstack([leads, failed[system.uncertainty.contains(failed)][:_LEADS]])
        for index in np.flatnonzero(points.broken | bool(outside_u)) if table is not None else ():
            witness = outside_u or failure(operation, points.take([index]))
            failed_rows.append(
                {
                    "label": labels[done + index],
                    "constraint": witness.constraint,
                    "violation": witness.value,
                    "point": named_point(system, s[index]),
                }
            )
        done += len(s)
    untraced = operation.rows.plant.evaluate(np.empty((0, operation.rows.plant.system.n_s)))
    counts = Simulation(done, broken, unsolved, by_row, untraced, leads)
    if table is None:
        return counts
    return replace(counts, failed_rows=failed_rows, warnings=table.warnings)


def _chunks(operation: Operation, problem: Problem, name: str, samples: int) -> Iterator[Array]:
    """The samples, few enough at a time that memory stays flat."""
    system, table = operation.system, problem.table(name)
    size = int(np.clip(400_000 // (system.n_y + system.n_s + system.n_rows), 16, 8192))
    if table is not None:
        yield from (table.points[first:][:size] for first in range(0, len(table.points), size))
        return
    distribution, rng = problem.distribution(name), system.random("simulation")
    yield from (distribution(min(size, samples - first), rng) for first in range(0, samples, size))
