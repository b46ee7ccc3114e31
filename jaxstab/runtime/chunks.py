"""Cuts a batch into chunks that fit in memory, and runs each where its shard lives."""

import math
import os
import sys
from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeVar

import jax
import numpy as np
from jax import Array
from jax.sharding import NamedSharding, PartitionSpec

from jaxstab.base import limits
from jaxstab.base.types import Shape
from jaxstab.errors import LimitError
from jaxstab.runtime.paths import on_cpu, require_compiler, scan, take_slice, xp

T = TypeVar("T")

# Kernels work across this many matrices at once, so chunks are multiples of it.
_GROUP = 16
_CPU_CORE_CHUNK_BYTES = 4 << 20, 24 << 20
# XLA holds a few copies of a chunk, and the caller's arrays need room too.
_CHUNKS_IN_MEMORY = 16
_DEFAULT_MEMORY = 2 << 30
# No array of a chunk may outgrow 32-bit indices.
_MAX_ARRAY_BYTES = 1 << 30


def chunk_size(item_bytes: int, array_bytes: int | None = None) -> int:
    """How many items to take at once, given the working memory of one, and its largest array."""
    largest = max(1, array_bytes or item_bytes)
    most = max(1, min(chunk_bytes() // max(1, item_bytes), _MAX_ARRAY_BYTES // largest))
    if not on_cpu():
        return most
    # Stay near the caches, but leave every thread a few groups, unless their memory would be so
    # large that the system has to clear it anew for each call.
    near, far = (own // max(1, item_bytes) for own in _CPU_CORE_CHUNK_BYTES)
    return min(most, count_cpu_cores() * max(near, min(far, 4 * _GROUP), _GROUP // 2))


def count_cpu_cores() -> int:
    if sys.platform == "linux":
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def round_up(size: int) -> int:
    """A size found in the data, raised to one of four per doubling so that few programs serve."""
    return size + -size % max(4, 1 << max(0, size.bit_length() - 3))


def chunk_bytes() -> int:
    """A fixed share of the device's memory, if it reports any. A CPU does not."""
    memory = jax.local_devices()[0].memory_stats() or {}
    return memory.get("bytes_limit", _DEFAULT_MEMORY) // _CHUNKS_IN_MEMORY


def map_shards(
    function: Callable[..., T], arrays: Sequence[Array], ndim: int, chunk: int | None
) -> T:
    """`map_chunks`, with explicitly sharded batch axes left on their devices."""

    def run(*arrays: Array) -> T:
        return map_chunks(function, arrays, ndim, chunk)

    shardings = [jax.typeof(array).sharding for array in arrays]
    sharded = [sharding for sharding in shardings if any(sharding.spec)]
    if not sharded:
        return run(*arrays)

    mesh = sharded[0].mesh
    names = [next((s.spec[k] for s in sharded if s.spec[k]), None) for k in range(ndim)]
    specs = tuple(
        PartitionSpec(
            *(name if size > 1 else None for name, size in zip(names, a.shape, strict=False))
        )
        for a in arrays
    )
    placed = jax.sharding.reshard(tuple(arrays), tuple(NamedSharding(mesh, s) for s in specs))
    return jax.shard_map(run, mesh=mesh, in_specs=specs, out_specs=PartitionSpec(*names))(*placed)


def map_chunks(
    function: Callable[..., T], arrays: Sequence[Array], ndim: int, chunk: int | None
) -> T:
    """Apply `function` over the first `ndim` axes of `arrays`, at most `chunk` items at a time.

    Those axes broadcast. The function gets them as one, of length 1 where all items share an array.
    """
    batch = np.broadcast_shapes(*(array.shape[:ndim] for array in arrays))
    total = math.prod(batch)
    if total > limits.BATCH_ENTRIES:
        raise LimitError(f"a batch of shape {batch} has 2^31 entries or more; split it")
    if total == 0:
        require_compiler()
        items = [jax.ShapeDtypeStruct((1, *a.shape[ndim:]), a.dtype) for a in arrays]
        shapes = jax.eval_shape(function, *items)
        return jax.tree.map(lambda s: xp.zeros(batch + s.shape[1:], s.dtype), shapes)

    size = _even_chunk(total, chunk or total)

    def run(start: Array | int) -> T:
        return function(*(_take(array, batch, start, size) for array in arrays))

    if size == total:
        flat = run(0)
    else:
        # The last chunk overlaps the one before, so that one program serves all.
        starts = xp.minimum(xp.arange(0, total, size, dtype=xp.int32), total - size)
        _, chunks = scan(lambda _, start: (None, run(start)), None, starts)
        flat = jax.tree.map(partial(_join, overlap=-total % size), chunks)
    return jax.tree.map(lambda a: a.reshape(batch + a.shape[1:]), flat)


def _even_chunk(total: int, most: int) -> int:
    """The size that cuts `total` into the fewest chunks with the least overlap."""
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
        return take_slice(flat, start, size)
    position = xp.unravel_index(start + xp.arange(size, dtype=xp.int32), batch)
    return flat[xp.ravel_multi_index(position, own, mode="clip")]


def _join(chunks: Array, overlap: int) -> Array:
    count, size, *item = chunks.shape
    return xp.concatenate([chunks[:-1].reshape((count - 1) * size, *item), chunks[-1, overlap:]])
