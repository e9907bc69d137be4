"""A CasADi function's instruction list, run over NumPy arrays of samples."""

from collections.abc import Callable, Mapping
from typing import Any

import casadi as ca
import numpy as np

from robustnlp.arrays import Array

WIDTH = 2048  # samples a pass: the work arrays stay in the processor's cache


def _if_else_zero(condition: Any, value: Any, out: Array) -> None:
    out[...] = np.where(condition, value, 0.0)


_TRIGONOMETRIC = ("sin", "cos", "tan", "sinh", "cosh", "tanh")
_SAME_NAME = ("exp", "log", "sqrt", "floor", "ceil", "sign", "log1p", "expm1", "fmin", "fmax")
_OPERATIONS: dict[int, Callable[..., Any]] = {
    **{getattr(ca, f"OP_{n.upper()}"): getattr(np, n) for n in _SAME_NAME + _TRIGONOMETRIC},
    **{getattr(ca, f"OP_A{n.upper()}"): getattr(np, f"arc{n}") for n in _TRIGONOMETRIC},
    ca.OP_ADD: np.add,
    ca.OP_SUB: np.subtract,
    ca.OP_MUL: np.multiply,
    ca.OP_DIV: np.divide,
    ca.OP_NEG: np.negative,
    ca.OP_INV: np.reciprocal,
    ca.OP_SQ: np.square,
    ca.OP_POW: np.power,
    ca.OP_CONSTPOW: np.power,
    ca.OP_FABS: np.absolute,
    ca.OP_COPYSIGN: np.copysign,
    ca.OP_LT: np.less,
    ca.OP_LE: np.less_equal,
    ca.OP_EQ: np.equal,
    ca.OP_NE: np.not_equal,
    ca.OP_NOT: np.logical_not,
    ca.OP_AND: np.logical_and,
    ca.OP_OR: np.logical_or,
    ca.OP_IF_ELSE_ZERO: _if_else_zero,
}


def _aligned(rows: int) -> Array:
    """Zeros whose rows start on cache lines, so that no vector store straddles two."""
    memory = np.zeros(rows * WIDTH + 8)
    skip = -memory.ctypes.data % 64 // 8
    return memory[skip : skip + rows * WIDTH].reshape(rows, WIDTH)


class Vectorised:
    """Evaluates a function with dense arguments for WIDTH samples at a time, in place.

    Write `inputs`, call `run`, read `outputs`; each has a row an entry and a column a sample. The
    arguments in `fixed` are the same for all samples, and what depends on them alone is folded.
    """

    def __init__(self, function: Any, fixed: Mapping[int, Array]) -> None:
        self.inputs = [_aligned(function.nnz_in(i)) for i in range(function.n_in())]
        self.outputs = [_aligned(function.nnz_out(i)) for i in range(function.n_out())]
        self._steps: list[tuple[Callable[..., Any], tuple[Any, ...]]] = []  # the output last
        work = _aligned(function.sz_w())
        held: dict[int, Any] = {}  # each work slot's content: a number, or an array of samples
        program = [
            (
                function.instruction_id(k),
                function.instruction_input(k),
                function.instruction_output(k),
            )
            for k in range(function.n_instructions())
        ]
        direct = self._direct(program)
        for k, (operation, sources, target) in enumerate(program):
            if operation == ca.OP_CONST:
                held[target[0]] = np.float64(function.instruction_constant(k))
            elif operation == ca.OP_INPUT:
                held[target[0]] = fixed.get(sources[0], self.inputs[sources[0]])[sources[1]]
            elif operation == ca.OP_OUTPUT:
                row = self.outputs[target[0]][target[1]]
                if not np.may_share_memory(held[sources[0]], row):
                    self._steps.append((np.positive, (held[sources[0]], row)))
            else:
                operands = tuple(held[source] for source in sources)
                held[target[0]] = self._record(operation, operands, direct.get(k, work[target[0]]))

    def _direct(self, program: list[tuple[int, list[int], list[int]]]) -> dict[int, Array]:
        """The output row that an instruction can write to at once, which saves a copy."""
        rows: dict[int, Array] = {}
        writer: dict[int, int] = {}  # the instruction that last wrote each work slot
        for k, (operation, sources, target) in enumerate(program):
            if operation == ca.OP_OUTPUT:
                rows[writer[sources[0]]] = self.outputs[target[0]][target[1]]
            else:
                writer[target[0]] = k
        return rows

    def _record(self, operation: int, operands: tuple[Any, ...], slot: Array) -> Any:
        if operation == ca.OP_TWICE:
            operation, operands = ca.OP_ADD, operands * 2
        if any(np.ndim(operand) for operand in operands):
            self._steps.append((_OPERATIONS[operation], (*operands, slot)))
            return slot
        constant = np.zeros(())
        _OPERATIONS[operation](*operands, out=constant)
        return constant[()]

    def run(self) -> None:
        for function, arguments in self._steps:
            function(*arguments)
