"""The kernels, each one JAX function over a portable, a CPU and a CUDA implementation.

A user's arguments are checked before they get here.
"""

from collections.abc import Callable
from functools import partial

import chex
import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxstab.base.batching import batched
from jaxstab.base.pieces import map_pieces, piece_size
from jaxstab.gf2 import cpu, portable
from jaxstab.gf2.bits import num_words, pad_axis
from jaxstab.gf2.cuda import trust
from jaxstab.gf2.matrices import MATRIX, identity, keep_rows
from jaxstab.gf2.selection import select_cuda_kernels, select_kernels

# The portable kernels pass over a piece once per panel, so on a CPU it should stay in cache:
# well inside if that leaves enough matrices to vectorise across, and in any case not far outside.
_LOW_CACHE_BYTES, _HIGH_CACHE_BYTES = 256 << 10, 1 << 20
_MIN_LANES = 64


@batched(matrices=MATRIX)
def rank(matrices: Array) -> Array:
    """The rank of each matrix, as int32 (...)."""
    return _eliminate("rank", matrices)


@batched(matrices=MATRIX)
def reduce_rows(matrices: Array) -> Array:
    """The rows of the reduced echelon form, each left where its pivot was found.

    A row comes out zero exactly if it is a sum of earlier rows.
    """
    *_, rows, words = matrices.shape
    return _eliminate("reduce_rows", matrices)[..., :rows, :words]


def relations(matrices: Array) -> Array:
    """Packed choices of rows that sum to zero, (..., rows, ceil(rows / 32)).

    Those that are not zero are a basis, with one for each row that depends on earlier ones.
    """
    *batch, rows, words = matrices.shape
    record = jnp.broadcast_to(identity(rows), (*batch, rows, num_words(rows)))
    sums, choices = jnp.split(reduce_rows(jnp.concatenate([matrices, record], -1)), [words], -1)
    return keep_rows(choices, ~sums.any(-1))


@batched(matrices=MATRIX)
def reduce_form(matrices: Array) -> tuple[Array, Array]:
    """Rank and sign, as int32 (...), of symmetric matrices with linear terms on the diagonal."""
    result = _eliminate("reduce_form", matrices)
    return result[..., 0], result[..., 1]


def sweep_ring(matrices: Array, steps: Array) -> Array:
    """Layers of operations on a matrix that has two columns at each site of a ring.

    `matrices` packs each column's rows into words. Each layer of `steps` acts in two stages.

    1. Bits 0 to 15 of a step map the columns of its site and the next; such pairs must not
       overlap. The low byte is for the site, and the high byte for the next. Its bit 4i + k adds
       old column k to column i, where k = 0, 1 are the same site's and k = 2, 3 the other's.
    2. Each site with bit 16 pivots, in order: the first row with a 1 in the site's column 0 is
       added to all the others that have one, and is replaced by a lone 1 in its column 1.
    """
    batch, _, words, sites = matrices.shape
    chex.assert_shape([matrices, steps], [(batch, 2, words, sites), (batch, None, sites)])
    chex.assert_type([matrices, steps], jnp.uint32)
    return _by_platform("sweep_ring", matrices, steps)


def run_portable(operation: str, matrices: Array, *steps: Array) -> Array:
    """A portable kernel. An elimination takes its batch in pieces."""
    if steps:
        return portable.sweep_ring(matrices, *steps)
    item_bytes = 4 * matrices.shape[-2] * matrices.shape[-1]
    piece = piece_size(item_bytes)
    if jax.default_backend() == "cpu":
        piece = max(_LOW_CACHE_BYTES // item_bytes, _MIN_LANES)
        piece = min(piece, max(_HIGH_CACHE_BYTES // item_bytes, 1))
    return map_pieces(getattr(portable, operation), [matrices], 1, piece)


def _eliminate(operation: str, matrices: Array) -> Array:
    # Zero rows and columns change no result, and spare the kernels the empty case.
    for axis in (-2, -1):
        matrices = pad_axis(matrices, axis, max(1, matrices.shape[axis]))
    return _by_platform(operation, matrices)


def _by_platform(operation: str, *arrays: Array) -> Array:
    """Leaves the choice until the program is lowered for a device."""
    compiled: dict[str, Callable[..., Array]] = {}
    if select_kernels().instruction_set:
        compiled["cpu"] = partial(cpu.call, operation)
    if kernel := select_cuda_kernels().find(operation, arrays[0].shape):
        compiled[trust.PLATFORM.lower()] = kernel
    default = partial(run_portable, operation)
    return (
        lax.platform_dependent(*arrays, default=default, **compiled)
        if compiled
        else default(*arrays)
    )
