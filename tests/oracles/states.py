"""Stabilizer states as lists of Pauli strings, made and examined by Stim."""

import numpy as np
import stim

from tests.oracles import gf2

ONE_QUBIT_GATES = ("I", "X", "Y", "Z", "H", "S", "SQRT_X", "C_XYZ", "C_ZYX")


def after(paulis, circuit):
    circuit = stim.Circuit(circuit)
    return _strings(stim.PauliString(pauli).after(circuit) for pauli in paulis)


def mixed(rng, paulis):
    """Other generators of the same signed group."""
    rows = [stim.PauliString(pauli) for pauli in paulis]
    for target, source in rng.integers(len(rows), size=(4 * len(rows), 2)):
        if target != source:
            rows[target] *= rows[source]
    return _strings(rows[k] for k in rng.permutation(len(rows)))


def after_local_cliffords(rng, paulis, labels=None):
    """The state after random gates on each qubit, and within each party if there are `labels`."""
    parties = np.arange(len(stim.PauliString(paulis[0]))) if labels is None else np.asarray(labels)
    lines = []
    for qubit in np.tile(np.arange(len(parties)), 3):
        lines.append(f"{rng.choice(ONE_QUBIT_GATES)} {qubit}")
        partner = rng.choice(np.flatnonzero(parties == parties[qubit]))
        if partner != qubit:
            lines.append(f"CX {qubit} {partner}")
    return after(paulis, "\n".join(lines))


def scrambled(rng, paulis, labels=None):
    """The same entanglement, with no tidy pattern left in signs, bases or generators."""
    return mixed(rng, after_local_cliffords(rng, paulis, labels))


def random_state(rng, num_qubits):
    """A scrambled state from a circuit whose depth is random, so that entanglement varies."""
    lines = []
    for _ in range(rng.integers(6 * num_qubits) if num_qubits > 1 else 0):
        control, target = rng.choice(num_qubits, 2, replace=False)
        lines += [f"{rng.choice(['H', 'SQRT_Y', 'SQRT_X'])} {control}", f"CX {control} {target}"]
    return scrambled(rng, after(ghz_groups(num_qubits), "\n".join(lines)))


def random_states(rng, num_qubits, count):
    return [random_state(rng, num_qubits) for _ in range(count)]


def ghz_groups(num_qubits, *groups):
    """A GHZ state on each group of qubits (a Bell pair on two), and |0> on the rest."""
    zeros = ["I" * k + "Z" + "I" * (num_qubits - k - 1) for k in range(num_qubits)]
    lines = [f"H {first}" for first, *_ in groups]
    lines += [f"CX {first} {other}" for first, *others in groups for other in others]
    return after(zeros, "\n".join(lines))


def graph_state(adjacency, h, s, z):
    """The generators of ⊗ H^h S^s Z^z |graph>."""
    lines = [f"H {qubit}" for qubit in range(len(adjacency))]
    lines += [f"CZ {u} {v}" for u, v in np.argwhere(np.triu(adjacency))]
    for gate, where in [("Z", z), ("S", s), ("H", h)]:
        lines += [f"{gate} {qubit}" for qubit in np.flatnonzero(where)]
    return after(ghz_groups(len(adjacency)), "\n".join(lines))


def tensor_product(left, right):
    return [pauli + "I" * len(right) for pauli in left] + [
        pauli[0] + "I" * len(left) + pauli[1:] for pauli in right
    ]


def canonical(paulis):
    """Equal exactly for equal states. Stim raises unless the strings are a state's generators."""
    return tuple(_strings(_tableau(paulis).to_stabilizers(canonicalize=True)))


def vector(paulis):
    """Amplitudes in double precision, with qubit 0 as the most significant index."""
    amplitudes = _tableau(paulis).to_state_vector(endian="big").astype(complex)
    units = np.round(amplitudes / amplitudes[np.flatnonzero(abs(amplitudes) > 1e-4)[0]])
    return units / np.linalg.norm(units)


def schmidt_entropy(paulis, region):
    """log2 of the Schmidt rank, from the amplitudes."""
    tensor = np.moveaxis(vector(paulis).reshape((2,) * len(paulis)), region, range(len(region)))
    return int(np.log2(np.linalg.matrix_rank(tensor.reshape(2 ** len(region), -1))))


def subgroup_rank(paulis, inside):
    """log2 of the number of stabilizers that are trivial wherever the mask `inside` is false."""
    bits = np.array([stim.PauliString(pauli).to_numpy() for pauli in paulis])
    return len(paulis) - gf2.rank(bits[..., ~inside].reshape(len(paulis), -1))


def group_supports(paulis):
    """Every choice of generators, (2^V, V), and the qubits that its product acts on, (2^V, V)."""
    choices = np.array(list(np.ndindex((2,) * len(paulis))))
    x, z = np.moveaxis([stim.PauliString(pauli).to_numpy() for pauli in paulis], 1, 0)
    return choices, (gf2.product(choices, x) | gf2.product(choices, z)) == 1


def stabilizes(paulis, *operators):
    """Whether the state has every operator in its group, with a plus sign."""
    simulator = stim.TableauSimulator()
    simulator.set_inverse_tableau(_tableau(paulis).inverse())
    return all(simulator.peek_observable_expectation(stim.PauliString(o)) == 1 for o in operators)


def stabilizes_on(paulis, groups):
    """As `stabilizes`, for pairs of some Pauli strings and the qubits that their letters are on."""
    operators = []
    for strings, qubits in groups:
        for string in strings:
            letters = np.full(len(paulis), "I")
            letters[qubits] = list(string[1:])
            operators.append(string[0] + "".join(letters))
    return stabilizes(paulis, *operators)


def _tableau(paulis):
    return stim.Tableau.from_stabilizers([stim.PauliString(pauli) for pauli in paulis])


def _strings(rows):
    return [str(row).replace("_", "I") for row in rows]


def density(paulis):
    amplitudes = vector(paulis)
    return np.outer(amplitudes, amplitudes.conj())


def reduced(matrix, kept):
    """The partial trace over all qubits but those `kept`, which come in the order given."""
    count = len(matrix).bit_length() - 1
    order = [*kept, *(qubit for qubit in range(count) if qubit not in kept)]
    tensor = matrix.reshape((2,) * 2 * count).transpose(*order, *(count + q for q in order))
    return np.einsum("aibi->ab", tensor.reshape((2 ** len(kept), 2 ** (count - len(kept))) * 2))


def von_neumann(matrix):
    weights = np.linalg.eigvalsh(matrix)
    return -sum(weight * np.log2(weight) for weight in weights if weight > 1e-5)
