"""The scatter of 16-bit pixels, exactly, with AVX2's multiply-add of 16-bit pairs.

It does four times the work of a float64 instruction, which takes the fit of a large integer cube
well past what dsyrk can do. Without AVX2 it is not used.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from .._types import Floats, Ints
from . import compiled
from .simd import (
    DOUBLES,
    LANES,
    VECTOR,
    broadcast,
    element,
    fma,
    intrinsic,
    load,
    mul,
    splat,
    store,
    total,
    vector_type,
)

_PAIRS_IR = ir.VectorType(ir.IntType(32), LANES)
_PAIRS = vector_type("int32x8", _PAIRS_IR)
_LARGEST_GAP = 11_585  # beyond it, fewer than 16 products fit in 32 bits, and dsyrk is quicker


@intrinsic
def _no_pairs(_: Any) -> Any:
    return _PAIRS(), lambda *_: _PAIRS_IR([0] * LANES)


@intrinsic
def _madd(_: Any, pairs: Any, k: Any, i: Any, j: Any, sums: Any) -> Any:
    """Add the dot products of the pair at [k, i] with the eight pairs from [k, j] on."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        matrix, row, one, many, before = arguments
        first, rest = (element(context, builder, signature, (matrix, row, c)) for c in (one, many))
        words = ir.VectorType(ir.IntType(16), 2 * LANES)
        left = builder.bitcast(broadcast(builder, builder.load(first)), words)
        right = builder.load(builder.bitcast(rest, words.as_pointer()), align=4)
        kind = ir.FunctionType(_PAIRS_IR, [words, words])
        pmaddwd = cgutils.get_or_insert_function(builder.module, kind, "llvm.x86.avx2.pmadd.wd")
        return builder.add(before, builder.call(pmaddwd, [left, right]))

    return _PAIRS(pairs, types.intp, types.intp, types.intp, _PAIRS), emit


@intrinsic
def _widen(_: Any, sums: Any) -> Any:
    return VECTOR(_PAIRS), lambda _c, builder, _s, args: builder.sitofp(args[0], DOUBLES)


@compiled
def _pack(pixels: Ints, pilot: Ints, weights: Floats, pairs: Ints, rows: Floats) -> int:
    """Put two pixels' deviations in each 32-bit word, and give the largest deviation.

    Row 0 of ``rows`` gets Σ d, row 1 Σ qd and row 2 Σ q², where q = Σ weights · d² for a pixel.
    """
    count, bands = pixels.shape
    largest = np.int32(0)
    for k in range(count):
        words = pairs[k // 2]
        for j in range(bands):
            gap = np.int32(np.int32(pixels[k, j]) - pilot[j])
            largest = max(largest, np.int32(abs(gap)))
            rows[3, j] = gap
            words[j] = (words[j] | gap << 16) if k % 2 else gap & 0xFFFF
        length = _weighted_square(rows, weights, bands)
        rows[2, 0] += length * length
        for j in range(0, bands, LANES):
            store(rows, 0, j, fma(splat(1.0), load(rows, 3, j), load(rows, 0, j)))
            store(rows, 1, j, fma(splat(length), load(rows, 3, j), load(rows, 1, j)))
    return int(largest)


@compiled
def _weighted_square(rows: Floats, weights: Floats, bands: int) -> float:
    sums = splat(0.0)
    for j in range(0, bands, LANES):
        gaps = load(rows, 3, j)
        sums = fma(mul(gaps, gaps), load(weights, 0, j), sums)
    return total(sums)


@compiled
def add_block(
    pixels: Ints, pilot: Ints, weights: Floats, pairs: Ints, rows: Floats, scatter: Floats
) -> bool:
    """Add Σ ddᵀ to the upper triangle of ``scatter``, and fill ``rows`` as `_pack` says.

    Gives False, with ``scatter`` untouched, if the deviations are too large.
    """
    largest = _pack(pixels, pilot, weights, pairs, rows)
    if largest > _LARGEST_GAP:
        return False
    count, bands, one = (len(pixels) + 1) // 2, pixels.shape[1], splat(1.0)
    depth = min((2**31 - 1) // (2 * max(largest, 1) ** 2), 128)
    for start in range(0, count, depth):
        for i in range(0, bands, 4):
            for j in range(i - i % LANES, bands, 2 * LANES):
                a0 = a1 = a2 = a3 = b0 = b1 = b2 = b3 = _no_pairs()
                h = j + LANES
                for k in range(start, min(start + depth, count)):
                    a0, b0 = _madd(pairs, k, i, j, a0), _madd(pairs, k, i, h, b0)
                    a1, b1 = _madd(pairs, k, i + 1, j, a1), _madd(pairs, k, i + 1, h, b1)
                    a2, b2 = _madd(pairs, k, i + 2, j, a2), _madd(pairs, k, i + 2, h, b2)
                    a3, b3 = _madd(pairs, k, i + 3, j, a3), _madd(pairs, k, i + 3, h, b3)
                for row, (low, high) in enumerate(((a0, b0), (a1, b1), (a2, b2), (a3, b3))):
                    store(scatter, i + row, j, fma(one, _widen(low), load(scatter, i + row, j)))
                    store(scatter, i + row, h, fma(one, _widen(high), load(scatter, i + row, h)))
    return True
