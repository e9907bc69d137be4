"""Compare methods for robust nonlinear programming, and audit the designs they give.

Names are imported on first use, so that the command line starts without Pyomo or CasADi.
Method authors find their building blocks in `robustnlp.toolkit`.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from robustnlp.api import assess as assess
    from robustnlp.api import solve as solve
    from robustnlp.data.estimation import estimate as estimate
    from robustnlp.errors import InputError as InputError
    from robustnlp.method import Design as Design
    from robustnlp.method import Method as Method
    from robustnlp.model.problem import Problem as Problem
    from robustnlp.records.frame import load_results as load_results
    from robustnlp.savings import drivers as drivers
    from robustnlp.sets.box import Box as Box
    from robustnlp.sets.budget import Budget as Budget
    from robustnlp.sets.ellipsoid import Ellipsoid as Ellipsoid
    from robustnlp.sets.likelihood import LikelihoodRegion as LikelihoodRegion
    from robustnlp.sets.norm_ball import NormBall as NormBall
    from robustnlp.sets.polytope import Polytope as Polytope
    from robustnlp.sets.product import Product as Product
    from robustnlp.sets.scenarios import Scenarios as Scenarios
    from robustnlp.study import run as run

_HOMES = {
    "Box": "sets.box",
    "Budget": "sets.budget",
    "Design": "method",
    "Ellipsoid": "sets.ellipsoid",
    "InputError": "errors",
    "LikelihoodRegion": "sets.likelihood",
    "Method": "method",
    "NormBall": "sets.norm_ball",
    "Polytope": "sets.polytope",
    "Problem": "model.problem",
    "Product": "sets.product",
    "Scenarios": "sets.scenarios",
    "assess": "api",
    "drivers": "savings",
    "estimate": "data.estimation",
    "load_results": "records.frame",
    "run": "study",
    "solve": "api",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'robustnlp' has no attribute {name!r}")
    return getattr(import_module(f"robustnlp.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
