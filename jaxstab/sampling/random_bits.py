"""What all samplers share: their arguments, and random bits that depend on a sample's number."""

import math
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import NDArray

from jaxstab.base import limits
from jaxstab.base.checks import (
    as_array,
    as_count,
    broadcast_batches,
    check_states,
    first_index,
    is_traced,
)
from jaxstab.base.types import AnyArray, ArrayLike, ShapeLike
from jaxstab.errors import InputError

# One sample's own key, as `batched` takes it.
STREAM = "uint32[2]"

Pair = tuple[Array, Array]
_ROTATIONS = ((13, 15, 26, 6), (17, 29, 16, 24))


def as_key(key: Any) -> Array:
    if getattr(key, "dtype", None) == np.uint32 and key.ndim == 1:
        key = jax.random.wrap_key_data(key)
    if not (isinstance(key, jax.Array) and jnp.issubdtype(key.dtype, jax.dtypes.prng_key)):
        raise InputError(f"key must come from jax.random.key(seed), got {type(key).__name__}")
    if key.shape:
        raise InputError(f"expected one key, got shape {key.shape}; pass shape=, or use vmap")
    return key


def as_num_qubits(num_qubits: Any) -> int:
    check_states(size := as_count(num_qubits, "num_qubits", minimum=1))
    return size


def as_probability(p: ArrayLike) -> AnyArray:
    """Always float32, so that 64-bit mode changes no sample."""
    values = as_array(p, "p")
    if values.dtype.kind not in "iuf":
        raise InputError(f"p must be real, got {values.dtype}")
    if not is_traced(values) and (bad := first_index(~((values >= 0) & (values <= 1)))) is not None:
        raise InputError(f"p must be a probability, from 0 to 1, got {values[bad]}")
    return values.astype(np.float32)


def as_shape(shape: ShapeLike) -> tuple[int, ...]:
    lengths: Any = shape if np.iterable(shape) else [shape]
    return tuple(as_count(length, "each length in shape") for length in lengths)


def sample_numbers(num_qubits: int, shape: ShapeLike, p: ArrayLike = 0) -> NDArray[np.uint32]:
    """0, 1, … in row-major order, over `shape` broadcast against the shape of `p`."""
    shape = broadcast_batches(shape=as_shape(shape), p=as_array(p, "p").shape)
    count = as_count(
        math.prod(shape),
        "the number of samples",
        maximum=limits.BATCH_ENTRIES,
        advice="take fewer at once, with other keys",
    )
    check_states(as_num_qubits(num_qubits), shape)
    return np.arange(count, dtype=np.uint32).reshape(shape)


def streams(key: Array, numbers: Array, p: Array, size: int) -> Array:
    """A key for `random_words` for each sample, (..., 2). Each p and size has its own."""
    first, second = jax.random.bits(jax.random.fold_in(key, size), (2,), jnp.uint32)
    p_bits = jax.lax.bitcast_convert_type(abs(p), jnp.uint32)
    return jnp.stack(random_words(jnp.stack([first, second]), numbers, p_bits), -1)


def random_words(key: Array, first: Array, second: Array) -> Pair:
    """Threefry-2x32 of two uint32 counters, under keys (..., 2). All broadcast.

    This is JAX's own generator, which on a CPU is a loop that XLA cannot fuse, and would take most
    of a circuit's time.
    """
    schedule = [key[..., 0], key[..., 1], key[..., 0] ^ key[..., 1] ^ np.uint32(0x1BD11BDA)]
    a, b = first + schedule[0], second + schedule[1]
    for turn in range(1, 6):
        for rotation in _ROTATIONS[(turn - 1) % 2]:
            a = a + b
            b = a ^ (b << rotation | b >> (32 - rotation))
        a, b = a + schedule[turn % 3], b + (schedule[(turn + 1) % 3] + turn)
    return a, b


def happens(words: Array, p: Array) -> Array:
    """True with probability p, to within 2^-31, and exactly at 0 and 1."""
    return words >> 1 < (p * np.float32(2**31)).astype(jnp.uint32)
