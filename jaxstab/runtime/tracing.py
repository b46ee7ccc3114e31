"""Whether a call runs under `jit`, and the settings under which jaxstab's own code is traced."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any

import jax
import numpy as np

from jaxstab.base.checks import is_traced
from jaxstab.runtime import forks
from jaxstab.runtime.arrays import on_host

_PROBE = np.zeros((), np.float32)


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
