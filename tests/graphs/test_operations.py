"""Projections against amplitudes, phase and all."""

import functools
import itertools

import numpy as np
import pytest
from scipy.linalg import sqrtm

import jaxstab as js
from jaxstab import graphs
from jaxstab.kernels.portable import projections
from tests.oracles import contraction
from tests.oracles import graphs as oracle

Y, Z = np.array([[0, -1j], [1j, 0]]), np.diag([1, -1])


def test_gates_are_principal_roots():
    expected = [np.eye(2), Z, *map(sqrtm, (-1j * Z, 1j * Z, 1j * Y, -1j * Y))]
    np.testing.assert_allclose(graphs.GATES, expected, atol=1e-12)


def test_the_commutation_table_is_the_papers():
    # What the projectors on +X, +Y and +Z become on passing each gate.
    printed = ["+X +Y +Z", "-X -Y +Z", "-Y +X +Z", "+Y -X +Z", "-Z +Y +X", "+Z +Y -X"]
    names = np.array(graphs.EIGENSTATES)
    assert [" ".join(names[row[::2]]) for row in projections.IMAGES] == printed
    np.testing.assert_array_equal(projections.IMAGES[:, 1::2], projections.IMAGES[:, ::2] ^ 1)


@pytest.mark.parametrize("size", [1, 33])
def test_local_complement(rng, size):
    adjacency, vertices = oracle.random_graphs(rng, 10, size), rng.integers(size, size=10)
    expected = adjacency.copy()
    for graph, vertex in zip(expected, vertices, strict=True):
        for u, v in itertools.permutations(np.flatnonzero(graph[vertex]), 2):
            graph[u, v] ^= 1
    np.testing.assert_array_equal(graphs.local_complement(adjacency, vertices), expected)


@pytest.mark.parametrize("size", [1, 4])
def test_every_projection_of_every_graph(size):
    adjacency = oracle.all_graphs(size)
    found = graphs.project(adjacency[:, None, None], np.arange(size)[:, None], graphs.EIGENSTATES)
    remaining, gates, factors = *map(np.asarray, found[:2]), found.amplitude.value
    for index in np.ndindex(len(adjacency), size, 6):
        graph, vertex, eigenstate = index
        psi = oracle.vector(adjacency[graph]).reshape((2,) * size)
        expected = np.tensordot(oracle.KETS[eigenstate].conj(), psi, (0, vertex)).ravel()
        unitary = functools.reduce(np.kron, graphs.GATES[gates[index]], np.eye(1))
        result = factors[index] * unitary @ oracle.vector(remaining[index])
        np.testing.assert_allclose(result, expected, atol=1e-12)


def test_every_product_overlap_of_every_graph():
    adjacency, choices = oracle.all_graphs(4), np.array(list(np.ndindex(6, 6, 6, 6)))
    found = graphs.product_overlap(adjacency[:, None], choices)
    bras = np.stack([functools.reduce(np.kron, oracle.KETS[choice]) for choice in choices]).conj()
    expected = np.stack([bras @ oracle.vector(graph) for graph in adjacency])
    np.testing.assert_allclose(found.value, expected, atol=1e-12)
    np.testing.assert_array_equal(found.zero, abs(expected) < 1e-12)
    assert set(np.unique(found.phase)) == set(range(8))


@pytest.mark.parametrize("size", [32, 65])
def test_small_graphs_spread_over_words(rng, size):
    # The other vertices are isolated, and their bra <+| leaves 1.
    small, choices = oracle.random_graphs(rng, 60, 8), rng.integers(6, size=(60, 8))
    adjacency, eigenstates = np.zeros((60, size, size), bool), np.zeros((60, size), int)
    for k in range(60):
        places = rng.permutation(size)[:8]
        adjacency[k][np.ix_(places, places)], eigenstates[k, places] = small[k], choices[k]
    expected = [
        np.vdot(functools.reduce(np.kron, oracle.KETS[choice]), oracle.vector(graph))
        for graph, choice in zip(small, choices, strict=True)
    ]
    found = graphs.product_overlap(adjacency, eigenstates).value
    np.testing.assert_allclose(found, expected, atol=1e-12)


def test_eigenstates_by_name():
    edge = [[0, 1], [1, 0]]
    found = [graphs.product_overlap(edge, names).value for names in ("-Z", ["x", "+Z"], [3, 2])]
    assert found == pytest.approx([-0.5, 0.5**0.5, 0])


def test_the_big_graph_follows_its_definition_and_gives_z(rng):
    adjacency, labels = oracle.random_graphs(rng, 6, 4), [2, 0, 1, 0]
    table = [[0, 1, 2], [1, 2, 0], [1, 0, 2]]
    found = graphs.big_graph(adjacency, js.Partition.from_labels(labels), js.Invariant(table))
    vertices = list(itertools.product(range(3), range(4)))
    for graph, big in zip(adjacency, np.asarray(found), strict=True):
        assert big.tolist() == [
            [
                graph[u, v] * ((i == j) + (table[labels[u]][i] == table[labels[v]][j])) % 2
                for j, v in vertices
            ]
            for i, u in vertices
        ]
        z = contraction.by_einsum(oracle.vector(graph).reshape((2,) * 4), np.array(table)[labels])
        assert oracle.vector(big).sum() / 2**6 == pytest.approx(z)


def test_empty_batch():
    none = np.zeros((0, 3, 3))
    assert graphs.local_complement(none, 0).shape == (0, 3, 3)
    assert graphs.project(none, 0, "X").gates.shape == (0, 2)
    assert graphs.product_overlap(none, "X").value.shape == (0,)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda edge: graphs.local_complement(edge, 2), "vertex must be in 0..1, got 2"),
        (lambda edge: graphs.local_complement(np.triu(edge), 0), "not symmetric"),
        (lambda edge: graphs.project(edge, -1, "X"), "got -1"),
        (lambda edge: graphs.project(edge, 0, "W"), r"unknown eigenstate 'W'; choose from \+X"),
        (lambda edge: graphs.project(edge, [0, 1], [0, 1, 2]), "do not broadcast"),
        (lambda edge: graphs.product_overlap(edge, [0, 6]), "eigenstate must be in 0..5"),
        (lambda edge: graphs.product_overlap(edge, ["X"] * 3), "2 vertices need 2 eigenstates"),
        (
            lambda edge: graphs.big_graph(
                edge, js.Partition([[0], [1]]), js.invariants.renyi(10**6)
            ),
            "use evaluate, which keeps it packed",
        ),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(js.InputError, match=message):
        call(np.array([[0, 1], [1, 0]]))
