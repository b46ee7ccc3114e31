"""The paper's projections, with their phases, on every set of kernels."""

import functools
import itertools

import numpy as np
import pytest

from jaxstab import kernels as kernel
from tests.kernels.cuda.cases import packed, projection_case
from tests.oracles import graphs as oracle


def test_the_gauss_sum_that_serves_as_an_oracle_against_dense_vectors(rng):
    for graph in oracle.random_graphs(rng, 400, 7):
        eigenstates = rng.integers(rng.choice([2, 4, 6]), size=7)
        zero, log2, eighths = oracle.product_overlap(graph, eigenstates)
        dense = np.vdot(functools.reduce(np.kron, oracle.KETS[eigenstates]), oracle.vector(graph))
        assert (1 - zero) * 2 ** (log2 / 2) * 1j ** (eighths / 2) == pytest.approx(dense)


@pytest.mark.usefixtures("kernels")
def test_every_bra_on_every_graph_of_three_vertices():
    graphs, choices = oracle.all_graphs(3), np.array([*itertools.product(range(6), repeat=3)])
    zero, log2, eighths = map(np.asarray, kernel.product_overlap(packed(graphs)[:, None], choices))
    kets = np.array([functools.reduce(np.kron, oracle.KETS[own]) for own in choices])
    dense = np.array([*map(oracle.vector, graphs)]) @ kets.conj().T
    np.testing.assert_allclose(~zero * 2 ** (log2 / 2) * 1j ** (eighths / 2), dense, atol=1e-6)


@pytest.mark.usefixtures("kernels")
@pytest.mark.parametrize(("batch", "size"), [(40, 32), (40, 65), (12, 256), (9, 513)])
def test_against_gauss_sums(rng, batch, size):
    arguments, expected = projection_case(rng, batch, size)
    np.testing.assert_array_equal(np.transpose(kernel.product_overlap(*arguments)), expected)
    assert len(set(expected[:, 2])) > 2


@pytest.mark.usefixtures("kernels")
@pytest.mark.parametrize("kernels", ["avx512", "avx2", "baseline"], indirect=True)
def test_a_graph_whose_updates_wait_for_several_tables(rng):
    arguments, expected = projection_case(rng, 3, 1600)
    np.testing.assert_array_equal(np.transpose(kernel.product_overlap(*arguments)), expected)
    assert not expected[:, 0].all()
