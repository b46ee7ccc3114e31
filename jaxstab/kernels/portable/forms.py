"""Reduction of a quadratic form, two variables at a time.

Let u and v be neighbours, Q = uv + u (a·x + α) + v (b·x + β) + R(x). Then

    Σ_uv (-1)^Q = 2 (-1)^(R(x) + (a·x + α)(b·x + β)),

which adds a bᵀ + b aᵀ to the matrix, a∘b + α b + β a to the linear terms, and αβ to the sign.

Two changes of variables let every matrix in a batch take the same pair, i and i + 1.
If u has no neighbour, it is summed alone, which gives zero if α = 1; v takes its place, and a
variable that Q ignores takes v's. If u has a neighbour but not v, adding that one to v joins them.
"""

from typing import NamedTuple

import chex
import jax.numpy as jnp
from jax import Array, lax

from jaxstab.bits.matrices import identity
from jaxstab.bits.words import SHIFTS, any_bits, first_set_bit, num_words, prefix_mask, xor_bits
from jaxstab.kernels.portable.rows import PANEL_ROWS, SLOTS, add_panel, batch_last, panel_tops


class _Progress(NamedTuple):
    linear: Array  # (words, batch)
    rank: Array  # (batch,), as are the rest
    negative: Array
    zero: Array


def reduce_form(matrices: Array) -> Array:
    """The rank and the sign, side by side, of each symmetric matrix."""
    chex.assert_shape(matrices, (None, None, num_words(matrices.shape[1])))
    diagonal = matrices & identity(matrices.shape[1])
    # As (words, rows, batch), so that vectors run down the rows if the batch is small.
    matrix, linear = batch_last(matrices ^ diagonal).swapaxes(0, 1), any_bits(diagonal, axis=1).T
    no = jnp.zeros_like(linear[0], bool)
    start = _Progress(linear, no.astype(jnp.int32), no, no)
    (_, end), _ = lax.scan(_sum_out_panel, (matrix, start), panel_tops(matrix[0]))
    sign = jnp.where(end.zero, 0, jnp.where(end.negative, -1, 1)).astype(jnp.int32)
    return jnp.stack([end.rank, sign], axis=-1)


def _sum_out_panel(
    carry: tuple[Array, _Progress], top: Array
) -> tuple[tuple[Array, _Progress], None]:
    """Collect the pairs (a, b) of a panel's variables, and then update the matrix once."""
    matrix, progress = carry

    def step(carry: tuple[Array, _Progress], slot: Array) -> tuple[tuple[Array, _Progress], None]:
        panel, progress = carry
        pair, progress = _sum_out_pair(matrix, panel, progress, top + slot)
        return (lax.dynamic_update_slice_in_dim(panel, pair, slot, axis=0), progress), None

    (panel, progress), _ = lax.scan(
        step, (jnp.zeros_like(matrix[:, :PANEL_ROWS].swapaxes(0, 1)), progress), SLOTS[::2]
    )
    # By symmetry, row r takes a if b has bit r, and b if a has.
    bits = (panel[:, :, None] >> SHIFTS[:, None]) & 1
    partners = SLOTS.reshape(-1, 2)[:, ::-1].ravel().astype(jnp.uint32)
    choices = any_bits(bits << partners[:, None, None, None], axis=0)
    choices = choices.reshape(-1, matrix.shape[-1])[: matrix.shape[1]]
    return (add_panel(matrix, panel[:, :, None], choices), progress), None


def _sum_out_pair(
    matrix: Array, panel: Array, progress: _Progress, i: Array
) -> tuple[Array, _Progress]:
    linear = progress.linear
    words = len(linear)
    later = ~prefix_mask(i + 2, words)[:, None]

    def unit(column: Array) -> Array:
        """The row with one set bit, or none past the end: (batch or 1,) to (words, batch or 1)."""
        return (prefix_mask(column + 1, words) ^ prefix_mask(column, words)).T

    def bit(rows: Array, unit: Array) -> Array:
        return any_bits(rows & unit, axis=-2) != 0

    def updated(row: Array, unit: Array) -> Array:
        """A row of the matrix, with the updates that still wait in the panel."""
        takes = bit(panel, unit).reshape(PANEL_ROWS // 2, 2, -1)[:, ::-1].reshape(PANEL_ROWS, 1, -1)
        return row ^ xor_bits(jnp.where(takes, panel, 0), axis=0)

    u, v = unit(i[None]), unit(i[None] + 1)
    a, b = updated(matrix[:, i], u), updated(matrix[:, i + 1], v)
    alpha, beta, joined = bit(linear, u), bit(linear, v), bit(a, v)

    isolated = ~bit(a, later | v)
    paired = ~isolated | bit(b, later)
    zero = (isolated & alpha) | (~paired & beta)
    a, b = jnp.where(isolated, b, a) & later, jnp.where(isolated, 0, b)
    alpha, beta = jnp.where(isolated, beta, alpha), beta & ~isolated

    neighbour = first_set_bit(a, axis=0)
    join, w = paired & ~joined, unit(neighbour)
    row = jnp.take_along_axis(matrix, neighbour[None, None], axis=1, mode="clip")[:, 0]
    beta ^= join & bit(linear ^ b, w)
    b = (b ^ jnp.where(join, updated(row, w), 0)) & later

    return jnp.stack([a, b]), _Progress(
        linear ^ (a & b) ^ jnp.where(alpha, b, 0) ^ jnp.where(beta, a, 0),
        progress.rank + 2 * paired.astype(jnp.int32),
        progress.negative ^ (alpha & beta),
        progress.zero | zero,
    )
