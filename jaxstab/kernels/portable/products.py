"""The product of two matrices of bits."""

import jax.numpy as jnp
from jax import Array, lax

from jaxstab.bits.words import SHIFTS, WORD_BITS, pad_axis, xor_bits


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
