"""Vector code written as Python that runs once, at compile time, and leaves LLVM's IR behind.

In a `traced` function, arithmetic on a `Value` emits an instruction. Python's own loops and lists
unroll, so one source fills however many registers the target has; `loop` and `when` are the ones
that remain at run time. Nothing is bounds-checked.
"""

import inspect
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from contextvars import ContextVar
from operator import add
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

from .target import TARGET

LANES = TARGET.lanes
_REAL = ir.DoubleType()
_LANE = ir.IntType(32)
_builder: ContextVar[Any] = ContextVar("builder")


class Value:
    """An integer, a float64, or a vector of either. A scalar that meets a vector is spread."""

    def __init__(self, code: Any) -> None:
        self._code = code

    @property
    def code(self) -> Any:
        return self._code

    def __add__(self, other: "Operand") -> "Value":
        return _arithmetic("add", self, other)

    def __sub__(self, other: "Operand") -> "Value":
        return _arithmetic("sub", self, other)

    def __rsub__(self, other: "Operand") -> "Value":
        return _arithmetic("sub", other, self)

    def __mul__(self, other: "Operand") -> "Value":
        return _arithmetic("mul", self, other)

    def __truediv__(self, other: "Operand") -> "Value":
        return _arithmetic("div", self, other)

    def __rtruediv__(self, other: "Operand") -> "Value":
        return _arithmetic("div", other, self)

    def __floordiv__(self, other: int) -> "Value":
        return _arithmetic("udiv", self, other)

    def __lt__(self, other: "Operand") -> "Value":
        return _compare("<", self, other)

    def __gt__(self, other: "Operand") -> "Value":
        return _compare(">", self, other)

    def equals(self, other: "Operand") -> "Value":
        return _compare("==", self, other)

    def real(self) -> "Value":
        """An integer, as a float64."""
        return Value(_builder.get().sitofp(self.code, _REAL))

    def down_to(self, power_of_two: int) -> "Value":
        """An integer, rounded down to a multiple."""
        return Value(_builder.get().and_(*_alike(self, -power_of_two)))

    __radd__, __rmul__ = __add__, __mul__


Operand = Value | float


class Variable(Value):
    """A value that is carried round a `loop` or out of a `when`. It ends up in a register."""

    def __init__(self, first: Operand) -> None:
        super().__init__(cgutils.alloca_once(_builder.get(), _code(first).type))
        self.set(first)

    @property
    def code(self) -> Any:
        return _builder.get().load(self._code)

    def set(self, value: Operand) -> None:
        _builder.get().store(_code(value), self._code)

    def add(self, value: Operand) -> None:
        self.set(self + value)


Place = Operand | tuple[Operand, Operand]


class Array:
    """A C-ordered vector or matrix. Indexing takes one number, `load` and `store` a register."""

    def __init__(self, data: Any, shape: list[Value], to_reals: Callable[[Any, Any], Any]) -> None:
        self._data, self._to_reals = data, to_reals
        self.height, self.width = shape[0], shape[-1]

    @property
    def item_bytes(self) -> int:
        """For an array of integers."""
        return int(self._data.type.pointee.width) // 8

    def __getitem__(self, place: Place) -> Value:
        return Value(_builder.get().load(self._address(place)))

    def __setitem__(self, place: Place, value: Operand) -> None:
        _builder.get().store(_code(value), self._address(place))

    def load(self, place: Place, lanes: int = LANES) -> Value:
        builder, address = _builder.get(), self._address(place)
        kind = ir.VectorType(self._data.type.pointee, lanes)
        return Value(builder.load(builder.bitcast(address, kind.as_pointer()), align=1))

    def load_reals(self, place: Place, lanes: int = LANES) -> Value:
        """The same as float64, whatever the array holds."""
        return Value(self._to_reals(self.load(place, lanes).code, ir.VectorType(_REAL, lanes)))

    def store(self, place: Place, vector: Value) -> None:
        builder, address, code = _builder.get(), self._address(place), vector.code
        builder.store(code, builder.bitcast(address, code.type.as_pointer()), align=1)

    def _address(self, place: Place) -> Any:
        offset = self.width * place[0] + place[1] if isinstance(place, tuple) else place
        return _builder.get().gep(self._data, [_code(offset)], inbounds=True)


def traced(function: Callable[..., Value | None]) -> Any:
    """Make a function of arrays and numbers callable from compiled code, where it is inlined.

    It gives a float64, or None if it is annotated so.
    """
    declared = inspect.signature(function)
    result = types.void if declared.return_annotation is None else types.float64

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        token = _builder.set(builder)
        try:
            pairs = zip(signature.args, arguments, strict=True)
            value = function(*(_wrapped(context, kind, code) for kind, code in pairs))
            return context.get_dummy_value() if value is None else value.code
        finally:
            _builder.reset(token)

    def typer(_: Any, *kinds: Any) -> Any:
        if any(isinstance(kind, types.Array) and kind.layout != "C" for kind in kinds):
            return None
        return result(*(types.intp if isinstance(k, types.Integer) else k for k in kinds)), emit

    first = inspect.Parameter("_", inspect.Parameter.POSITIONAL_OR_KEYWORD)
    parameters = [first, *declared.parameters.values()]
    typer.__dict__["__signature__"] = inspect.Signature(parameters)
    typer.__name__ = function.__name__
    return extending.intrinsic(typer)  # type: ignore[call-overload]


def loop(start: Operand, stop: Operand, step: int = 1) -> Iterator[Value]:
    """A loop at run time, upwards. Python goes through its body once, which may set ``stop``."""
    builder, index = _builder.get(), Variable(start)
    test, body, after = (builder.append_basic_block(name) for name in ("test", "body", "after"))
    builder.branch(test)
    builder.position_at_end(test)
    builder.cbranch((index < stop).code, body, after)
    builder.position_at_end(body)
    yield Value(index.code)
    index.add(step)
    builder.branch(test).set_metadata("llvm.loop", _not_unrolled(builder.module))
    builder.position_at_end(after)


def when(condition: Value) -> AbstractContextManager[Any]:
    """A branch at run time."""
    return _builder.get().if_then(condition.code)


def where(condition: Value, then: Operand, otherwise: Operand) -> Value:
    return Value(_builder.get().select(condition.code, *_alike(then, otherwise)))


def least(a: Value, b: Operand) -> Value:
    return where(a < b, a, b)


def most(a: Value, b: Operand) -> Value:
    return where(a > b, a, b)


def splat(value: Operand, lanes: int = LANES) -> Value:
    """A number in every lane."""
    builder, code = _builder.get(), _code(value)
    first = builder.insert_element(ir.VectorType(code.type, lanes)(ir.Undefined), code, _LANE(0))
    return _shuffled(Value(first), [0] * lanes)


def total(vector: Value) -> Value:
    """The sum of the lanes."""
    return _first_lane(_folded(vector, 1))


def largest(vector: Value) -> Value:
    """The largest of the lanes."""
    return _first_lane(_folded(vector, 1, most))


def totals(vectors: Sequence[Value]) -> Value:
    """One vector of the sums of these, whose number is a power of two, up to their lanes."""
    builder, count = _builder.get(), 1
    # Each round halves the vectors, and leaves the sums of `count` of them interleaved in one.
    while len(vectors) > 1:
        firsts = [k + (LANES - count) * (k // count % 2) for k in range(LANES)]
        orders = [ir.VectorType(_LANE, LANES)([k + by for k in firsts]) for by in (0, count)]
        pairs = [(a.code, b.code) for a, b in zip(vectors[::2], vectors[1::2], strict=True)]
        halves = [[Value(builder.shuffle_vector(*p, order)) for order in orders] for p in pairs]
        vectors, count = [low + high for low, high in halves], 2 * count
    return _folded(vectors[0], count)


def interleaved(first: Value, second: Value) -> list[Value]:
    """The lanes of two vectors taken in turn, as two vectors."""
    count, a, b = first.code.type.count, first.code, second.code
    turns = [lane + by for lane in range(count) for by in (0, count)]
    orders = (ir.VectorType(_LANE, count)(part) for part in (turns[:count], turns[count:]))
    return [Value(_builder.get().shuffle_vector(a, b, order)) for order in orders]


def sqrt(value: Value) -> Value:
    code = value.code
    suffix = f"v{code.type.count}f64" if isinstance(code.type, ir.VectorType) else "f64"
    return _call(f"llvm.sqrt.{suffix}", code.type, code)


def no_pairs() -> Value:
    """A vector of int32 zeros, for `pair_products` to be added to."""
    return splat(Value(_LANE(0)), TARGET.pair_lanes)


def paired(low: Value, high: Value) -> Value:
    """Two vectors of whole numbers that fit in 16 bits, as the halves of a vector of int32."""
    builder, kind = _builder.get(), ir.VectorType(_LANE, LANES)
    first, second = (builder.fptosi(vector.code, kind) for vector in (low, high))
    mask, shift = kind([0xFFFF] * LANES), kind([16] * LANES)
    return Value(builder.or_(builder.and_(first, mask), builder.shl(second, shift)))


def pair_products(one: Value, many: Value) -> Value:
    """Take each int32 as two int16, and give the dot products of one pair with a vector of them."""
    lanes = TARGET.pair_lanes
    name = {4: "sse2.pmadd.wd", 8: "avx2.pmadd.wd", 16: "avx512.pmaddw.d.512"}[lanes]
    words = ir.VectorType(ir.IntType(16), 2 * lanes)
    halves = (_builder.get().bitcast(v.code, words) for v in (splat(one, lanes), many))
    return _call(f"llvm.x86.{name}", ir.VectorType(_LANE, lanes), *halves)


def widened(integers: Value) -> list[Value]:
    """A vector of integers, as so many vectors of float64 as it takes."""
    starts = range(0, integers.code.type.count, LANES)
    parts = (_shuffled(integers, range(start, start + LANES)) for start in starts)
    return [Value(_builder.get().sitofp(p.code, ir.VectorType(_REAL, LANES))) for p in parts]


def _wrapped(context: Any, kind: Any, code: Any) -> Array | Value:
    if not isinstance(kind, types.Array):
        return Value(code)
    builder = _builder.get()
    array = context.make_array(kind)(context, builder, code)
    shape = [Value(size) for size in cgutils.unpack_tuple(builder, array.shape)]
    if kind.dtype in types.real_domain:
        return Array(array.data, shape, builder.fpext)
    signed = kind.dtype in types.signed_domain
    return Array(array.data, shape, builder.sitofp if signed else builder.uitofp)


def _code(operand: Operand) -> Any:
    if isinstance(operand, Value):
        return operand.code
    return cgutils.intp_t(operand) if isinstance(operand, int) else _REAL(operand)


def _alike(*operands: Operand) -> list[Any]:
    codes = [_code(operand) for operand in operands]
    for vector in (code.type for code in codes if isinstance(code.type, ir.VectorType)):
        return [c if c.type == vector else splat(Value(c), vector.count).code for c in codes]
    return codes


def _is_real(code: Any) -> bool:
    return getattr(code.type, "element", code.type) == _REAL


def _arithmetic(name: str, left: Operand, right: Operand) -> Value:
    a, b = _alike(left, right)
    if _is_real(a):  # "contract" lets a product and a sum become one instruction
        return Value(getattr(_builder.get(), f"f{name}")(a, b, flags=["contract"]))
    return Value(getattr(_builder.get(), name)(a, b))


def _compare(sign: str, left: Operand, right: Operand) -> Value:
    builder, (a, b) = _builder.get(), _alike(left, right)
    compare = builder.fcmp_ordered if _is_real(a) else builder.icmp_signed
    return Value(compare(sign, a, b))


def _shuffled(vector: Value, lanes: Any) -> Value:
    code, order = vector.code, ir.VectorType(_LANE, len(lanes))(list(lanes))
    return Value(_builder.get().shuffle_vector(code, code, order))


def _first_lane(vector: Value) -> Value:
    return Value(_builder.get().extract_element(vector.code, _LANE(0)))


def _folded(vector: Value, lanes: int, join: Callable[[Value, Value], Value] = add) -> Value:
    """Join a vector's halves until it has so many lanes."""
    while (half := vector.code.type.count // 2) >= lanes:
        vector = join(_shuffled(vector, range(half)), _shuffled(vector, range(half, 2 * half)))
    return vector


def _call(name: str, result: Any, *codes: Any) -> Value:
    builder, kind = _builder.get(), ir.FunctionType(result, [code.type for code in codes])
    return Value(builder.call(cgutils.get_or_insert_function(builder.module, kind, name), codes))


def _not_unrolled(module: Any) -> Any:
    """Loops are written with the unrolling that they need. More would only slow the compiler."""
    hint = module.add_metadata(["llvm.loop.unroll.disable"])
    node = ir.MDValue(module, [], name=str(len(module.metadata)))
    node.operands = (node, hint)  # LLVM wants a loop's node to name itself first
    return node
