"""Operations on packed matrices, (..., rows, words), that need no elimination."""

import chex
import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxstab.gf2.bits import (
    LOW_HALVES,
    SHIFTS,
    SPANS,
    WORD_BITS,
    any_bits,
    num_words,
    pack,
    pad_axis,
    prefix_mask,
)

MATRIX = "uint32[rows, words]"


def below_diagonal(size: int) -> Array:
    """The square mask of entries whose column is less than their row."""
    return prefix_mask(jnp.arange(size, dtype=jnp.int32), num_words(size))


def identity(size: int) -> Array:
    rows = jnp.arange(size, dtype=jnp.int32)
    return prefix_mask(rows + 1, num_words(size)) ^ below_diagonal(size)


def diagonal(matrix: Array) -> Array:
    """The diagonal of a square matrix, as booleans (..., rows)."""
    return (matrix & identity(matrix.shape[-2])).any(-1)


def keep_rows(matrix: Array, wanted: Array) -> Array:
    """Zero the rows where `wanted`, (..., rows), is false."""
    return jnp.where(wanted[..., None], matrix, 0)


def place_rows(matrix: Array, positions: Array, size: int) -> Array:
    """Move row i to row `positions[i]` of `size` zero rows, dropping those that fall outside."""
    batch, rows, words = matrix.shape
    chex.assert_shape(positions, ({1, batch}, rows))
    placed = jnp.zeros((batch, size, words), matrix.dtype)
    return placed.at[jnp.arange(batch)[:, None], positions].set(matrix, mode="drop")


def select_rows(matrix: Array, wanted: Array, size: int) -> Array:
    """The rows where `wanted` is true, in order, and then zero rows up to `size`."""
    return place_rows(matrix, jnp.where(wanted, jnp.cumsum(wanted, -1) - 1, size), size)


def transpose(matrix: Array, width: int) -> Array:
    """The packed transpose of a matrix of `width` columns."""
    chex.assert_shape(matrix, (..., num_words(width)))
    *batch, rows, words = matrix.shape
    row_words = num_words(rows)
    blocks = pad_axis(matrix, -2, row_words * WORD_BITS)
    blocks = jnp.moveaxis(blocks.reshape(*batch, row_words, WORD_BITS, words), -2, 0)
    flip = _flip_by_quarters if jax.default_backend() == "cpu" else _flip_by_bits
    flat = flip(blocks.reshape(WORD_BITS, blocks[0].size))
    blocks = jnp.moveaxis(flat.reshape(blocks.shape), 0, -2).swapaxes(-1, -3)
    return blocks.reshape(*batch, words * WORD_BITS, row_words)[..., :width, :]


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


def symmetrize(triangle: Array) -> Array:
    """The symmetric matrix that has the entries of a square triangular one."""
    return triangle | transpose(triangle, triangle.shape[-2])


def inner_products(left: Array, right: Array) -> Array:
    """left · rightᵀ: (..., m, words) and (..., n, words) to (..., m, ceil(n / 32))."""

    # With words first, each step reads contiguous memory. The loop keeps that memory at m × n.
    lefts, rights = jnp.moveaxis(left, -1, 0)[..., None], jnp.moveaxis(right, -1, 0)[..., None, :]
    sums, _ = lax.scan(
        lambda sums, pair: (sums ^ (pair[0] & pair[1]), None),
        lefts[0] & rights[0],
        (lefts[1:], rights[1:]),
    )
    return pack(lax.population_count(sums) & 1 == 1)


def products_bytes(left_rows: int, right_rows: int) -> int:
    """The largest array of `inner_products`, which holds a word for each pair of rows."""
    return 4 * left_rows * right_rows
