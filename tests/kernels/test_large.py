"""Matrices that the kernels take in blocks, on every kernel, against answers known in advance."""

import functools

import numpy as np
import pytest

from jaxstab import gf2
from jaxstab import kernels as eliminations
from tests.kernel_choice import SLOW_IN_EMULATION
from tests.oracles import gf2 as oracle

pytestmark = [pytest.mark.usefixtures("kernels", "optimised"), SLOW_IN_EMULATION]


@functools.cache
def matrices(count, rows, columns):
    rng = np.random.default_rng(rows)
    bits = oracle.assorted_matrices(rng, count, rows, columns)
    # Pivots that all lie far down, and pivots that are scattered.
    bits[0] = rng.integers(2, size=(rows, columns)) * (np.arange(rows)[:, None] > 0.9 * rows)
    bits[1] = rng.random((rows, columns)) < 1 / rows
    words = np.asarray(gf2.pack(bits))
    return words, np.stack([oracle.reduced_in_turn(matrix) for matrix in words])


@functools.cache
def forms(count, size):
    rng = np.random.default_rng(size)
    return tuple(zip(*(oracle.disguised_form(rng, size) for _ in range(count)), strict=True))


@pytest.mark.parametrize(
    "shape", [(8, 401, 513), (8, 767, 511), (4, 1100, 1570), (2, 13_000, 545)], ids=str
)
def test_row_reduction(shape):
    words, expected = matrices(*shape)
    np.testing.assert_array_equal(eliminations.reduce_rows(words), expected)
    np.testing.assert_array_equal(gf2.rank(words), expected.any(-1).sum(-1))


@pytest.mark.parametrize("rows", [2**15 + 1, 2**23 + 1])
def test_rows_too_many_to_number_in_half_a_word(rows):
    words = np.zeros((rows, 1), np.uint32)
    words[[5, -3, -2, -1], 0] = 0b011, 0b110, 0b101, 0b1000
    reduced = np.asarray(eliminations.reduce_rows(words))
    assert reduced[[5, -3, -2, -1], 0].tolist() == [0b101, 0b110, 0, 0b1000]
    assert np.count_nonzero(reduced) == 3


@pytest.mark.parametrize("shape", [(12, 511), (12, 513), (1, 2081), (1, 3103)], ids=str)
def test_disguised_normal_forms(shape):
    bits, ranks, signs = forms(*shape)
    assert max(ranks) > 100
    result = gf2.reduce_quadratic_form(gf2.pack(bits))
    assert (result.rank.tolist(), result.sign.tolist()) == (list(ranks), list(signs))
    # Alone, a large matrix is shared among threads.
    assert gf2.rank(gf2.pack(bits[0] ^ bits[0].T)) == ranks[0]
