"""`batched`, which turns a core that sees one batch axis into a program for any."""

import functools
import inspect
import math
import re
from collections.abc import Callable, Sequence
from itertools import starmap
from typing import Any, TypeVar

import chex
import jax
import numpy as np
from jax import Array

from jaxstab.base.types import Shape
from jaxstab.runtime.arrays import on_host, xp
from jaxstab.runtime.pieces import map_pieces, map_shards, piece_size
from jaxstab.runtime.programs import keep_small, program, static_names

T = TypeVar("T")

# The type and axes of one item, such as "uint32[V, words]". A pytree has one for each array.
Item = str | tuple[str, ...]
_Types = tuple[tuple[Shape, Any], ...]

_TYPES = {"bool": bool, "int": int, "uint32": np.uint32, "float32": np.float32}
# The largest array is alive together with the one that is made from it.
_COPIES = 2


def batched(
    *, largest: Callable[..., int] | None = None, **items: Item
) -> Callable[[Callable[..., T]], Callable[..., T]]:
    """Make a `program` that runs a core over the broadcast batch axes of the named arguments.

    Each item is asserted, and axes of one name must have one length. The core gets these arguments
    with one leading axis: a piece of the batch, or length 1 if the whole piece shares the argument.
    It returns arrays of the piece's length. Its keyword-only arguments are static, and it gets
    any others whole. It must not close over traced values, and is not differentiable.

    `largest` gives the bytes of the largest array that the core builds for one item, from the axes
    and arguments that it names. The length of a piece follows. Without it, the batch is one piece.

    >>> from jaxstab.runtime.batching import batched
    >>> @batched(matrix="int[m, n]", vector="int[n]", largest=lambda m, n: 4 * m * n)
    ... def product(matrix, vector):
    ...     return (matrix * vector[:, None]).sum(-1)
    >>> product(np.ones((5, 1, 2, 3), int), np.ones((7, 3), int)).shape
    (5, 7, 2)
    """

    def decorate(core: Callable[..., T]) -> Callable[..., T]:
        signature, static = inspect.signature(core), static_names(core)
        sized_by = list(inspect.signature(largest).parameters) if largest else []

        @functools.wraps(core)
        def over_batch(*args: Any, **kwargs: Any) -> T:
            arguments = signature.bind(*args, **kwargs).arguments
            types = tuple(_types(arguments[name]) for name in items)
            sizes, item_bytes, own_ndims = _match_items(tuple(items.items()), types)
            if largest is not None:
                item_bytes += _COPIES * largest(*map((arguments | sizes).get, sized_by))

            fixed = {name: arguments.pop(name) for name in static if name in arguments}
            own = [arguments.pop(name) for name in items]
            arrays, structure = jax.tree.flatten((own, arguments))
            item_ndims = [*own_ndims, *(array.ndim for array in jax.tree.leaves(arguments))]

            def on_piece(*arrays: Array) -> T:
                own, shared = jax.tree.unflatten(structure, arrays)
                shared = jax.tree.map(lambda array: array.squeeze(0), shared)
                return core(**dict(zip(items, own, strict=True)), **shared, **fixed)

            arrays, ndim = _align(arrays, item_ndims)
            if not on_host():
                piece = piece_size(item_bytes) if largest else None
                return _map_batch(on_piece, arrays, ndim, piece)
            batch = np.broadcast_shapes(*(array.shape[:ndim] for array in arrays))
            keep_small(math.prod(batch), item_bytes if largest else 0)
            return map_pieces(on_piece, arrays, ndim, None)

        return program(over_batch)

    return decorate


def map_parts(function: Callable[[Array], T], parts: Array, items: int, largest: int) -> T:
    """Inside a core, apply `function` to as many `parts` at once as fit in memory.

    For each part it builds `largest` bytes for each of the piece's `items`.
    """
    return map_pieces(function, [parts], 1, max(1, piece_size(_COPIES * largest) // items))


def fill_piece(*arguments: Any) -> tuple[Any, ...]:
    """Repeat a core's shared arguments, of bits or integers, to the piece's length."""
    # These zeros also tell shard_map that each array varies across devices if any does.
    zeros = (a[:, None][:, :0].any(_item_axes(a[None])) for a in jax.tree.leaves(arguments))
    nothing = functools.reduce(xp.logical_or, zeros)
    return jax.tree.map(lambda a: a ^ xp.expand_dims(nothing, _item_axes(a)), arguments)


def _item_axes(array: Array) -> tuple[int, ...]:
    return tuple(range(1, array.ndim))


def _types(argument: Any) -> _Types:
    return tuple((array.shape, array.dtype) for array in jax.tree.leaves(argument))


@functools.lru_cache(maxsize=1024)
def _match_items(
    items: tuple[tuple[str, Item], ...], types: tuple[_Types, ...]
) -> tuple[dict[str, int], int, list[int]]:
    """The length of each named axis, the bytes of one item, and its axes in each array."""
    sizes: dict[str, int] = {}
    item_bytes, item_ndims = 0, []
    for (name, item), own in zip(items, types, strict=True):
        declared = [item] if isinstance(item, str) else item
        for text, array in zip(declared, starmap(jax.ShapeDtypeStruct, own), strict=True):
            kind, *axes = re.findall(r"\w+", text)
            for axis, length in zip(reversed(axes), reversed(array.shape), strict=False):
                sizes.setdefault(axis, int(axis) if axis.isdigit() else length)
            shape = [sizes.get(axis) for axis in axes]
            chex.assert_shape(array, (..., *shape), custom_message=f"{name} is {text}")
            chex.assert_type(array, _TYPES[kind], custom_message=f"{name} is {text}")
            item_bytes += array.dtype.itemsize * math.prod(sizes[axis] for axis in axes)
            item_ndims.append(len(axes))
    return sizes, item_bytes, item_ndims


def _align(arrays: Sequence[Array], item_ndims: Sequence[int]) -> tuple[list[Array], int]:
    """Give all arrays the same number of batch axes, and say how many."""
    ndims = [array.ndim - item for array, item in zip(arrays, item_ndims, strict=True)]
    pairs = zip(arrays, ndims, strict=True)
    return [array[(None,) * (max(ndims) - ndim)] for array, ndim in pairs], max(ndims)


def _map_batch(core: Callable[..., T], arrays: Sequence[Array], ndim: int, piece: int | None) -> T:
    """`map_shards`, with `vmap` adding a batch axis rather than multiplying each piece's memory."""

    @jax.custom_batching.custom_vmap
    def mapped(*arrays: Array) -> T:
        return map_shards(core, arrays, ndim, piece)

    @mapped.def_vmap
    def _(size: int, has_axis: list[bool], *arrays: Array) -> tuple[T, Any]:
        widened = [a if has else a[None] for a, has in zip(arrays, has_axis, strict=True)]
        result = _map_batch(core, widened, ndim + 1, piece)
        return result, jax.tree.map(lambda _: True, result)

    return mapped(*arrays)
