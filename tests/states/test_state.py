import dataclasses
import pickle

import jax
import numpy as np
import pytest
import stim

import jaxstab as js
from jaxstab import StabilizerState
from tests.oracles import states as oracle


@pytest.mark.parametrize("num_qubits", [1, 5, 32, 33])
def test_strings_and_check_matrices_keep_every_generator(rng, num_qubits):
    paulis = oracle.random_states(rng, num_qubits, 3)
    rows = [[stim.PauliString(pauli) for pauli in state] for state in paulis]
    x, z = np.moveaxis([[row.to_numpy() for row in state] for state in rows], 2, 0)
    signs = np.array([[row.sign == -1 for row in state] for state in rows])

    state = StabilizerState.from_paulis(paulis)
    assert (state.shape, state.num_qubits) == ((3,), num_qubits)
    for found, expected in zip(state.to_check_matrix(), (x, z, signs), strict=True):
        np.testing.assert_array_equal(found, expected)
    assert StabilizerState.from_check_matrix(x, z, signs).to_paulis() == paulis


@pytest.mark.parametrize(
    "spelling", [["xx", "-zz"], [" + X X ", "\N{MINUS SIGN}ZZ"], np.array(["XX", "-ZZ"])]
)
def test_spellings(spelling):
    assert StabilizerState.from_paulis(spelling).to_paulis() == ["+XX", "-ZZ"]


def test_identity_spellings():
    assert StabilizerState.from_paulis(["iz", "X_"]).to_paulis() == ["+IZ", "+XI"]


def test_check_matrix_batch_axes_broadcast():
    state = StabilizerState.from_check_matrix([[1, 1], [0, 0]], [[0, 0], [1, 1]], [[0, 0], [1, 0]])
    assert state.to_paulis() == [["+XX", "+ZZ"], ["-XX", "+ZZ"]]


@pytest.mark.parametrize("num_qubits", [1, 2, 3, 7])
def test_vectors_match_stim(rng, num_qubits):
    paulis = oracle.random_states(rng, num_qubits, 40)
    expected = [oracle.vector(state) for state in paulis]
    np.testing.assert_allclose(StabilizerState.from_paulis(paulis).to_vector(), expected, atol=1e-6)


def test_a_huge_vector_is_refused():
    with pytest.raises(js.LimitError, match=r"to_vector of 40 qubits needs about 10\^13 bytes"):
        StabilizerState.from_graph(np.zeros((40, 40))).to_vector()


@pytest.mark.parametrize(
    "index",
    [1, -1, (1, 2), slice(1, None), (..., 0), None, [1, 1, 0], [], np.array([False, True])],
    ids=repr,
)
def test_indexing_acts_on_batch_axes_as_in_numpy(rng, index):
    paulis = np.reshape(oracle.random_states(rng, 3, 6), (2, 3, 3))
    chosen = np.arange(6).reshape(2, 3)[index]
    state = StabilizerState.from_paulis(paulis)[index]
    assert state.shape == chosen.shape
    assert state.to_paulis() == paulis.reshape(6, 3)[chosen].tolist()


@pytest.mark.parametrize("index", [2, -3, (0, 0), [0, 2]], ids=repr)
def test_an_index_out_of_range_is_never_clamped(index):
    with pytest.raises(IndexError):
        StabilizerState.from_paulis([["X"], ["Z"]])[index]


def test_stack_undoes_iteration(rng):
    paulis = oracle.random_states(rng, 5, 3)
    state = StabilizerState.from_paulis(paulis)
    assert len(state) == 3
    assert js.stack(iter(state)).to_paulis() == paulis
    assert jax.jit(js.stack)(list(state)).to_paulis() == paulis
    with pytest.raises(TypeError, match="no batch axis"):
        len(state[0])


def test_stack_names_the_odd_one_out():
    one, two = StabilizerState.from_paulis(["X"]), StabilizerState.from_paulis(["XX", "ZZ"])
    with pytest.raises(js.InputError, match="state 2, of 2 qubits"):
        js.stack([one, one, two])
    with pytest.raises(js.InputError, match="entry 1 must be of type StabilizerState"):
        js.stack([one, "X"])
    with pytest.raises(js.InputError, match="at least one"):
        js.stack([])


def test_states_are_immutable_and_can_be_pickled():
    state = StabilizerState.from_paulis(["XX", "-ZZ"])
    assert pickle.loads(pickle.dumps(state)).to_paulis() == ["+XX", "-ZZ"]
    with pytest.raises(dataclasses.FrozenInstanceError):
        state.num_qubits = 3


def test_empty_batch():
    state = StabilizerState.from_check_matrix(np.zeros((0, 3, 3)), np.zeros((0, 3, 3)))
    assert (state.shape, state.num_qubits, state.to_paulis()) == ((0,), 3, [])
    assert state.to_vector().shape == (0, 8)
    assert state.to_graph().adjacency.shape == (0, 3, 3)
