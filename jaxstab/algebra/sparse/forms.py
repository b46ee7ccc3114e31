"""Writes an alternating form as xᵀz + zᵀx, with as few rows in x and z as its rank allows.

For rows i and j of the form with a one between them, adding ω_iᵀ ω_j + ω_jᵀ ω_i clears both. That
is the symplectic Gram-Schmidt process, and the pairs of rows that it takes out are z and x.
"""

from collections.abc import Iterator

import numpy as np

from jaxstab import kernels
from jaxstab.algebra.sparse import matrices
from jaxstab.algebra.sparse.matrices import Indices, Matrix, Words
from jaxstab.bits.words import WORD_BITS, num_words
from jaxstab.runtime.programs import run_on_host

# The pairs from so many rows are taken out together, by one product.
_PANEL = 64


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
