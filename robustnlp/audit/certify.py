"""A proof that a design holds: a global bound on every constraint over the whole set.

Branch and bound needs a box for the states. One is taken around those that the search saw, and then
proved too: if no solution in the box touches its faces, states that vary continuously from the
nominal ones never leave it. Without that step, a spike in a state would hide outside the box.
"""

from time import perf_counter
from typing import Any

import numpy as np

from robustnlp.arrays import Array, Symbolic, depends
from robustnlp.audit.global_bound import Bound, Domain, upper_bound
from robustnlp.audit.scip_model import Unsupported, exponent_shift
from robustnlp.evaluator import Evaluator
from robustnlp.search import direct
from robustnlp.search.domains import guard_values
from robustnlp.search.findings import Findings
from robustnlp.search.hazards import hazards
from robustnlp.sets.base import Region
from robustnlp.settings import Settings
from robustnlp.states.plant import Evaluation, Plant
from robustnlp.states.tolerance import TOLERANCE

_FACE = 0.99  # of the box's half-width
_EXPONENT, _POLE = 40.0, 1e-5
_ARITHMETIC = "SCIP's bounds are right: it works in floating point, to a tolerance of 1e-8."
_STATES = (
    "The state equations have a solution for every parameter value, varying continuously from the "
    "nominal one. Its range is proved, not assumed; other solutions outside that range are ignored."
)
_PIECES = "The set is connected, or the states in its other pieces lie in the proved range."


class _NotProved(Exception):
    pass


def certify(plant: Plant, found: Findings, settings: Settings) -> tuple[dict[str, Any], Array]:
    """The certificate, and members of the set where SCIP suspects a violation."""
    began, system = perf_counter(), plant.system
    region = system.uncertainty.region()
    if region is None:
        bounds = dict(zip((row.name for row in system.rows), found.values.tolist(), strict=True))
        certificate = _certificate(True, "every point of the set was checked", [], bounds, began)
        return certificate, np.empty((0, system.n_s))
    proof = _Proof(plant, found, region, began + settings.certify_seconds)
    try:
        proof.run()
        proved, message = True, "SCIP bounded every constraint over the whole set"
    except _NotProved as failure:
        proved, message = False, str(failure)
    except Unsupported as operation:
        proved, message = False, f"SCIP cannot bound {operation}"
    assumptions = [_ARITHMETIC]
    if system.n_y:
        assumptions += [_STATES] if system.uncertainty.connected else [_STATES, _PIECES]
    certificate = _certificate(proved, message, assumptions, proof.bounds, began)
    return certificate, np.reshape(proof.suspects, (-1, system.n_s))


def _certificate(
    proved: bool, message: str, assumptions: list[str], bounds: dict[str, float], began: float
) -> dict[str, Any]:
    return {
        "proved": proved,
        "message": message,
        "assumptions": assumptions,
        "bounds": bounds,
        "seconds": perf_counter() - began,
    }


class _Proof:
    def __init__(self, plant: Plant, found: Findings, region: Region, deadline: float) -> None:
        self.plant, self.region, self.deadline = plant, region, deadline
        self.system, self.points = plant.system, found.points
        self.bounds: dict[str, float] = {}
        self.suspects: list[Array] = []
        self.box = self._box()

    def run(self) -> None:
        for _ in range(5):
            self._bound_hazards()
            self._bound_rows()
            self._bound_guards()
            if self._states_stay_inside():
                return
            self.box = self._box()
        raise _NotProved("the states' range could not be bounded")

    def _box(self) -> tuple[Array, Array]:
        lowest, highest = self.points.y.min(axis=0), self.points.y.max(axis=0)
        # A state that was zero wherever it was seen has no size but that of its starting value.
        start = np.where(self.system.y_start == 0, 1.0, np.abs(self.system.y_start))
        sizes = np.maximum(self.plant.sizes.states, highest - lowest)
        margin = 0.5 * (highest - lowest) + 1e-3 * np.where(sizes > 1e-20 * start, sizes, start)
        return lowest - margin, highest + margin

    def _seen(self) -> Evaluation:
        return self.points.take(slice(None, None, len(self.points.s) // 50 + 1))

    def _bound(
        self, what: str, goal: Symbolic, known: float, enough: float, unscaled: bool = False
    ) -> Bound:
        seconds = self.deadline - perf_counter()
        domain = Domain(self.plant, self.region, self.box, self._seen())
        bound = upper_bound(domain, goal, known, enough, seconds, unscaled)
        if not bound.value <= enough:
            if bound.member is not None:
                self.suspects += [bound.member, self._worst_near(bound.member)]
            if bound.timed_out:
                raise _NotProved(f"the time limit was reached on {what}; raise --certify-seconds")
        return bound

    def _worst_near(self, member: Array) -> Array:
        """SCIP's point is right only to its tolerance, which a spike may be narrower than."""
        rng, system = self.system.random("certify"), self.system
        steps = np.geomspace(1e-9, 1e-2, 600)[:, None] * rng.standard_normal((600, system.n_s))
        points = self.plant.evaluate(system.uncertainty.pull_in(member + steps * system.reach))
        heights = np.where(points.solved, points.excess.max(axis=1, initial=-np.inf), np.inf)
        return np.asarray(points.s[heights.argmax()])

    def _bound_rows(self) -> None:
        plant, points = self.plant, self.points
        for index in np.argsort(-points.excess.max(axis=0)):
            top = int(points.G[:, index].argmax())
            name, highest = self.system.rows[index].name, points.G[top, index]
            size = min(
                plant.sizes.at(points.y[top], points.s[top])[index], plant.sizes.nominal[index]
            )
            scale = max(size, np.ptp(points.G[:, index])) or 1.0
            enough = TOLERANCE * size / scale
            bound = self._bound(
                name, self.system.symbols.G[int(index)] / scale, highest / scale, enough
            )
            self.bounds[name] = bound.value * scale
            if not bound.value <= enough:
                raise _NotProved(
                    f"SCIP's bound on {name} is {self.bounds[name]:.3g}, above the tolerance"
                )

    def _bound_guards(self) -> None:
        """SCIP leaves out points where a function is undefined, so prove that there are none."""
        system, x = self.system, self.system.symbols
        guards, values = system.guards(*x.arguments), guard_values(self.plant, self.points)
        for index, name in enumerate(system.guard_names):
            scale = np.abs(values[:, index]).max() or 1.0
            # State equations that hold the function confine its argument by themselves; only a
            # strict bound shows that it never gets to the end of its domain.
            enough = -1e-6 if depends(guards[index], x.y).any() else 1e-9
            what = f"the domain of a logarithm or root in {name}"
            bound = self._bound(what, guards[index] / scale, values[:, index].max() / scale, enough)
            if not bound.value <= enough:
                raise _NotProved(f"SCIP could not show that the set stays within {what}")

    def _bound_hazards(self) -> None:
        x, points = self.system.symbols, self._seen()
        for kind, argument in hazards(self.system):
            if kind == "kink":
                continue
            seen = Evaluator.of(x.arguments, [argument])(points.y, self.plant.u, points.s)[0]
            if kind == "pole":
                side = -float(np.sign(seen.flat[0]))
                bound = self._bound(
                    "a denominator", side * argument, (side * seen).max(), -_POLE, True
                )
                if not bound.value <= -_POLE:
                    raise _NotProved("a denominator or a logarithm's argument comes too near zero")
                continue
            limit = _EXPONENT + exponent_shift(seen) * (kind == "exponent")
            if not self._bound("an exponent", argument, seen.max(), limit).value <= limit:
                raise _NotProved(f"an exponent may pass {limit:.0f}, beyond SCIP's range")

    def _states_stay_inside(self) -> bool:
        middle, half = (self.box[1] + self.box[0]) / 2, (self.box[1] - self.box[0]) / 2
        for index, name in enumerate(self.system.states):
            for side in (1.0, -1.0):
                goal = side * (self.system.symbols.y[index] - middle[index]) / half[index]
                known = (side * (self.points.y[:, index] - middle[index]) / half[index]).max()
                bound = self._bound(f"the range of {name}", goal, known, _FACE)
                if not bound.value <= _FACE:
                    self._explore(name, index, side, bound.member)
                    return False
        return True

    def _explore(self, name: str, index: int, side: float, member: Array | None) -> None:
        """Follow a state from where it reaches its box to its extreme, and take that point in."""

        def score(members: Array) -> Array:
            states = self.plant.evaluate(members).y[:, index]
            return np.nan_to_num(side * states, nan=np.inf, posinf=np.inf)

        if member is not None:
            extreme = direct.climb(self.system, score, member, self.system.random("certify"))
            point = self.plant.evaluate(extreme[None])
            self.suspects.append(extreme)
            farther = score(extreme[None])[0] > (side * self.points.y[:, index]).max()
            if farther and not point.broken()[0]:
                self.points = self.points.joined(point)
                return
        raise _NotProved(f"the range of {name} could not be bounded; it may have a second solution")
