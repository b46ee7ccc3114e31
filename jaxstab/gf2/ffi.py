"""Calls to compiled kernels, which on every device give results of the same shapes."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

OPERATIONS = ("rank", "reduce_rows", "reduce_form", "sweep_ring")


def call(
    target: str, operation: str, *arrays: Array, scratch_words: int = 0, **attributes: Any
) -> Array:
    """Run a registered handler. With `scratch_words`, it gets a second result to work in."""
    shape = arrays[0].shape
    numbers = {"rank": shape[:1], "reduce_form": (shape[0], 2)}
    dtype = jnp.int32 if operation in numbers else jnp.uint32
    results = [jax.ShapeDtypeStruct(numbers.get(operation, shape), dtype)]
    if scratch_words:
        results.append(jax.ShapeDtypeStruct((scratch_words,), jnp.uint32))
    # A ring is swept again and again, in place.
    aliases = {0: 0} if operation == "sweep_ring" else {}
    handler = jax.ffi.ffi_call(target, results, input_output_aliases=aliases)
    result = handler(*arrays, **attributes)[0]
    # Tells shard_map that the result varies across devices as the inputs do. XLA folds it away.
    return sum((0 * array[(0,) * array.ndim].astype(dtype) for array in arrays), result)
