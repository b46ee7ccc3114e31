"""Sums of nullities, on matrices that are built from companion blocks and then disguised."""

import jax
import numpy as np
import pytest
import scipy.linalg

from jaxstab.algebra.linalg import BITS
from jaxstab.algebra.modular import Residues
from jaxstab.algebra.nullities import list_polynomials, sum_nullities
from jaxstab.algebra.polynomials import companion_matrix, degree_of, power

# Irreducible polynomials, as digits in base p. The first of each prime is x.
PRIMES = {
    2: [0b10, 0b11, 0b111, 0b1011, 0b1101, 0b10011, 1 << 17 | 0b1001],
    3: [3, 3 + 1, 3 + 2, 9 + 1, 9 + 3 + 2, 27 + 6 + 1],
    16381: [16381, 16381 + 5, 2 * 16381 - 1],
}


def disguised(rng, blocks, size, p):
    """A matrix of this size that is similar to those companion blocks, and then zeros."""
    matrix = scipy.linalg.block_diag(*(companion_matrix(power(f, k, p), p) for f, k in blocks))
    matrix = np.pad(matrix.astype(np.int64), (0, size - len(matrix)))
    for _ in range(8 * size * (size > 1)):
        (i, j), factor = rng.choice(size, 2, replace=False), rng.integers(p)
        matrix[i] = (matrix[i] + factor * matrix[j]) % p
        matrix[:, j] = (matrix[:, j] - factor * matrix[:, i]) % p
    return matrix


def problem(rng, algebra, size, batch=5):
    p, primes = algebra.prime, PRIMES[algebra.prime]
    weights = {(f, k): int(rng.integers(1, 1000)) for f in primes[1:] for k in range(1, 8)}
    matrices, expected = [], []
    for number in range(batch):
        # Every second one has each block twice, as the operator of a state does.
        blocks, room, copies = [(primes[1], 1)] * (size == 1), size - (size == 1), 1 + number % 2
        for _ in range(size):
            f, k = primes[rng.integers(len(primes))], int(rng.integers(1, 5))
            if (needed := copies * k * degree_of(f, p)) <= room:
                blocks, room = blocks + [(f, k)] * copies, room - needed
        matrices.append(disguised(rng, blocks, size, p))
        total = sum(
            weight * degree_of(f, p) * min(k, own)
            for (f, k), weight in weights.items()
            for g, own in blocks
            if f == g
        )
        expected.append([total, 3 * total])
    listed = list_polynomials([*weights], np.outer([*weights.values()], [1, 3]), algebra, step=4)
    return (algebra.store(np.array(matrices)), listed), expected


@pytest.mark.parametrize(("p", "size"), [(3, 1), (3, 24), (16381, 9)])
def test_odd_primes_in_numpy_and_compiled(rng, p, size):
    field = Residues(p)
    arguments, expected = problem(rng, field, size)
    assert sum_nullities(*arguments, algebra=field).tolist() == expected
    compiled = jax.jit(lambda *given: sum_nullities(*given, algebra=field))
    assert compiled(*arguments).tolist() == expected


def test_more_polynomials_than_a_vector_holds(rng):
    """Of 600 copies of one prime, any that is skipped or counted twice changes the sum."""
    powers = [(0b111, min(k, 3)) for k in range(1, 601)]
    listed = list_polynomials(powers, np.arange(1, 601)[:, None], BITS)
    matrix = BITS.store(disguised(rng, [(0b111, 2), (0b1011, 1)], 9, 2))
    assert sum_nullities(matrix, listed).tolist() == [2 + 4 * sum(range(2, 601))]


@pytest.mark.usefixtures("kernels")
@pytest.mark.parametrize("size", [1, 32, 65])
def test_packed_bits(rng, size):
    arguments, expected = problem(rng, BITS, size)
    assert sum_nullities(*arguments).tolist() == expected
