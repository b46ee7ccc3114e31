"""The array operations that programs are written in: JAX's, or NumPy's while `on_host()`.

`xp` stands for `jax.numpy` or `numpy`. The functions cover what the two spell differently.
In NumPy, `a += b` changes `a` for all who hold it, so programs write `a = a + b`.
"""

import contextlib
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from typing import TYPE_CHECKING, Any, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxstab.base.ownership import owned
from jaxstab.errors import holding
from jaxstab.runtime import transfers

Carry = TypeVar("Carry")

_ON_HOST = ContextVar("on_host", default=False)


class NeedsCompiler(Exception):
    """Ends an attempt on the host. The whole call is then compiled instead."""


class _Namespace:
    def __getattr__(self, name: str) -> Any:
        return getattr(np if _ON_HOST.get() else jnp, name)


if TYPE_CHECKING:
    xp = jnp
else:
    xp = _Namespace()


def on_host() -> bool:
    return _ON_HOST.get()


def on_cpu() -> bool:
    return on_host() or not transfers.has_accelerator()


@contextlib.contextmanager
def using_numpy() -> Iterator[None]:
    # Words are meant to wrap.
    with holding(_ON_HOST, True), np.errstate(over="ignore"):
        yield


def require_compiler() -> None:
    """For code that only XLA can run, or that is too much work for NumPy."""
    if on_host():
        raise NeedsCompiler


def to_device(array: Any) -> Array:
    """As `jnp.array`, which would compile a program for each new shape."""
    if on_host() or isinstance(array, jax.Array):
        return array
    with jax.transfer_guard_host_to_device("allow"):
        return transfers.put(owned(np.asarray(array)))


def broadcast(array: Any, shape: tuple[int, ...]) -> Any:
    """`broadcast_to`, which leaves a known array in NumPy, where it costs nothing."""
    return (np if isinstance(array, np.ndarray) else jnp).broadcast_to(array, shape)


def zeros_from(array: Array) -> Array:
    """As `zeros_like`, but computed from the array. XLA folds that away.

    So `shard_map` knows that the zeros, and all made with them, vary across devices as it does.
    """
    return array * np.zeros((), array.dtype)


def scan(step: Callable[[Carry, Any], tuple[Carry, Any]], carry: Carry, xs: Any) -> Any:
    """As `lax.scan`."""
    if not on_host():
        return lax.scan(step, carry, xs)
    (arrays, structure), outputs = jax.tree.flatten(xs), []
    for entries in zip(*arrays, strict=True):
        carry, output = step(carry, jax.tree.unflatten(structure, entries))
        outputs.append(output)
    return carry, jax.tree.map(lambda *parts: np.stack(parts), *outputs or [None])


def repeat_while(
    goes_on: Callable[[Carry], Any], step: Callable[[Carry], Carry], x: Carry
) -> Carry:
    """As `lax.while_loop`."""
    if not on_host():
        return lax.while_loop(goes_on, step, x)
    while goes_on(x):
        x = step(x)
    return x


def take(array: Array, indices: Array, axis: int) -> Array:
    """`take_along_axis`, where an index out of range takes the nearest end."""
    if on_host():
        return xp.take_along_axis(array, np.clip(indices, 0, array.shape[axis] - 1), axis)
    return jnp.take_along_axis(array, indices, axis, mode="clip")


def take_slice(array: Array, start: Array | int, size: int) -> Array:
    if on_host():
        return array[int(start) : int(start) + size]
    return lax.dynamic_slice_in_dim(array, start, size)


def count_ones(words: Array) -> Array:
    """The set bits of each uint32 word, as uint32."""
    return xp.bitwise_count(words).astype(np.uint32) if on_host() else lax.population_count(words)


def leading_zeros(words: Array) -> Array:
    """The zeros above the highest set bit of each uint32 word, as uint32."""
    return (32 - xp.frexp(words)[1]).astype(np.uint32) if on_host() else lax.clz(words)
