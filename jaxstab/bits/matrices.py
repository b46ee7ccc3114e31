"""Operations on packed matrices, (..., rows, words), that need no elimination."""

import chex
from jax import Array

from jaxstab.bits.words import num_words, prefix_mask
from jaxstab.runtime.paths import on_host, take, xp

MATRIX = "uint32[rows, words]"


def below_diagonal(size: int) -> Array:
    """The square mask of entries whose column is less than their row."""
    return prefix_mask(xp.arange(size, dtype=xp.int32), num_words(size))


def identity(size: int) -> Array:
    rows = xp.arange(size, dtype=xp.int32)
    return prefix_mask(rows + 1, num_words(size)) ^ below_diagonal(size)


def diagonal(matrix: Array) -> Array:
    """The diagonal of a square matrix, as booleans (..., rows)."""
    return (matrix & identity(matrix.shape[-2])).any(-1)


def keep_rows(matrix: Array, wanted: Array) -> Array:
    """Zero the rows where `wanted`, (..., rows), is false."""
    return xp.where(wanted[..., None], matrix, 0)


def take_rows(matrix: Array, rows: Array) -> Array:
    """The rows whose numbers are in `rows`, (batch, count). Either batch may have length 1."""
    chex.assert_rank([matrix, rows], [3, 2])
    if on_host() and len(matrix) == 1:
        return xp.take(matrix[0], rows, axis=0)
    if on_host():
        return matrix[xp.arange(len(matrix))[:, None], rows]
    return take(matrix, rows[..., None], axis=1)


def place_rows(matrix: Array, positions: Array, size: int) -> Array:
    """Move row i to row `positions[i]` of `size` zero rows, dropping those that fall outside."""
    batch, rows, words = matrix.shape
    chex.assert_shape(positions, ({1, batch}, rows))
    states = xp.arange(batch)[:, None]
    if on_host():
        placed = xp.zeros((batch, size + 1, words), matrix.dtype)
        placed[states, xp.minimum(positions, size)] = matrix
        return placed[:, :size]
    placed = xp.zeros((batch, size, words), matrix.dtype)
    return placed.at[states, positions].set(matrix, mode="drop")


def select_rows(matrix: Array, wanted: Array, size: int) -> Array:
    """The rows where `wanted` is true, in order, and then zero rows up to `size`."""
    return place_rows(matrix, xp.where(wanted, xp.cumsum(wanted, -1) - 1, size), size)


def products_bytes(left_rows: int, right_rows: int) -> int:
    """The largest array of `kernels.inner_products`, which may hold a word for each pair."""
    return 4 * left_rows * right_rows
