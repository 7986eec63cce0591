"""Powers and logarithms on lanes, as minimax polynomials: Numba has no vector versions."""

from bsopt.compute.compile import inlined
from bsopt.compute.lanes import Lanes, exponent, mantissa, scale_by_low_bits, where

# Adding 1.5 * 2**23 rounds a float32 to a whole number and leaves that number in its lowest bits.
_ROUNDER = 12582912.0
_SMALLEST_NORMAL = 1.1754944e-38


@inlined
def exp2(x: Lanes) -> Lanes:
    """2**x for x in [-125, 127], with a relative error below 3e-7."""
    rounded = x + _ROUNDER
    f = x - (rounded - _ROUNDER)
    square = f * f
    high = (0.240222421 + 0.0555073374 * f) + (0.00967151264 + 0.00132647291 * f) * square
    return scale_by_low_bits((1.0 + 0.693146978 * f) + high * square, rounded)


@inlined
def log2(x: Lanes) -> Lanes:
    """log2(x) of positive, normal numbers, within 6e-7 plus the rounding of the result."""
    f = mantissa(x) - 1.0
    square = f * f
    # Two short chains finish sooner than one long one.
    high = (0.194294275 - 0.0795576965 * f) + 0.0155299075 * square
    low = (1.44266783 - 0.720585467 * f) + (0.473553399 - 0.325901941 * f) * square
    return exponent(x) + f * (low + high * (square * square))


@inlined
def root(x: Lanes, inverse_degree: Lanes) -> Lanes:
    """x**inverse_degree for a degree of at least 1; 0 for x <= 0, and NaN if x is not finite."""
    # The bit operations would turn an overflow into an ordinary number; x * 0 keeps it visible.
    return where(x > _SMALLEST_NORMAL, exp2(log2(x) * inverse_degree), 0.0) + x * 0.0
