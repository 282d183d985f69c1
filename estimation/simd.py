"""Matrix-vector kernels for small matrices, written in blocks of eight numbers.

The loops that the compiler vectorises by itself spend most of a 30-number row on set-up and leftovers. These run
several times as fast there. Every array comes from `padded_zeros`, and a matrix is zero below its `rows`.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

from .runtime.compiled import compiled, inlined

LANES = 8
ROWS_AT_ONCE = 4
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_FAST = ("reassoc", "contract")


@compiled
def padded_zeros(rows: int, columns: int) -> np.ndarray:
    """A matrix of at least this size, in whole blocks both ways, each row starting on a cache line."""
    height, width = -(-rows // LANES) * LANES, -(-columns // LANES) * LANES
    memory = np.zeros(height * width + LANES)
    start = -np.int64(memory.ctypes.data // 8) % LANES
    return memory[start : start + height * width].reshape(height, width)


@inlined
def clear(matrix: np.ndarray, rows: int) -> None:
    for start in range(0, rows * matrix.shape[1], LANES):
        _store(matrix, start, _fill(0.0))


@inlined
def set_row(matrix: np.ndarray, row: int, factor: float, vector: np.ndarray) -> None:
    """matrix[row] = factor * vector"""
    width = matrix.shape[1]
    for j in range(0, width, LANES):
        _store(matrix, row * width + j, _multiply(_fill(factor), _load(vector, j)))


@inlined
def dot(left: np.ndarray, right: np.ndarray) -> float:
    block = _fill(0.0)
    for j in range(0, len(left), LANES):
        block = _add_product(block, _load(left, j), _load(right, j))
    return _sum(block)


@inlined
def weighted_sum(a: float, x: np.ndarray, b: float, y: np.ndarray, out: np.ndarray) -> None:
    """out = a x + b y"""
    for j in range(0, len(out), LANES):
        block = _multiply(_fill(a), _load(x, j))
        _store(out, j, _add_product(block, _fill(b), _load(y, j)))


@inlined
def multiply(matrix: np.ndarray, rows: int, vector: np.ndarray, out: np.ndarray) -> None:
    """out[:rows] = matrix[:rows] @ vector"""
    width = matrix.shape[1]
    for i in range(rows):
        block = _fill(0.0)
        for j in range(0, width, LANES):
            block = _add_product(block, _load(matrix, i * width + j), _load(vector, j))
        out[i] = _sum(block)


@inlined
def add_rows(matrix: np.ndarray, rows: int, sign: float, weights: np.ndarray, out: np.ndarray) -> None:
    """out += sign * weights[:rows] @ matrix[:rows]"""
    width = matrix.shape[1]
    for i in range(0, rows, ROWS_AT_ONCE):
        w0, w1 = _spread(weights, i), _spread(weights, i + 1)
        w2, w3 = _spread(weights, i + 2), _spread(weights, i + 3)
        for j in range(0, width, LANES):
            start = i * width + j
            # `out` comes in last, so that one group of rows need not wait for the one before.
            block = _multiply(_load(matrix, start), w0)
            block = _add_product(block, _load(matrix, start + width), w1)
            block = _add_product(block, _load(matrix, start + 2 * width), w2)
            block = _add_product(block, _load(matrix, start + 3 * width), w3)
            _store(out, j, _add_product(_load(out, j), _fill(sign), block))


@inlined
def add_square(total: np.ndarray, size: int, sign: float, root: np.ndarray, rows: int) -> None:
    """total[:size] += sign * root[:rows, :size].T @ root[:rows]"""
    width = root.shape[1]
    for r in range(0, rows, ROWS_AT_ONCE):
        for j in range(0, width, LANES):
            factor, start = _fill(sign), r * width + j
            b0 = _multiply(factor, _load(root, start))
            b1 = _multiply(factor, _load(root, start + width))
            b2 = _multiply(factor, _load(root, start + 2 * width))
            b3 = _multiply(factor, _load(root, start + 3 * width))
            for i in range(size):
                block = _add_product(_load(total, i * width + j), b0, _spread(root, r * width + i))
                block = _add_product(block, b1, _spread(root, (r + 1) * width + i))
                block = _add_product(block, b2, _spread(root, (r + 2) * width + i))
                _store(total, i * width + j, _add_product(block, b3, _spread(root, (r + 3) * width + i)))


@inlined
def subtract_outer(matrix: np.ndarray, rows: int, left: np.ndarray, right: np.ndarray) -> None:
    """matrix[:rows] -= outer(left[:rows], right)"""
    width = matrix.shape[1]
    for j in range(0, width, LANES):
        factor = _multiply(_fill(-1.0), _load(right, j))
        for i in range(rows):
            _store(matrix, i * width + j, _add_product(_load(matrix, i * width + j), factor, _spread(left, i)))


@compiled
def eliminate(matrix: np.ndarray, size: int, count: int) -> None:
    """Cholesky's method on the upper triangle of matrix[:size, :size], stopped after `count` rows.

    Those rows then hold the factor R, and the others the Schur complement. The lower triangle is scratch.
    """
    width = matrix.shape[1]
    for i in range(size):
        done = min(i, count)
        in_fours = done - done % ROWS_AT_ONCE
        first = i - i % LANES
        for j in range(first, size, LANES):
            b0 = b1 = b2 = b3 = _fill(0.0)
            for row in range(0, in_fours * width, ROWS_AT_ONCE * width):
                b0 = _add_product(b0, _spread(matrix, row + i), _load(matrix, row + j))
                b1 = _add_product(b1, _spread(matrix, row + width + i), _load(matrix, row + width + j))
                b2 = _add_product(b2, _spread(matrix, row + 2 * width + i), _load(matrix, row + 2 * width + j))
                b3 = _add_product(b3, _spread(matrix, row + 3 * width + i), _load(matrix, row + 3 * width + j))
            for row in range(in_fours * width, done * width, width):
                b0 = _add_product(b0, _spread(matrix, row + i), _load(matrix, row + j))
            one = _fill(1.0)
            total = _add_product(_add_product(b0, one, b1), one, _add_product(b2, one, b3))
            _store(matrix, i * width + j, _add_product(_load(matrix, i * width + j), _fill(-1.0), total))
        if i < count:
            factor = _fill(1 / np.sqrt(matrix[i, i]))
            for j in range(first, size, LANES):
                _store(matrix, i * width + j, _multiply(factor, _load(matrix, i * width + j)))


class _BlockType(types.Type):
    def __init__(self) -> None:
        super().__init__("block")


_BLOCK = _BlockType()


@register_model(_BlockType)
class _BlockModel(models.PrimitiveModel):
    def __init__(self, manager: Any, block_type: Any) -> None:
        super().__init__(manager, block_type, _VECTOR)


def _address(context: Any, builder: Any, signature: Any, arguments: Any, kind: Any = _VECTOR) -> Any:
    """The place in an array's memory, counted across its rows, with none of indexing's checks."""
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    return builder.bitcast(builder.gep(array.data, [arguments[1]]), kind.as_pointer())


def _repeat(builder: Any, number: Any) -> Any:
    first = builder.insert_element(_VECTOR(ir.Undefined), number, cgutils.int32_t(0))
    return builder.shuffle_vector(first, first, ir.VectorType(cgutils.int32_t, LANES)([0] * LANES))


@intrinsic
def _load(_: Any, array: Any, offset: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=8)

    return _BLOCK(array, types.intp), generate


@intrinsic
def _store(_: Any, array: Any, offset: Any, block: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=8)

    return types.none(array, types.intp, _BLOCK), generate


@intrinsic
def _spread(_: Any, array: Any, offset: Any) -> Any:
    """A block filled with one number of an array."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, signature, arguments, ir.DoubleType())
        return _repeat(builder, builder.load(address))

    return _BLOCK(array, types.intp), generate


@intrinsic
def _fill(_: Any, number: Any) -> Any:
    return _BLOCK(types.float64), lambda context, builder, signature, arguments: _repeat(builder, *arguments)


@intrinsic
def _multiply(_: Any, left: Any, right: Any) -> Any:
    return _BLOCK(_BLOCK, _BLOCK), lambda context, builder, signature, arguments: builder.fmul(*arguments)


@intrinsic
def _add_product(_: Any, total: Any, left: Any, right: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.fadd(arguments[0], builder.fmul(*arguments[1:], flags=_FAST), flags=_FAST)

    return _BLOCK(_BLOCK, _BLOCK, _BLOCK), generate


@intrinsic
def _sum(_: Any, block: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        double = ir.DoubleType()
        reduce = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(double, [double, _VECTOR]), f"llvm.vector.reduce.fadd.v{LANES}f64"
        )
        return builder.call(reduce, [double(0.0), arguments[0]], fastmath=_FAST)

    return types.float64(_BLOCK), generate
