"""The two paths of a call, NumPy and XLA: which one suits it, and how to write for both.

XLA takes about a second to compile a program for new shapes, and a small state takes microseconds
to evaluate. So a small call runs in NumPy, until calls like it have come often enough to pay for
compiling. The choice depends on arguments and counts alone, and is the same in every run.

Programs are written in `xp`, which stands for `jax.numpy` or `numpy`, and in the functions at the
end of this file. In NumPy, `a += b` changes `a` for all who hold it, so programs write `a = a + b`.
"""

import os
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxstab.base.checks import is_traced
from jaxstab.base.ownership import owned
from jaxstab.errors import InputError, holding
from jaxstab.runtime import forks, transfers

SWITCH = "JAXSTAB_RUN_IN"

# NumPy takes so many calls of one function and shapes, and then they are compiled.
NUMPY_CALLS = 200
# A larger call uses up more of those: one more for each so many bytes that it works on.
_BYTES_PER_CALL = 1 << 20
# The most that a call in NumPy may work on, for a long batch and for a single item.
_BATCH_BYTES, _ONE_ITEM_BYTES = 256 << 10, 32 << 20

# A full GPU does the work of about so many CPU cores, as docs/performance.md shows.
GPU_SPEED = 200

_PROBE = np.zeros((), np.float32)

Carry = TypeVar("Carry")


@dataclass
class Attempt:
    """One call in NumPy. If it `is_forced`, no amount of work sends it to XLA."""

    is_forced: bool
    work_bytes: int = 0

    @property
    def counts_as(self) -> int:
        return 1 + self.work_bytes // _BYTES_PER_CALL


_ATTEMPT: ContextVar[Attempt | None] = ContextVar("attempt", default=None)


def forced_path() -> str:
    """Either "numpy" or "xla", or "" if each call may choose."""
    setting = os.environ.get(SWITCH, "")
    if setting not in ("", "numpy", "xla"):
        raise InputError(f"{SWITCH}={setting} is not one of numpy, xla")
    return "numpy" if forks.is_fork() else setting


@contextmanager
def attempt_in_numpy(is_forced: bool) -> Iterator[Attempt]:
    attempt = Attempt(is_forced)
    # Words are meant to wrap.
    with holding(_ATTEMPT, attempt), np.errstate(over="ignore"):
        yield attempt


def keep_small(items: int, item_bytes: int) -> None:
    """Count a step's work, and hand the whole call to XLA if NumPy would be slow at that step."""
    if (attempt := _ATTEMPT.get()) is None:
        return
    attempt.work_bytes += items * item_bytes
    if items == 0:
        require_compiler()
    # A call with few items spends its time in the native kernels, so it may be larger.
    most_bytes = max(_BATCH_BYTES, _ONE_ITEM_BYTES // items)
    if items * item_bytes > most_bytes and not attempt.is_forced:
        require_compiler()


def suits_numpy(arrays: list[Any], forced: str) -> bool:
    """Whether a call on these arrays may start in NumPy, given the `forced_path`."""
    if forced == "xla":
        return False
    for array in arrays:
        if isinstance(array, jax.core.Tracer):
            return False
        size = getattr(array, "nbytes", 1)
        if size == 0 or not getattr(array, "is_fully_addressable", True):
            return False
        was_placed = getattr(array, "committed", False)
        if (was_placed or size > _ONE_ITEM_BYTES) and forced != "numpy":
            return False
    return forced == "numpy" or transfers.is_cheap_to_fetch(arrays)


def is_tracing() -> bool:
    """Whether JAX would trace even an operation on known values, as under `jit`."""
    if on_host():
        return False
    forks.note_that_jax_started()
    # The cheapest of JAX's operations: outside a trace it returns its argument.
    return isinstance(jax.lax.stop_gradient(_PROBE), jax.core.Tracer)


def eager_if_known(*values: Any) -> AbstractContextManager[None]:
    """Computes at once, even inside `jit`, unless some value is traced.

    JAX's context also evaluates parts of every program traced within it. That would settle the
    choice of kernels whatever the device, and bake in large masks, so it is a last resort.
    """
    if is_traced(values) or not is_tracing():
        return nullcontext()
    return jax.ensure_compile_time_eval()


@contextmanager
def usual_promotion() -> Iterator[None]:
    """jaxstab's code relies on NumPy's broadcasting and promotion, however strict its caller is.

    The settings hold for this thread alone, and only inside the block.
    """
    with jax.numpy_rank_promotion("allow"), jax.numpy_dtype_promotion("standard"):
        yield


class NeedsCompiler(Exception):
    """Ends an attempt on the host. The whole call is then compiled instead."""


class _Namespace:
    def __getattr__(self, name: str) -> Any:
        return getattr(np if _ATTEMPT.get() else jnp, name)


if TYPE_CHECKING:
    xp = jnp
else:
    xp = _Namespace()


def on_host() -> bool:
    return _ATTEMPT.get() is not None


def on_cpu() -> bool:
    return on_host() or not transfers.has_accelerator()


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
    if array.shape == shape:
        return array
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


def for_range(start: Any, stop: Any, step: Callable[[Any, Carry], Carry], carry: Carry) -> Carry:
    """As `lax.fori_loop`."""
    if not on_host():
        return lax.fori_loop(start, stop, step, carry)
    for number in range(start, stop):
        carry = step(number, carry)
    return carry


def either(
    condition: Array, if_true: Callable[..., Carry], if_false: Callable[..., Carry], *arguments: Any
) -> Carry:
    """As `lax.cond`."""
    if not on_host():
        return lax.cond(condition, if_true, if_false, *arguments)
    return (if_true if condition else if_false)(*arguments)


def set_rows(array: Array, rows: Array, values: Array) -> Array:
    """The array with these rows replaced. NumPy changes it in place, so it must have one holder."""
    if not on_host():
        return array.at[rows].set(values, mode="promise_in_bounds")
    np.asarray(array)[rows] = values
    return array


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
