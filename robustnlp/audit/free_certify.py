"""Proofs under free recourse. Each shows a z for every point of the set, in one of three ways.

A finite set is checked point by point. In an affine model, the z of the vertices are interpolated.
Otherwise an affine rule is sought that SCIP can prove; a design that needs more is left unproved.
"""

from contextlib import suppress
from time import perf_counter
from typing import Any

import numpy as np

from robustnlp.audit.certify import certify
from robustnlp.errors import NoDesign
from robustnlp.operation.operation import Operation
from robustnlp.operation.rule import fitted_rule, improved_rule, under_rule
from robustnlp.operation.search import FreeFindings
from robustnlp.search.worst_case import WorstCaseSearch
from robustnlp.settings import Settings
from robustnlp.solvers.interface import Solvers
from robustnlp.states.tolerance import TOLERANCE

_FITS, _STEPS = 6, 3
_TIGHTEST = 8  # points of the search that the first fit must serve
_FINITE = "a setting of the recourse controls was found for every point of the set"
_VERTICES = "the model is affine, and a setting of the recourse controls was found at every vertex"
_NO_RULE = "a proof needs an affine rule that serves the whole set, and none was found"


def certify_free(operation: Operation, found: FreeFindings, settings: Settings) -> dict[str, Any]:
    """The certificate of a design for which the search found no violation."""
    began, system = perf_counter(), operation.system
    certificate = {"proved": False, "message": _NO_RULE, "assumptions": [], "bounds": {}}
    if found.basis == "exact":
        bounds = zip(system.rows, found.points.G.max(axis=0).tolist(), strict=True)
        certificate |= {
            "proved": True,
            "message": _FINITE if system.uncertainty.region() is None else _VERTICES,
            "bounds": {row.name: bound for row, bound in bounds},
        }
    else:
        with suppress(NoDesign):
            certificate |= _by_rule(operation, found, settings)
    return certificate | {"seconds": perf_counter() - began}


def _by_rule(operation: Operation, found: FreeFindings, settings: Settings) -> dict[str, Any]:
    """Fit a rule, add the points at which it fails, and fit again."""
    system = operation.system
    points, rule = found.points, fitted_rule(system, found.points)
    s = points.s[np.argsort(-points.height)[: _TIGHTEST + system.n_s]]
    for _ in range(_FITS):
        plant = under_rule(operation, rule)
        ruled = WorstCaseSearch(plant.system, Solvers.current(), purpose="rule").run(plant)
        if ruled.violation <= TOLERANCE:
            certificate = certify(plant, ruled, settings)[0]
            message = f"with the recourse controls on an affine rule, {certificate['message']}"
            return certificate | {"message": message}
        s = np.unique(
            np.vstack([s, ruled.points.s[[*ruled.worst, *ruled.violated_peaks()]]]), axis=0
        )
        for _ in range(_STEPS):
            rule = improved_rule(operation, rule, s)
    return {}
