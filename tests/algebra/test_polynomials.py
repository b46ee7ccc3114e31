import itertools
from collections import Counter

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import block_diag

from jaxstab.algebra.polynomials import factor
from jaxstab.algebra.similarity import elementary_divisors
from tests.oracles.pieces import companion, multiply

_PRODUCTS = {multiply(a, b) for a in range(2, 16) for b in range(a, 1 << 8 - a.bit_length() + 1)}
# All up to degree 7, by the sieve; and two trinomials from the published tables.
SMALL_PRIMES = [p for p in range(2, 256) if p not in _PRODUCTS]
LARGE_PRIMES = [1 << 127 | 1 << k | 1 for k in (1, 7)]


def test_the_sieve_counts_what_gauss_did():
    degrees = Counter(prime.bit_length() - 1 for prime in SMALL_PRIMES)
    assert list(degrees.values()) == [2, 1, 2, 3, 6, 9, 18]


@given(st.lists(st.sampled_from(SMALL_PRIMES + LARGE_PRIMES), max_size=12))
def test_factor(primes):
    assert factor(multiply(*primes)) == Counter(primes)


def test_any_two_primes_of_one_degree_are_told_apart():
    for pair in [*itertools.combinations(SMALL_PRIMES, 2), LARGE_PRIMES]:
        assert factor(multiply(*pair)) == Counter(pair)


@given(
    st.lists(st.tuples(st.sampled_from(SMALL_PRIMES[:5]), st.integers(1, 5)), max_size=9),
    st.integers(0, 2**32).map(np.random.default_rng),
)
def test_elementary_divisors(divisors, rng):
    blocks = [companion(multiply(*[prime] * exponent)) for prime, exponent in divisors]
    matrix = block_diag(np.zeros((0, 0), int), *blocks)
    size = len(matrix)
    # With few changes of basis, the first vectors still lie in small subspaces.
    for i, j in rng.integers(size or 1, size=(rng.choice([1, 20]) * size, 2)):
        if i != j:
            matrix[i] ^= matrix[j]
            matrix[:, j] ^= matrix[:, i]
    images = [sum(int(bit) << j for j, bit in enumerate(row)) for row in matrix]
    basis = [1 << int(j) for j in rng.permutation(size)]
    assert elementary_divisors(images, basis) == Counter(divisors)
