"""`program`, which compiles a function only where that pays.

XLA takes about a second to compile a program for new shapes, and a small state takes microseconds
to evaluate. So small eager calls run the same source in NumPy, with the native kernels.
"""

import functools
import inspect
import math
import time
from collections import defaultdict
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

import jax
import numpy as np

from jaxstab.runtime.arrays import NeedsCompiler, on_host, require_compiler, using_numpy
from jaxstab.runtime.tracing import is_tracing

T = TypeVar("T")

# Once calls of one shape have taken this long on the host, it is time to compile for that shape.
HOST_SECONDS = 1.0
# A short program is also quick to compile, so a call counts for no less than this.
_LEAST_SECONDS = 0.005
# What a call on the host may work on. Where it has few items, their kernels outweigh NumPy's part.
_BATCH_BYTES, _ONE_ITEM_BYTES = 256 << 10, 32 << 20

# For each function and shapes, the time spent on the host. Infinite where it cannot run there.
_spent: dict[Hashable, float] = defaultdict(float)


def keep_small(items: int, item_bytes: int) -> None:
    """Have the call compiled, unless NumPy can pass over so many bytes in little time."""
    if items == 0 or items * item_bytes > max(_BATCH_BYTES, _ONE_ITEM_BYTES // items):
        require_compiler()


def static_names(function: Callable[..., Any]) -> list[str]:
    parameters = inspect.signature(function).parameters
    return [name for name, p in parameters.items() if p.kind is p.KEYWORD_ONLY]


def program(function: Callable[..., T]) -> Callable[..., T]:
    """As `jax.jit`, for a function written in `arrays.xp`. Keyword-only arguments are static."""
    static = static_names(function)
    compiled = jax.jit(function, static_argnames=static)

    @functools.wraps(function)
    def call(*args: Any, **kwargs: Any) -> T:
        if on_host():
            return function(*args, **kwargs)
        fixed = {name: kwargs.pop(name) for name in static if name in kwargs}
        leaves, structure = jax.tree.flatten((args, kwargs))
        if all(map(suits_host, leaves)):
            shapes = function, structure, *map(np.shape, leaves), *fixed.items()
            if _spent[shapes] < HOST_SECONDS and not is_tracing():
                own_args, own_kwargs = jax.tree.unflatten(structure, map(_read_only, leaves))
                start = time.perf_counter()
                try:
                    with using_numpy():
                        result = function(*own_args, **own_kwargs, **fixed)
                except NeedsCompiler:
                    _spent[shapes] = math.inf
                else:
                    _spent[shapes] += max(time.perf_counter() - start, _LEAST_SECONDS)
                    return jax.device_put(jax.tree.map(_as_result, result))
        return compiled(*args, **kwargs, **fixed)

    return call


def suits_host(leaf: Any) -> bool:
    """Whether it is known, neither empty nor large, and not placed on a device by its owner."""
    if isinstance(leaf, jax.core.Tracer) or getattr(leaf, "committed", False):
        return False
    return 0 < getattr(leaf, "nbytes", 1) <= _ONE_ITEM_BYTES


def _read_only(leaf: Any) -> Any:
    view = np.asarray(leaf).view()
    view.flags.writeable = False
    return view


def _as_result(array: Any) -> Any:
    """A copy, since the device may share its memory. NumPy counts in int64, and cores in int32."""
    return np.array(array, np.int32 if array.dtype == np.int64 else None, order="C")
