"""Whether a call runs under `jit`, and how to compute known values there at once."""

from contextlib import AbstractContextManager, nullcontext
from typing import Any

import jax

from jaxstab.base.checks import is_traced
from jaxstab.runtime.arrays import on_host


def is_tracing() -> bool:
    """Whether JAX would trace even an operation on known values, as under `jit`."""
    return not on_host() and is_traced(jax.device_put(0))


def eager_if_known(*values: Any) -> AbstractContextManager[None]:
    """Computes at once, even inside `jit`, unless some value is traced.

    JAX's context also evaluates parts of every program traced within it. That would settle the
    choice of kernels whatever the device, and bake in large masks, so it is a last resort.
    """
    if is_traced(values) or not is_tracing():
        return nullcontext()
    return jax.ensure_compile_time_eval()
