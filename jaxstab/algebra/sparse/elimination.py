"""Sparse elimination, which hands what is left to the dense kernels once that is the faster way.

An alternating form ω is written as xᵀz + zᵀx, with as few rows as its rank allows. For rows i and j
with a one between them, adding ω_iᵀ ω_j + ω_jᵀ ω_i clears both. That is the symplectic Gram-Schmidt
process, and the pairs of rows that it takes out are z and x.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from jaxstab import kernels
from jaxstab.algebra.interface import Words
from jaxstab.algebra.sparse import matrices
from jaxstab.algebra.sparse.matrices import Indices, Matrix, row_of_each_entry, row_weights
from jaxstab.base import limits
from jaxstab.bits.words import WORD_BITS, num_words, packed_bytes
from jaxstab.errors import LimitError
from jaxstab.runtime.programs import run_on_host

# A sparse step, in the time that the dense kernels take for one bit of rows × rows × columns.
_COST_OF_STEP, _COST_OF_ENTRY = 10**10, 5 * 10**5
# A matrix that grows, in a step that finds a smaller share of its pivots, has filled in.
_LEAST_PROGRESS = 1 / 400

# The share of the rows that are cheap enough in any case, and how much dearer others may be.
_CHEAP_SHARE, _TOLERANCE = 0.1, 2
_SELECTION_ROUNDS = 3

# A sparse step that clears fewer pairs of an alternating form is slower than the dense way.
_FEWEST_PAIRS = 16
# A form that would grow by more than this factor has filled in.
_MOST_GROWTH = 16
# The pairs from so many rows are taken out together, by one product.
_PANEL = 64


class _Step(NamedTuple):
    """Rows of the echelon form, each with a one in its own pivot and none in another's so far."""

    pivots: Indices
    # Sparse, or packed in the last step. Their columns are the matrix's `columns`.
    rows: Matrix | Words
    columns: Indices


class Pivots(NamedTuple):
    """Each of the rows has a one in its own column, and none in the columns of the others."""

    rows: Indices
    columns: Indices
    # The most entries that eliminating them can add.
    most_fill: int


def find_basis(matrix: Matrix, in_order: bool = False) -> Indices:
    """Columns that are a basis of all. With `in_order`, those that add to the ones before them."""
    found = [step.pivots for step in _eliminate(matrix, in_order)]
    return np.sort(np.concatenate([np.zeros(0, np.int32), *found]))


def rank(matrix: Matrix) -> int:
    return len(find_basis(matrix))


def null_space(matrix: Matrix, most: int | None = None) -> Matrix:
    """Rows that are a basis of {x : M x = 0}, or the `most` first of them."""
    steps, width = list(_eliminate(matrix, in_order=False)), matrix.shape[1]
    is_free = np.ones(width, bool)
    for step in steps:
        is_free[step.pivots] = False
    free = np.flatnonzero(is_free)[:most]

    # Each solved column has a row in `values`, with its entry in every vector. Others are zero.
    values = matrices.unit_rows(np.arange(len(free)), len(free))
    places = np.full(width, -1, np.int32)
    places[free] = np.arange(len(free))
    for pivots, rows, columns in reversed(steps):
        if isinstance(rows, np.ndarray):
            rows = matrices.unpack_rows(rows, len(columns))
        solved = values.shape[0]
        new = matrices.multiply(matrices.move_columns(rows, places[columns], solved), values)
        values = matrices.stack_rows([values, new])
        places[pivots] = solved + np.arange(len(pivots))
    column_at = np.argsort(places)[width - values.shape[0] :]
    return matrices.move_columns(matrices.transposed(values), column_at, width)


def _eliminate(matrix: Matrix, in_order: bool) -> Iterator[_Step]:
    # No result depends on the seed, but for which basis is found.
    random, columns = np.random.default_rng(0), np.arange(matrix.shape[1], dtype=np.int32)
    while matrix.nnz:
        matrix, columns = _without_empty_lines(matrix, columns)
        step = _take_sparse_step(matrix, in_order, random)
        if step is None:
            yield _finish_densely(matrix, columns)
            return
        before, (pivots, matrix) = matrix, step
        yield _Step(columns[pivots.columns], before[pivots.rows], columns)
        if matrix.nnz > before.nnz:
            _refuse_if_filled(before, pivots)


def _take_sparse_step(
    matrix: Matrix, in_order: bool, random: np.random.Generator
) -> tuple[Pivots, Matrix] | None:
    """Its pivots and what it leaves, or None if the dense kernels would be faster from here."""
    if _is_dense_faster(matrix, progress=1):
        return None
    pivots = choose_pivots(matrix, in_order, random)
    if not _is_dense_faster(matrix, len(pivots.rows) / min(matrix.shape)):
        return pivots, _clear_columns(matrix, pivots)
    # If the rank is low, a few pivots clear many rows. It costs little to find out.
    if pivots.most_fill > matrix.nnz:
        return None
    left = _clear_columns(matrix, pivots)
    return None if _is_dense_faster(matrix, 1 - left.nnz / matrix.nnz) else (pivots, left)


def _without_empty_lines(matrix: Matrix, columns: Indices) -> tuple[Matrix, Indices]:
    starts = matrix.indptr[np.diff(matrix.indptr, prepend=-1) > 0]
    is_used = np.zeros(len(columns), bool)
    is_used[matrix.indices] = True
    shorter = matrices.from_rows(starts, matrix.indices, len(columns))
    return matrices.keep_columns(shorter, is_used), columns[is_used]


def _is_dense_faster(matrix: Matrix, progress: float) -> bool:
    """Whether a sparse step costs more than it saves, if it does that share of the work."""
    height, width = matrix.shape
    saved = min(1, 3 * progress) * height * width * min(height, width)
    fits = packed_bytes(height, width) <= limits.FILLED_BYTES
    return fits and saved <= _COST_OF_STEP + _COST_OF_ENTRY * matrix.nnz


def _refuse_if_filled(matrix: Matrix, pivots: Pivots) -> None:
    (height, width), size = matrix.shape, packed_bytes(*matrix.shape)
    is_stuck = len(pivots.rows) < _LEAST_PROGRESS * min(height, width)
    if size > limits.FILLED_BYTES and (is_stuck or 2 * matrix.nnz > limits.SPARSE_ENTRIES):
        raise LimitError(
            f"a sparse elimination fills in, with {height:,} rows and {width:,} columns left. "
            f"Those need {size:,} bytes as a dense matrix, above the limit of "
            f"{limits.FILLED_BYTES:,}",
            advice="take fewer qubits, or generators that are more local",
        )


def _clear_columns(matrix: Matrix, pivots: Pivots) -> Matrix:
    """Add each pivot's row to all rows that have its column, itself included."""
    height, width = matrix.shape
    row_of_pivot = np.full(width, -1, np.int32)
    row_of_pivot[pivots.columns] = pivots.rows
    added = matrices.move_columns(matrix, row_of_pivot, height)
    sums = matrices.add(added, matrices.unit_rows(np.arange(height), height))
    return matrices.multiply(sums, matrix)


def _finish_densely(matrix: Matrix, columns: Indices) -> _Step:
    reduced = run_on_host(kernels.reduce_rows, matrices.pack_rows(matrix))
    reduced = reduced[reduced.any(-1)]
    return _Step(columns[matrices.first_columns(reduced)], reduced, columns)


def choose_pivots(matrix: Matrix, in_order: bool, random: np.random.Generator) -> Pivots:
    """At least one, for a matrix with no empty row. With `in_order`, each is first in its row.

    They are chosen by Markowitz's rule: the fewer other entries a pivot's row and column have, the
    less it can fill in. Ties are broken at random, or a lattice would give one pivot at a time.
    """
    height, width = matrix.shape
    column_weights = np.bincount(matrix.indices, minlength=width)
    preferred = np.arange(width) if in_order else _sort_with_random_ties(column_weights, random)
    first_places = np.minimum.reduceat(_inverse(preferred)[matrix.indices], matrix.indptr[:-1])
    column_of = preferred[first_places]

    costs = (row_weights(matrix) - 1) * (column_weights[column_of] - 1)
    by_cost = _sort_with_random_ties(costs, random)
    most = _TOLERANCE * (costs[by_cost[int(_CHEAP_SHARE * height)]] + 1)
    candidates = by_cost[: np.count_nonzero(costs <= most)]
    # Of the rows that want one column, the cheapest keeps it.
    _, firsts = np.unique(column_of[candidates], return_index=True)
    candidates = candidates[np.sort(firsts)]

    rows = candidates[_without_conflicts(matrix[candidates], column_of[candidates])]
    # The matrix may at most double in one step, unless a single pivot takes more.
    rows = rows[: max(1, np.count_nonzero(np.cumsum(costs[rows]) <= matrix.nnz))]
    return Pivots(rows, column_of[rows], int(costs[rows].sum()))


def _without_conflicts(rows: Matrix, columns: Indices) -> NDArray[np.bool_]:
    """A large set of the rows, with none in another's column. Earlier rows win their conflicts."""
    owner = np.full(rows.shape[1], -1, np.int32)
    owner[columns] = np.arange(len(columns))
    one, other = row_of_each_entry(rows), owner[rows.indices]
    is_conflict = (other >= 0) & (other != one)
    one, other = one[is_conflict], other[is_conflict]
    earlier, later = np.minimum(one, other), np.maximum(one, other)

    is_chosen, is_open = np.zeros(len(columns), bool), np.ones(len(columns), bool)
    for _ in range(_SELECTION_ROUNDS):
        wins = is_open.copy()
        wins[later] = False
        is_chosen |= wins
        is_open &= ~wins
        is_open[later[wins[earlier]]] = False
        is_left = is_open[earlier] & is_open[later]
        earlier, later = earlier[is_left], later[is_left]
    return is_chosen


def _sort_with_random_ties(values: Indices, random: np.random.Generator) -> Indices:
    return np.argsort(values + random.random(len(values)))


def _inverse(permutation: Indices) -> Indices:
    inverse = np.empty(len(permutation), np.int32)
    inverse[permutation] = np.arange(len(permutation), dtype=np.int32)
    return inverse


def take_sparse_pairs(form: Matrix, allowed: NDArray[np.bool_]) -> tuple[Matrix, int]:
    """Clear pairs of the `allowed` rows of an alternating form, for as long as it stays sparse.

    Gives the form that is left, and the number of pairs.
    """
    random, count, most_entries = np.random.default_rng(0), 0, _MOST_GROWTH * form.nnz
    while True:
        rows = np.flatnonzero(allowed)
        among = matrices.keep_columns(form[rows], allowed)
        is_used = row_weights(among) > 0
        if np.count_nonzero(is_used) < 2 * _FEWEST_PAIRS:
            return form, count
        among, rows = matrices.keep_columns(among[is_used], is_used), rows[is_used]
        firsts, seconds = _choose_pairs(among, random)
        if len(firsts) < max(_FEWEST_PAIRS, _LEAST_PROGRESS * len(rows)):
            return form, count
        own, partners = form[rows[firsts]], form[rows[seconds]]
        added = 2 * int(row_weights(own).astype(np.int64) @ row_weights(partners))
        if form.nnz + added > min(most_entries, limits.SPARSE_ENTRIES):
            return form, count
        half = matrices.multiply(matrices.transposed(own), partners)
        form = matrices.add(form, matrices.add(half, matrices.transposed(half)))
        count += len(firsts)


def _choose_pairs(form: Matrix, random: np.random.Generator) -> tuple[Indices, Indices]:
    """Pairs of rows that have a one between them, and none with any row of another pair."""
    firsts, seconds, _ = choose_pivots(form, False, random)
    pairs = np.arange(len(firsts))
    members = matrices.from_rows(
        2 * np.arange(len(pairs) + 1), np.column_stack([firsts, seconds]).ravel(), form.shape[1]
    ).astype(bool)
    # These products are of booleans, in which nothing cancels.
    conflicts = members @ form.astype(bool) @ members.T
    is_chosen = _without_conflicts(conflicts, pairs)
    return firsts[is_chosen], seconds[is_chosen]


def factor_form(form: Matrix, places: Indices, size: int) -> tuple[Words, Words]:
    """x and z, packed. If the form only pairs its first rows with its last, x lies in the first.

    Row k stands for column `places[k]` of `size`, or is left out if that is -1.
    """
    form, places = matrices.keep_columns(form[places >= 0], places >= 0), places[places >= 0]
    is_used = matrices.row_weights(form) > 0
    used = places[is_used]
    found = [np.zeros((0, num_words(size)), np.uint32)]
    for pairs in take_pairs(matrices.pack_rows(matrices.keep_columns(form[is_used], is_used))):
        rows = matrices.unpack_rows(pairs.reshape(2 * len(pairs), -1), len(used))
        found.append(matrices.pack_rows(matrices.move_columns(rows, used, size)))
    both = np.concatenate(found)
    return both[1::2], both[::2]


def take_pairs(words: Words) -> Iterator[Words]:
    """Clear a packed form in place, and yield the pairs of rows that do it, (pairs, 2, words).

    Each pair is the first row that is left, and its first partner. If the form has full rank, more
    words may follow it in each row, and take part in all sums.
    """
    for start in range(0, len(words), _PANEL):
        if len(pairs := _find_pairs(words, start)):
            _take_out(words, pairs)
            yield pairs


def _find_pairs(words: Words, start: int) -> Words:
    """(pairs, 2, words) that clear one panel of rows. The form itself is left as it is."""
    pairs, count = np.zeros((_PANEL, 2, words.shape[1]), np.uint32), 0

    def remainder(row: int) -> Words:
        has_row = pairs[:count, :, row // WORD_BITS] >> row % WORD_BITS & 1 == 1
        return words[row] ^ np.bitwise_xor.reduce(pairs[:count, ::-1][has_row])

    for row in start + np.flatnonzero(words[start : start + _PANEL].any(-1)):
        if (own := remainder(int(row))).any():
            pairs[count] = own, remainder(int(matrices.first_columns(own[None])[0]))
            count += 1
    return pairs[:count]


def _take_out(words: Words, pairs: Words) -> None:
    """Only the rows that some pair touches change, which on a lattice are few."""
    pairs = np.pad(pairs, [(0, _PANEL - len(pairs)), (0, 0), (0, 0)])
    own, partners = (rows.reshape(2 * _PANEL, -1) for rows in (pairs, pairs[:, ::-1]))
    choices = run_on_host(kernels.transpose, own[:, : num_words(len(words))], width=len(words))
    touched = np.flatnonzero(choices.any(-1))
    # Few different shapes, for the portable kernels, which compile each.
    padding = [(0, (1 << len(touched).bit_length()) - len(touched)), (0, 0)]
    change = run_on_host(kernels.multiply, np.pad(choices[touched], padding), partners)
    words[touched] ^= change[: len(touched)]
