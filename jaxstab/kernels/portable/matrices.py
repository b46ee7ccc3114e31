"""The transpose and the product of matrices of bits."""

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxstab.bits.words import (
    LOW_HALVES,
    SHIFTS,
    SPANS,
    WORD_BITS,
    any_bits,
    num_words,
    pad_axis,
    xor_bits,
)


def transpose(matrices: Array) -> Array:
    """(batch, rows, words) to (batch, 32 words, ceil(rows / 32)), by blocks of 32×32."""
    batch, rows, words = matrices.shape
    row_words = num_words(rows)
    blocks = pad_axis(matrices, -2, row_words * WORD_BITS)
    blocks = jnp.moveaxis(blocks.reshape(batch, row_words, WORD_BITS, words), -2, 0)
    flip = _flip_by_quarters if jax.default_backend() == "cpu" else _flip_by_bits
    flat = flip(blocks.reshape(WORD_BITS, blocks[0].size))
    blocks = jnp.moveaxis(flat.reshape(blocks.shape), 0, -2).swapaxes(-1, -3)
    return blocks.reshape(batch, words * WORD_BITS, row_words)


def _flip_by_quarters(blocks: Array) -> Array:
    """Transpose 32×32 blocks, (32, count), by exchanging off-diagonal quarters at every scale."""

    def exchange(blocks: Array, scale: tuple[Array, Array]) -> tuple[Array, None]:
        span, low = scale
        partners = blocks[SHIFTS ^ span]
        upper = (blocks & low) | ((partners & low) << span)
        lower = (blocks & ~low) | ((partners >> span) & low)
        return jnp.where((SHIFTS & span == 0)[:, None], upper, lower), None

    return lax.scan(exchange, blocks, (jnp.asarray(SPANS), jnp.asarray(LOW_HALVES)))[0]


def _flip_by_bits(blocks: Array) -> Array:
    """The same, with more arithmetic but in one pass over memory, which suits a GPU."""
    return any_bits((blocks >> SHIFTS[:, None, None] & 1) << SHIFTS[:, None], axis=1)


def multiply(left: Array, right: Array) -> Array:
    """Each step adds the rows of `right` that one word of `left` chooses."""
    words = left.shape[-1]
    blocks = pad_axis(right, 1, WORD_BITS * words).reshape(len(right), words, WORD_BITS, -1)

    def add_chosen(sums: Array, step: tuple[Array, Array]) -> tuple[Array, None]:
        choices, block = step
        masks = -(choices[:, None] >> SHIFTS[:, None] & 1)
        return sums ^ xor_bits(masks[..., None] & block[:, :, None], axis=1), None

    zeros = left[..., :1] & right[:, :1] & 0
    return lax.scan(add_chosen, zeros, (jnp.moveaxis(left, -1, 0), blocks.swapaxes(0, 1)))[0]
