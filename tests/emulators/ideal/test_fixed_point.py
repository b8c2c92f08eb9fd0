import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nudd_hw.emulators.ideal.fixed_point import FixedPoint


def integers(numbers, matrix):
    """The real and imaginary numerators, as Python integers."""
    limbs = matrix.astype(np.int64).astype(object)
    return sum(limb << numbers.width * k for k, limb in enumerate(limbs[::-1]))


def assert_product_within_bound(numbers, left, right):
    (a, b), (c, d) = integers(numbers, left), integers(numbers, right)
    product = numbers.product(left, right)
    error = (integers(numbers, product) << numbers.bits) - np.array([a @ c - b @ d, a @ d + b @ c])
    in_last_bits = np.linalg.norm((error / 2**numbers.bits).astype(float))
    assert in_last_bits <= 2 ** (numbers.bits - numbers.product_error_bits(left.shape[-1]))
    assert np.abs(product[1:]).max(initial=0) <= 2 ** (numbers.width - 1)


@given(st.integers(40, 1500), st.integers(1, 6), st.integers(0, 2**32))
def test_products_match_whole_number_arithmetic(bits, size, seed):
    numbers = FixedPoint.holding(bits, size)
    half = 2 ** (numbers.width - 1)
    left, right = np.random.default_rng(seed).integers(-half, half + 1, (2, numbers.limbs, 2, size, size)).astype(float)
    assert numbers.product_error_bits(size) >= bits
    assert_product_within_bound(numbers, left, right)


@pytest.mark.parametrize(("bits", "size"), [(80, 64), (590, 64), (2500, 16)])
def test_the_largest_limbs_overflow_no_sum(bits, size):
    numbers = FixedPoint.holding(bits, size)
    matrix = np.full((numbers.limbs, 2, size, size), 2.0 ** (numbers.width - 1) - 1)
    matrix[0] = 2**numbers.width - 1
    matrix[:, 1, 0] -= 1
    assert_product_within_bound(numbers, matrix, matrix)


@given(st.lists(st.integers(-(2**210), 2**210), min_size=1, max_size=5))
def test_limbs_hold_any_numerator(numerators):
    numbers = FixedPoint(limbs=10, width=21)
    limbs = numbers.from_integers(numerators)
    assert list(integers(numbers, limbs)) == numerators
    assert list(integers(numbers, numbers.normalised(3 * limbs))) == [3 * x for x in numerators]


@pytest.mark.parametrize(("bits", "size"), [(100, 5), (440, 24), (1500, 3)])
def test_a_sandwich_is_two_products(bits, size):
    numbers = FixedPoint.holding(bits, size)
    half = 2 ** (numbers.width - 1)
    outer, inner = np.random.default_rng(1).integers(-half, half + 1, (2, numbers.limbs, 2, size, size)).astype(float)
    assert np.array_equal(numbers.sandwich(outer, inner), numbers.product(outer, numbers.product(inner, outer)))
