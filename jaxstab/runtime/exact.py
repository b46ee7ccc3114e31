"""Arithmetic that neither wraps nor rounds early, whether JAX is in 32-bit or 64-bit mode."""

from types import ModuleType
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxstab.base.checks import describe_count, is_traced
from jaxstab.base.types import AnyArray
from jaxstab.errors import LimitError
from jaxstab.runtime.programs import program


def float_library(*values: Any) -> ModuleType:
    """NumPy, with its float64, unless some value is traced."""
    return jnp if is_traced(values) else np


def widen(integers: AnyArray, bound: int, quantity: str) -> Any:
    """The integers, in a type that holds results up to `bound` in size.

    That is JAX's int32 if it serves. Past it, known values move to NumPy's int64, or to Python's
    integers; traced ones need 64-bit mode.
    """
    if bound < 2**31:
        return integers
    if not is_traced(integers):
        return np.asarray(integers).astype(np.int64 if bound < 2**63 else object)
    if bound < 2**63 and jax.dtypes.canonicalize_dtype(np.int64) == np.int64:
        return integers.astype(jnp.int64)
    advice = "enable jax_enable_x64, or call it" if bound < 2**63 else "call it"
    raise LimitError(
        f"{quantity} may reach {describe_count(bound)}, which a traced call cannot hold exactly; "
        f"{advice} outside jit and vmap"
    )


def weighted_sum(counts: AnyArray, weights: Any, bound: int, quantity: str) -> AnyArray:
    """Σ_k counts[..., k] weights[k], where the sum does not exceed `bound` in size.

    The weights are integers of any size, or rows of them. If a partial sum should wrap, later terms
    undo that, as the arithmetic is modular.
    """
    wide = widen(counts, max(bound, abs(np.array(weights, object)).max()), quantity)
    factors = np.array(weights, wide.dtype)
    if isinstance(wide, np.ndarray):
        return np.asarray(wide @ factors, wide.dtype)
    return _dot(wide, factors)


def add(integers: AnyArray, more: Any) -> Any:
    """Their sum, in the type of the first. That may be one from `widen`, which JAX would narrow."""
    if isinstance(integers, np.ndarray):
        return np.asarray(integers + np.asarray(more))
    return _add(integers, more)


@program
def _add(integers: Array, more: Array) -> Array:
    return integers + more


@program
def _dot(counts: Array, factors: Array) -> Array:
    return counts @ factors
