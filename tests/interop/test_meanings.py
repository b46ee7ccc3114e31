"""Whatever an object carries that changes its meaning is honoured, or named in a warning."""

import re

import networkx as nx
import numpy as np
import pytest
import stim
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit, qasm2, transpile
from qiskit import circuit as qc
from qiskit import quantum_info as qi
from qiskit.circuit import library

import jaxstab as js
from jaxstab import StabilizerState
from jaxstab.interop import objects
from jaxstab.states.paulis import format_paulis
from tests.oracles import states as oracle

HEAD = 'OPENQASM 2.0; include "qelib1.inc"; '


def check(state, paulis):
    assert oracle.canonical(state.to_paulis()) == oracle.canonical(paulis)


def circuit(qubits, bits, *steps):
    """Each step is a method's name, and then its arguments."""
    built = QuantumCircuit(qubits, bits)
    for name, *arguments in steps:
        getattr(built, name)(*arguments)
    return built


BELL = [("h", 0), ("cx", 0, 1)]


@pytest.mark.parametrize(
    "device", [{}, {"coupling_map": [[0, 1], [1, 2], [2, 3]], "initial_layout": [3, 0, 2]}]
)
def test_a_layout_warns_and_can_be_undone(device):
    moved = transpile(
        circuit(3, 0, *BELL, ("swap", 1, 2)),
        basis_gates=["h", "s", "cx"],
        seed_transpiler=1,
        **device,
    )
    with pytest.warns(js.InputWarning, match="layout.*undo_layout=True"):
        as_it_is = StabilizerState.from_qiskit(moved)
    check(as_it_is, [label[0] + label[:0:-1] for label in qi.Clifford(moved).to_labels(mode="S")])
    assert StabilizerState.from_qiskit(moved, undo_layout=False) == as_it_is
    undone = StabilizerState.from_qiskit(moved, undo_layout=True).to_paulis()
    assert oracle.stabilizes(
        undone, *(p.ljust(moved.num_qubits, "I") for p in ["XIX", "ZIZ", "IZI"])
    )


@pytest.mark.parametrize("copy", [False, True])
def test_gates_of_one_name_from_two_programs(copy):
    first, second = (
        qasm2.loads(f"{HEAD} gate layer a, b {{ {body}; }} qreg q[2]; layer q[0], q[1];")
        for body in ("h a", "cx a, b")
    )
    check(StabilizerState.from_qiskit(first.compose(second, copy=copy)), ["XX", "ZZ"])


@pytest.mark.parametrize("name", ["delay", "global_phase"])
def test_a_files_own_gate_with_the_name_of_an_idle_one(write, name):
    text = f"{HEAD} gate {name} a {{ x a; }} gate outer a {{ {name} a; }} qreg q[2];"
    check(js.load(write("c.qasm", f"{text} {name} q[0]; outer q[1];")), ["-ZI", "-IZ"])


@pytest.mark.parametrize("name", ["barrier", "measure", "reset", "if_else"])
def test_a_sub_circuit_with_the_name_of_an_instruction(name):
    (flip := circuit(1, 0, ("x", 0))).name = name
    check(
        StabilizerState.from_qiskit(circuit(1, 0, ("append", flip.to_instruction(), [0]))), ["-Z"]
    )


def test_a_condition_uses_its_bit():
    built = circuit(2, 1, *BELL, ("measure", 0, 0))
    built.if_test((built.clbits[0], 1), circuit(1, 0, ("x", 0)), [1], [])
    found = {StabilizerState.from_qiskit(built, before_readout=True, seed=k) for k in range(8)}
    assert found == {StabilizerState.from_paulis([f"{sign}ZI", "IZ"]) for sign in "+-"}


def with_loop():
    built, angle = circuit(1, 0, ("h", 0)), qc.Parameter("k")
    built.for_loop(range(3), None, circuit(1, 0, ("s", 0)), [0], [])
    built.for_loop([1, 3, 2], angle, circuit(1, 0, ("rz", angle * np.pi / 2, 0)), [0], [])
    return built


def with_switch():
    built = circuit(3, 2, ("x", 1), ("measure", [0, 1], [0, 1]))
    with built.switch(built.cregs[0]) as case:
        with case(0, 1):
            built.x(2)
        with case(2), built.box():
            built.h(2)
        with case(case.DEFAULT):
            built.y(2)
    return built


def annotated(gate, *modifiers, qubits=(0,)):
    operation = qc.AnnotatedOperation(gate, list(modifiers))
    return circuit(len(qubits), 0, ("h", 0), ("append", operation, qubits))


@pytest.mark.parametrize(
    ("built", "paulis"),
    [
        (circuit(2, 0, *BELL, ("initialize", "0+")), ["XI", "IZ"]),
        (with_loop(), ["Y"]),
        (with_switch(), ["ZII", "-IZI", "IIX"]),
        (annotated(library.SGate(), qc.InverseModifier()), ["-Y"]),
        (annotated(library.TGate(), qc.PowerModifier(2)), ["Y"]),
        (annotated(library.XGate(), qc.ControlModifier(1), qubits=(0, 1)), ["XX", "ZZ"]),
        (circuit(1, 0, ("h", 0), ("rz", 1.5708, 0)), ["Y"]),
        (circuit(1, 0, ("rx", 1.5708, 0)), ["-Y"]),
    ],
    ids=["initialize", "for", "switch", "inverse", "power", "control", "rz", "rx"],
)
def test_qiskits_ordinary_instructions(built, paulis):
    check(StabilizerState.from_qiskit(built, before_readout=False), paulis)


@pytest.mark.parametrize("angle", [1e-5, 1.57])
def test_an_angle_that_is_no_rounded_quarter_turn(angle):
    with pytest.raises(js.InputError, match="is not a Clifford gate"):
        StabilizerState.from_qiskit(circuit(1, 0, ("rz", angle, 0)))


def test_control_flow_that_is_not_run():
    built = circuit(1, 1)
    with built.while_loop((0, 1)):
        built.x(0)
    with pytest.raises(js.InputError, match="'while_loop' is control flow"):
        StabilizerState.from_qiskit(built)
    with pytest.raises(js.LimitError, match="loops and sub-circuits expand"):
        StabilizerState.from_qiskit(
            circuit(1, 0, ("for_loop", range(10**9), None, circuit(1, 0), [0], []))
        )


@pytest.mark.parametrize(
    ("given", "pair"),
    [
        ("H 0 2\nCX 2 3\nM 2\nM 0\nCX rec[-1] 1", 2),
        ("H 0 2\nCX 2 3\nM 0 2\nCX rec[-2] 1", 2),
        ("H 0\nCX 0 1\nMPP Z0 Z1", 0),
        ("H 0\nCX 0 1\nMPP X2*X3 !Y0 Z2*Z3\nH 2 3", 0),
        ("H 0\nCX 0 1\nM 0 1\nREPEAT 10000000 {\nH 2\n}", 0),
        ("H 0\nCX 0 1\nREPEAT 1000 {\nREPEAT 1000 {\nM 0\n}\nH 2\n}", 0),
        ("H 0\nCX 0 1\nM 0 1\nR 0 1", 0),
        (circuit(2, 2, *BELL, ("measure", [0, 1], [0, 1]), ("reset", [0, 1])), 0),
        (circuit(2, 1, *BELL, ("append", circuit(1, 1, ("measure", 0, 0)), [1], [0])), 0),
    ],
)
def test_the_readout_is_found(given, pair):
    read = StabilizerState.from_stim if isinstance(given, str) else StabilizerState.from_qiskit
    given = stim.Circuit(given) if isinstance(given, str) else given
    with pytest.warns(js.InputWarning, match="ends by measuring"):
        assert oracle.schmidt_entropy(read(given).to_paulis(), [pair]) == 0
    assert oracle.schmidt_entropy(read(given, before_readout=True).to_paulis(), [pair]) == 1


QUBIT = st.integers(0, 3)
STEP = st.tuples(st.sampled_from(["H", "CX", "M", "M", "R", "feedback"]), QUBIT, st.integers(1, 3))


@pytest.mark.filterwarnings("ignore:it is unclear whether", "ignore:the circuit resets")
@settings(max_examples=150)
@given(st.lists(STEP, max_size=3), st.lists(STEP, max_size=4), st.lists(STEP, max_size=3))
def test_stim_rolled_or_not_and_qiskit_have_one_readout(before, body, after):
    def as_stim(steps):
        forms = {"CX": "CX {0} {2}", "feedback": "CZ rec[-{1}] {0}"}
        lines = (forms.get(k, k + " {0}").format(q, n, (q + n) % 4) for k, q, n in steps)
        return stim.Circuit("\n".join(lines))

    start = [("M", 0, 0)] * 3 + [("H", 0, 0), ("CX", 0, 1), ("CX", 1, 1), ("CX", 2, 1), *before]
    steps, built, records = start + body * 5 + after, QuantumCircuit(4, 40), 0
    for kind, qubit, n in steps:
        if kind == "M":
            built.measure(qubit, (records := records + 1) - 1)
        elif kind == "feedback":
            built.if_test((built.clbits[records - n], 1), circuit(1, 0, ("z", 0)), [qubit], [])
        else:
            name = {"H": "h", "CX": "cx", "R": "reset"}[kind]
            getattr(built, name)(qubit, *[(qubit + n) % 4] * (kind == "CX"))
    rolled = as_stim(start) + as_stim(body) * 5 + as_stim(after)
    found = [objects.read_stim(c, 0, True) for c in (rolled, as_stim(steps))]
    found.append(objects.read_qiskit(built, 0, True))
    unsigned = {tuple(p[1:] for p in oracle.canonical(format_paulis(*rows))) for rows in found}
    assert len(unsigned) == 1


def test_tags():
    check(StabilizerState.from_stim(stim.Circuit("H[layer 1] 0\nTICK[T]")), ["X"])
    with pytest.warns(js.InputWarning, match=re.escape("CZ[CCZ], I_ERROR[leak], S[magic]")):
        StabilizerState.from_stim(stim.Circuit("S[magic] 0\nI_ERROR[leak] 0\nCZ[CCZ] 0 1"))
    with pytest.raises(js.InputError, match=re.escape("the tag of S_DAG[T]")):
        StabilizerState.from_stim(stim.Circuit("REPEAT 2 {\nS_DAG[T] 0\n}"))


@pytest.mark.parametrize("name", [str, float, lambda text: text.encode()])
def test_vertices_that_are_numbers_in_another_type(name):
    graph = nx.parse_edgelist(["0 2", "1 10"], nodetype=name)
    check(StabilizerState.from_graph(graph), ["XIZI", "IXIZ", "ZIXI", "IZIX"])


@pytest.mark.parametrize(
    ("graphs", "note"),
    [
        (nx.Graph([("q0", "q10"), ("q2", "q3")]), "own order, which is 'q0', 'q10', 'q2'"),
        (nx.Graph([((0, 0), (1, 0)), ((0, 1), (1, 1))]), "own order"),
        ([nx.Graph(["ab", "bc"]), nx.Graph(["bc", "ab"])], "same vertices in different orders"),
        (nx.Graph([(0, 1, {"weight": 0})]), "though its weight is 0"),
    ],
)
def test_what_a_graph_may_have_meant_otherwise(graphs, note):
    with pytest.warns(js.InputWarning, match=note):
        StabilizerState.from_graph(graphs)


def test_graph_operations_take_networkx_graphs():
    found = js.graphs.local_complement(nx.star_graph(3), 0)
    np.testing.assert_array_equal(found, nx.to_numpy_array(nx.complete_graph(4)))
    with pytest.warns(js.InputWarning, match="only the edges are used"):
        js.graphs.product_overlap(js.models.bell().state.to_networkx(), "+X")
