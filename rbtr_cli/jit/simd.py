"""Vectors of 16 floats for Numba kernels.

Numba vectorises simple loops by itself, but it cannot keep a block of sums in registers. These
operations map to LLVM's portable vector type, which becomes AVX-512, AVX2, SSE or NEON instructions.
Offsets count elements from the start of a C-contiguous float32 array, and are not checked.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.extending import lower_builtin, models, register_model, type_callable

# Numba's own annotation takes the typing context for an argument that callers pass.
intrinsic: Callable[[Callable[..., Any]], Any] = extending.intrinsic

LANES = 16
_VECTOR = ir.VectorType(ir.FloatType(), LANES)


class _VectorType(types.Type):
    def __init__(self) -> None:
        super().__init__(name=f"float32x{LANES}")


_vector = _VectorType()
register_model(_VectorType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def whole_vectors(count: int) -> int:
    """`count`, rounded up to a multiple of the lanes."""
    return -(-count // LANES) * LANES


def aligned_zeros(*shape: int) -> np.ndarray:
    """A float32 array that starts on a cache line, with two vectors of slack behind it."""
    size = math.prod(shape)
    memory = np.zeros(size + 3 * LANES, np.float32)
    start = -memory.ctypes.data // memory.itemsize % LANES
    return memory[start : start + size].reshape(shape)


def _is_floats(array: Any) -> bool:
    return isinstance(array, types.Array) and array.dtype == types.float32 and array.layout == "C"


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.bitcast(builder.gep(data, [arguments[1]]), _VECTOR.as_pointer())


@intrinsic
def load(_typing: Any, array: Any, offset: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=4, typ=_VECTOR)

    return (_vector(array, types.intp), generate) if _is_floats(array) else None


@intrinsic
def store(_typing: Any, array: Any, offset: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=4)

    return (types.void(array, types.intp, _vector), generate) if _is_floats(array) else None


@intrinsic
def peek(_typing: Any, array: Any, offset: Any) -> Any:
    """One element by its flat offset, without the test for a negative index."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(array)(context, builder, arguments[0]).data
        return builder.load(builder.gep(data, [arguments[1]]))

    return (types.float32(array, types.intp), generate) if _is_floats(array) else None


@intrinsic
def poke(_typing: Any, array: Any, offset: Any, value: Any) -> Any:
    """Set one element by its flat offset."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = context.make_array(array)(context, builder, arguments[0]).data
        builder.store(arguments[2], builder.gep(data, [arguments[1]]))

    return (types.void(array, types.intp, types.float32), generate) if _is_floats(array) else None


@intrinsic
def splat(_typing: Any, value: Any) -> Any:
    """One number in every lane."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        first = builder.insert_element(_VECTOR(ir.Undefined), arguments[0], ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))

    return _vector(types.float32), generate


@intrinsic
def total(_typing: Any, vector: Any) -> Any:
    """The sum of the lanes."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        sums, width = arguments[0], LANES // 2
        while width:
            indices = ir.VectorType(ir.IntType(32), width)
            halves = [indices(list(range(start, start + width))) for start in (0, width)]
            sums = builder.fadd(*(builder.shuffle_vector(sums, sums, half) for half in halves))
            width //= 2
        return builder.extract_element(sums, ir.IntType(32)(0))

    return types.float32(_vector), generate


def _define(python_operator: Callable[..., Any], instruction: str) -> None:
    @type_callable(python_operator)
    def result_type(_context: Any) -> Any:
        return lambda left, right: _vector if left == _vector and right == _vector else None

    @lower_builtin(python_operator, _VectorType, _VectorType)
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return getattr(builder, instruction)(*arguments, flags=("contract",))


for _operator, _instruction in (
    (operator.add, "fadd"),
    (operator.iadd, "fadd"),
    (operator.sub, "fsub"),
    (operator.isub, "fsub"),
    (operator.mul, "fmul"),
    (operator.truediv, "fdiv"),
):
    _define(_operator, _instruction)


@intrinsic
def transpose_block(_typing: Any, array: Any, source: Any, target: Any, pitch: Any) -> Any:
    """Copy a 16×16 block, whose rows are `pitch` apart, from one offset to another, transposed."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        def row_address(corner: Any, row: int) -> Any:
            offset = builder.add(corner, builder.mul(arguments[3], arguments[3].type(row)))
            return _address(context, builder, signature, (arguments[0], offset))

        half = LANES // 2
        zips = [
            ir.VectorType(ir.IntType(32), LANES)([start + k // 2 + k % 2 * LANES for k in range(LANES)])
            for start in (0, half)
        ]
        rows = [builder.load(row_address(arguments[1], row), align=4, typ=_VECTOR) for row in range(LANES)]
        for _ in range(4):  # Each perfect shuffle swaps one bit of the row number with one of the column's.
            rows = [
                builder.shuffle_vector(rows[k], rows[k + half], zip_) for k in range(half) for zip_ in zips
            ]
        for row, vector in enumerate(rows):
            builder.store(vector, row_address(arguments[2], row), align=4)

    return (types.void(array, types.intp, types.intp, types.intp), generate) if _is_floats(array) else None
