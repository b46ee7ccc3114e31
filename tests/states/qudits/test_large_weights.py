"""Integers of any size and type are taken modulo d, and never wrap on the way."""

import networkx as nx
import numpy as np
import pytest
import scipy.sparse

import jaxstab as js
from jaxstab.qudits import QuditState


def edge_weight(graph, d=7):
    return int(QuditState.from_graph(graph, d).to_check_matrix()[1][0, 1])


@pytest.mark.parametrize(
    "weights",
    [[np.uint8(200)] * 2, [np.int8(-100)] * 3, [2**64 + 1], [2**53 + 1, -(10**30)], [True, 2.0]],
)
def test_edges_add_up_exactly(weights):
    graph = nx.MultiGraph((0, 1, {"weight": weight}) for weight in weights)
    assert edge_weight(graph) == sum(map(int, weights)) % 7


@pytest.mark.parametrize("weight", [2**64 + 1, 2**63 + 2, -(10**30), np.uint64(2**64 - 1)])
def test_large_entries_of_a_matrix(weight):
    assert edge_weight([[0, weight], [weight, -7]]) == int(weight) % 7
    assert edge_weight(np.array([[0, weight], [weight, 0]], object)) == int(weight) % 7


def test_repeated_entries_of_a_sparse_matrix():
    places = [0, 0, 1, 1], [1, 1, 0, 0]
    assert edge_weight(scipy.sparse.coo_array((np.full(4, 200, np.uint8), places))) == 400 % 7


@pytest.mark.parametrize("weight", [0.5, 1e300, float("nan"), "2", 1j])
def test_a_weight_that_is_no_known_integer(weight):
    with pytest.raises(js.InputError, match="must be a whole number"):
        edge_weight(nx.Graph([(0, 1, {"weight": weight})]))
