"""Batches of circuits with random outcomes, and the cost of looking for a readout."""

import numpy as np
import pytest
import stim
from qiskit import QuantumCircuit

import jaxstab as js
from jaxstab import StabilizerState

COINS = stim.Circuit("H 0 1 2 3 4 5\nM 0 1 2 3 4 5\nH 0 1 2 3 4 5")


def qiskit_coins():
    circuit = QuantumCircuit(6, 6)
    circuit.h(range(6))
    circuit.measure(range(6), range(6))
    circuit.h(range(6))
    return circuit


def run_in_stim(circuit, seed):
    simulator = stim.TableauSimulator(seed=seed)
    simulator.do(circuit)
    return StabilizerState.from_stim(simulator)


@pytest.mark.parametrize(
    "read",
    [
        lambda: StabilizerState.from_stim([COINS] * 50),
        lambda: StabilizerState.from_stim([[COINS.copy()] for _ in range(3)], seed=4),
        lambda: StabilizerState.from_stim([stim.Circuit("H 0\nCX 0 1\nR 0\nH 0")] * 2),
        lambda: StabilizerState.from_qiskit([qiskit_coins() for _ in range(3)]),
    ],
)
@pytest.mark.filterwarnings("ignore:the circuit resets")
def test_copies_of_one_trajectory_warn(read):
    with pytest.warns(js.InputWarning, match="same trajectory.*seed=range") as notes:
        states = read()
    others = [note for note in notes if "while entangled" not in str(note.message)]
    assert (len(others), len(set(states))) == (1, 1)


def test_copies_without_random_outcomes_do_not_warn():
    assert StabilizerState.from_stim([stim.Circuit("X 0\nM 0\nH 0")] * 3).shape == (3,)


def test_a_seed_for_each_entry():
    expected = js.stack([run_in_stim(COINS, seed) for seed in range(6)])
    assert StabilizerState.from_stim([COINS] * 6, seed=range(6)) == expected
    assert StabilizerState.from_stim(COINS, seed=np.arange(6)) == expected
    nested = StabilizerState.from_stim([[COINS] * 3] * 2, seed=np.arange(6).reshape(2, 3))
    assert nested[1] == expected[3:]
    assert len(set(StabilizerState.from_qiskit([qiskit_coins()] * 6, seed=range(6)))) > 1


@pytest.mark.parametrize(
    ("seed", "message"),
    [([1, 2], "each of the 3 entries .* has 2"), ([1, 2, -1], "at least 0"), ("abc", "integer")],
)
def test_bad_seeds(seed, message):
    with pytest.raises(js.InputError, match=message):
        StabilizerState.from_stim([COINS] * 3, seed=seed)


def test_running_in_stretches_changes_no_outcome():
    circuit = stim.Circuit("REPEAT 37 {\nREPEAT 3 {\nH 0\nM 0\nCX rec[-1] 1\n}\nCX 1 2\n}\nH 0")
    for seed in range(8):
        found = StabilizerState.from_stim(circuit, seed=seed, before_readout=False)
        assert found == run_in_stim(circuit, seed)


def test_looking_for_a_readout_rebuilds_no_instruction(monkeypatch):
    """Rebuilding them took most of the time of a circuit with many rounds of MPP."""
    monkeypatch.delattr(stim, "CircuitInstruction")
    circuit = stim.Circuit("MPP X0*X1 Z0*Z1\nTICK\n" * 18 + "M 2")
    with pytest.warns(js.InputWarning, match="ends by measuring 1 of its 3"):
        assert js.entropy(StabilizerState.from_stim(circuit), [0]) == 1
