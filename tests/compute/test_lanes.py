import numpy as np
import pytest
from numba import njit

from bsopt.compute import lanes
from bsopt.compute.lanes import WIDTH, load, repeat, store
from bsopt.compute.powers import exp2, log2, root


def mixture(values, out):
    a, b = load(values, 0), load(values, WIDTH)
    store(out, 0, lanes.maximum(a, b) / lanes.minimum(a, 0.5))
    store(out, WIDTH, lanes.where((a < b) & (a >= 1.0), 2.0 - a, lanes.load_one(values, 3)))
    store(out, 2 * WIDTH, lanes.exponent(a) + lanes.mantissa(b))
    store(out, 3 * WIDTH, lanes.scale_by_low_bits(a, repeat(12582912.0 - 3)))
    return lanes.total(a), lanes.count(lanes.first(20) & (a > b))


def test_machine_code_matches_the_numpy_meaning_bit_for_bit():
    values = np.random.default_rng(0).lognormal(size=2 * WIDTH).astype(np.float32)
    plain, compiled = np.empty((2, 4 * WIDTH), dtype=np.float32)
    assert njit(mixture)(values, compiled) == mixture(values, plain)
    np.testing.assert_array_equal(compiled, plain)
    np.testing.assert_array_equal(compiled[3 * WIDTH :], values[:WIDTH] / 8)


@njit
def apply(which, values, degree):
    out = np.empty_like(values)
    for at in range(0, len(values), WIDTH):
        x = load(values, at)
        store(
            out,
            at,
            exp2(x) if which == 0 else log2(x) if which == 1 else root(x, repeat(1 / degree)),
        )
    return out


def test_exp2_keeps_its_error_bound():
    x = np.linspace(-125, 127, WIDTH * 30_000, dtype=np.float32)
    np.testing.assert_allclose(apply(0, x, 1), np.exp2(x.astype(float)), rtol=3e-7)


def test_log2_keeps_its_error_bound():
    x = np.geomspace(1e-37, 1e38, WIDTH * 30_000, dtype=np.float32)
    np.testing.assert_allclose(apply(1, x, 1), np.log2(x.astype(float)), atol=6e-7, rtol=6e-8)


@pytest.mark.parametrize("degree", [1, 3, 10, 60])
def test_roots_match_numpy(degree):
    x = np.geomspace(1e-6, 1e6, WIDTH * 1000, dtype=np.float32)
    np.testing.assert_allclose(apply(2, x, degree), x.astype(float) ** (1 / degree), rtol=2e-6)


def test_a_root_is_zero_at_zero_and_does_not_hide_an_overflow():
    found = apply(2, np.resize(np.float32([0, -1, np.inf, np.nan]), WIDTH), 10)
    np.testing.assert_array_equal(found[:4], [0, 0, np.nan, np.nan])
