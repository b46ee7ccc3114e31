"""Turns a user's sparse matrices into complete generators, or says why they are no state."""

from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from jaxstab.algebra.sparse import elimination, matrices
from jaxstab.algebra.sparse.matrices import Matrix
from jaxstab.base import limits
from jaxstab.base.checks import as_bits, as_count, first_index, is_traced, refuse_entry
from jaxstab.errors import Fault, InputError, option
from jaxstab.states.css_codes import refuse_anticommuting_checks
from jaxstab.states.validation import list_names

_MAX_QUOTED_LETTERS = 12


def check_sparse_qubits(num_qubits: int) -> None:
    advice = "take a smaller lattice, or a product state factor by factor"
    as_count(num_qubits, "the number of qubits", maximum=limits.SPARSE_QUBITS, advice=advice)


def as_matrix(value: Any, name: str) -> Matrix:
    """A copy of a sparse or dense matrix of bits, with a column for each qubit."""
    from scipy import sparse

    if is_traced(value):
        raise InputError(f"{name} is traced, but a SparseState is built outside jit and vmap")
    if not matrices.is_sparse(value):
        value = as_bits(value, name)
    if value.ndim != 2 or value.shape[1] == 0:
        raise InputError(
            f"{name} must have shape (rows, qubits) with at least one qubit, got {value.shape}; "
            "a SparseState is one state, with no batch axes"
        )
    check_sparse_qubits(value.shape[1])
    matrices.check_entries(value.shape[0])
    entries = sparse.coo_array(value)
    matrices.check_entries(entries.nnz)
    # A number that is listed twice must show as 2, so it may not wrap. A boolean stays true.
    wide = bool if entries.dtype == bool else np.promote_types(entries.dtype, np.int32)
    matrix = sparse.csr_array((entries.data.astype(wide), entries.coords), shape=entries.shape)
    matrix.eliminate_zeros()
    if index := first_index(matrix.data != 1):
        place = int(matrices.row_of_each_entry(matrix)[index]), int(matrix.indices[index])
        refuse_entry(name, place, matrix.data[index])
    return matrices.from_rows(matrix.indptr, matrix.indices, matrix.shape[1])


def commutation_form(x: Matrix, z: Matrix) -> Matrix:
    """Ones where two rows anticommute: x zᵀ + z xᵀ."""
    overlaps = matrices.multiply(x, matrices.transposed(z))
    return matrices.add(overlaps, matrices.transposed(overlaps))


def check_generators(x: Matrix, z: Matrix, may_be_few: bool) -> Matrix:
    """They must commute. The result is their logical operators, as rows [x|z].

    Those commute with all generators, but are no product of them.
    """
    if pair := _first_entry(commutation_form(x, z)):
        _refuse(x, z, list(pair), "anticommute")
    rows, num_qubits = matrices.side_by_side(x, z), x.shape[1]
    basis = elimination.find_basis(rows)
    if len(basis) == num_qubits:
        return rows[:0]
    missing = _find_commuting(matrices.side_by_side(z, x), basis, None if may_be_few else 1)
    if not may_be_few:
        advice = "add that operator as a generator, and so on for each that is missing"
        if not ((matrices.row_weights(x) > 0) & (matrices.row_weights(z) > 0)).any():
            advice = "add more, or pick a state of a CSS code with from_css and its logical"
        raise InputError(
            f"too few generators: {num_qubits} qubits need {num_qubits}, got {len(basis)} "
            f"independent generators, and {_quote(missing)} commutes with all, but is no product "
            "of them",
            advice=f"{advice}; or pass {option('purify', True)}",
            fault=Fault.TOO_FEW,
        )
    return missing


def check_signs(x: Matrix, z: Matrix, signs: NDArray[np.bool_]) -> None:
    """No product of the generators may be -I, though the state keeps no signs."""
    is_mixed = (matrices.row_weights(x) > 0) & (matrices.row_weights(z) > 0)
    if not (signs.any() or is_mixed.any()):
        return
    from scipy.sparse import tril

    relations = elimination.null_space(matrices.transposed(matrices.side_by_side(x, z)))
    # As in `product_phases`: a factor i for each Y, and a sign for each X that passes a Z.
    phases = matrices.row_weights(x.multiply(z)) + 2 * signs.astype(np.int64)
    passes = tril(matrices.multiply(x, matrices.transposed(z)), -1, format="csr")
    crossings = matrices.row_weights(matrices.multiply(relations, passes).multiply(relations))
    if index := first_index((relations @ phases + 2 * crossings) % 4 == 2):
        members = np.sort(relations[list(index)].indices).tolist()
        _refuse(x, z, members, "contradict each other: their product is -I")


def check_code(hx: Matrix, hz: Matrix) -> None:
    if hz.shape[1] != hx.shape[1]:
        raise InputError(f"hx has {hx.shape[1]} qubits, but hz has {hz.shape[1]}")
    if pair := _first_entry(matrices.multiply(hx, matrices.transposed(hz))):
        refuse_anticommuting_checks(*pair)


def find_logicals(checks: Matrix, others: Matrix) -> Matrix:
    """The logical operators of the same Pauli type as a CSS code's `checks`."""
    return _find_commuting(others, elimination.find_basis(checks))


def _find_commuting(constraints: Matrix, basis: Any, most: int | None = None) -> Matrix:
    """Solutions of the constraints that avoid the `basis` columns of the generators.

    No product of generators avoids them, and every solution is such a product times one that does.
    """
    is_free = np.ones(constraints.shape[1], bool)
    is_free[basis] = False
    found = elimination.null_space(matrices.keep_columns(constraints, is_free), most)
    return matrices.move_columns(found, np.flatnonzero(is_free), len(is_free))


def _first_entry(matrix: Matrix) -> tuple[int, int] | None:
    if not matrix.nnz:
        return None
    row = int(np.argmax(matrices.row_weights(matrix) > 0))
    return row, int(matrix[[row]].indices.min())


def _refuse(x: Matrix, z: Matrix, members: list[int], cause: str) -> NoReturn:
    def name(row: int) -> str:
        return f"{row} ({_quote(matrices.side_by_side(x[[row]], z[[row]]))})"

    raise InputError(
        f"generators {list_names(members, name)} {cause}", members, fault=Fault.INCONSISTENT
    )


def quote_z_string(rows: Matrix) -> str:
    """The first of some strings of Z."""
    return _quote(matrices.side_by_side(matrices.zeros(1, rows.shape[1]), rows[[0]]))


def _quote(row: Matrix) -> str:
    """One row [x|z] as a sparse string, such as X0*Z3."""
    is_z, qubits = np.divmod(row.indices, row.shape[1] // 2)
    support = np.unique(qubits)
    letters = [
        f"{'IXZY'[(1 + is_z[qubits == qubit]).sum()]}{qubit}"
        for qubit in support[:_MAX_QUOTED_LETTERS]
    ]
    if len(support) > len(letters):
        letters.append(f"... on {len(support):,} qubits")
    return "*".join(letters) or "I"
