"""LLVM instructions on one float32 for each of `WIDTH` paths, or of a `Builder`'s width.

LLVM maps these vectors onto whatever the processor has (AVX-512, AVX2, SSE or NEON), so a kernel is
vectorised by construction. Of the fast-math rewrites only fused multiply-add is allowed: NaN and
infinity behave as usual. Each function takes an IR builder and then vectors or plain numbers.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache, reduce
from math import e, inf, log, log2, nan
from typing import Any

from llvmlite import ir

from bsopt.compute.memory import WIDTH

INT = ir.IntType(32)
LANES, MASK = (ir.VectorType(each, WIDTH) for each in (ir.FloatType(), ir.IntType(1)))
Emit = Callable[..., Any]

# Adding 1.5 * 2**23 rounds a float32 to a whole number and leaves that number in its lowest bits.
_ROUNDER = 12582912.0
_SMALLEST_NORMAL = 1.1754944e-38
# Minimax polynomials, from the constant term up.
_EXP2 = 1.0, 0.693146978, 0.240222421, 0.0555073374, 0.00967151264, 0.00132647291
_SHARE = 1.0, 0.693124193, 0.240240986, 0.0559064256, 0.00958285469
_LOG2 = 1.44266783, -0.720585467, 0.473553399, -0.325901941, 0.194294275, -0.0795576965, 0.015529907


class Builder(ir.IRBuilder):  # type: ignore[misc]
    width = WIDTH

    @contextmanager
    def of_width(self, width: int) -> Iterator[None]:
        before, self.width = self.width, width
        yield
        self.width = before


def vector(builder: Any, kind: Any = LANES.element) -> Any:
    return ir.VectorType(kind, getattr(builder, "width", WIDTH))


@cache
def whole_numbers(values: range) -> Any:
    return ir.Constant(ir.VectorType(INT, len(values)), list(values))


def repeat(builder: Any, scalar: Any) -> Any:
    blank = ir.Constant(vector(builder, scalar.type), ir.Undefined)
    one = builder.insert_element(blank, scalar, INT(0))
    return builder.shuffle_vector(one, blank, _ints(builder, None))


def load(builder: Any, data: Any, at: Any) -> Any:
    place = builder.bitcast(builder.gep(data, [at]), vector(builder).as_pointer())
    return builder.load(place, align=4)


def joined(builder: Any, low: Any, high: Any) -> Any:
    return builder.shuffle_vector(low, high, whole_numbers(range(2 * low.type.count)))


def piece(builder: Any, lanes: Any, start: int, count: int) -> Any:
    return builder.shuffle_vector(lanes, lanes, whole_numbers(range(start, start + count)))


def store(builder: Any, data: Any, at: Any, lanes: Any) -> None:
    builder.store(lanes, builder.bitcast(builder.gep(data, [at]), lanes.type.as_pointer()), align=4)


def load_one(builder: Any, data: Any, at: Any) -> Any:
    return repeat(builder, builder.load(builder.gep(data, [at])))


def prefetch(builder: Any, address: Any) -> None:
    """Into the second cache. Any address will do."""
    kind, name = ir.FunctionType(ir.VoidType(), [address.type, INT, INT, INT]), "llvm.prefetch.p0"
    known = builder.module.globals.get(name) or ir.Function(builder.module, kind, name)
    builder.call(known, [address, INT(0), INT(2), INT(1)])


def first(builder: Any, number: Any) -> Any:
    limit = repeat(builder, builder.trunc(number, INT))
    return builder.icmp_signed("<", whole_numbers(range(limit.type.count)), limit)


def total(builder: Any, lanes: Any) -> Any:
    """Added in halves, and so in the same order on every processor."""
    while (half := lanes.type.count // 2) > 0:
        lanes = builder.fadd(piece(builder, lanes, 0, half), piece(builder, lanes, half, half))
    return builder.extract_element(lanes, INT(0))


@cache
def _constant(kind: Any, value: float | None) -> Any:
    """Kept, since writing out each lane of each constant took longer than the instructions."""
    return kind(value)


def _lanes(builder: Any, value: Any) -> Any:
    return _constant(vector(builder), value) if isinstance(value, float) else value


def _ints(builder: Any, value: int | None) -> Any:
    return _constant(vector(builder, INT), value)


def _bits(builder: Any, lanes: Any) -> Any:
    return builder.bitcast(lanes, vector(builder, INT))


def widened(builder: Any, value: Any) -> Any:
    """A mask as whole numbers, which is how processors without mask registers hold it."""
    is_mask = value.type == vector(builder, MASK.element)
    return builder.sext(value, vector(builder, INT)) if is_mask else value


def _narrowed(builder: Any, mask: Any) -> Any:
    is_wide = mask.type == vector(builder, INT)
    return builder.icmp_signed("<", mask, _ints(builder, None)) if is_wide else mask


def _arithmetic(name: str) -> Emit:
    return lambda b, x, y: getattr(b, name)(_lanes(b, x), _lanes(b, y), flags=("contract",))


def _comparison(sign: str) -> Emit:
    return lambda b, x, y: b.fcmp_ordered(sign, x, _lanes(b, y))


def _intrinsic(name: str) -> Emit:
    def emit(builder: Any, x: Any) -> Any:
        module, whole = builder.module, f"llvm.{name}.v{x.type.count}f32"
        known = module.globals.get(whole)
        return builder.call(
            known or ir.Function(module, ir.FunctionType(x.type, [x.type]), whole), [x]
        )

    return emit


add, subtract, multiply, divide = map(_arithmetic, ["fadd", "fsub", "fmul", "fdiv"])
less, greater = _comparison("<"), _comparison(">")


def where(builder: Any, mask: Any, x: Any, y: Any) -> Any:
    return builder.select(_narrowed(builder, mask), _lanes(builder, x), _lanes(builder, y))


def _polynomial(b: Any, x: Any, terms: Sequence[float]) -> Any:
    """In pairs of terms, since short chains finish sooner than one long one."""
    square, total = multiply(b, x, x), None
    for at in reversed(range(0, len(terms), 2)):
        pair = add(b, terms[at], multiply(b, terms[at + 1], x)) if terms[at + 1 :] else terms[at]
        total = pair if total is None else add(b, pair, multiply(b, total, square))
    return total


def usual_exp2(b: Any, x: Any) -> Any:
    """2**x for x in [-125, 127], with a relative error below 3e-7."""
    rounded = add(b, x, _ROUNDER)
    fraction = _polynomial(b, subtract(b, x, subtract(b, rounded, _ROUNDER)), _EXP2)
    shifted = b.shl(_bits(b, rounded), _ints(b, 23))
    return b.bitcast(b.add(_bits(b, fraction), shifted), vector(b))


def _share_exp2(b: Any, x: Any) -> Any:
    """The same within 3e-6, which is about the rounding of a policy's score, in two thirds of the
    instructions. With the exponent's bias in the rounder, a shift alone makes the whole power."""
    rounded = add(b, x, _ROUNDER + 127)
    part = subtract(b, x, subtract(b, rounded, _ROUNDER + 127))
    fraction = reduce(lambda sofar, term: add(b, term, multiply(b, sofar, part)), _SHARE[::-1])
    whole = b.bitcast(b.shl(_bits(b, rounded), _ints(b, 23)), vector(b))
    return multiply(b, fraction, whole)


def usual_log2(b: Any, x: Any) -> Any:
    """log2(x) of positive, normal numbers, within 6e-7 plus the rounding of the result."""
    bits = _bits(b, x)
    exponent = b.sitofp(b.sub(b.ashr(bits, _ints(b, 23)), _ints(b, 127)), vector(b))
    mantissa = b.bitcast(b.or_(b.and_(bits, _ints(b, 0x007FFFFF)), _ints(b, 0x3F800000)), vector(b))
    fraction = subtract(b, mantissa, 1.0)
    return add(b, exponent, multiply(b, fraction, _polynomial(b, fraction, _LOG2)))


def _exp2(b: Any, x: Any) -> Any:
    # Bit operations would turn an overflow or a NaN into an ordinary number.
    bounded = where(b, less(b, x, 127.0), usual_exp2(b, x), multiply(b, x, inf))
    return where(b, less(b, x, -125.0), 0.0, bounded)


def _log2(b: Any, x: Any) -> Any:
    bounded = where(b, less(b, x, inf), usual_log2(b, x), x)
    return where(b, less(b, x, _SMALLEST_NORMAL), where(b, less(b, x, 0.0), nan, -inf), bounded)


def _exp(b: Any, x: Any) -> Any:
    return _exp2(b, multiply(b, x, log2(e)))


def _rarely(b: Any, mask: Any, x: Any) -> Any:
    """`x`, which is 0 outside the mask. As a branch, nothing waits for it while that is empty."""
    bits = b.bitcast(_narrowed(b, mask), ir.IntType(x.type.count))
    return where(b, b.icmp_unsigned("!=", bits, bits.type(0)), x, 0.0)


OPERATIONS: dict[str, Emit] = {
    **{"add": add, "subtract": subtract, "multiply": multiply, "divide": divide},
    **{"less": less, "less_equal": _comparison("<="), "equal": _comparison("==")},
    **{"greater": greater, "greater_equal": _comparison(">="), "where": where},
    **{"absolute": _intrinsic("fabs"), "floor": _intrinsic("floor"), "sqrt": _intrinsic("sqrt")},
    **{"exp": _exp, "exp2": _exp2, "log2": _log2, "usual_exp2": _share_exp2, "rarely": _rarely},
    "not_equal": lambda b, x, y: b.fcmp_unordered("!=", x, y),
    "maximum": lambda b, x, y: where(b, greater(b, x, y), x, y),
    "minimum": lambda b, x, y: where(b, less(b, x, y), x, y),
    "logical_and": ir.IRBuilder.and_,
    "logical_or": ir.IRBuilder.or_,
    "logical_xor": ir.IRBuilder.xor,
    "logical_not": ir.IRBuilder.not_,
    "expm1": lambda b, x: subtract(b, _exp(b, x), 1.0),
    "log": lambda b, x: multiply(b, _log2(b, x), log(2)),
    "log1p": lambda b, x: multiply(b, _log2(b, add(b, x, 1.0)), log(2)),
    "tanh": lambda b, x: subtract(b, 1.0, divide(b, 2.0, add(b, _exp(b, add(b, x, x)), 1.0))),
}
"""By NumPy's names."""
