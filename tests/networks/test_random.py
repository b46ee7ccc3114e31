import re
from collections import Counter

import jax
import networkx as nx
import numpy as np
import pytest
from scipy import stats

import jaxstab as js
from jaxstab import networks
from jaxstab.networks import random_tensors
from tests.oracles import states as oracle

KEY = jax.random.key(0)


def test_one_vertex_is_a_uniform_state():
    states = networks.random(KEY, nx.empty_graph(1), [0, 0], 1, 6000).to_paulis()
    counts = Counter(map(oracle.canonical, states))
    assert len(counts) == 60
    assert stats.chisquare(list(counts.values())).pvalue > 1e-3


def test_a_small_tensor_beside_a_large_one_is_uniform_too():
    states = networks.random(KEY, nx.empty_graph(2), {0: 2, 1: 5}, 1, 6000)
    counts = Counter(map(oracle.canonical, js.discard(states, range(2, 7)).to_paulis()))
    assert len(counts) == 60
    assert stats.chisquare(list(counts.values())).pvalue > 1e-3


def test_against_contracting_the_whole_network_at_once():
    """A triangle with a double edge and a loop. Its tensors have 4, 5 and 4 legs."""
    edges, boundary = [(0, 1), (1, 0), (1, 2), (2, 0), (1, 1)], [0, 2, 2]
    tensors = [js.random_states(jax.random.key(k), n, 20_000) for k, n in enumerate([4, 5, 4], 1)]
    pairs = [(0, 4), (1, 5), (6, 9), (10, 2), (7, 8)]
    whole = networks.contract(js.tensor_product(*tensors), pairs).state
    found, expected = (
        Counter(map(tuple, js.subgroup_ranks(states, js.Partition.from_sizes([1] * 3)).tolist()))
        for states in (networks.random(KEY, edges, boundary, 1, 20_000), whole)
    )
    assert len(expected) == 5
    assert (
        stats.chi2_contingency([[c[kind] for kind in expected] for c in (found, expected)]).pvalue
        > 1e-3
    )


def test_wide_bonds_give_minimal_cuts_and_few_ghz_states():
    grid, width = nx.grid_2d_graph(3, 3), 12
    boundary = [vertex for vertex in grid for _ in range(4 - grid.degree[vertex])]
    state = networks.random(KEY, grid, boundary, width)
    for inside in np.random.default_rng(0).random((20, 12)) < 0.5:
        joined = nx.MultiGraph(grid)
        joined.add_edges_from(zip(inside.astype(str), boundary, strict=True))
        capacities = nx.Graph(
            [(u, v, {"capacity": joined.number_of_edges(u, v)}) for u, v in joined.edges()]
        )
        cut = width * nx.minimum_cut_value(capacities, "True", "False")
        assert cut - 6 <= js.entropy(state, inside.repeat(width)) <= cut
    assert js.ghz_decomposition(state, js.Partition.from_sizes([4 * width] * 3)).ghz < 8


def test_a_sample_depends_only_on_the_key_the_network_and_its_number(monkeypatch):
    tree = nx.balanced_tree(2, 3)
    first = networks.random(KEY, tree, range(7, 15), 2, 6).to_paulis()
    assert networks.random(KEY, tree, range(7, 15), 2).to_paulis() == first[0]
    drawn = jax.jit(lambda key: networks.random(key, list(tree.edges), {*range(7, 15)}, 2, (3, 2)))
    assert drawn(KEY).to_paulis() == [first[:2], first[2:4], first[4:]]
    monkeypatch.setattr(random_tensors, "_orders", lambda _: [np.arange(15)[::-1]])
    random_tensors.make_schedule.cache_clear()
    assert networks.random(KEY, tree, range(7, 15), 2, 6).to_paulis() == first
    random_tensors.make_schedule.cache_clear()


def test_the_register_follows_the_open_legs_in_any_order_of_vertices(rng):
    grid = nx.grid_2d_graph(16, 16)
    edges = rng.permutation(np.array(grid.edges))
    _, register = random_tensors.make_schedule(
        random_tensors.as_layout(edges, [(0, 0), (15, 15)]), 4
    )
    assert register <= 4 * 40


def test_a_grid_is_a_source_of_ensembles():
    found = js.ensembles.run(
        "network", "entropy@4", qubits=24, parameters={"bond_qubits": 2}, samples=4000
    ).distribution("entropy@4")
    grid = nx.grid_2d_graph(3, 3)
    top = [(0, column) for column in range(3)]
    rest = Counter({vertex: 4 - grid.degree[vertex] for vertex in grid}) - Counter(top)
    own = js.entropy(networks.random(KEY, grid, [*top, *rest.elements()], 2, 4000), range(6))
    assert abs(found.mean - own.mean()) < 4 * 2**0.5 * found.standard_error


def test_a_grids_open_legs_go_round_it():
    assert random_tensors.grid(3).boundary == (0, 1, 2, 2, 5, 8, 8, 7, 6, 6, 3, 0)


def test_the_command(command):
    line = "ensemble --source network --measure ghz --samples 8 --bond-qubits 2 --qubits"
    assert "network source" in command(f"{line} 8").out
    assert "must be a multiple of 8, got 12" in command(f"{line} 12", status=2).err


def test_an_empty_batch():
    assert networks.random(KEY, [(0, 1)], [0], 3, 0).shape == (0,)


@pytest.mark.parametrize(
    ("graph", "message"),
    [([(0, 1), (1, 0)], "both directions"), (nx.Graph([(0, 1, {"weight": 3})]), "weights")],
)
def test_what_may_not_be_meant_warns(graph, message):
    with pytest.warns(js.InputWarning, match=message):
        networks.random(KEY, graph, [0], 1)


@pytest.mark.parametrize(
    ("graph", "boundary", "width", "message"),
    [
        ([(0, 1)], [2], 1, "vertex 2, which is not in the graph"),
        ([(0, 1)], [], 1, "the boundary is empty"),
        ([(0, 1)], 2, 1, "must list the vertex of each open leg"),
        ([(0, 1)], {0: -1}, 1, "the legs of 0 must be at least 0"),
        ([(0, 1)], [0], 0, "bond_qubits must be at least 1"),
        (np.ones((3, 3), int), [0], 1, "edge 0 must be a pair of vertices"),
        ({0: [1]}, [0], 1, "a NetworkX graph or a list of edges, got dict"),
        (nx.DiGraph([(0, 1)]), [0], 1, "undirected"),
        (nx.complete_graph(300), [0], 1, "open at once in a network is 22,"),
        ([(0, 1)], [0], 10_000, "times the qubits of its largest tensor, is 1,000,000,000, above"),
    ],
)
def test_bad_networks(graph, boundary, width, message):
    with pytest.raises(js.InputError, match=re.escape(message)):
        networks.random(KEY, graph, boundary, width)
