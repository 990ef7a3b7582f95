"""Sixteen channels at a time: a SIMD number type for Numba kernels, and products made of it.

LLVM's own vectoriser gives up on loops as short as a montage, so the kernels name their vectors.
LLVM maps them to whatever the processor has (AVX-512, AVX2, SSE, NEON). Lanes take ``+ - * /``.
Loads and stores are not bounds-checked: every array that they touch comes from ``zeros``, with a
last axis of ``padded`` length.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from brainnet.compiled import operation, step, unordered_step

WIDTH = 16
_BYTES = 4 * WIDTH
_VECTOR = ir.VectorType(ir.FloatType(), WIDTH)

# Unsigned indices spare the check for a negative one.
_ONE, _TWO, _THREE = np.arange(1, 4, dtype=np.uint64)


def padded(n_channels: int) -> int:
    """The smallest whole number of vectors that holds the channels, in lanes."""
    return -(-n_channels // WIDTH) * WIDTH


def zeros(*shape: int) -> np.ndarray:
    """A float32 array that starts on a cache line, so that no load straddles two."""
    size = math.prod(shape)
    block = np.zeros(size + WIDTH, np.float32)
    skip = -block.ctypes.data % _BYTES // 4
    return block[skip : skip + size].reshape(shape)


class _LanesType(types.Type):
    pass


_LANES = _LanesType("lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    array_type, index_type = signature.args[:2]
    array = context.make_array(array_type)(context, builder, args[0])
    index = [
        context.cast(builder, value, kind, types.intp)
        for value, kind in zip(cgutils.unpack_tuple(builder, args[1]), index_type, strict=True)
    ]
    pointer = cgutils.get_item_pointer(context, builder, array_type, array, index)
    return builder.bitcast(pointer, _VECTOR.as_pointer())


@operation
def load(_: Any, array: Any, index: Any) -> Any:
    """``load(array, (i, j))`` is ``array[i, j : j + WIDTH]``."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args), align=4, typ=_VECTOR)

    return _LANES(array, index), emit


@operation
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    """``store(array, (i, j), value)`` sets ``array[i, j : j + WIDTH]``."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], _address(context, builder, signature, args), align=4)

    return types.none(array, index, value), emit


def _as_lanes(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if kind == _LANES:
        return value
    number = context.cast(builder, value, kind, types.float32)
    first = builder.insert_element(_VECTOR(ir.Undefined), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)([0] * WIDTH))


def _emitter(build: Callable[..., Any]) -> Callable[..., Any]:
    """Code for an operation on lanes; a plain number stands for the same value in each lane."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pairs = zip(args, signature.args, strict=True)
        return build(builder, *(_as_lanes(context, builder, *pair) for pair in pairs))

    return emit


def _unary(build: Callable[..., Any]) -> Any:
    return operation(lambda _, a: (_LANES(a), _emitter(build)))


def _binary(build: Callable[..., Any]) -> Any:
    return operation(lambda _, a, b: (_LANES(a, b), _emitter(build)))


def _llvm(name: str) -> Callable[..., Any]:
    def build(builder: Any, *values: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR] * len(values))
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f32")
        return builder.call(function, values)

    return build


def _arithmetic(instruction: str) -> Callable[..., Any]:
    # "contract" lets a product and a sum fuse; it does not reorder sums.
    return lambda builder, a, b: getattr(builder, instruction)(a, b, flags=("contract",))


def _define(symbol: Callable[..., Any], build: Callable[..., Any]) -> None:
    type_callable(symbol)(lambda _: lambda a, b: _LANES if _LANES in (a, b) else None)
    for kinds in (_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType):
        lower_builtin(symbol, *kinds)(_emitter(build))


spread = _unary(lambda _, value: value)
"""The same number in every lane."""
sqrt = _unary(_llvm("sqrt"))
rint = _unary(_llvm("rint"))
magnitude = _unary(_llvm("fabs"))
larger = _binary(_llvm("maxnum"))
smaller = _binary(_llvm("minnum"))

for _operator, _instruction in [
    (operator.add, "fadd"),
    (operator.iadd, "fadd"),
    (operator.sub, "fsub"),
    (operator.isub, "fsub"),
    (operator.mul, "fmul"),
    (operator.truediv, "fdiv"),
]:
    _define(_operator, _arithmetic(_instruction))


@unordered_step
def dot(left: np.ndarray, right: np.ndarray) -> np.float32:
    """Of two float32 vectors. ``np.dot`` would import SciPy's BLAS, which delays the start."""
    total = np.float32(0)
    for at in range(len(left)):
        total += left[at] * right[at]
    return total


@step
def multiply(
    left: np.ndarray, right: np.ndarray, size: int, into: np.ndarray, is_symmetric: bool
) -> None:
    """``into = left @ right``. All are float32, and zero-padded from ``size`` to whole vectors.

    If the product ``is_symmetric``, the vectors above its diagonal are copied from below.
    """
    for quad in range((size + 3) // 4):
        row = np.uint64(4 * quad)
        for lane in range(0, 4 * quad + 1 if is_symmetric else right.shape[1], WIDTH):
            a = b = c = d = spread(0)
            for inner in range(np.uint64(size)):
                values = load(right, (inner, lane))
                a += left[row, inner] * values
                b += left[row + _ONE, inner] * values
                c += left[row + _TWO, inner] * values
                d += left[row + _THREE, inner] * values
            store(into, (row, lane), a)
            store(into, (row + _ONE, lane), b)
            store(into, (row + _TWO, lane), c)
            store(into, (row + _THREE, lane), d)
    for low in range(np.uint64(WIDTH), np.uint64(size if is_symmetric else 0)):
        for high in range(low // np.uint64(WIDTH) * np.uint64(WIDTH)):
            into[high, low] = into[low, high]
