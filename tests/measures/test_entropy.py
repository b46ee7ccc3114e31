import numpy as np
import pytest

import jaxstab as js
from tests.oracles import states as oracle
from tests.oracles.gf2 import WORD_BOUNDARIES

BELL = js.StabilizerState.from_paulis(["XXI", "ZZI", "IIZ"])


def test_every_region_matches_its_schmidt_rank(rng):
    paulis = oracle.random_states(rng, 5, 8)
    masks = np.arange(32)[:, None] >> np.arange(5) & 1 == 1
    assert js.entropy(js.StabilizerState.from_paulis(paulis)[:, None], masks).tolist() == [
        [oracle.schmidt_entropy(state, np.flatnonzero(mask)) for mask in masks] for state in paulis
    ]


def test_measures_of_several_regions_match_the_amplitudes(rng):
    paulis = oracle.random_states(rng, 6, 30)
    states, a, b, c = js.StabilizerState.from_paulis(paulis), [4, 0], [1, 5], [3]

    def s(region):
        return np.array([oracle.schmidt_entropy(state, region) for state in paulis])

    def negativity(state):
        psi = oracle.vector(state).reshape((2,) * 6).transpose(*a, *b, 2, 3).reshape(4, 4, 4)
        transposed = np.einsum("abc,dec->aedb", psi, psi.conj()).reshape(16, 16)
        return np.log2(abs(np.linalg.eigvalsh(transposed)).sum())

    i3 = s(a) + s(b) + s(c) - s(a + b) - s(b + c) - s(a + c) + s(a + b + c)
    np.testing.assert_array_equal(js.mutual_information(states, a, b), s(a) + s(b) - s(a + b))
    np.testing.assert_array_equal(js.tripartite_information(states, a, b, c), i3)
    expected = list(map(negativity, paulis))
    np.testing.assert_allclose(js.log_negativity(states, a, b), expected, atol=1e-9)


def test_regions_broadcast_and_must_be_disjoint():
    assert js.mutual_information(BELL, [0], [[1], [2]]).tolist() == [2, 0]
    with pytest.raises(js.InputError, match="qubit 1 is in both a and c; regions must be disjoint"):
        js.tripartite_information(BELL, [0, 1], [], [1])


def test_rank_is_not_taken_over_the_reals():
    edges = np.roll(np.eye(6), 1, axis=0)
    assert js.entropy(js.StabilizerState.from_graph(edges + edges.T), [0, 2, 4]) == 2


@pytest.mark.parametrize("num_qubits", WORD_BOUNDARIES)
def test_a_bell_pair_across_words(rng, num_qubits):
    paulis = oracle.scrambled(rng, oracle.ghz_groups(num_qubits, (0, num_qubits - 1)))
    masks = rng.random((20, num_qubits)) < 0.5
    entropies = js.entropy(js.StabilizerState.from_paulis(paulis), masks)
    np.testing.assert_array_equal(entropies, masks[:, 0] ^ masks[:, -1])


@pytest.mark.parametrize("region", [1, [2, 1], {1, 2}, range(1, 3), [False, True, True]], ids=repr)
def test_ways_to_name_a_region(region):
    assert js.entropy(BELL, region) == 1


def test_empty_region_and_empty_batch():
    assert js.entropy(BELL, []) == 0
    assert js.entropy(BELL[None][:0], [0]).shape == (0,)


@pytest.mark.parametrize(
    ("region", "message"),
    [
        ([3], "there is no qubit 3: the state has qubits 0..2"),
        ([-1], "there is no qubit -1"),
        ([1, 0, 1], "qubit 1 is listed twice; a mask must be boolean"),
        ([True, False], r"a mask needs shape \(..., 3\)"),
        ([0.0], "must be integers"),
    ],
)
def test_bad_regions(region, message):
    with pytest.raises(js.InputError, match=message):
        js.entropy(BELL, region)
