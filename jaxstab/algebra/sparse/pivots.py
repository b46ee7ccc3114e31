"""Chooses many pivots of a sparse matrix that can all be eliminated at once."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from jaxstab.algebra.sparse.matrices import Indices, Matrix, row_of_each_entry, row_weights

# The share of the rows that are cheap enough in any case, and how much dearer others may be.
_CHEAP_SHARE, _TOLERANCE = 0.1, 2
_SELECTION_ROUNDS = 3


class Pivots(NamedTuple):
    """Each of the rows has a one in its own column, and none in the columns of the others."""

    rows: Indices
    columns: Indices
    # The most entries that eliminating them can add.
    most_fill: int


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
