import numpy as np
import pytest
import stim

import jaxstab as js
from tests.oracles import states as oracle


def test_every_pair_matches_its_amplitudes(rng):
    paulis = oracle.random_states(rng, 4, 60)
    vectors = np.stack([oracle.vector(state) for state in paulis])
    states = js.StabilizerState.from_paulis(paulis)
    found, expected = js.overlap(states[:, None], states), abs(vectors.conj() @ vectors.T)
    np.testing.assert_allclose(found.value, expected, atol=1e-12)
    np.testing.assert_array_equal(found.zero, expected < 1e-12)
    assert found.zero.any()
    assert set(np.unique(found.log2_squared)) == {0, -1, -2, -3, -4}


def postselected(first, second):
    """(zero, log2 |<first|second>|²), as the chance that Stim finds every generator positive."""
    simulator, log2 = stim.TableauSimulator(), 0
    simulator.set_state_from_stabilizers([stim.PauliString(pauli) for pauli in second])
    for pauli in map(stim.PauliString, first):
        expectation = simulator.peek_observable_expectation(pauli)
        if expectation == -1:
            return True, 0
        log2 -= expectation == 0
        simulator.postselect_observable(pauli)
    return False, log2


def test_nearby_and_distant_states_across_words(rng):
    first = oracle.random_states(rng, 33, 12)
    gates = ["I 0", "X 32", "H 31", "S 32\nCX 0 32", "SQRT_X 3 32\nCZ 4 31", "H 0 1 2 31 32"]
    second = [oracle.mixed(rng, oracle.after(p, g)) for p, g in zip(first, gates, strict=False)]
    second += oracle.random_states(rng, 33, 6)
    found = js.overlap(*map(js.StabilizerState.from_paulis, (first, second)))
    expected = list(map(postselected, first, second))
    assert list(zip(found.zero.tolist(), found.log2_squared.tolist(), strict=True)) == expected


def test_empty_batch_and_bad_input():
    one, two = js.StabilizerState.from_graph([[0]]), js.models.bell().state
    assert js.overlap(one[None][:0], one).value.shape == (0,)
    with pytest.raises(js.InputError, match="have 1 and 2 qubits"):
        js.overlap(one, two)
    with pytest.raises(js.InputError, match="second must be of type StabilizerState"):
        js.overlap(one, ["X"])
