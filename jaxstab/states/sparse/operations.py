"""The operations that keep a state sparse: tensor products, and dephasing with an environment."""

import numpy as np

from jaxstab.algebra.sparse import matrices
from jaxstab.algebra.sparse.matrices import Indices, Matrix
from jaxstab.states.sparse.state import SparseState, rows_of
from jaxstab.states.sparse.validation import check_sparse_qubits


def join_sparse(*states: SparseState) -> SparseState:
    *offsets, size = np.cumsum([0, *(state.num_qubits for state in states)]).tolist()
    check_sparse_qubits(size)

    def along_diagonal(blocks: tuple[Matrix, ...]) -> Matrix:
        pairs = zip(blocks, offsets, strict=True)
        return matrices.stack_rows([matrices.widened(own, size, offset) for own, offset in pairs])

    return SparseState(*map(along_diagonal, zip(*map(rows_of, states), strict=True)))


def dephase_sparse(state: SparseState, qubits: Indices, codes: Indices) -> SparseState:
    """Copy the letter of code codes[k] on qubits[k] to a new qubit, for each k in turn.

    That letter times Z on the new qubit is a new generator. Each generator from before that
    anticommutes with the letter gains an X on the new qubit.
    """
    from scipy.sparse import triu

    (x, z), count = rows_of(state), len(qubits)
    check_sparse_qubits(state.num_qubits + count)
    new_x, new_z = (
        matrices.from_entries(np.flatnonzero(has), qubits[has], (count, state.num_qubits))
        for has in ((codes == 1) | (codes == 2), codes >= 2)
    )
    x, z = matrices.stack_rows([x, new_x]), matrices.stack_rows([z, new_z])
    clashes = matrices.add(
        matrices.multiply(x, matrices.transposed(new_z)),
        matrices.multiply(z, matrices.transposed(new_x)),
    )
    old = x.shape[0] - count
    added_x = triu(clashes, 1 - old, format="csr")
    added_z = matrices.stack_rows(
        [matrices.zeros(old, count), matrices.unit_rows(np.arange(count), count)]
    )
    return SparseState(matrices.side_by_side(x, added_x), matrices.side_by_side(z, added_z))
