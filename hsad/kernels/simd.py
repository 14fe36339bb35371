"""Vectors of eight float64 for compiled code. LLVM maps them to whatever the processor has.

Loads and stores are not bounds-checked, and run along the last axis of C-ordered arrays. Use
`workspace`, whose padding leaves room for whole vectors.
"""

from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import models, register_model

from .._types import Floats

# numba's own type for an intrinsic counts the typing context as an argument.
intrinsic: Callable[[Any], Any] = extending.intrinsic

LANES = 8
DOUBLES = ir.VectorType(ir.DoubleType(), LANES)
_INDICES = ir.VectorType(ir.IntType(32), LANES)


def workspace(rows: int, columns: int) -> Floats:
    """Aligned zeros with spare rows and columns.

    A row is an odd number of cache lines, so that walking down a column uses every cache set.
    """
    rows, width = (rows // LANES + 1) * LANES, ((columns // LANES + 2) | 1) * LANES
    memory = np.zeros(rows * width + LANES)
    start = -memory.ctypes.data % 64 // 8
    return memory[start : start + rows * width].reshape(rows, width)


class _Vector(types.Type):
    """A numba type for an LLVM vector."""

    layouts: ClassVar[dict[str, Any]] = {}


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Vector) -> None:
        super().__init__(manager, kind, _Vector.layouts[kind.name])


def vector_type(name: str, layout: Any) -> Any:
    _Vector.layouts[f"hsad.{name}"] = layout
    return _Vector(f"hsad.{name}")


VECTOR = vector_type("float64x8", DOUBLES)


def element(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    return cgutils.get_item_pointer(context, builder, signature.args[0], array, arguments[1:3])


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.bitcast(element(context, builder, signature, arguments), DOUBLES.as_pointer())


@intrinsic
def load(_: Any, matrix: Any, row: Any, column: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=8)

    return VECTOR(matrix, types.intp, types.intp), emit


@intrinsic
def store(_: Any, matrix: Any, row: Any, column: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[3], _address(context, builder, signature, arguments), align=8)
        return context.get_dummy_value()

    return types.void(matrix, types.intp, types.intp, VECTOR), emit


def broadcast(builder: Any, value: Any) -> Any:
    first = builder.insert_element(
        ir.VectorType(value.type, LANES)(ir.Undefined), value, ir.IntType(32)(0)
    )
    return builder.shuffle_vector(first, first, _INDICES([0] * LANES))


@intrinsic
def splat(_: Any, value: Any) -> Any:
    """A number in every lane."""
    return VECTOR(types.float64), lambda _c, builder, _s, args: broadcast(builder, args[0])


@intrinsic
def spread(_: Any, matrix: Any, row: Any, column: Any) -> Any:
    """One element of a matrix in every lane."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return broadcast(builder, builder.load(element(context, builder, signature, arguments)))

    return VECTOR(matrix, types.intp, types.intp), emit


@intrinsic
def fma(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a·b + c."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        product = builder.fmul(arguments[0], arguments[1], flags=["contract"])
        return builder.fadd(product, arguments[2], flags=["contract"])

    return VECTOR(VECTOR, VECTOR, VECTOR), emit


@intrinsic
def mul(_: Any, a: Any, b: Any) -> Any:
    return VECTOR(VECTOR, VECTOR), lambda _c, builder, _s, args: builder.fmul(*args)


@intrinsic
def sub(_: Any, a: Any, b: Any) -> Any:
    return VECTOR(VECTOR, VECTOR), lambda _c, builder, _s, args: builder.fsub(*args)


@intrinsic
def rsqrt(_: Any, vector: Any) -> Any:
    """1 / √x."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(DOUBLES, [DOUBLES])
        root = cgutils.get_or_insert_function(builder.module, kind, f"llvm.sqrt.v{LANES}f64")
        return builder.fdiv(DOUBLES([1.0] * LANES), builder.call(root, arguments))

    return VECTOR(VECTOR), emit


@intrinsic
def where_less(_: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", *arguments[:2]), *arguments[2:])

    return VECTOR(VECTOR, VECTOR, VECTOR, VECTOR), emit


@intrinsic
def total(_: Any, vector: Any) -> Any:
    """The sum of the lanes."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        value = arguments[0]
        for step in (4, 2, 1):
            swap = _INDICES([lane ^ step for lane in range(LANES)])
            value = builder.fadd(value, builder.shuffle_vector(value, value, swap))
        return builder.extract_element(value, ir.IntType(32)(0))

    return types.float64(VECTOR), emit
