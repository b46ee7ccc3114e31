"""Every kernel against textbook answers."""

import numpy as np
import pytest

from jaxstab import gf2
from tests.oracles import gf2 as oracle

pytestmark = pytest.mark.usefixtures("kernels")

# Whole groups of vector lanes, and one left over to be taken alone.
BATCH = 17
SHAPES = [(1, 1), (7, 200), (200, 7), (31, 33), (32, 32), (65, 63), (64, 129), (127, 65)]


@pytest.mark.parametrize("shape", [*SHAPES, (128, 128), (257, 256)], ids=str)
def test_rank_and_echelon_form(rng, shape):
    matrices = oracle.assorted_matrices(rng, BATCH, *shape)
    expected = np.stack([oracle.echelon(matrix) for matrix in matrices])
    np.testing.assert_array_equal(gf2.unpack(gf2.echelon(gf2.pack(matrices)), shape[1]), expected)
    np.testing.assert_array_equal(gf2.rank(gf2.pack(matrices)), expected.any(-1).sum(-1))


@pytest.mark.parametrize("shape", [(1, 1), (31, 33), (65, 63), (64, 129)], ids=str)
def test_null_space(rng, shape):
    width = shape[1]
    # Columns past the width must be ignored.
    wider = oracle.assorted_matrices(rng, BATCH, shape[0], width + 3)
    bases = np.asarray(gf2.unpack(gf2.null_space(gf2.pack(wider), width), width))
    for matrix, basis in zip(wider[..., :width], bases, strict=True):
        nullity = width - oracle.rank(matrix)
        assert oracle.rank(basis[:nullity]) == nullity
        assert not basis[nullity:].any()
        assert not oracle.product(matrix, basis.T).any()


def check_against_gauss_sums(forms):
    size = forms.shape[-1]
    rank, sign, zero = map(np.asarray, gf2.reduce_quadratic_form(gf2.pack(forms)))
    sums = np.array([oracle.gauss_sum(form) for form in forms])
    upper = np.triu(forms, 1)
    assert rank.tolist() == [oracle.rank(form | form.T) for form in upper]
    np.testing.assert_array_equal(sign * 2 ** (size - rank // 2), sums)
    np.testing.assert_array_equal(zero, sums == 0)
    assert set(sign) == {-1, 0, 1}


def test_every_form_in_four_variables():
    forms = np.zeros((1024, 4, 4), np.uint8)
    forms[:, *np.triu_indices(4)] = np.arange(1024)[:, None] >> np.arange(10) & 1
    check_against_gauss_sums(forms)


def test_forms_ignore_the_lower_triangle(rng):
    check_against_gauss_sums(oracle.assorted_matrices(rng, 129, 11, 11))


@pytest.mark.parametrize("size", [1, 31, 32, 33, 63, 64, 65, 128, 257])
def test_disguised_normal_forms(rng, size):
    forms, ranks, signs = zip(*(oracle.disguised_form(rng, size) for _ in range(49)), strict=True)
    result = gf2.reduce_quadratic_form(gf2.pack(forms))
    assert result.rank.tolist() == list(ranks)
    assert result.sign.tolist() == list(signs)


@pytest.mark.parametrize("shape", [(0, 5, 5), (2, 0, 5, 5), (2, 0, 5), (2, 5, 0), (0, 0)], ids=str)
def test_empty_axes(shape):
    *batch, _, width = shape
    words = gf2.pack(np.zeros(shape))
    np.testing.assert_array_equal(gf2.rank(words), np.zeros(batch, np.int32), strict=True)
    assert gf2.echelon(words).shape == words.shape
    np.testing.assert_array_equal(
        gf2.unpack(gf2.null_space(words, width), width),
        np.broadcast_to(np.eye(width, dtype=np.uint8), (*batch, width, width)),
        strict=True,
    )


def test_the_empty_form_sums_to_one():
    assert tuple(gf2.reduce_quadratic_form(gf2.pack(np.zeros((0, 0))))) == (0, 1, False)


def test_leading_axes_keep_their_order(rng):
    matrices = oracle.assorted_matrices(rng, 24, 6, 6)
    ranks = np.reshape([oracle.rank(matrix) for matrix in matrices], (2, 3, 4))
    np.testing.assert_array_equal(gf2.rank(gf2.pack(matrices.reshape(2, 3, 4, 6, 6))), ranks)
