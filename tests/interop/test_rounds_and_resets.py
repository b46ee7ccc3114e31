"""The last round of syndromes is no readout, and a reset may leave a mixed state."""

from pathlib import Path

import numpy as np
import pytest
import stim
from qiskit import QuantumCircuit
from qiskit import quantum_info as qi

import jaxstab as js
from jaxstab import StabilizerState
from tests.oracles import states as oracle

INPUTS = Path(__file__).parents[1] / "io" / "inputs"


def unsigned(paulis):
    return [text[1:] for text in oracle.canonical(paulis)]


def without_last_line(circuit):
    """Stim's own state, up to the last measurement."""
    last = max(k for k, item in enumerate(circuit) if item.name in ("M", "MX"))
    simulator = stim.TableauSimulator()
    simulator.set_num_qubits(circuit.num_qubits)
    simulator.do(circuit[:last])
    return unsigned(list(map(str, simulator.canonical_stabilizers())))


def in_qiskit(circuit):
    built, names = QuantumCircuit(circuit.num_qubits, 1), {"H": "h", "CX": "cx", "R": "reset"}
    for item in circuit.flattened():
        for group in item.target_groups():
            qubits = [target.value for target in group]
            if item.name == "M":
                built.measure(*qubits, 0)
            else:
                getattr(built, names[item.name])(*qubits)
    return built


def test_the_last_round_of_a_file_stays():
    state = js.load(INPUTS / "last_round.stim", before_readout=True)
    assert js.entropy(state, [0, 1]) == 0
    assert unsigned(state.to_paulis()) == without_last_line(
        stim.Circuit.from_file(INPUTS / "last_round.stim")
    )


@pytest.mark.parametrize("rounds", [2, 3, 50])
@pytest.mark.parametrize(
    "one_round",
    [
        "R 3 4\nH 3 4\nCX 3 0 3 1 4 1 4 2\nH 3 4\nM 3 4",
        "H 3 4\nCX 3 0 3 1 4 1 4 2\nH 3 4\nM 3 4",
        "R 3\nH 3\nCX 3 0 3 1\nH 3\nM 3\nR 4\nH 4\nCX 4 1 4 2\nH 4\nM 4",
    ],
    ids=["reset before use", "never reset", "one after the other"],
)
def test_a_memory_circuit_keeps_its_syndromes(one_round, rounds):
    circuit = stim.Circuit(f"REPEAT {rounds} {{\n{one_round}\n}}\nH 0 1 2\nM 0 1 2")
    for state in (
        StabilizerState.from_stim(circuit, before_readout=True),
        StabilizerState.from_qiskit(in_qiskit(circuit), before_readout=True),
    ):
        assert unsigned(state.to_paulis()) == without_last_line(circuit)


@pytest.mark.parametrize("task", ["surface_code:rotated_memory_x", "color_code:memory_xyz"])
def test_stims_own_memory_circuits(task):
    circuit = stim.Circuit.generated(task, distance=3, rounds=3)
    state = StabilizerState.from_stim(circuit, before_readout=True)
    assert unsigned(state.to_paulis()) == without_last_line(circuit)


def test_an_unclear_readout_is_named_and_the_advice_decides():
    preparation = stim.Circuit("H 2\nCX 2 0 2 1\nH 2")
    circuit = preparation + stim.Circuit("M 2\nH 0 1\nM 0 1")
    with pytest.warns(js.InputWarning, match="of qubit 2 are syndromes.*readout of qubits 0, 1"):
        StabilizerState.from_stim(circuit, before_readout=True)
    state = StabilizerState.from_stim(circuit[:-1], before_readout=False)
    assert unsigned(state.to_paulis()) == without_last_line(circuit)


GHZ = "H 0\nCX 0 1 1 2\n"


@pytest.mark.parametrize(
    "read",
    [
        lambda: js.load(INPUTS / "reset_entangled.qasm"),
        lambda: StabilizerState.from_stim(stim.Circuit(GHZ + "H 2\nR 2")),
        lambda: StabilizerState.from_stim(stim.Circuit(GHZ + "RX 2")),
        lambda: StabilizerState.from_stim(stim.Circuit("REPEAT 301 {\n" + GHZ + "RY 2\n}")),
    ],
    ids=["qasm", "R", "RX", "repeated"],
)
def test_resetting_an_entangled_qubit_warns(read):
    with pytest.warns(js.InputWarning, match="resets qubit 2 while entangled.*true state is mixed"):
        read()


def test_the_advice_gives_the_true_state():
    circuit = QuantumCircuit.from_qasm_file(INPUTS / "reset_entangled.qasm")
    true = qi.partial_trace(qi.DensityMatrix(circuit), [2])
    with pytest.warns(
        js.InputWarning, match="load it with mixed=True, or use MixedState.from_stim"
    ):
        StabilizerState.from_qiskit(circuit)
    state = js.MixedState.from_qiskit(circuit)
    assert js.log_negativity(state, [0], [1]) == 0 == round(qi.negativity(true, [0]), 9)
    assert js.entropy(state, [0, 1]) == 1 == np.round(qi.entropy(true), 9)


@pytest.mark.parametrize(
    "text",
    [
        "H 0\nR 0",
        GHZ + "M 2\nR 2\nH 0 1 2",
        GHZ + "MR 2\nH 0 1 2",
        # Nothing is left that could remember the outcome.
        GHZ + "R 0 1 2",
        "REPEAT 3 {\nR 0 1 2\n" + GHZ + "}",
    ],
)
def test_a_reset_that_leaves_a_pure_state_is_silent(text):
    state = StabilizerState.from_stim(stim.Circuit(text), before_readout=False)
    simulator = stim.TableauSimulator()
    simulator.do(stim.Circuit(text))
    assert unsigned(state.to_paulis()) == unsigned(
        list(map(str, simulator.canonical_stabilizers()))
    )
