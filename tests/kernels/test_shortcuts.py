"""The kernels that only a CPU has, and their composed twins, against textbook answers."""

import numpy as np
import pytest

from jaxstab import gf2
from jaxstab import kernels as kernel
from jaxstab.algebra.chains import follow_chains
from tests.kernels.cuda.cases import packed
from tests.oracles import gf2 as oracle
from tests.oracles.graphs import random_graphs
from tests.oracles.pieces import followed_chains

pytestmark = pytest.mark.usefixtures("kernels")


@pytest.mark.parametrize(
    ("rows", "width"), [(1, 1), (31, 65), (32, 32), (129, 33), (70, 300), (256, 256), (0, 5)]
)
def test_transpose(rng, rows, width):
    matrix = rng.integers(0, 2, (2, rows, width))
    found = kernel.transpose(packed(matrix), width=width)
    np.testing.assert_array_equal(found, packed(matrix.swapaxes(1, 2)))


@pytest.mark.parametrize(
    ("batches", "rows", "width", "copies"),
    [
        ((1, 1, 1), 1, 1, 1),
        ((70, 1, 1), 33, 31, 3),
        ((19, 19, 19), 40, 65, 5),
        ((1, 11, 1), 20, 256, 9),
        ((1, 1, 1), 9, 9, 150),
        ((2, 1, 2), 90, 600, 3),
    ],
)
def test_masked_ranks(rng, batches, rows, width, copies):
    matrices = oracle.assorted_matrices(rng, batches[0] + 2, rows, width)[::-1][: batches[0]]
    # Group 3 is empty. Some groups and some whole words are masked out.
    groups = rng.choice([0, 1, 2, 4], (batches[1], rows)).astype(np.int32)
    masks = rng.random((batches[2], copies, 5, width)) < 0.7
    masks &= rng.random((batches[2], copies, 5, 1)) < 0.6
    masks &= (rng.random((copies, 1, 20)) < 0.7).repeat(32, -1)[..., :width]
    own = np.take_along_axis(masks, groups[:, None, :, None], 2)
    expected = [[*map(oracle.rank, each)] for each in matrices[:, None] & own]
    most = int(own.any(-1).sum(-1).max())
    found = kernel.masked_ranks(packed(matrices), groups, packed(masks), most_rows=most)
    assert found.tolist() == expected


def whole_forms(forms, constraints):
    zeros = np.zeros((len(forms), constraints.shape[1], constraints.shape[1]), forms.dtype)
    return np.block([[forms, constraints.mT], [constraints, zeros]])


def random_problems(rng, batch, size, multipliers):
    forms = np.triu(rng.integers(2, size=(batch, size, size), dtype=np.uint8))
    constraints = oracle.assorted_matrices(rng, batch, multipliers, size).astype(np.uint8)
    return forms | forms.mT, constraints


def test_constrained_forms_against_their_sums(rng):
    forms, constraints = random_problems(rng, 61, 7, 4)
    ranks, signs = kernel.reduce_constrained_form(packed(forms), packed(constraints))
    sums = [*map(oracle.gauss_sum, whole_forms(forms, constraints))]
    assert (np.asarray(signs) * 2 ** (11 - np.asarray(ranks) // 2)).tolist() == sums
    assert set(signs.tolist()) == {-1, 0, 1}


@pytest.mark.parametrize(("size", "multipliers"), [(1, 1), (32, 64), (33, 31), (530, 140)])
def test_constrained_forms_against_the_whole_form(rng, size, multipliers):
    forms, constraints = random_problems(rng, 19 if size < 100 else 6, size, multipliers)
    # A whole group whose constraints leave nothing.
    constraints[3:, :size] |= np.eye(min(size, multipliers), size, dtype=np.uint8) * (size == 32)
    constraints[3:, :size] &= np.tri(min(size, multipliers), size, dtype=np.uint8) | (size != 32)
    found = kernel.reduce_constrained_form(packed(forms), packed(constraints))
    expected = kernel.reduce_form(packed(whole_forms(forms, constraints)))
    np.testing.assert_array_equal(found, expected)


@pytest.mark.parametrize(
    ("batches", "rows", "inner", "columns"),
    [((1, 1), 1, 1, 1), ((3, 1), 33, 31, 65), ((1, 2), 110, 65, 520)],
)
def test_multiply(rng, batches, rows, inner, columns):
    left = rng.integers(2, size=(batches[0], rows, inner))
    right = rng.integers(2, size=(batches[1], inner, columns))
    found = kernel.multiply(packed(left), packed(right))
    np.testing.assert_array_equal(found, packed(left @ right % 2))


@pytest.mark.parametrize(("batch", "size", "stages"), [(3, 1, 2), (19, 33, 17), (2, 190, 4)])
def test_follow_chains(rng, batch, size, stages):
    graphs = random_graphs(rng, batch, size)
    labels = np.stack([rng.choice(4, size, p=rng.dirichlet([9] * 4)) for _ in range(batch)])
    members = labels[:, None] == np.arange(4)[:, None]
    counts, trails = follow_chains(packed(graphs), packed(members), stages=stages)
    for own, trail, *problem in zip(counts, trails, graphs, labels, strict=True):
        expected, span = followed_chains(*problem, stages)
        assert own.tolist() == expected
        np.testing.assert_array_equal(gf2.unpack(gf2.echelon(trail), size)[: len(span)], span)
        assert gf2.rank(trail) == len(span)
