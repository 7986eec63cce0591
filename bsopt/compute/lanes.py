"""A SIMD value for Numba kernels: one float32 for each of `WIDTH` paths, held in registers.

Inside compiled code `Lanes` is an LLVM vector, which LLVM maps onto whatever the processor has
(AVX-512, AVX2, SSE or NEON), so a kernel is vectorised by construction. Arithmetic and comparisons
use the usual operators. A plain number mixed in is repeated across the lanes as a float32, so
nothing widens by accident. Only fused multiply-add is allowed of the fast-math rewrites: NaN and
infinity behave as usual.

Each function's Python body states its meaning in NumPy; the `_lower` call gives its machine code.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from bsopt.arrays import Flags, Singles

# Two AVX-512 registers a value: one alone leaves the processor waiting on each division.
WIDTH = 32

Lanes: TypeAlias = Singles
Mask: TypeAlias = Flags


def load(values: Singles, start: int) -> Lanes:
    """`WIDTH` neighbours from a flat array. Bounds are not checked."""
    return values[start : start + WIDTH].copy()


def store(values: Singles, start: int, lanes: Lanes) -> None:
    """The reverse of `load`."""
    values[start : start + WIDTH] = lanes


def load_one(values: Singles, index: int) -> Lanes:
    """One element of a flat array in every lane. Bounds are not checked."""
    return repeat(values[index])


def repeat(value: float) -> Lanes:
    """One number in every lane."""
    return np.full(WIDTH, value, dtype=np.float32)


def maximum(a: Lanes | float, b: Lanes | float) -> Lanes:
    """The larger of the two; `b` if either is NaN, as in the x86 instruction."""
    return where(np.greater(a, b), a, b)


def minimum(a: Lanes | float, b: Lanes | float) -> Lanes:
    """The smaller of the two; `b` if either is NaN."""
    return where(np.less(a, b), a, b)


def where(mask: Mask, a: Lanes | float, b: Lanes | float) -> Lanes:
    """`a` where the mask holds and `b` elsewhere."""
    return np.where(mask, a, b).astype(np.float32)


def first(number: int) -> Mask:
    """A mask of the first `number` lanes."""
    return np.arange(WIDTH) < number


def count(mask: Mask) -> int:
    """The number of lanes where the mask holds."""
    return int(mask.sum())


def total(lanes: Lanes) -> float:
    """The sum of the lanes, added in the same order on every processor."""
    while len(lanes) > 1:
        lanes = lanes[: len(lanes) // 2] + lanes[len(lanes) // 2 :]
    return float(lanes[0])


def scale_by_low_bits(lanes: Lanes, power: Lanes) -> Lanes:
    """`lanes` times 2**n, where n is the integer in the lowest nine bits of `power`."""
    return (lanes.view(np.int32) + (power.view(np.int32) << 23)).view(np.float32)


def exponent(lanes: Lanes) -> Lanes:
    """floor(log2(x)) of positive, normal numbers."""
    return ((lanes.view(np.int32) >> 23) - 127).astype(np.float32)


def mantissa(lanes: Lanes) -> Lanes:
    """x / 2**exponent(x), in [1, 2)."""
    return (lanes.view(np.int32) & 0x007FFFFF | 0x3F800000).view(np.float32)


class _Vector(types.Type):
    def __init__(self, name: str, element: Any) -> None:
        self.llvm = ir.VectorType(element, WIDTH)
        super().__init__(name=name)


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: _Vector) -> None:
        super().__init__(manager, vector, vector.llvm)


_LANES = _Vector("lanes", ir.FloatType())
_MASK = _Vector("mask", ir.IntType(1))
_INT = ir.IntType(32)
_INTS = ir.VectorType(_INT, WIDTH)
_FLAT = types.Array(types.float32, 1, "C")
_FUSE = ("contract",)


def _constant(values: Any) -> Any:
    return ir.Constant(ir.VectorType(_INT, len(values)), [int(value) for value in values])


def _repeat(builder: Any, scalar: Any) -> Any:
    blank = ir.Constant(ir.VectorType(scalar.type, WIDTH), ir.Undefined)
    one = builder.insert_element(blank, scalar, _INT(0))
    return builder.shuffle_vector(one, blank, _constant([0] * WIDTH))


def _accepts(wanted: Any, given: Any) -> bool:
    if wanted is _FLAT:
        return isinstance(given, types.Array) and given.copy(readonly=False) == _FLAT
    if wanted is types.intp:
        return isinstance(given, types.Integer)
    return bool(given == wanted or (wanted is _LANES and isinstance(given, types.Number)))


def _convert(context: Any, builder: Any, value: Any, given: Any, wanted: Any) -> Any:
    if wanted is _FLAT:
        return context.make_array(given)(context, builder, value).data
    if wanted is _LANES and given != _LANES:
        return _repeat(builder, context.cast(builder, value, given, types.float32))
    return context.cast(builder, value, given, wanted)


def _lower(function: Any, result: Any, wanted: list[Any], emit: Callable[..., Any]) -> None:
    """Teach Numba to compile `function` by calling `emit(builder, *arguments)`."""
    is_operator = function.__module__ == "_operator"

    def infer(*given: Any) -> Any:
        # Operators on plain numbers stay Numba's own.
        ours = not is_operator or any(isinstance(kind, _Vector) for kind in given)
        return result if ours and all(map(_accepts, wanted, given)) else None

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        arguments = zip(values, signature.args, wanted, strict=True)
        made = emit(builder, *(_convert(context, builder, *each) for each in arguments))
        return context.get_dummy_value() if result is types.none else made

    # Numba reads the number of arguments from the typer's signature.
    typers = [lambda a: infer(a), lambda a, b: infer(a, b), lambda a, b, c: infer(a, b, c)]
    type_callable(function)(lambda _: typers[len(wanted) - 1])
    if is_operator:
        for pair in [(_Vector, _Vector), (_Vector, types.Number), (types.Number, _Vector)]:
            lower_builtin(function, *pair)(build)
    else:
        lower_builtin(function, *[types.Any] * len(wanted))(build)


def _address(builder: Any, data: Any, start: Any) -> Any:
    return builder.bitcast(builder.gep(data, [start]), _LANES.llvm.as_pointer())


def _first(builder: Any, number: Any) -> Any:
    limit = _repeat(builder, builder.trunc(number, _INT))
    return builder.icmp_signed("<", _constant(range(WIDTH)), limit)


def _count(builder: Any, mask: Any) -> Any:
    bits = builder.bitcast(mask, ir.IntType(WIDTH))
    return builder.zext(builder.ctpop(bits), cgutils.intp_t)


def _total(builder: Any, lanes: Any) -> Any:
    while (half := lanes.type.count // 2) > 0:
        low = builder.shuffle_vector(lanes, lanes, _constant(range(half)))
        high = builder.shuffle_vector(lanes, lanes, _constant(range(half, 2 * half)))
        lanes = builder.fadd(low, high)
    return builder.fpext(builder.extract_element(lanes, _INT(0)), ir.DoubleType())


def _scale_by_low_bits(builder: Any, lanes: Any, power: Any) -> Any:
    shifted = builder.shl(builder.bitcast(power, _INTS), _INTS(23))
    return builder.bitcast(builder.add(builder.bitcast(lanes, _INTS), shifted), _LANES.llvm)


def _exponent(builder: Any, lanes: Any) -> Any:
    biased = builder.ashr(builder.bitcast(lanes, _INTS), _INTS(23))
    return builder.sitofp(builder.sub(biased, _INTS(127)), _LANES.llvm)


def _mantissa(builder: Any, lanes: Any) -> Any:
    fraction = builder.and_(builder.bitcast(lanes, _INTS), _INTS(0x007FFFFF))
    return builder.bitcast(builder.or_(fraction, _INTS(0x3F800000)), _LANES.llvm)


def _arithmetic(instruction: str) -> Callable[..., Any]:
    return lambda builder, a, b: getattr(builder, instruction)(a, b, flags=_FUSE)


def _comparison(sign: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.fcmp_ordered(sign, a, b)


def _extreme(sign: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(sign, a, b), a, b)


_PAIR = [_LANES, _LANES]
_PLACE = [_FLAT, types.intp]

for _name, _code in [("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv")]:
    _lower(getattr(operator, _name), _LANES, _PAIR, _arithmetic(_code))
    _lower(getattr(operator, f"i{_name}"), _LANES, _PAIR, _arithmetic(_code))
for _name, _code in [("lt", "<"), ("le", "<="), ("gt", ">"), ("ge", ">=")]:
    _lower(getattr(operator, _name), _MASK, _PAIR, _comparison(_code))
_lower(operator.and_, _MASK, [_MASK, _MASK], lambda b, x, y: b.and_(x, y))
_lower(load, _LANES, _PLACE, lambda b, data, at: b.load(_address(b, data, at), align=4))
_lower(
    store,
    types.none,
    [*_PLACE, _LANES],
    lambda b, data, at, lanes: b.store(lanes, _address(b, data, at), align=4),
)
_lower(load_one, _LANES, _PLACE, lambda b, data, at: _repeat(b, b.load(b.gep(data, [at]))))
_lower(repeat, _LANES, [_LANES], lambda _, lanes: lanes)
_lower(maximum, _LANES, _PAIR, _extreme(">"))
_lower(minimum, _LANES, _PAIR, _extreme("<"))
_lower(where, _LANES, [_MASK, *_PAIR], lambda b, mask, x, y: b.select(mask, x, y))
_lower(first, _MASK, [types.intp], _first)
_lower(count, types.intp, [_MASK], _count)
_lower(total, types.float64, [_LANES], _total)
_lower(scale_by_low_bits, _LANES, _PAIR, _scale_by_low_bits)
_lower(exponent, _LANES, [_LANES], _exponent)
_lower(mantissa, _LANES, [_LANES], _mantissa)
