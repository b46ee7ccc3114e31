import itertools

import numpy as np
import pytest

import jaxstab as js
from jaxstab import StabilizerState
from tests.oracles import states as oracle


@pytest.mark.parametrize("num_qubits", [1, 2, 6, 31, 32, 33, 64, 65])
def test_graph_and_gates_rebuild_the_signed_group(rng, num_qubits):
    paulis = oracle.random_states(rng, num_qubits, 12)
    adjacency, gates = StabilizerState.from_paulis(paulis).to_graph()
    rebuilt = StabilizerState.from_graph(adjacency, gates).to_paulis()
    for k, (graph, *local) in enumerate(zip(*map(np.asarray, (adjacency, *gates)), strict=True)):
        assert oracle.canonical(oracle.graph_state(graph, *local)) == oracle.canonical(paulis[k])
        assert oracle.canonical(rebuilt[k]) == oracle.canonical(paulis[k])


def test_graph_form_depends_on_the_state_alone(rng):
    paulis = oracle.random_state(rng, 6)
    adjacency, gates = StabilizerState.from_paulis(
        [oracle.mixed(rng, paulis) for _ in range(12)]
    ).to_graph()
    for part in (adjacency, *gates):
        assert (part == part[0]).all()


def test_qubits_keep_their_order():
    paulis = ["-IXZ", "IZX", "ZXZ"]
    state = StabilizerState.from_paulis(paulis)
    adjacency, gates = state.to_graph()
    assert js.entropy(state, [[0], [1], [2]]).tolist() == [0, 1, 1]
    assert adjacency.tolist() == [[0, 0, 0], [0, 0, 1], [0, 1, 0]]
    assert oracle.canonical(oracle.graph_state(adjacency, *gates)) == oracle.canonical(paulis)


def test_every_choice_of_local_gates_on_an_edge():
    edge = np.array([[0, 1], [1, 0]])
    choices = np.reshape(list(itertools.product([0, 1], repeat=6)), (64, 3, 2))
    found = StabilizerState.from_graph(edge, choices.swapaxes(0, 1)).to_paulis()
    assert found == [oracle.graph_state(edge, *gates) for gates in choices]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([[[0, 1], [0, 0]]], r"not symmetric: entry \[0, 1\] is 1 but \[1, 0\] is 0$"),
        ([[np.zeros((2, 2)), [[0, 0], [1, 0]]]], r"entry \[1, 0\] is 1.*batch entry \[1\]"),
        ([[[0, 0], [0, 1]]], "loop at vertex 1"),
        ([[[0, 2], [2, 0]]], "0 or 1"),
        ([np.zeros((2, 3))], "must be square"),
        ([np.zeros((0, 0))], "at least one vertex"),
        ([np.zeros((2, 2)), np.zeros((3, 3))], r"three arrays \(h, s, z\) of shape \(..., 2\)"),
    ],
)
def test_bad_graphs(arguments, message):
    with pytest.raises(js.InputError, match=message):
        StabilizerState.from_graph(*arguments)
