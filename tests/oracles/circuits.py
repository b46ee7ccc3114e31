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


def assorted_state(rng, num_qubits):
    """(a Stim tableau that makes it, a few qubits on which many outcomes are certain).

    Those qubits are entangled only among themselves. The rest may be left alone or scrambled.
    """
    quiet, rest = np.split(rng.permutation(num_qubits), [6])
    kind, lines = rng.integers(3), []
    for qubits, depth in [(quiet, 3), (rest, 12 if kind else 2)]:
        for _ in range(depth):
            for name, size in [("H", 1), ("S", 1), ("Y", 1), ("CX", 2)]:
                chosen = rng.permutation(qubits)[: len(qubits) // 2 * size]
                lines.append(" ".join([name, *map(str, chosen)]))
    # On |0…0> these only multiply generators, after which no product has few factors.
    for _ in range(8 * (kind == 2)):
        lines.insert(0, " ".join(["CX", *map(str, rng.permutation(num_qubits // 2 * 2))]))
    return stim.Circuit("\n".join([f"I {num_qubits - 1}", *lines])).to_tableau(), quiet


def _generator_bits(rows):
    x, z = np.array([row.to_numpy() for row in rows]).swapaxes(0, 1)
    return x, z, np.array([row.sign == -1 for row in rows])


def _groups(rng, pool, count, size):
    return np.array([rng.permutation(pool)[:size] for _ in range(count)], np.int32)


def gate_case(rng, num_qubits, size, count):
    """((x, z, signs, qubits, tableaux, wanted), the generators afterwards)."""
    tableau, _ = assorted_state(rng, num_qubits)
    before = _generator_bits(tableau.to_stabilizers())
    qubits, wanted = _groups(rng, num_qubits, count, size), rng.random(count) < 0.8
    gates = [random_gate(rng, size) for _ in range(count)]
    for k in np.flatnonzero(wanted):
        tableau.append(gates[k], qubits[k].tolist())
    given = *before, qubits, np.stack([*map(tableau_bits, gates)]), wanted
    return given, _generator_bits(tableau.to_stabilizers())


def measurement_case(rng, num_qubits, size, count):
    """((x, z, signs, qubits, codes, coins, wanted), (x, z, signs, outcomes, random))."""
    tableau, quiet = assorted_state(rng, num_qubits)
    rows, simulator = tableau.to_stabilizers(), stim.TableauSimulator()
    simulator.set_inverse_tableau(tableau.inverse())
    qubits = _groups(rng, num_qubits, count, size)
    if size <= len(quiet):
        local = rng.random(count) < 0.7
        qubits[local] = _groups(rng, quiet, count, size)[local]
    codes = rng.choice([0, 1, 2, 3, 3, 3, 3], (count, size)).astype(np.int32)
    coins, wanted = rng.random((2, count)) < [[0.5], [0.8]]
    given = *_generator_bits(rows), qubits, codes, coins, wanted
    outcomes, random = np.zeros((2, count), bool)
    for k in np.flatnonzero(wanted):
        pauli = stim.PauliString(num_qubits)
        for qubit, code in zip(qubits[k].tolist(), codes[k].tolist(), strict=True):
            pauli[qubit] = code
        expectation = simulator.peek_observable_expectation(pauli)
        random[k], outcomes[k] = not expectation, expectation < 0 if expectation else coins[k]
        if random[k]:
            simulator.postselect_observable(pauli, desired_value=bool(coins[k]))
            first, *others = (j for j, row in enumerate(rows) if not row.commutes(pauli))
            for j in others:
                rows[j] *= rows[first]
            rows[first] = -pauli if coins[k] else pauli
    return given, (*_generator_bits(rows), outcomes, random)
