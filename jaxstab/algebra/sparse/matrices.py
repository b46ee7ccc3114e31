"""Sparse matrices of bits: building, multiplying and packing them.

SciPy is imported only where a matrix is made, so that `import jaxstab` does not wait for it.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxstab.algebra.interface import Words
from jaxstab.base import limits
from jaxstab.base.checks import describe_count
from jaxstab.bits.words import WORD_BITS, num_words
from jaxstab.errors import LimitError

# A `csr_array` of uint8, all of whose stored entries are 1. Those of a row come in any order.
Matrix = Any
Indices = NDArray[np.integer]

# A product is made in parts of about so many terms, most of which may cancel.
_TERMS_AT_ONCE = 1 << 24


def is_sparse(value: Any) -> bool:
    """Whether it is any of SciPy's sparse types."""
    return hasattr(value, "tocoo")


def from_rows(starts: Indices, columns: Indices, width: int) -> Matrix:
    """Row i has its ones in `columns[starts[i] : starts[i + 1]]`."""
    from scipy.sparse import csr_array

    parts = np.ones(len(columns), np.uint8), _narrowed(columns), _narrowed(starts)
    return csr_array(parts, shape=(len(starts) - 1, width))


def from_entries(rows: Indices, columns: Indices, shape: tuple[int, int]) -> Matrix:
    """Entries that are listed twice cancel."""
    from scipy.sparse import csr_array

    places = _narrowed(rows), _narrowed(columns)
    return _modulo_two(csr_array((np.ones(len(rows), np.uint8), places), shape=shape))


def zeros(height: int, width: int) -> Matrix:
    return from_rows(np.zeros(height + 1, int), np.zeros(0, int), width)


def unit_rows(columns: Indices, width: int) -> Matrix:
    """Row i has its only one in `columns[i]`."""
    return from_rows(np.arange(len(columns) + 1), columns, width)


def stack_rows(matrices: Sequence[Matrix]) -> Matrix:
    """SciPy's `vstack` takes longer for small ones."""
    check_entries(sum(matrix.nnz for matrix in matrices))
    if len(matrices) == 1:
        return matrices[0]
    weights = np.concatenate([[0], *map(row_weights, matrices)], dtype=np.int32)
    columns = np.concatenate([matrix.indices[: matrix.nnz] for matrix in matrices])
    return from_rows(weights.cumsum(dtype=np.int32), columns, matrices[0].shape[1])


def stagger(upper: Matrix, lower: Matrix) -> tuple[Matrix, Matrix]:
    """The first with zero rows below it for the second, and the second with those for the first."""
    below = np.concatenate([upper.indptr, np.full(lower.shape[0], upper.nnz, np.int32)])
    above = np.concatenate([np.zeros(upper.shape[0], np.int32), lower.indptr])
    width = upper.shape[1]
    return from_rows(below, upper.indices, width), from_rows(above, lower.indices, width)


def side_by_side(left: Matrix, right: Matrix) -> Matrix:
    from scipy.sparse import hstack

    return hstack([left, right], format="csr")


def widened(matrix: Matrix, width: int, before: int = 0) -> Matrix:
    """With so many columns of zeros `before` it, and more after it up to `width`."""
    return from_rows(matrix.indptr, matrix.indices + before, width)


def transposed(matrix: Matrix) -> Matrix:
    return matrix.T.tocsr()


def row_weights(matrix: Matrix) -> Indices:
    return np.diff(matrix.indptr)


def row_of_each_entry(matrix: Matrix) -> Indices:
    return np.repeat(np.arange(matrix.shape[0], dtype=np.int32), row_weights(matrix))


def without_zero_rows(matrix: Matrix) -> Matrix:
    return from_rows(np.unique(matrix.indptr), matrix.indices, matrix.shape[1])


def move_columns(matrix: Matrix, places: Indices, width: int) -> Matrix:
    """Column j becomes column `places[j]`, or is left out where that is negative."""
    columns = places[matrix.indices]
    is_kept = columns >= 0
    if is_kept.all():
        return from_rows(matrix.indptr, columns, width)
    kept_before = np.concatenate([np.zeros(1, np.int32), np.cumsum(is_kept, dtype=np.int32)])
    return from_rows(kept_before[matrix.indptr], columns[is_kept], width)


def keep_columns(matrix: Matrix, wanted: NDArray[np.bool_]) -> Matrix:
    places = np.where(wanted, np.cumsum(wanted, dtype=np.int32) - 1, -1)
    return move_columns(matrix, places, int(wanted.sum()))


def used_columns(matrix: Matrix) -> tuple[Matrix, Indices]:
    """The matrix without its empty columns, and the numbers of the others.

    The work follows the entries, however wide the matrix is.
    """
    used, places = np.unique(matrix.indices, return_inverse=True)
    return from_rows(matrix.indptr, places, len(used)), used


def add(first: Matrix, second: Matrix) -> Matrix:
    return _modulo_two(first + second)


def multiply(left: Matrix, right: Matrix) -> Matrix:
    terms_before = np.concatenate([[0], np.cumsum(left @ row_weights(right).astype(np.int64))])
    if terms_before[-1] <= _TERMS_AT_ONCE:
        return _modulo_two(left @ right)
    ends = np.flatnonzero(np.diff(terms_before[1:] // _TERMS_AT_ONCE, append=-1)) + 1
    parts, entries = [], 0
    for start, end in zip([0, *ends], ends, strict=False):
        parts.append(_modulo_two(left[start:end] @ right).copy())
        check_entries(entries := entries + parts[-1].nnz)
    return stack_rows(parts)


def pack_rows(matrix: Matrix) -> Words:
    """As `gf2.pack`, without a byte for each bit on the way."""
    words = np.zeros((matrix.shape[0], num_words(matrix.shape[1])), np.uint32)
    places = row_of_each_entry(matrix) * np.int64(words.shape[1]) + matrix.indices // WORD_BITS
    bits = np.uint32(1) << (matrix.indices % WORD_BITS).astype(np.uint32)
    np.add.at(words.reshape(-1), places, bits)
    return words


def unpack_rows(words: Words, width: int) -> Matrix:
    weights = np.bitwise_count(words).sum(-1, dtype=np.int64)
    check_entries(int(weights.sum()))
    rows, places = np.nonzero(words)
    octets = words[rows, places].astype("<u4").view(np.uint8)
    which, shifts = np.divmod(np.flatnonzero(np.unpackbits(octets, bitorder="little")), WORD_BITS)
    return from_rows(np.cumsum([0, *weights]), WORD_BITS * places[which] + shifts, width)


def first_columns(words: Words) -> Indices:
    """Of packed rows, none of which is zero."""
    places = (words != 0).argmax(-1)
    first = words[np.arange(len(words)), places]
    return WORD_BITS * places + np.bitwise_count(~first & (first - 1))


def check_entries(count: int) -> None:
    if count > limits.SPARSE_ENTRIES:
        raise LimitError(
            f"a sparse matrix would have at least {describe_count(count)} entries, above the limit "
            f"of {limits.SPARSE_ENTRIES:,}",
            advice="take fewer qubits, or generators that overlap less",
        )


def _modulo_two(matrix: Any) -> Matrix:
    """Sums in uint8 wrap at 256, which keeps their parity."""
    matrix.data &= 1
    matrix.eliminate_zeros()
    return matrix


def _narrowed(indices: Indices) -> Indices:
    """The limits keep every index within int32, which halves a matrix."""
    return np.asarray(indices, np.int32)
