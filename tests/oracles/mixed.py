"""Mixed states as density matrices, and as purifications in Stim."""

import itertools

import numpy as np
import stim

KRAUS = {
    "X": [np.eye(2), [[0, 1], [1, 0]]] / np.sqrt(2),
    "Y": [np.eye(2), [[0, -1j], [1j, 0]]] / np.sqrt(2),
    "Z": [np.eye(2), [[1, 0], [0, -1]]] / np.sqrt(2),
    "erase": np.eye(4).reshape(4, 2, 2) / np.sqrt(2),
    "reset": np.eye(4).reshape(4, 2, 2)[:2],
}


def matrix_of(pauli):
    return stim.PauliString(pauli).to_unitary_matrix(endian="big").astype(complex)


def density(paulis, num_qubits):
    """The normalised projector on what the strings stabilize."""
    matrix = np.eye(2**num_qubits, dtype=complex)
    for pauli in paulis:
        matrix = matrix + matrix @ matrix_of(pauli)
    return matrix / np.trace(matrix)


def on_qubits(operator, qubits, num_qubits):
    whole = np.kron(operator, np.eye(2 ** (num_qubits - len(qubits))))
    order = np.argsort([*qubits, *(q for q in range(num_qubits) if q not in qubits)])
    return (
        whole.reshape((2,) * 2 * num_qubits)
        .transpose(*order, *order + num_qubits)
        .reshape(whole.shape)
    )


def after_noise(matrix, kind, qubit):
    operators = (on_qubits(k, [qubit], len(matrix).bit_length() - 1) for k in KRAUS[kind])
    return sum(k @ matrix @ k.conj().T for k in operators)


def add_noise(simulator, kind, qubit):
    """Through new qubits, which nothing touches again."""
    fresh = simulator.num_qubits
    if kind in "XYZ":
        return simulator.do(stim.Circuit(f"{kind}CX {qubit} {fresh}"))
    if kind == "erase":
        simulator.do(stim.Circuit(f"H {fresh}\nCX {fresh} {fresh + 1}"))
    return simulator.swap(qubit, fresh)


def stabilizers_on(simulator, num_qubits):
    """The canonical signed generators of the state of the first so many qubits."""
    # Stim's canonical form eliminates from the first qubit on, so the others go in front.
    total, copy = simulator.num_qubits, simulator.copy()
    shift = np.roll(np.arange(total), num_qubits - total)
    if total > num_qubits:
        unit = np.eye(total, dtype=bool)[shift]
        none = np.zeros_like(unit)
        copy.do_tableau(
            stim.Tableau.from_numpy(x2x=unit, x2z=none, z2x=none, z2z=unit), range(total)
        )
    rows = (str(row).replace("_", "I") for row in copy.canonical_stabilizers())
    others = total - num_qubits
    return tuple(row[0] + row[1 + others :] for row in rows if set(row[1 : 1 + others]) <= {"I"})


def lattice_layers(sides, depth, periodic=True):
    """The pairs of each layer, from the rule's own words."""
    layers = []
    for time in range(depth):
        axis, offset = time % len(sides), time // len(sides) % 2
        layers.append([])
        for site in itertools.product(*map(range, sides)):
            if site[axis] % 2 == offset and (periodic or site[axis] + 1 < sides[axis]):
                ahead = np.add(site, np.arange(len(sides)) == axis) % sides
                layers[-1].append([int(np.ravel_multi_index(own, sides)) for own in (site, ahead)])
    return layers
