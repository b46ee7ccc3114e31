"""`local_equivalence`, against orbits under local complementation and published counts."""

import itertools

import jax
import networkx as nx
import numpy as np
import pytest

import jaxstab as js
from jaxstab.qudits import QuditState
from tests.marks import slow
from tests.oracles import graphs, qudits, states
from tests.oracles import pieces as oracle
from tests.pieces import known


def are_equivalent(first, second, partition=None):
    """With a check of the gates, if there are any."""
    gates = js.local_equivalence(first, second, partition)
    if gates is not None:
        singles = js.Partition.from_sizes([1] * len(gates))
        known.check_gates(first, singles if partition is None else partition, gates, second)
    return gates is not None


def state_of(rng, graph):
    return js.StabilizerState.from_graph(graph, rng.integers(2, size=(3, len(graph))))


@pytest.mark.parametrize(("size", "classes", "connected"), [(4, 6, 2), (5, 11, 4), slow(6, 26, 11)])
def test_the_published_numbers_of_graph_classes(rng, size, classes, connected):
    """Danielsen's counts, up to relabelling. The orbits only suggest which order to try."""
    orders, firsts = list(map(list, itertools.permutations(range(size)))), []
    for named in (own for own in nx.graph_atlas_g() if len(own) == size):
        graph = nx.to_numpy_array(named, dtype=np.uint8)
        relabelled = [graph[np.ix_(order, order)] for order in orders]
        for _, state, orbit in firsts:
            best = next((own for own in relabelled if own.tobytes() in orbit), graph)
            if are_equivalent(state_of(rng, best), state):
                break
        else:
            firsts.append((named, state_of(rng, graph), graphs.orbit(graph)))
    assert (len(firsts), sum(nx.is_connected(own) for own, *_ in firsts)) == (classes, connected)


def test_equal_entropies_are_not_enough(rng):
    """Fon-Der-Flaass's example: the Petersen graph, with its two pentagons exchanged."""
    graph = nx.to_numpy_array(nx.petersen_graph(), dtype=np.uint8)
    exchanged = np.roll(graph, 5, (0, 1))
    first, second = state_of(rng, graph), state_of(rng, exchanged)
    regions = np.array(list(np.ndindex((2,) * 10)), bool)
    np.testing.assert_array_equal(js.entropy(first, regions), js.entropy(second, regions))
    assert exchanged.tobytes() not in graphs.orbit(graph)
    assert not are_equivalent(first, second)


@pytest.mark.parametrize("size", [1, 2, 31, 33, 65, slow(500)])
def test_graphs_after_gates_and_complementations(rng, size):
    upper = np.triu(rng.random((3, size, size)) < np.array([0, 1 / size, 0.5])[:, None, None], 1)
    for graph in [*(upper | upper.mT), 1 - np.eye(size, dtype=int)]:
        other = graph = graph.astype(np.uint8)
        for vertex in rng.integers(size, size=9):
            other = graphs.complemented(other, vertex)
        assert are_equivalent(state_of(rng, graph), state_of(rng, other))


def test_one_edge_more_is_another_state(rng):
    path = np.eye(40, k=1, dtype=np.uint8)
    ring = np.roll(np.eye(40, dtype=np.uint8), 1, 1)
    assert not are_equivalent(state_of(rng, path | path.T), state_of(rng, ring | ring.T))
    assert not are_equivalent(js.circuits.zeros(40), state_of(rng, path | path.T))
    assert not are_equivalent(state_of(rng, path | path.T), js.circuits.zeros(40))


@pytest.mark.parametrize("p", [2, 3, 5, 16381])
@pytest.mark.parametrize("size", [1, 2, 5, 12])
def test_qudits(rng, p, size):
    for share in (0.2, 1):
        upper = np.triu(rng.integers(p, size=(size, size)) * (rng.random((size, size)) < share), 1)
        first, second = (
            QuditState.from_check_matrix(*qudits.disguised(rng, upper + upper.T, p), p)
            for _ in range(2)
        )
        assert are_equivalent(first, second)


def test_a_determinant_that_is_no_square():
    """Scaling the weights by 2 conjugates this state's Z, which is i · 3^(-19/2)."""
    first, second = (QuditState.from_graph(k * qudits.WITH_A_PHASE, 3) for k in (1, 2))
    assert not are_equivalent(first, second)


@pytest.mark.parametrize(("p", "classes"), [(2, 18), slow(3, 19)])
def test_the_classes_of_four_sites_by_both_methods(p, classes):
    singles, firsts = js.Partition.from_sizes([1] * 4), {}
    for weights in np.ndindex((p,) * 6):
        upper = np.zeros((4, 4), int)
        upper[np.triu_indices(4, 1)] = weights
        state = QuditState.from_graph(upper + upper.T, p)
        assert are_equivalent(state, firsts.setdefault(js.decompose(state, singles), state))
    assert len(firsts) == classes
    assert not any(itertools.starmap(are_equivalent, itertools.combinations(firsts.values(), 2)))


def in_order(state, partition):
    """With the qubits sorted by their parties."""
    order = np.argsort(partition.labels, stable=True)
    x, z, *signs = map(np.asarray, state.to_check_matrix())
    return type(state).from_check_matrix(x[:, order], z[:, order], *signs or [state.d])


@pytest.mark.parametrize("d", [None, 5])
def test_inside_four_parties(rng, d):
    p = d or 2
    shared = [known.random_piece(rng, 9, p) for _ in range(6)]
    # These two have the same entropies.
    one, other = (known.perfect(f, p=p) for f in known.PRIMES[p][1:3])
    problems = [known.product(rng, [*shared, last], d=d) for last in (one, one, other)]
    first, second, third = itertools.starmap(in_order, problems)
    parties = js.Partition.from_sizes(problems[0][1].sizes.tolist())
    assert are_equivalent(first, second, parties)
    assert not are_equivalent(first, third, parties)
    assert not are_equivalent(first, second)


def test_any_number_of_parties_with_one_qubit_at_most(rng):
    graph, _ = oracle.ring(range(6))
    parties = js.Partition.from_labels([7, 0, 3, 1, 5, 4])
    assert are_equivalent(state_of(rng, graph), state_of(rng, graph), parties)


def test_sparse_states(rng):
    toric = js.models.toric_code(4)
    other = js.StabilizerState.from_paulis(states.scrambled(rng, toric.state.to_paulis()))
    singles = js.Partition.from_sizes([1] * 32)
    known.check_gates(toric.state, singles, js.local_equivalence(toric.sparse, other), other)


def test_refusals():
    ghz = js.models.ghz(6).state
    with pytest.raises(js.InputError, match="the first has 6 qubits and the second 5 qubits"):
        js.local_equivalence(ghz, js.models.ghz(5).state)
    with pytest.raises(js.InputError, match="the second 6 qudits of dimension 3"):
        js.local_equivalence(ghz, QuditState.from_css([[1] * 6], 3))
    with pytest.raises(js.InputError, match=r"has 5, and party 1 has 2 qubits\. From five on"):
        js.local_equivalence(ghz, ghz, js.Partition.from_sizes([1, 2, 1, 1, 1]))
    with pytest.raises(js.InputError, match=r"batch of shape \(1,\); loop over it"):
        js.local_equivalence(ghz, ghz[None])
    with pytest.raises(js.InputError, match="second must be of type"):
        js.local_equivalence(ghz, js.models.ghz(6))
    with pytest.raises(js.InputError, match="outside jit"):
        jax.jit(js.local_equivalence)(ghz, ghz)
