"""Layers of column operations on a ring of sites. `kernels.sweep_ring` gives the rules."""

import chex
import jax.numpy as jnp
from jax import Array, lax

from jaxstab.bits.words import any_bits

PIVOT_BIT = 16


def sweep_ring(matrices: Array, steps: Array) -> Array:
    chex.assert_rank([matrices, steps], [4, 3])
    sites = jnp.arange(matrices.shape[-1], dtype=jnp.int32)

    def layer(matrix: Array, steps: Array) -> tuple[Array, None]:
        return lax.scan(_pivot, _map_pairs(matrix, steps), (sites, steps >> PIVOT_BIT))[0], None

    # Axes: word, column, site, batch.
    matrix, _ = lax.scan(layer, matrices.transpose(2, 1, 3, 0), steps.transpose(1, 2, 0))
    return matrix.transpose(3, 1, 0, 2)


def _map_pairs(matrix: Array, steps: Array) -> Array:
    maps = steps & 0xFFFF
    partners = jnp.where(maps != 0, jnp.roll(matrix, -1, 2), jnp.roll(matrix, 1, 2))
    maps |= jnp.roll(maps, 1, 0) >> 8
    maps = jnp.stack([maps, maps >> 4])
    for bit, term in enumerate([matrix[:, :1], matrix[:, 1:], partners[:, :1], partners[:, 1:]]):
        matrix ^= jnp.where(maps & (1 << bit) != 0, term, 0)
    return matrix


def _pivot(matrix: Array, step: tuple[Array, Array]) -> tuple[Array, None]:
    site, wanted = step
    column = jnp.where(wanted != 0, lax.dynamic_slice_in_dim(matrix[:, :1], site, 1, 2), 0)
    words = jnp.arange(len(column), dtype=jnp.uint32)[:, None, None, None]
    first_word = jnp.where(column != 0, words, len(words)).min(0)
    pivot = jnp.where(words == first_word, column & -column, 0)
    # The pivot row is added to itself too, which clears it.
    matrix ^= jnp.where(any_bits(matrix & pivot, axis=0) != 0, column, 0)
    lone = (jnp.arange(2)[:, None] == 1) & (jnp.arange(matrix.shape[2]) == site)
    return matrix | jnp.where(lone[..., None], pivot, 0), None
