"""Layers of column operations on pairs of sites. `kernels.sweep_ring` gives the rules."""

from typing import Any

import chex
import jax.numpy as jnp
from jax import Array, lax

from jaxstab.bits.words import any_bits
from jaxstab.runtime.arrays import take

# The bits of a step, above its map: four requests for its site, and then its partner's code.
PIVOT_BIT, FORGET_0_BIT, FORGET_1_BIT, LAST_PIVOT_BIT, PARTNER_BIT = range(16, 21)


def sweep_ring(matrices: Array, steps: Array, offsets: Array) -> Array:
    matrix, _ = _sweep(matrices, steps, offsets, None)
    return matrix


def sweep_mixed_ring(
    matrices: Array, steps: Array, offsets: Array, logical: Array
) -> tuple[Array, Array]:
    matrix, after = _sweep(matrices, steps, offsets, logical.T[:, None, None])
    return matrix, after[:, 0, 0].T


def _sweep(matrices: Array, steps: Array, offsets: Array, logical: Any) -> tuple[Array, Any]:
    chex.assert_rank([matrices, steps], [4, 3])
    sites = jnp.arange(matrices.shape[-1], dtype=jnp.int32)

    def visit(state: tuple[Array, Any], step: tuple[Array, Array]) -> tuple[Any, None]:
        (matrix, logical), (site, bits) = state, step
        if logical is None:
            return (_measure(matrix, site, bits >> PIVOT_BIT & 1), None), None
        for bit in range(PIVOT_BIT, PARTNER_BIT):
            matrix, logical = _change_mixed(matrix, logical, site, bits >> bit & 1, bit)
        return (matrix, logical), None

    def layer(state: tuple[Array, Any], steps: Array) -> tuple[Any, None]:
        partners = sites[:, None] + take(offsets.T, (steps >> PARTNER_BIT).astype(jnp.int32), 0)
        state = _map_pairs(state[0], steps, partners), state[1]
        return lax.scan(visit, state, (sites, steps))[0], None

    # Axes: word, column, site, batch.
    start = matrices.transpose(2, 1, 3, 0), logical
    (matrix, logical), _ = lax.scan(layer, start, steps.transpose(1, 2, 0))
    return matrix.transpose(3, 1, 0, 2), logical


def _map_pairs(matrix: Array, steps: Array, partners: Array) -> Array:
    others = take(matrix, partners[None, None], 2)
    maps = steps & 0xFFFF
    maps |= take(maps, partners, 0) >> 8
    maps = jnp.stack([maps, maps >> 4])
    for bit, term in enumerate([matrix[:, :1], matrix[:, 1:], others[:, :1], others[:, 1:]]):
        matrix ^= jnp.where(maps & (1 << bit) != 0, term, 0)
    return matrix


def _measure(matrix: Array, site: Array, wanted: Array) -> Array:
    column = _column(matrix, site, wanted, 0)
    pivot = _first_row(column)
    return _with_letter(_add_row(matrix, pivot, column), pivot, site, 1)


def _change_mixed(
    matrix: Array, logical: Array, site: Array, wanted: Array, request: int
) -> tuple[Array, Array]:
    side, half = int(request == FORGET_1_BIT), len(logical)
    column = _column(matrix, site, wanted, side)
    stabilizer = _first_row(column[:half] & ~logical)
    none = jnp.zeros_like(stabilizer)
    if request in (FORGET_0_BIT, FORGET_1_BIT):
        # The old stabilizer moves to its row in the second half.
        targets = column ^ jnp.concatenate([none, stabilizer])
        pivot = jnp.concatenate([stabilizer, none])
        matrix = _with_letter(_add_row(matrix, pivot, targets), pivot, site, 1 - side)
        return matrix, logical | stabilizer

    is_found = stabilizer.any(0, keepdims=True)
    pivot = jnp.where(is_found, jnp.concatenate([stabilizer, none]), _first_row(column))
    pair = pivot[:half] | pivot[half:]
    matrix = _add_row(matrix, pivot, column) & ~jnp.concatenate([pair, pair])
    return _with_letter(matrix, jnp.concatenate([pair, none]), site, 1), logical & ~pair


def _column(matrix: Array, site: Array, wanted: Array, side: int) -> Array:
    return jnp.where(
        wanted != 0, lax.dynamic_slice_in_dim(matrix[:, side : side + 1], site, 1, 2), 0
    )


def _first_row(rows: Array) -> Array:
    words = jnp.arange(len(rows), dtype=jnp.uint32)[:, None, None, None]
    first_word = jnp.where(rows != 0, words, len(words)).min(0)
    return jnp.where(words == first_word, rows & -rows, 0)


def _add_row(matrix: Array, row: Array, targets: Array) -> Array:
    """If the row is among the targets, that clears it."""
    return matrix ^ jnp.where(any_bits(matrix & row, axis=0) != 0, targets, 0)


def _with_letter(matrix: Array, row: Array, site: Array, side: int) -> Array:
    lone = (jnp.arange(2)[:, None] == side) & (jnp.arange(matrix.shape[2]) == site)
    return matrix | jnp.where(lone[..., None], row, 0)
