"""Whether a call is traced, and if not, what suits NumPy. docs/batching.md gives the rules.

XLA takes about a second to compile a program for new shapes, and a small state takes microseconds
to evaluate. So a small call runs in NumPy, until calls like it have come often enough to pay for
compiling. The choice depends on arguments and counts alone, and is the same in every run.
"""

import contextlib
import os
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

import jax
import numpy as np

from jaxstab.base.checks import is_traced
from jaxstab.errors import InputError, holding
from jaxstab.runtime import forks, transfers
from jaxstab.runtime.arrays import on_host, require_compiler, using_numpy
from jaxstab.runtime.forks import is_fork

SWITCH = "JAXSTAB_RUN_IN"

# NumPy takes so many calls of one function and shapes, and then they are compiled.
NUMPY_CALLS = 200
# A larger call uses up more of those: one more for each so many bytes that it works on.
_BYTES_PER_CALL = 1 << 20
# The most that a call in NumPy may work on, for a long batch and for a single item.
_BATCH_BYTES, _ONE_ITEM_BYTES = 256 << 10, 32 << 20

_PROBE = np.zeros((), np.float32)


@dataclass
class Attempt:
    """One call in NumPy. If it `is_forced`, no amount of work sends it to XLA."""

    is_forced: bool
    work_bytes: int = 0

    @property
    def counts_as(self) -> int:
        return 1 + self.work_bytes // _BYTES_PER_CALL


_ATTEMPT: ContextVar[Attempt] = ContextVar("attempt")


def forced_path() -> str:
    """Either "numpy" or "xla", or "" if each call may choose."""
    setting = os.environ.get(SWITCH, "")
    if setting not in ("", "numpy", "xla"):
        raise InputError(f"{SWITCH}={setting} is not one of numpy, xla")
    return "numpy" if is_fork() else setting


@contextlib.contextmanager
def attempt_in_numpy(is_forced: bool) -> Iterator[Attempt]:
    with holding(_ATTEMPT, Attempt(is_forced)) as attempt, using_numpy():
        yield attempt


def keep_small(items: int, item_bytes: int) -> None:
    """Count a step's work, and hand the whole call to XLA if NumPy would be slow at that step."""
    if not on_host():
        return
    attempt = _ATTEMPT.get()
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
