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

from jaxstab.base import limits
from jaxstab.base.types import Shape
from jaxstab.runtime.chunks import chunk_size, map_chunks, map_shards
from jaxstab.runtime.paths import keep_small, on_host, usual_promotion, xp
from jaxstab.runtime.programs import program, static_names

T = TypeVar("T")

# The type and axes of one item, such as "uint32[V, words]". A pytree has one for each array. An
# argument that comes in several types has a function, which gives those of the value at hand.
Item = str | tuple[str, ...] | Callable[[Any], tuple[str, ...]]

_TYPES = {"bool": bool, "int": int, "uint8": np.uint8, "uint32": np.uint32, "float32": np.float32}
# The largest array is alive together with the one that is made from it.
_COPIES = 2


class _Layout(NamedTuple):
    """What the declared items come to, for the arguments of one call."""

    axis_lengths: dict[str, int]
    item_bytes: int
    # For each array, how many of its last axes belong to one item.
    item_ndims: list[int]
    batch: Shape
    # Whether each array has exactly one batch axis.
    is_flat: bool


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
        names, static = list(inspect.signature(function).parameters), static_names(function)
        largest_needs = list(inspect.signature(largest).parameters) if largest else []

        @functools.wraps(function)
        def over_batch(*args: Any, **kwargs: Any) -> T:
            arguments = dict(zip(names, args, strict=False)) | kwargs
            arrays, structure = jax.tree.flatten([arguments[name] for name in items])
            declared = [
                item(arguments[name]) if callable(item) else item for name, item in items.items()
            ]
            types = [(array.shape, array.dtype) for array in arrays]
            layout = _match_items(tuple(items), tuple(declared), tuple(types))
            working_bytes = largest_bytes = 0
            if largest is not None:
                known = arguments | layout.axis_lengths
                largest_bytes = largest(*[known[name] for name in largest_needs])
                working_bytes = layout.item_bytes + _COPIES * largest_bytes

            if on_host():
                count = math.prod(layout.batch)
                keep_small(count, working_bytes)
                # Only a call that was forced into NumPy can be long enough to need chunks.
                chunk = chunk_size(working_bytes) if largest and count > 1 else count
                if layout.is_flat and count <= min(chunk, limits.BATCH_ENTRIES):
                    return function(*args, **kwargs)
                if not layout.batch:
                    single = jax.tree.unflatten(structure, [array[None] for array in arrays])
                    found = function(**arguments | dict(zip(items, single, strict=True)))
                    return jax.tree.map(lambda array: array.squeeze(0), found)
            else:
                chunk = (
                    chunk_size(working_bytes, max(largest_bytes, layout.item_bytes))
                    if largest
                    else 0
                )

            fixed = {name: arguments.pop(name) for name in static if name in arguments}
            others = {name: value for name, value in arguments.items() if name not in items}
            shared, shared_structure = jax.tree.flatten(others)

            def on_chunk(*parts: Array) -> T:
                with_batch = zip(
                    items, jax.tree.unflatten(structure, parts[: len(arrays)]), strict=True
                )
                whole = jax.tree.unflatten(
                    shared_structure, [a.squeeze(0) for a in parts[len(arrays) :]]
                )
                return function(**dict(with_batch), **whole, **fixed)

            # An argument without batch axes is one item, which the whole batch shares.
            item_ndims = layout.item_ndims + [array.ndim for array in shared]
            aligned = _align(arrays + shared, item_ndims, len(layout.batch))
            map_over_batch = map_chunks if on_host() else _map_in_jax
            return map_over_batch(on_chunk, aligned, len(layout.batch), chunk or None)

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
    arrays = jax.tree.leaves(arguments)
    if on_host() and len({len(array) for array in arrays}) == 1:
        return arguments
    zeros = functools.reduce(xp.logical_or, map(_false_for_each_item, arrays))

    def fill(array: Array) -> Array:
        return array ^ xp.expand_dims(zeros, tuple(range(1, array.ndim)))

    return jax.tree.map(fill, arguments)


def _false_for_each_item(array: Array) -> Array:
    no_entries = array[:, None][:, :0]
    return no_entries.any(tuple(range(1, no_entries.ndim)))


@functools.lru_cache(maxsize=1024)
def _match_items(
    names: tuple[str, ...],
    items: tuple[str | tuple[str, ...], ...],
    types: tuple[tuple[Shape, Any], ...],
) -> _Layout:
    """Assert that each array, of the shape and type in `types`, ends in the axes of its item."""
    declarations = [
        (name, declaration)
        for name, item in zip(names, items, strict=True)
        for declaration in ([item] if isinstance(item, str) else item)
    ]
    lengths: dict[str, int] = {}
    item_bytes, item_ndims, batches = 0, [], []
    for (name, declaration), (shape, dtype) in zip(declarations, types, strict=True):
        type_name, *axes = re.findall(r"\w+", declaration)
        for axis, length in zip(reversed(axes), reversed(shape), strict=False):
            lengths.setdefault(axis, int(axis) if axis.isdigit() else length)

        array, message = jax.ShapeDtypeStruct(shape, dtype), f"{name} is {declaration}"
        chex.assert_shape(array, (..., *map(lengths.get, axes)), custom_message=message)
        chex.assert_type(array, _TYPES[type_name], custom_message=message)
        item_bytes += dtype.itemsize * math.prod(lengths[axis] for axis in axes)
        item_ndims.append(len(axes))
        batches.append(shape[: len(shape) - len(axes)])
    is_flat = all(len(batch) == 1 for batch in batches)
    return _Layout(lengths, item_bytes, item_ndims, np.broadcast_shapes(*batches), is_flat)


def _align(arrays: Sequence[Array], item_ndims: Sequence[int], batch_ndim: int) -> list[Array]:
    """Give all arrays so many batch axes."""
    pairs = zip(arrays, item_ndims, strict=True)
    return [array[(None,) * (batch_ndim + item - array.ndim)] for array, item in pairs]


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
