"""Moves the arrays of a small call between NumPy and a device, no more often than it must.

On a CPU that costs nothing. From a GPU, each fetch waits for the device. So a small array that was
put there from NumPy remembers its source, and the next small call takes that instead.
"""

import weakref
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import jax
import numpy as np

from jaxstab.runtime import forks

# The most that a call fetches from an accelerator, before it knows that NumPy will take the call.
FETCH_BYTES = 256 << 10
_WAYS = ("host_to_device", "device_to_host", "device_to_device")
_GUARDS = [f"jax_transfer_guard_{way}" for way in _WAYS]

# By the id of a device's array, for as long as that array lives.
_sources: dict[int, Any] = {}


def allowed() -> AbstractContextManager[Any]:
    """Lifts any `jax.transfer_guard`. That takes a while, so it first looks whether one is set."""
    is_guarded = any(getattr(jax.config, guard) for guard in _GUARDS)
    return jax.transfer_guard("allow") if is_guarded else nullcontext()


def put(arrays: Any) -> Any:
    """`jax.device_put`, for NumPy arrays that will never change."""
    _refuse_accelerator_in_fork()
    placed = jax.device_put(arrays)
    if has_accelerator():
        for source, array in zip(jax.tree.leaves(arrays), jax.tree.leaves(placed), strict=True):
            # JAX narrows 64-bit types, and under a trace it may give a tracer.
            is_same = array.dtype == source.dtype and not isinstance(array, jax.core.Tracer)
            if is_same and source.nbytes <= FETCH_BYTES:
                _sources[id(array)] = source
                weakref.finalize(array, _sources.pop, id(array), None)
    return placed


def fetch(arrays: list[Any]) -> list[Any]:
    """The arrays in NumPy. All that must come from a device travel together."""
    _refuse_accelerator_in_fork()
    if has_accelerator():
        arrays = jax.device_get([_sources.get(id(array), array) for array in arrays])
    return [np.asarray(array) for array in arrays]


def is_cheap_to_fetch(arrays: list[Any]) -> bool:
    if not has_accelerator():
        return True
    remote = [a for a in arrays if isinstance(a, jax.Array) and id(a) not in _sources]
    return sum(array.nbytes for array in remote) <= FETCH_BYTES


def _refuse_accelerator_in_fork() -> None:
    """Even a call in NumPy reads from the default device, and leaves its results there."""
    if forks.is_fork() and has_accelerator():
        forks.refuse_in_fork(f"moving arrays to and from a {jax.default_backend().upper()}")


def has_accelerator() -> bool:
    return jax.default_backend() != "cpu"
