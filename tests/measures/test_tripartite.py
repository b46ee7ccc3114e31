"""GHZ decompositions and multi-entropies of states that were assembled from known pieces."""

from fractions import Fraction

import jax
import numpy as np
import pytest

import jaxstab as js
from tests.oracles import states as oracle

# The parties of a GHZ state, of each Bell pair, and of each single qubit.
PIECES = [(0, 1, 2), (0, 1), (1, 2), (0, 2), (0,), (1,), (2,)]


def assembled(rng, counts):
    """(paulis, labels) with `counts[k]` of each piece, hidden by gates within the parties."""
    pieces = [piece for piece, count in zip(PIECES, counts, strict=True) for _ in range(count)]
    labels = np.empty(sum(map(len, pieces)), int)
    qubits = iter(rng.permutation(len(labels)))
    groups = [[next(qubits) for _ in piece] for piece in pieces]
    labels[np.concatenate(groups)] = np.concatenate(pieces)
    return oracle.scrambled(rng, oracle.ghz_groups(len(labels), *groups), labels), labels


def batch(rng, table):
    paulis, labels = zip(*(assembled(rng, counts) for counts in table), strict=True)
    return js.StabilizerState.from_paulis(paulis), js.Partition.from_labels(labels, 3)


def random_counts(rng, num_qubits):
    counts = [0] * len(PIECES)
    while num_qubits:
        k = rng.integers(len(PIECES))
        if len(PIECES[k]) <= num_qubits:
            counts[k], num_qubits = counts[k] + 1, num_qubits - len(PIECES[k])
    return counts


@pytest.mark.parametrize("num_qubits", [1, 3, 32, 33, 65])
def test_the_decomposition_finds_every_piece(rng, num_qubits):
    table = [random_counts(rng, num_qubits) for _ in range(20)]
    found = js.ghz_decomposition(*batch(rng, table))
    fields = found.ghz, found.bell_ab, found.bell_bc, found.bell_ac, found.unentangled
    assert np.column_stack(fields).tolist() == table


@pytest.mark.parametrize("n", [2, 3, 7, 1, 0.5, 2.25, 10**12])
def test_multi_entropy_is_n_plus_one_per_ghz_state_and_n_per_bell_pair(rng, n):
    table = np.array([random_counts(rng, 9) for _ in range(20)])
    expected = (n + 1) * table[:, 0] + n * table[:, 1:4].sum(1)
    states, partitions = batch(rng, table)
    assert js.multi_entropy(states, partitions, n).tolist() == expected.tolist()
    normalized = js.multi_entropy(states, partitions, n, normalized=True)
    assert normalized.tolist() == (expected / n).tolist()
    genuine = [float(ghz * (1 / Fraction(n) - Fraction(1, 2))) for ghz in table[:, 0].tolist()]
    assert js.genuine_multi_entropy(states, partitions, n).tolist() == genuine


def test_the_index_may_be_an_array_or_traced(rng):
    problem = batch(rng, [[0, 1, 1, 1, 0, 0, 0], [2, 0, 0, 0, 0, 0, 0]])
    assert js.multi_entropy(*problem, [[1], [4]]).tolist() == [[3, 4], [12, 10]]
    assert jax.jacfwd(lambda n: js.multi_entropy(*problem, n))(1.0).tolist() == [3, 2]


def test_a_triangle_of_bell_pairs_against_two_ghz_states(rng):
    problem = batch(rng, [[0, 1, 1, 1, 0, 0, 0], [2, 0, 0, 0, 0, 0, 0]])
    np.testing.assert_array_equal(*js.subgroup_ranks(*problem))
    assert js.multi_entropy(*problem, n=2).tolist() == [6, 6]
    assert js.ghz_decomposition(*problem).ghz.tolist() == [0, 2]


def test_empty_batch():
    problem = js.StabilizerState.from_graph(np.zeros((0, 2, 2))), js.Partition([[0], [], [1]])
    assert js.ghz_decomposition(*problem).unentangled.shape == (0, 3)
    assert js.multi_entropy(*problem, n=2).shape == (0,)


def test_fewer_parties():
    bell, halves = js.StabilizerState.from_paulis(["XX", "ZZ"]), js.Partition([[0], [1]])
    assert js.multi_entropy(bell, halves, 5, normalized=True) == 1
    assert js.multi_entropy(bell, js.Partition([[0, 1]]), 5, normalized=True) == 0
    with pytest.raises(js.InputError, match="for 3 parties, but the partition has 2"):
        js.ghz_decomposition(bell, halves)
    with pytest.raises(js.InputError, match="n must be positive and finite, got 0"):
        js.multi_entropy(bell, halves, 0)


def test_mixed_ranks_in_one_batch(rng):
    kinds = [oracle.ghz_groups(3, *groups) for groups in ([], [(0, 1)], [(0, 1, 2)])]
    states = js.StabilizerState.from_paulis([oracle.scrambled(rng, paulis) for paulis in kinds])
    singles = js.Partition.from_sizes([1, 1, 1])
    for found in (
        js.ghz_decomposition(states, singles),
        [js.ghz_decomposition(s, singles) for s in states],
    ):
        assert [(int(one.bell_ab), int(one.ghz)) for one in found] == [(0, 0), (1, 0), (0, 1)]
