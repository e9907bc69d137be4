"""Evaluating a CasADi function at many points, without copying through CasADi's matrices."""

from collections.abc import Sequence
from threading import get_ident
from typing import Any

import casadi as ca
import numpy as np

from robustnlp.arrays import Array, Symbolic
from robustnlp.interrupts import raise_if_interrupted

_BLOCKS = (128, 8, 1)
_LONG = 2_000  # instructions from which the overhead of one call a point no longer matters


class Evaluator:
    """A function of vectors. Points are rows; a plain vector serves for every point.

    Each output holds the stored entries of its expression, a row a point, or is a plain vector if
    every argument was one.
    """

    def __init__(self, function: Any) -> None:
        self.function = function
        self._widths = [function.nnz_out(i) for i in range(function.n_out())]
        self._blocks = _BLOCKS if function.n_instructions() < _LONG else (1,)
        self._buffers: dict[tuple[int, int], tuple[Any, Any, Any]] = {}

    @classmethod
    def of(cls, symbols: Sequence[Symbolic], outputs: Sequence[Symbolic]) -> "Evaluator":
        return cls(ca.Function("evaluator", list(symbols), list(outputs)))

    def __call__(self, *arguments: Array) -> list[Array]:
        raise_if_interrupted()
        count = next((len(a) for a in arguments if a.ndim == 2), None)
        points = 1 if count is None else count
        inputs = [_rows(a, points) for a in arguments]
        outputs = [np.empty((points, width)) for width in self._widths]
        done = 0
        for block in self._blocks:
            while points - done >= block:
                self._run(block, inputs, outputs, done)
                done += block
        return [output[0] for output in outputs] if count is None else outputs

    def _run(self, block: int, inputs: list[Array], outputs: list[Array], first: int) -> None:
        key = block, get_ident()  # a buffer holds pointers to one caller's arrays
        if key not in self._buffers:
            mapped = self.function.map(block) if block > 1 else self.function
            self._buffers[key] = (mapped, *mapped.buffer())
        _, buffer, evaluate = self._buffers[key]
        for index, values in enumerate(inputs):
            if values.size:
                buffer.set_arg(index, values[first : first + block].data)
        for index, values in enumerate(outputs):
            if values.size:
                buffer.set_res(index, values[first : first + block].data)
        evaluate()


def _rows(argument: Array, points: int) -> Array:
    if argument.ndim == 2:
        return np.require(argument, float, ["C", "W"])
    rows = np.empty((points, argument.size))
    rows[:] = argument
    return rows
