"""Purifies a code space, by pairing each logical qubit with a new reference qubit."""

import numpy as np
from numpy.typing import NDArray

from jaxstab.base.checks import check_bit_matrix
from jaxstab.gf2 import null_space, pack, unpack
from jaxstab.runtime.arrays import to_device
from jaxstab.states.generators import Generators


def purified(stabilizers: Generators, num_qubits: int) -> Generators:
    """Append k qubits, and generators X̄_j X_j and Z̄_j Z_j, to V - k independent generators."""
    *batch, count = stabilizers.signs.shape
    logical = num_qubits - count
    total = num_qubits + logical
    check_bit_matrix((*batch, total, 2 * total), "the purified generators")
    x, z = np.zeros((2, *batch, total, total), bool)
    old_x, old_z = unpack(stabilizers.x, num_qubits), unpack(stabilizers.z, num_qubits)
    x[..., :count, :num_qubits], z[..., :count, :num_qubits] = old_x, old_z

    basis = null_space(pack(np.concatenate([old_z, old_x], -1)), 2 * num_qubits)
    commuting = np.asarray(unpack(basis, 2 * num_qubits), bool)[..., :total, :]
    pairs = [_logical_pairs(commuting[index]) for index in np.ndindex(*batch)]
    operators = np.reshape(pairs, (*batch, 2 * logical, 2 * num_qubits))
    x[..., count:, :num_qubits], z[..., count:, :num_qubits] = np.split(operators, 2, axis=-1)
    x[..., count::2, num_qubits:] = z[..., count + 1 :: 2, num_qubits:] = np.eye(logical)
    signs = np.concatenate([stabilizers.signs, np.zeros((*batch, 2 * logical), bool)], -1)
    return Generators(pack(x), pack(z), to_device(signs))


def _logical_pairs(rows: NDArray[np.bool_]) -> list[NDArray[np.bool_]]:
    """Symplectic Gram-Schmidt on [x | z] rows: X̄_0, Z̄_0, X̄_1, …, without the centre."""

    def anticommute(rows: NDArray[np.bool_], pauli: NDArray[np.bool_]) -> NDArray[np.bool_]:
        return np.logical_xor.reduce(rows[:, np.roll(pauli, len(pauli) // 2)], axis=1)

    pairs = []
    while len(rows):
        first, rows = rows[0], rows[1:]
        against_first = anticommute(rows, first)
        if against_first.any():
            second = rows[against_first.argmax()]
            rows = (
                rows ^ np.outer(anticommute(rows, second), first) ^ np.outer(against_first, second)
            )
            pairs += [first, second]
    return pairs
