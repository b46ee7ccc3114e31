import itertools

import jax
import numpy as np
import pytest

import jaxstab as js
from jaxstab.qudits import QuditState
from tests.marks import slow
from tests.oracles import mixed, qudits
from tests.oracles import states as oracle


def table_of(entropy, order):
    table = np.zeros((len(order) + 1,) * 2)
    for start, stop in itertools.combinations(range(len(table)), 2):
        table[start, stop] = entropy(list(order[start:stop]))
    return table


def entropy_by_rank(paulis, region):
    """The size of the region, less the stabilizers inside it, with rows as Python's integers."""
    basis = []
    for row in paulis:
        outside = (letter for qubit, letter in enumerate(row[1:]) if qubit not in region)
        bits = int("0" + "".join(str("IXZY".index(letter)) for letter in outside), 4)
        for other in basis:
            bits = min(bits, bits ^ other)
        basis += [bits] * (bits > 0)
    return len(region) - len(paulis) + len(basis)


@pytest.mark.parametrize("num_qubits", [1, 15, 16, 17, 33, slow(64)])
def test_pure_and_mixed_qubits(rng, num_qubits):
    order = rng.permutation(num_qubits)
    shallow = js.circuits.monitored(jax.random.key(0), num_qubits, 9, 0.2).to_paulis()
    for paulis, own_order in [
        (oracle.random_state(rng, num_qubits), order),
        (oracle.mixed(rng, shallow), np.arange(num_qubits)),
        (shallow[::2], np.arange(num_qubits)),
    ]:
        state_type = js.StabilizerState if len(paulis) == num_qubits else js.MixedState
        expected = table_of(
            lambda region, rows=paulis: entropy_by_rank(rows, set(region)), own_order
        )
        found = js.interval_entropies(state_type.from_paulis(paulis), own_order)
        assert found.dtype == np.int32
        np.testing.assert_array_equal(found, expected)


def test_batches_of_states_and_orders_when_compiled(rng):
    whole = oracle.random_state(rng, 5)
    lists = [whole, whole[:2] + ["+IIIII"] * 3, ["+IIIII"] * 5]
    orders = np.argsort(rng.random((2, 1, 5)))
    found = jax.jit(js.interval_entropies)(js.MixedState.from_paulis(lists), orders)
    for k, j in np.ndindex(2, 3):
        matrix = mixed.density(lists[j], 5)
        expected = table_of(
            lambda r, m=matrix: oracle.von_neumann(oracle.reduced(m, r)), orders[k, 0]
        )
        np.testing.assert_allclose(found[k, j], expected, atol=1e-4)
    assert js.interval_entropies(js.circuits.zeros(3, 0)).shape == (0, 4, 4)


@pytest.mark.parametrize("d", [3, 4, 6])
def test_qudits_against_their_vectors(rng, d):
    weights, order = qudits.random_graph(rng, 5, d, 6), rng.permutation(5)
    found = js.interval_entropies(QuditState.from_graph(weights, d), order)
    for own, graph in zip(found, weights, strict=True):
        vector = qudits.graph_vector(graph, d)
        expected = table_of(
            lambda region, v=vector: qudits.entropy(v, d, np.isin(range(5), region)), order
        )
        np.testing.assert_allclose(own, expected, atol=1e-6)


def test_a_sparse_chain_has_a_bit_at_each_end_of_a_long_interval():
    found = np.asarray(js.interval_entropies(js.models.cluster(300).sparse))
    starts, stops = np.indices(found.shape)
    ends = (starts > 0).astype(int) + (stops < 300)
    np.testing.assert_array_equal(found, np.clip(stops - starts, 0, ends))
