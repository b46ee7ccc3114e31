"""Takes Bell pairs out of the forms of a sparse state, while those are still sparse.

Two generators that reach only the parties a and b, and anticommute on each, are a Bell pair. Adding
them to the other generators makes those commute with both on each party, and the pair splits off.
That adds the same matrix to ω_a and to ω_b, and changes no other form.
"""

from typing import NamedTuple

import numpy as np

from jaxstab.algebra.sparse import matrices
from jaxstab.algebra.sparse.elimination import take_sparse_pairs
from jaxstab.algebra.sparse.matrices import Indices, Matrix


class Form(NamedTuple):
    """The form of some qubits, among the generators that act on them, and those generators."""

    matrix: Matrix
    generators: Indices


def shed_pairs(forms: dict[int, Form], count: int) -> dict[tuple[int, ...], int]:
    """Changes the `forms` of each party, on `count` generators. Gives the pairs that it took out.

    It leaves those that would fill the forms in, and those whose generators reach a third party.
    """
    parties_reached = np.zeros(count, int)
    lowest, highest = np.full(count, -1), np.full(count, -1)
    for party in sorted(forms):
        forms[party] = _without_zero_rows(*forms[party])
        own = forms[party].generators
        lowest[own[parties_reached[own] == 0]], highest[own] = party, party
        parties_reached[own] += 1

    found: dict[tuple[int, ...], int] = {}
    sides = np.unique(np.column_stack([lowest, highest])[parties_reached == 2], axis=0)
    for a, b in sides.tolist():
        generators = np.union1d(forms[a].generators, forms[b].generators)
        on_a, on_b = (_spread(forms[party], generators) for party in (a, b))
        for party in (a, b):
            parties_reached[forms[party].generators] -= 1
        after, found[a, b] = take_sparse_pairs(on_a, parties_reached[generators] == 0)
        change = matrices.add(on_a, after)
        for party, matrix in [(a, after), (b, matrices.add(on_b, change))]:
            forms[party] = _without_zero_rows(matrix, generators)
            parties_reached[forms[party].generators] += 1
    return found


def _without_zero_rows(matrix: Matrix, generators: Indices) -> Form:
    is_used = matrices.row_weights(matrix) > 0
    return Form(matrices.keep_columns(matrix[is_used], is_used), generators[is_used])


def _spread(form: Form, generators: Indices) -> Matrix:
    """The same form, among more generators."""
    places, size = np.searchsorted(generators, form.generators), len(generators)
    wide = matrices.move_columns(form.matrix, places, size)
    return matrices.move_columns(matrices.transposed(wide), places, size)
