"""The formulas that stand in for a model's external functions."""

from collections.abc import Callable, Mapping
from typing import Any

import pyomo.environ as pyo
from pyomo.common.numeric_types import native_numeric_types
from pyomo.core import expr as pe
from pyomo.core.base.external import PythonCallbackFunction
from pyomo.core.expr.numvalue import NonNumericValue, NumericValue

from robustnlp.errors import InputError, listing

TINY = 1e-100  # the cube root is x / max(|x|, TINY)^⅔, which has a value and a slope at zero


class CubeRoot(pe.UnaryFunctionExpression):
    """The real cube root as a Pyomo intrinsic, for negative arguments too."""

    __slots__ = ()

    def __init__(self, args: tuple[Any], name: str = "cbrt", fcn: Any = None) -> None:
        super().__init__(args, name, _cube_root)


class Formulas:
    """Gives each call of an external function the Pyomo expression that it stands for.

    A formula runs once for each call, so what it reads from its surroundings cannot change later.
    """

    def __init__(self, given: Mapping[Any, Callable[..., Any]] | None = None) -> None:
        if not isinstance(given, Mapping | None):
            raise InputError(
                "functions maps the name of each external function to its formula; this is "
                f"{type(given).__name__}."
            )
        self._given = {str(getattr(key, "name", key)): f for key, f in (given or {}).items()}
        for name, formula in self._given.items():
            if not callable(formula):
                raise InputError(f"functions gives {name} as {formula!r}, which is not a function.")
        self._used: set[str] = set()
        self._calls: dict[int, tuple[Any, Any]] = {}

    def __call__(self, call: Any, owner: str) -> Any:
        if id(call) not in self._calls:
            self._calls[id(call)] = call, self._expanded(call, owner)
        return self._calls[id(call)][1]

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _calls={id(pair[0]): pair for pair in state["_calls"].values()})

    def unused(self) -> list[str]:
        """The names that were given a formula and never called."""
        return [name for name in self._given if name not in self._used]

    def write_into(self, clone: Any, copies: dict[int, Any]) -> None:
        """Replace the calls in a clone of the model. `copies` is the memo that made the clone."""
        if not self._calls:
            return
        originals = {id(copies[key]): call for key, call in self._calls.items() if key in copies}

        def rewritten(node: Any, operands: list[Any]) -> Any:
            if isinstance(node, CubeRoot):  # Pyomo's own tools know no such intrinsic
                return operands[0] / (operands[0] ** 2 + TINY) ** (1 / 3)
            if node.is_named_expression_type():
                return operands[0]
            return node.create_node_with_local_data(tuple(operands))

        def descend(_parent: Any, node: Any, _position: int) -> tuple[bool, Any]:
            if isinstance(node, pe.ExternalFunctionExpression):
                return False, replaced((originals.get(id(node)) or self._calls[id(node)])[1])
            if getattr(node, "is_expression_type", bool)():
                return True, None
            return False, copies.get(id(node), node) if isinstance(node, NumericValue) else node

        def replaced(expression: Any) -> Any:
            return pe.StreamBasedExpressionVisitor(
                initializeWalker=lambda root: descend(None, root, 0),
                beforeChild=descend,
                exitNode=rewritten,
            ).walk_expression(expression)

        for member in clone.component_data_objects((pyo.Constraint, pyo.Objective), active=True):
            member.set_value(replaced(member.expr))

    def _expanded(self, call: Any, owner: str) -> Any:
        function = call._fcn
        callback = isinstance(function, PythonCallbackFunction)
        own_name = function.local_name if callback else function._function
        arguments = [
            argument.value if isinstance(argument, NonNumericValue) else argument
            for argument in (call.args[:-1] if callback else call.args)  # the last is Pyomo's own
        ]
        names = (function.name, function.local_name, own_name)
        name = next((name for name in names if name in self._given), None)
        if name is None:
            if own_name == "cbrt" and len(arguments) == 1:
                return CubeRoot((arguments[0],))
            others = f" It has formulas only for {listing(self._given)}." if self._given else ""
            raise InputError(
                f"{owner} calls the external function {function.name}, which cannot be "
                "differentiated or bounded. Give Problem its formula, written with Pyomo's "
                f"operators: functions={{{function.name!r}: lambda x: ...}}.{others}"
            )
        self._used.add(name)
        try:
            expression = self._given[name](*arguments)
        except Exception as error:
            raise InputError(
                f"the formula for {name} fails on its arguments in {owner} ({type(error).__name__}"
                f": {str(error).partition(chr(10))[0]}). Write it with Pyomo's operators, such as "
                "pyo.exp and pyo.Expr_if, and not with those of math or with `if`."
            ) from None
        if not (isinstance(expression, NumericValue) or type(expression) in native_numeric_types):
            raise InputError(
                f"the formula for {name} returns {type(expression).__name__}, not an expression."
            )
        return expression


def _cube_root(x: float) -> float:
    return float(x / max(abs(x), TINY) ** (2 / 3))
