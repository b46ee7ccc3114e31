"""Runs a function over any batch axes, a piece at a time and where each shard lives.

A *core* takes arrays with one leading axis, of the piece's length or of length 1 for an
argument that the whole piece shares, and returns a pytree of arrays of the piece's length.
"""

import math
import os
import sys
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, Self, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.sharding import NamedSharding, PartitionSpec

from jaxstab.base.checks import AnyArray, Shape, is_traced
from jaxstab.errors import LimitError

T = TypeVar("T")

# Kernels work across this many matrices at once, so pieces are multiples of it.
_GROUP = 16
_CORE_PIECE_BYTES = 4 << 20
# XLA holds a few copies of a piece, and the caller's arrays need room too.
_PIECES_IN_MEMORY = 16
_DEFAULT_MEMORY = 2 << 30
# No array of a piece may outgrow 32-bit indices.
_MAX_PIECE_BYTES = 1 << 30


class Batch(ABC):
    """Indexing and iteration over the batch axes that lead every array of a pytree."""

    @property
    @abstractmethod
    def shape(self) -> Shape: ...

    def __getitem__(self, index: Any) -> Self:
        index = index if isinstance(index, tuple) else (index,)
        index = tuple(np.array(i, None if i else int) if isinstance(i, list) else i for i in index)
        if not is_traced(index):
            # NumPy refuses an index out of range, which JAX would silently clamp.
            np.broadcast_to(False, self.shape)[index]
        if not any(i is Ellipsis for i in index):
            index = (*index, Ellipsis)
        ndim = len(self.shape)
        return jax.tree.map(lambda a: a[(*index, *[slice(None)] * (a.ndim - ndim))], self)

    def __len__(self) -> int:
        if not self.shape:
            raise TypeError(f"this {type(self).__name__} has no batch axis")
        return self.shape[0]

    def __iter__(self) -> Iterator[Self]:
        return (self[i] for i in range(len(self)))

    def __repr__(self) -> str:
        """For results, which are dataclasses of arrays."""
        cells = (
            [f"shape={self.shape}"]
            if hasattr(next(iter(vars(self).values())), "shape") and self.shape
            else []
        )
        for name, value in vars(self).items():
            if isinstance(value, jax.Array | np.ndarray | np.generic) and not is_traced(value):
                text = np.array2string(np.asarray(value), separator=", ", threshold=8, edgeitems=2)
                value = " ".join(text.split()).replace("[ ", "[")
            cells.append(f"{name}={value}")
        return f"{type(self).__name__}({', '.join(cells)})"

    def __bool__(self) -> bool:
        return self.shape[:1] != (0,)


def piece_size(item_bytes: int) -> int:
    """How many items to take at once, given the working memory of one."""
    most = max(1, _piece_bytes() // max(1, item_bytes))
    if jax.default_backend() != "cpu":
        return most
    # Stay near the caches, but leave every thread a few groups.
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    return min(most, cores * max(_CORE_PIECE_BYTES // max(1, item_bytes), 4 * _GROUP))


def round_up(size: int) -> int:
    """A size found in the data, raised to one of four per doubling so that few programs serve."""
    return size + -size % max(4, 1 << max(0, size.bit_length() - 3))


def _piece_bytes() -> int:
    """A fixed share of the device's memory, if it reports any. A CPU does not."""
    memory = jax.local_devices()[0].memory_stats() or {}
    return min(memory.get("bytes_limit", _DEFAULT_MEMORY) // _PIECES_IN_MEMORY, _MAX_PIECE_BYTES)


def map_batch(
    core: Callable[..., T],
    arrays: Sequence[AnyArray],
    item_ndims: Sequence[int],
    piece: int | None,
) -> T:
    """`map_shards`, with `vmap` adding a batch axis rather than multiplying each piece's memory.

    The core must not close over traced values, and is not differentiable.
    """

    @jax.custom_batching.custom_vmap
    def mapped(*arrays: Array) -> T:
        return map_shards(core, arrays, item_ndims, piece)

    @mapped.def_vmap
    def _(size: int, has_axis: list[bool], *arrays: Array) -> tuple[T, Any]:
        result = mapped(*(a if has else a[None] for a, has in zip(arrays, has_axis, strict=True)))
        return result, jax.tree.map(lambda _: True, result)

    return mapped(*_align(arrays, item_ndims))


def map_shards(
    core: Callable[..., T],
    arrays: Sequence[AnyArray],
    item_ndims: Sequence[int],
    piece: int | None,
) -> T:
    """Apply `core` over the broadcast batch axes of `arrays`, at most `piece` items at a time.

    The last `item_ndims[k]` axes of `arrays[k]` are one item. Explicitly sharded batch axes
    stay on their devices.
    """
    aligned = _align(arrays, item_ndims)
    ndim = aligned[0].ndim - item_ndims[0]
    run = partial(_map_pieces, core, ndim, piece)
    shardings = [jax.typeof(array).sharding for array in aligned]
    sharded = [sharding for sharding in shardings if any(sharding.spec)]
    if not sharded:
        return run(*aligned)

    mesh = sharded[0].mesh
    names = [next((s.spec[k] for s in sharded if s.spec[k]), None) for k in range(ndim)]
    specs = tuple(
        PartitionSpec(
            *(name if size > 1 else None for name, size in zip(names, a.shape, strict=False))
        )
        for a in aligned
    )
    placed = jax.sharding.reshard(tuple(aligned), tuple(NamedSharding(mesh, s) for s in specs))
    return jax.shard_map(run, mesh=mesh, in_specs=specs, out_specs=PartitionSpec(*names))(*placed)


def _align(arrays: Sequence[AnyArray], item_ndims: Sequence[int]) -> list[Array]:
    """Give all arrays the same number of batch axes."""
    ndims = [array.ndim - item for array, item in zip(arrays, item_ndims, strict=True)]
    return [
        jnp.expand_dims(array, range(max(ndims) - ndim))
        for array, ndim in zip(arrays, ndims, strict=True)
    ]


def _map_pieces(core: Callable[..., T], ndim: int, piece: int | None, *arrays: Array) -> T:
    batch = np.broadcast_shapes(*(array.shape[:ndim] for array in arrays))
    total = math.prod(batch)
    if total >= 2**31:
        raise LimitError(f"a batch of shape {batch} has 2^31 entries or more; split it")
    if total == 0:
        items = [jax.ShapeDtypeStruct((1, *a.shape[ndim:]), a.dtype) for a in arrays]
        shapes = jax.eval_shape(core, *items)
        return jax.tree.map(lambda s: jnp.zeros(batch + s.shape[1:], s.dtype), shapes)

    size = _even_piece(total, piece or total)

    def run(start: Array | int) -> T:
        return core(*(_take(array, batch, start, size) for array in arrays))

    if size == total:
        flat = run(0)
    else:
        # The last piece overlaps the one before, so that one program serves all.
        starts = jnp.minimum(jnp.arange(0, total, size, dtype=jnp.int32), total - size)
        flat = jax.tree.map(partial(_join, overlap=-total % size), lax.map(run, starts))
    return jax.tree.map(lambda a: a.reshape(batch + a.shape[1:]), flat)


def _even_piece(total: int, most: int) -> int:
    """The size that cuts `total` into the fewest pieces with the least overlap."""
    if total <= most:
        return total
    step = _GROUP if most >= _GROUP else 1
    count = math.ceil(total / (most - most % step))
    return math.ceil(total / (count * step)) * step


def _take(array: Array, batch: Shape, start: Array | int, size: int) -> Array:
    """Items `start` to `start + size` of an array broadcast to `batch`, without the broadcast."""
    own = array.shape[: len(batch)]
    flat = array.reshape(math.prod(own), *array.shape[len(batch) :])
    if len(flat) == 1:
        return flat
    if own == batch:
        return lax.dynamic_slice_in_dim(flat, start, size)
    position = jnp.unravel_index(start + jnp.arange(size, dtype=jnp.int32), batch)
    return flat[jnp.ravel_multi_index(position, own, mode="clip")]


def _join(pieces: Array, overlap: int) -> Array:
    count, size, *item = pieces.shape
    return jnp.concatenate([pieces[:-1].reshape((count - 1) * size, *item), pieces[-1, overlap:]])
