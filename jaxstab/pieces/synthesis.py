"""Writes a Clifford gate on qubits as a circuit of H, S, CZ and CX, up to signs.

Stim has this too, but takes a minute for 1,000 qubits. Write a tableau in blocks [[A, B], [C, D]].
After Hadamard gates on some qubits A is invertible, and the tableau is the product

    [[1, 0], [C A⁻¹, 1]] · [[A, 0], [0, A⁻ᵀ]] · [[1, A⁻¹ B], [0, 1]].

The middle factor is CX gates. The last is S and CZ gates, and so is the first, between Hadamards.
No gate joins two qubits that the tableau keeps apart.
"""

import numpy as np

from jaxstab.algebra.host import HostMatrix, Indices, split
from jaxstab.bits.words import WORD_BITS

# A gate's name, and the qubits that it acts on in turn.
Layer = tuple[str, Indices]


def layers_of(tableau: HostMatrix) -> list[Layer]:
    size = len(tableau) // 2
    qubits, columns = np.arange(size), tableau.T
    takes_h = ~np.isin(qubits, columns[:size].columns(qubits).spanning_rows())
    a, c = split(columns[qubits + size * takes_h].T, [size, size])
    b = columns[qubits + size * ~takes_h].T[:size]

    inverse = a.inverse()
    before = c @ inverse
    around = ("H", np.flatnonzero(before.words.any(-1)))
    first = [around, *_phase_layers(before), around]
    return [*first, _cx_layer(a), *_phase_layers(inverse @ b), ("H", np.flatnonzero(takes_h))]


def _phase_layers(symmetric: HostMatrix) -> list[Layer]:
    rows, columns = np.nonzero(symmetric.entries())
    edges = np.column_stack([rows, columns])[rows < columns]
    return [("S", rows[rows == columns]), ("CZ", edges.ravel())]


def _cx_layer(matrix: HostMatrix) -> Layer:
    """A CX adds its control's column to its target's. Undo the matrix that way, then reverse."""
    columns, gates = matrix.T.words.copy(), [np.zeros((0, 2), int)]

    def add(control: int, targets: Indices) -> None:
        columns[targets] ^= columns[control]
        gates.append(np.column_stack([np.full(len(targets), control), targets]))

    for row in range(len(columns)):
        ones = np.flatnonzero(columns[:, row // WORD_BITS] >> row % WORD_BITS & 1)
        if row not in ones:
            add(ones[-1], np.array([row]))
        add(row, ones[ones != row])
    return "CX", np.concatenate(gates)[::-1].ravel()
