"""Gates, Paulis and lists of qubits as other libraries hold them."""

from collections import deque

import jax
import networkx as nx
import pytest
import stim
from qiskit import quantum_info as qi

import jaxstab as js
from jaxstab.circuits import apply, measure, zeros

KEY = jax.random.key(0)
# Qubit 0 is |1>, and the others are |0>.
ONE_ZERO_ZERO = js.StabilizerState.from_paulis(["-ZII", "IZI", "IIZ"])


@pytest.mark.parametrize(
    ("pauli", "qubits", "outcomes"),
    [
        (stim.PauliString("-Z"), None, [0, 1, 1]),
        (stim.PauliString("+Z_"), [0, 1], [1]),
        ([stim.PauliString("-Z"), stim.PauliString("Z")], [1, 2], [1, 0]),
        ([[stim.PauliString("-Z")], [stim.PauliString("Z")]], [1], [[1], [0]]),
        (["-ZI", "ZZ"], [1, 0, 1, 2], [1, 0]),
        # Qiskit writes qubit 0 last.
        (qi.Pauli("-IZ"), [0, 1], [0]),
        (qi.PauliList(["-Z", "Z"]), [1, 2], [1, 0]),
        ("Z0*Z1", None, [1]),
        ("-Z2 Z1", None, [1]),
    ],
)
def test_a_pauli_keeps_its_sign_and_its_order(pauli, qubits, outcomes):
    assert measure(ONE_ZERO_ZERO, pauli, qubits, key=KEY).outcomes.tolist() == outcomes


def test_a_forced_outcome_is_that_of_the_signed_pauli():
    after = measure(zeros(1), stim.PauliString("-X"), outcomes=[0]).state
    assert after.to_paulis() == ["-X"]


@pytest.mark.parametrize(
    ("pauli", "message"),
    [
        (stim.PauliString("iZZ"), "not Hermitian"),
        ([stim.PauliString("ZZ"), stim.PauliString("-iZZ")], "not Hermitian"),
        (qi.Pauli("iZZ"), "not Hermitian"),
        (["Z", "ZZ"], "3 letters in all"),
        (stim.PauliString(0), "no letters"),
        ("Z0*Z1", "names its own qubits"),
    ],
)
def test_bad_paulis(pauli, message):
    with pytest.raises(js.InputError, match=message):
        measure(zeros(2), pauli, [0, 1], key=KEY)


def test_stims_tableaux_and_qiskits_cliffords_are_gates():
    clifford = qi.random_clifford(3, seed=1)
    assert apply(zeros(3), clifford).to_qiskit().equiv(qi.StabilizerState(clifford))
    gates = [stim.Tableau.from_named_gate(name) for name in ("SQRT_YY", "XCY")]
    simulator = stim.TableauSimulator()
    simulator.do(stim.Circuit("SQRT_YY 2 0\nXCY 0 1"))
    assert apply(zeros(3), gates, [2, 0, 0, 1]) == js.StabilizerState.from_stim(simulator)
    assert apply(zeros(2), gates[0]) == js.StabilizerState.from_stim(gates[0])


@pytest.mark.parametrize("container", [lambda edges: edges, deque, list])
def test_edges_in_any_container_warn_that_they_give_a_batch(container):
    with pytest.warns(js.InputWarning, match=r"batch of 2 states.*flat, as in \[0, 1, 1, 2\]"):
        apply(zeros(3), "CZ", container(nx.path_graph(3).edges))


@pytest.mark.parametrize(
    ("strings", "outcomes"),
    [(["Z0*Z1", "-Z2", "Z2*Z1*Z0"], [1, 1, 1]), ([["Z0"], ["Z1*Z2"]], [[1], [0]])],
)
def test_a_list_of_sparse_strings(strings, outcomes):
    assert measure(ONE_ZERO_ZERO, strings, key=KEY).outcomes.tolist() == outcomes


@pytest.mark.parametrize("kind", [js.MixedState, js.StabilizerState])
def test_states_from_the_paulis_of_other_libraries(kind):
    expected = kind.from_paulis(["-XY", "ZZ"])
    assert kind.from_paulis([stim.PauliString("-XY"), stim.PauliString("ZZ")]) == expected
    assert kind.from_paulis(qi.PauliList(["-YX", "ZZ"])) == expected
    assert kind.from_paulis([[qi.Pauli("-YX"), qi.Pauli("ZZ")]] * 2)[1] == expected
