"""`batched`, which turns a function that sees one batch axis into a program for any batch axes."""

import functools
import inspect
import math
import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeVar

import chex
import jax
import numpy as np
from jax import Array

from jaxstab.base.types import Shape
from jaxstab.runtime.arrays import on_host, xp
from jaxstab.runtime.chunks import chunk_size, map_chunks, map_shards
from jaxstab.runtime.paths import keep_small, usual_promotion
from jaxstab.runtime.programs import program, static_names

T = TypeVar("T")

# The type and axes of one item, such as "uint32[V, words]". A pytree has one for each array.
Item = str | tuple[str, ...]
# The shape and type of each array of one argument.
_Types = tuple[tuple[Shape, Any], ...]

_TYPES = {"bool": bool, "int": int, "uint32": np.uint32, "float32": np.float32}
# The largest array is alive together with the one that is made from it.
_COPIES = 2


class _Layout(NamedTuple):
    """What the declared items come to, for the arguments of one call."""

    axis_lengths: dict[str, int]
    item_bytes: int
    # For each array, how many of its last axes belong to one item.
    item_ndims: list[int]


def batched(
    *, largest: Callable[..., int] | None = None, **items: Item
) -> Callable[[Callable[..., T]], Callable[..., T]]:
    """Make a `program` that runs a function over the batch axes of some of its arguments.

    Each keyword in `items` names a batched argument, and declares one item of it. Axes with the
    same name must have the same length. Whatever axes come before those are batch axes, and they
    broadcast between the arguments.

    The function is called once for each chunk of the batch. It gets a batched argument with exactly
    one leading axis: as long as the chunk, or of length 1 if the whole chunk shares that argument.
    It gets other arrays whole, and its keyword-only arguments are static. It returns arrays as long
    as the chunk. It must not close over traced values, and it is not differentiable.

    `largest` returns the bytes of the largest array that the function builds for one item, and so
    sets the length of a chunk. Its parameters name axes or arguments of the function. Without
    `largest`, the whole batch is one chunk.

    >>> from jaxstab.runtime.batching import batched
    >>> @batched(matrix="int[m, n]", vector="int[n]", largest=lambda m, n: 4 * m * n)
    ... def product(matrix, vector):
    ...     return (matrix * vector[:, None]).sum(-1)
    >>> product(np.ones((5, 1, 2, 3), int), np.ones((7, 3), int)).shape
    (5, 7, 2)
    """

    def decorate(function: Callable[..., T]) -> Callable[..., T]:
        signature, static = inspect.signature(function), static_names(function)
        largest_needs = list(inspect.signature(largest).parameters) if largest else []

        @functools.wraps(function)
        def over_batch(*args: Any, **kwargs: Any) -> T:
            arguments = signature.bind(*args, **kwargs).arguments
            types = tuple(_types(arguments[name]) for name in items)
            layout = _match_items(tuple(items.items()), types)
            working_bytes = largest_bytes = 0
            if largest is not None:
                known = arguments | layout.axis_lengths
                largest_bytes = largest(*(known[name] for name in largest_needs))
                working_bytes = layout.item_bytes + _COPIES * largest_bytes

            fixed = {name: arguments.pop(name) for name in static if name in arguments}
            with_batch = [arguments.pop(name) for name in items]
            # An argument without batch axes is one item, which the whole batch shares.
            arrays, structure = jax.tree.flatten((with_batch, arguments))
            item_ndims = layout.item_ndims + [array.ndim for array in jax.tree.leaves(arguments)]

            def on_chunk(*chunk: Array) -> T:
                with_batch, whole = jax.tree.unflatten(structure, chunk)
                whole = jax.tree.map(lambda array: array.squeeze(0), whole)
                return function(**dict(zip(items, with_batch, strict=True)), **whole, **fixed)

            arrays, batch_ndim = _align(arrays, item_ndims)
            if on_host():
                return _map_in_numpy(on_chunk, arrays, batch_ndim, working_bytes)
            array_bytes = max(largest_bytes, layout.item_bytes)
            chunk = chunk_size(working_bytes, array_bytes) if largest else None
            return _map_in_jax(on_chunk, arrays, batch_ndim, chunk)

        return program(over_batch)

    return decorate


def map_parts(function: Callable[[Array], T], parts: Array, items: int, largest: int) -> T:
    """Inside a function, apply `function` to as many `parts` at once as fit in memory.

    For each part, `function` builds `largest` bytes for each of the chunk's `items`.
    """
    return map_chunks(function, [parts], 1, max(1, chunk_size(_COPIES * largest, largest) // items))


def fill_chunk(*arguments: Any) -> tuple[Any, ...]:
    """Repeat a function's shared arguments, of bits or integers, to the length of the chunk.

    This XORs each array with zeros that were computed from all the others. A plain broadcast would
    not tell `shard_map` that every array now varies across devices if any does.
    """
    zeros = functools.reduce(xp.logical_or, map(_false_for_each_item, jax.tree.leaves(arguments)))

    def fill(array: Array) -> Array:
        return array ^ xp.expand_dims(zeros, tuple(range(1, array.ndim)))

    return jax.tree.map(fill, arguments)


def _false_for_each_item(array: Array) -> Array:
    no_entries = array[:, None][:, :0]
    return no_entries.any(tuple(range(1, no_entries.ndim)))


def _types(argument: Any) -> _Types:
    return tuple((array.shape, array.dtype) for array in jax.tree.leaves(argument))


@functools.lru_cache(maxsize=1024)
def _match_items(items: tuple[tuple[str, Item], ...], types: tuple[_Types, ...]) -> _Layout:
    """Assert that each argument ends in the axes that its item declares."""
    lengths: dict[str, int] = {}
    item_bytes, item_ndims = 0, []
    for (name, item), arrays in zip(items, types, strict=True):
        declarations = [item] if isinstance(item, str) else item
        for declaration, (shape, dtype) in zip(declarations, arrays, strict=True):
            type_name, *axes = re.findall(r"\w+", declaration)
            for axis, length in zip(reversed(axes), reversed(shape), strict=False):
                lengths.setdefault(axis, int(axis) if axis.isdigit() else length)

            array, message = jax.ShapeDtypeStruct(shape, dtype), f"{name} is {declaration}"
            chex.assert_shape(array, (..., *map(lengths.get, axes)), custom_message=message)
            chex.assert_type(array, _TYPES[type_name], custom_message=message)
            item_bytes += dtype.itemsize * math.prod(lengths[axis] for axis in axes)
            item_ndims.append(len(axes))
    return _Layout(lengths, item_bytes, item_ndims)


def _align(arrays: Sequence[Array], item_ndims: Sequence[int]) -> tuple[list[Array], int]:
    """Give all arrays the same number of batch axes, and return that number too."""
    batch_ndims = [array.ndim - item for array, item in zip(arrays, item_ndims, strict=True)]
    most = max(batch_ndims)
    aligned = [a[(None,) * (most - ndim)] for a, ndim in zip(arrays, batch_ndims, strict=True)]
    return aligned, most


def _map_in_numpy(
    function: Callable[..., T], arrays: Sequence[Array], ndim: int, working_bytes: int
) -> T:
    items = math.prod(np.broadcast_shapes(*(array.shape[:ndim] for array in arrays)))
    keep_small(items, working_bytes)
    # Only a call that was forced into NumPy can be long enough to need chunks.
    chunk = chunk_size(working_bytes) if working_bytes and items > 1 else None
    return map_chunks(function, arrays, ndim, chunk)


def _map_in_jax(
    function: Callable[..., T], arrays: Sequence[Array], ndim: int, chunk: int | None
) -> T:
    """As `map_shards`, but `vmap` adds a batch axis, and does not multiply each chunk's memory."""

    @jax.custom_batching.custom_vmap
    def mapped(*arrays: Array) -> T:
        # `vmap` traces this again, after the program around it has restored its caller's settings.
        with usual_promotion():
            return map_shards(function, arrays, ndim, chunk)

    @mapped.def_vmap
    def with_one_more_axis(_size: int, has_axis: list[bool], *arrays: Array) -> tuple[T, Any]:
        widened = [a if has else a[None] for a, has in zip(arrays, has_axis, strict=True)]
        result = _map_in_jax(function, widened, ndim + 1, chunk)
        return result, jax.tree.map(lambda _: True, result)

    return mapped(*arrays)
