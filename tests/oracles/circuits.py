"""Circuits run by Stim, one operation at a time."""

import functools

import numpy as np
import stim


@functools.cache
def all_gates(num_qubits):
    return list(stim.Tableau.iter_all(num_qubits))


def tableau_bits(tableau):
    """Rows [x | z | sign] for the image of each X, and then of each Z."""
    x2x, x2z, z2x, z2z, x_signs, z_signs = tableau.to_numpy()
    return np.block([[x2x, x2z, x_signs[:, None]], [z2x, z2z, z_signs[:, None]]])


def simulator_of(paulis, seed=0):
    simulator = stim.TableauSimulator(seed=seed)
    simulator.set_state_from_stabilizers([stim.PauliString(pauli) for pauli in paulis])
    return simulator


def stabilizers(simulator):
    """Comparable with `states.canonical`."""
    return tuple(str(row).replace("_", "I") for row in simulator.canonical_stabilizers())


def measure(simulator, letters, qubits, sign=1):
    """The outcome of a Pauli product, and whether it was random."""
    observable = stim.PauliString(simulator.num_qubits)
    for letter, qubit in zip(letters, qubits, strict=True):
        observable[int(qubit)] = letter
    random = simulator.peek_observable_expectation(observable * sign) == 0
    return simulator.measure_observable(observable * sign), random


def monitored(rng, layers, num_qubits, p):
    """One trajectory, with uniform Cliffords on the pairs that each layer lists."""
    simulator = stim.TableauSimulator(seed=int(rng.integers(2**32)))
    simulator.set_num_qubits(num_qubits)
    for pairs in layers:
        for pair in pairs:
            simulator.do_tableau(all_gates(2)[rng.integers(11_520)], pair)
        simulator.measure_many(*np.flatnonzero(rng.random(num_qubits) < p).tolist())
    return simulator


def random_gate(rng, num_qubits):
    """A seeded, well-mixed Clifford. Stim's own sampler takes no seed."""
    gate, size = stim.Tableau(num_qubits), min(2, num_qubits)
    for _ in range(2 * num_qubits):
        part = all_gates(size)[rng.integers(len(all_gates(size)))]
        gate.append(part, rng.permutation(num_qubits)[:size].tolist())
    return gate
