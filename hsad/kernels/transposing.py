"""Transposition in vector registers, which is several times quicker than NumPy's strided copy."""

from .._types import Numbers
from . import compiled
from .tracing import Array, Value, interleaved, traced

_REGISTER_BYTES = 16  # wider shuffles are no quicker, since memory sets the pace
_STRIP = 256  # columns; their transposes stay in cache until every row has been written


@compiled
def transpose_each(source: Numbers, target: Numbers) -> None:
    """From (k, rows, columns) to (k, columns, rows). Both sides are at least a `block_side`."""
    side = _REGISTER_BYTES // source.itemsize
    count, rows, columns = source.shape
    for k in range(count):
        plane, out = source[k], target[k]
        for first in range(0, columns, _STRIP):
            for i in range(0, rows, side):
                for j in range(first, min(first + _STRIP, columns), side):
                    # The last block each way overlaps the one before, so none is partial.
                    _transpose_block(plane, min(i, rows - side), min(j, columns - side), out)


def block_side(values: Numbers) -> int:
    return _REGISTER_BYTES // values.itemsize


@traced
def _transpose_block(plane: Array, i: Value, j: Value, out: Array) -> None:
    side = _REGISTER_BYTES // plane.item_bytes
    rows = [plane.load((i + r, j), side) for r in range(side)]
    for _ in range(side.bit_length() - 1):
        pairs = zip(rows[: side // 2], rows[side // 2 :], strict=True)
        rows = [half for pair in pairs for half in interleaved(*pair)]
    for r, row in enumerate(rows):
        out.store((j + r, i), row)
