"""Row reduction. Each row in turn pivots on its lowest set bit, so no rows are exchanged."""

import chex
import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxstab.bits.words import any_bits
from jaxstab.kernels.portable import columns
from jaxstab.kernels.portable.panels import PANEL_ROWS, SLOTS, add_panel, batch_last, panel_tops

# Past this, it is measured to be faster to work by columns.
_MAX_ROWS = 256


def rank(matrices: Array) -> Array:
    chex.assert_rank(matrices, 3)
    if matrices.shape[1] > _MAX_ROWS:
        return jax.vmap(columns.reduce_matrix)(matrices)[0]
    matrix = batch_last(matrices)

    def step(matrix: Array, top: Array) -> tuple[Array, Array]:
        matrix, panel = _eliminate_panel(matrix, top)
        return matrix, (any_bits(panel, axis=1) != 0).sum(0, dtype=jnp.int32)

    return lax.scan(step, matrix, panel_tops(matrix))[1].sum(0, dtype=jnp.int32)


def reduce_rows(matrices: Array) -> Array:
    chex.assert_rank(matrices, 3)
    if matrices.shape[1] > _MAX_ROWS:
        return jax.vmap(columns.reduce_matrix)(matrices)[1]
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
