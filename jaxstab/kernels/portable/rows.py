"""Row reduction. Each row in turn pivots on its lowest set bit, so no rows are exchanged."""

from typing import Any

import chex
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxstab.bits.words import WORD_BITS, any_bits, pad_axis
from jaxstab.runtime.chunks import chunk_size
from jaxstab.runtime.paths import zeros_from

# Pivot rows applied per pass over the matrix.
PANEL_ROWS = 8
SLOTS: Any = np.arange(PANEL_ROWS, dtype=np.int32)

# The portable kernels pass over a chunk once per panel, so on a CPU it should stay in cache:
# well inside if that leaves enough matrices to vectorise across, and in any case not far outside.
_LOW_CACHE_BYTES, _HIGH_CACHE_BYTES = 256 << 10, 1 << 20
_MIN_LANES = 64
# Past this, it is measured to be faster to work by columns.
_MAX_ROWS = 256


def chunk_in_cache(item_bytes: int) -> int:
    """How many matrices an elimination should take at once."""
    if jax.default_backend() != "cpu":
        return chunk_size(item_bytes)
    wanted = max(_LOW_CACHE_BYTES // item_bytes, _MIN_LANES)
    return min(wanted, max(_HIGH_CACHE_BYTES // item_bytes, 1))


def batch_last(matrices: Array) -> Array:
    """(batch, rows, words) to (rows, words, batch), padded with zero rows to whole panels."""
    rows = matrices.shape[1]
    return pad_axis(matrices.transpose(1, 2, 0), 0, rows + -rows % PANEL_ROWS)


def panel_tops(matrix: Array) -> Array:
    return jnp.arange(0, len(matrix), PANEL_ROWS, dtype=jnp.int32)


def add_panel(matrix: Array, panel: Array, choices: Array) -> Array:
    """Add panel row k to each matrix row whose entry in `choices` has bit k. All broadcast."""
    for slot in range(len(panel)):
        matrix ^= jnp.where(choices & (1 << slot) != 0, panel[slot], 0)
    return matrix


def rank(matrices: Array) -> Array:
    chex.assert_rank(matrices, 3)
    if matrices.shape[1] > _MAX_ROWS:
        return jax.vmap(_reduce_by_columns)(matrices)[0]
    matrix = batch_last(matrices)

    def step(matrix: Array, top: Array) -> tuple[Array, Array]:
        matrix, panel = _eliminate_panel(matrix, top)
        return matrix, (any_bits(panel, axis=1) != 0).sum(0, dtype=jnp.int32)

    return lax.scan(step, matrix, panel_tops(matrix))[1].sum(0, dtype=jnp.int32)


def reduce_rows(matrices: Array) -> Array:
    chex.assert_rank(matrices, 3)
    if matrices.shape[1] > _MAX_ROWS:
        return jax.vmap(_reduce_by_columns)(matrices)[1]
    matrix = batch_last(matrices)

    def step(matrix: Array, top: Array) -> tuple[Array, None]:
        matrix, panel = _eliminate_panel(matrix, top)
        return lax.dynamic_update_slice_in_dim(matrix, panel, top, axis=0), None

    return lax.scan(step, matrix, panel_tops(matrix))[0][: matrices.shape[1]].transpose(2, 0, 1)


def _eliminate_panel(matrix: Array, top: Array) -> tuple[Array, Array]:
    """Reduce the panel at `top`, and clear its pivot columns from the whole matrix."""
    panel, pivots = lax.scan(_pivot_on, lax.dynamic_slice_in_dim(matrix, top, PANEL_ROWS), SLOTS)
    hits = jnp.zeros_like(matrix)
    for slot in range(PANEL_ROWS):
        hits |= jnp.where(matrix & pivots[slot] != 0, jnp.uint32(1 << slot), 0)
    return add_panel(matrix, panel, any_bits(hits, axis=1)[:, None]), panel


def _pivot_on(panel: Array, slot: Array) -> tuple[Array, Array]:
    """One Gauss-Jordan step inside a panel. Also returns the pivot, as a row with one bit."""
    row = lax.dynamic_index_in_dim(panel, slot, keepdims=False, allow_negative_indices=False)
    words = jnp.arange(len(row), dtype=jnp.uint32)[:, None]
    first_word = jnp.where(row != 0, words, len(row)).min(0)
    pivot = jnp.where(words == first_word, row & -row, 0)
    hit = (any_bits(panel & pivot, axis=1) != 0) & (slot != SLOTS)[:, None]
    return panel ^ jnp.where(hit[:, None], row, 0), pivot


def _reduce_by_columns(matrix: Array) -> tuple[Array, Array]:
    """The rank of one large matrix, (rows, words), and its fully reduced rows.

    It takes eight columns at a time, with vectors down the rows. Each column pivots in the first
    row that can, which gives the same result as taking rows in turn. Within a panel a row is one
    integer key: its number, its bits there, and the pivot rows that it has taken. So one minimum
    finds a pivot and all that is needed of it.
    """
    rows, words = matrix.shape
    matrix = pad_axis(matrix.T, 1, rows + -rows % WORD_BITS)
    # Narrower panels leave more of the key for the row's number.
    width = 8 if rows < 2**15 else 4 if rows < 2**23 else 1
    numbers = jnp.arange(matrix.shape[1], dtype=jnp.uint32) << 2 * width | zeros_from(matrix[0])
    # The number of a row that has pivoted, which is above all others.
    spent = np.uint32(2**32 - 4**width)

    def step(keys: Array, slot: Array) -> tuple[Array, Array]:
        hit = keys >> (slot + width) & 1 == 1
        pivot = _minimum(jnp.where(hit, keys, ~np.uint32(0)))
        change = jnp.where(pivot < spent, pivot & ~spent | 1 << slot, 0)
        keys = jnp.where(keys == pivot, keys | spent, jnp.where(hit, keys ^ change, keys))
        return keys, pivot

    def clear_panel(carry: tuple[Array, Array], column: Array) -> tuple[tuple[Array, Array], None]:
        matrix, numbers = carry
        bits = matrix[column // WORD_BITS] >> column % WORD_BITS & (2**width - 1)
        keys, pivots = lax.scan(step, numbers | bits << width, jnp.arange(width, dtype=np.uint32))
        sources = matrix.at[:, pivots >> 2 * width].get(mode="clip")
        return (add_panel(matrix, sources.T[..., None], keys), keys & spent), None

    columns = jnp.arange(0, words * WORD_BITS, width, dtype=jnp.uint32)
    (matrix, numbers), _ = lax.scan(clear_panel, (matrix, numbers), columns)
    return (numbers == spent).sum(dtype=jnp.int32), matrix[:, :rows].T


def _minimum(keys: Array) -> Array:
    # XLA's CPU code for one long reduction is scalar. The complements keep it from merging these.
    return ~(~keys.reshape(-1, WORD_BITS).min(0)).max()
