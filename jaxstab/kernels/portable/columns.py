"""Row reduction of one large matrix, eight columns at a time, with vectors down its rows.

Each column pivots in the first row that can, which gives the same result as taking rows in turn.
Within a panel a row is one integer key: its number, its bits there, and the pivot rows that it has
taken. So one minimum finds a pivot and all that is needed of it.
"""

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxstab.bits.words import WORD_BITS, pad_axis
from jaxstab.kernels.portable.panels import add_panel


def reduce_matrix(matrix: Array) -> tuple[Array, Array]:
    """The rank of (rows, words), and its fully reduced rows."""
    rows, words = matrix.shape
    matrix = pad_axis(matrix.T, 1, rows + -rows % WORD_BITS)
    # Narrower panels leave more of the key for the row's number.
    width = 8 if rows < 2**15 else 4 if rows < 2**23 else 1
    # The zero tells shard_map that the numbers will vary across devices as the matrix does.
    numbers = jnp.arange(matrix.shape[1], dtype=jnp.uint32) << 2 * width | 0 * matrix[0]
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
