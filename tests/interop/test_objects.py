import re
import sys

import networkx as nx
import numpy as np
import pytest
import stim
from qiskit import QuantumCircuit
from qiskit import quantum_info as qi
from scipy import sparse

import jaxstab as js
from jaxstab import StabilizerState
from tests.io.samples import ADJACENCY, BITS, GRAPH, PAULIS, UNSIGNED
from tests.oracles import circuits
from tests.oracles import states as oracle


def check(state, paulis):
    assert oracle.canonical(state.to_paulis()) == oracle.canonical(paulis)


@pytest.mark.parametrize("num_qubits", [4, 33])
def test_every_kind_of_stim_object(rng, num_qubits):
    tableau = circuits.random_gate(rng, num_qubits)
    strings, simulator = tableau.to_stabilizers(), stim.TableauSimulator()
    simulator.do_tableau(tableau, range(num_qubits))
    states = StabilizerState.from_stim([tableau, simulator, tableau.to_circuit(), strings])
    for state, back in zip(states, states.to_stim(), strict=True):
        check(state, list(map(str, strings)))
        assert back.to_stabilizers(canonicalize=True) == simulator.canonical_stabilizers()


def test_stim_keeps_the_inverse_tableau():
    simulator = stim.TableauSimulator()
    simulator.do(stim.Circuit("H 0\nCX 0 1"))
    assert js.entropy(StabilizerState.from_stim(simulator), [0]) == 1


def test_stim_strings_of_unequal_length():
    check(StabilizerState.from_stim([stim.PauliString(p) for p in ("-Y0", "X1")]), ["-YI", "IX"])


def test_qiskits_labels_are_reversed():
    circuit = QuantumCircuit(3)
    circuit.h(0)
    circuit.cx(0, 1)
    state = StabilizerState.from_qiskit(qi.StabilizerState(circuit))
    assert js.entropy(state, [[0], [1], [2]]).tolist() == [1, 1, 0]


def test_every_kind_of_qiskit_object_has_qiskits_amplitudes():
    clifford = qi.random_clifford(4, seed=1)
    circuit, labels = clifford.to_circuit(), clifford.to_labels(mode="S")
    wrapped = QuantumCircuit(4)
    # Two different gates under one name, which Qiskit has a meaning for.
    for part in (circuit.data[:5], circuit.data[5:]):
        gate = QuantumCircuit.from_instructions(part, qubits=circuit.qubits, name="swap").to_gate()
        wrapped.append(gate, range(4))
    given = [clifford, qi.StabilizerState(clifford), circuit, wrapped, qi.PauliList(labels)]
    states = StabilizerState.from_qiskit([*given, list(map(qi.Pauli, labels))])
    expected = qi.Statevector(circuit).reverse_qargs().data
    np.testing.assert_allclose(abs(states.to_vector() @ expected.conj()), 1, atol=1e-6)
    assert all(back.equiv(given[1]) for back in states.to_qiskit())


def test_networkx_graphs():
    numbered, named = nx.Graph([(3, 1), (1, 2, {"weight": 2})]), nx.Graph(["ca", "cb"])
    numbered.add_node(9)
    named.add_node((0, 0))
    assert StabilizerState.from_graph([numbered, named]).to_paulis() == [GRAPH] * 2
    graph = StabilizerState.from_paulis(PAULIS).to_networkx()
    gates = ([letter in graph.nodes[v]["clifford"] for v in range(4)] for letter in "HSZ")
    assert oracle.canonical(oracle.graph_state(nx.to_numpy_array(graph), *gates)) == (
        oracle.canonical(PAULIS)
    )
    check(StabilizerState.from_graph(graph), PAULIS)


@pytest.mark.parametrize("kind", [sparse.csr_array, sparse.coo_matrix])
def test_sparse_matrices(kind):
    assert StabilizerState.from_graph(kind(ADJACENCY)).to_paulis() == GRAPH
    x, z = map(kind, np.hsplit(BITS, 2))
    assert StabilizerState.from_check_matrix(x, z).to_paulis() == UNSIGNED
    check(StabilizerState.from_css(kind([[1, 1]]), kind([[1, 1]])), ["XX", "ZZ"])


@pytest.mark.parametrize(
    ("convert", "given", "message"),
    [
        ("from_stim", "H 0", "expected a Stim Tableau"),
        ("from_stim", qi.Pauli("Z"), "got Pauli"),
        ("from_stim", [stim.PauliString("iZ")], "generator 0 is not Hermitian"),
        ("from_stim", [stim.Tableau(1), stim.Tableau(2)], "a batch needs states of one size"),
        ("from_qiskit", qi.Statevector([1, 0]), "expected a Qiskit StabilizerState"),
        ("from_qiskit", qi.PauliList(["-iZ"]), "generator 0 is not Hermitian"),
        ("from_graph", nx.DiGraph([(0, 1)]), "undirected"),
        ("from_graph", nx.MultiGraph([(0, 1), (0, 1)]), "several edges between 0 and 1"),
        ("from_graph", nx.Graph(["aa"]), "loop at vertex 'a'"),
        ("from_graph", nx.Graph(), "at least one vertex"),
    ],
)
def test_bad_objects(convert, given, message):
    with pytest.raises(js.InputError, match=re.escape(message)):
        getattr(StabilizerState, convert)(given)


@pytest.mark.parametrize(
    ("extra", "module"), [("stim", "stim"), ("qiskit", "qiskit.quantum_info"), ("networkx",) * 2]
)
def test_a_missing_extra_gives_the_install_command(monkeypatch, extra, module):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match=re.escape(f'pip install ".[{extra}]"')):
        getattr(StabilizerState.from_paulis(PAULIS), f"to_{extra}")()
