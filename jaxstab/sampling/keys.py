"""Random keys, and the bits that each numbered sample draws from them.

The bits are those of `jax.random`, whose default generator is written out here. So NumPy can run
it, and XLA can fuse it, where on a CPU JAX's own is a loop that would take most of the time.
"""

import math
from dataclasses import dataclass, field
from functools import partial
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
    as_num_qubits,
    as_shape,
    broadcast_batches,
    check_states,
    first_index,
    is_traced,
)
from jaxstab.base.ownership import owned
from jaxstab.base.types import AnyArray, ArrayLike, Shape, ShapeLike
from jaxstab.errors import InputError
from jaxstab.runtime.paths import require_compiler, to_device, xp

_ROTATIONS = ((13, 15, 26, 6), (17, 29, 16, 24))
# NumPy takes as long to draw one word as it takes for so many bytes of other arrays.
DRAW_BYTES = 32
# One key, as `batched` takes it.
KEY = "uint32[key_words]"

# One sample's own key, as `batched` takes it.
STREAM = "uint32[2]"


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Keys:
    """A batch of keys, as their words, (..., words). Each method is that of `jax.random`."""

    data: Array
    # None for JAX's default.
    generator: Any = field(metadata={"static": True})

    def fold_in(self, numbers: Any) -> "Keys":
        """Keys (1,) or (n,), and as many numbers."""
        numbers = xp.asarray(numbers, xp.uint32)
        if self.generator is None:
            return Keys(xp.stack(random_words(self.data, 0 * numbers, numbers), -1), None)
        keys = jax.vmap(jax.random.fold_in)(*xp.broadcast_arrays(self._typed(), numbers))
        return Keys(jax.random.key_data(keys), self.generator)

    def bits(self, shape: Shape) -> Array:
        """Fair words: (*shape) for one key, and (n, *shape) for n."""
        if self.generator is not None:
            draw = partial(jax.random.bits, shape=shape, dtype=np.uint32)
            return (jax.vmap(draw) if self.data.ndim > 1 else draw)(self._typed())
        numbers = xp.arange(math.prod(shape), dtype=xp.uint32)
        first, second = random_words(self.data[..., None, :], 0 * numbers, numbers)
        return (first ^ second).reshape(*self.data.shape[:-1], *shape)

    def randint(self, shape: Shape, count: int) -> Array:
        """For one key, integers below a count of at most 2^16."""
        if self.generator is not None:
            return jax.random.randint(self._typed(), shape, 0, count, np.int32)
        high, low = self.fold_in([0, 1]).bits(shape) % np.uint32(count)
        return ((high * np.uint32(2**32 % count) + low) % np.uint32(count)).astype(xp.int32)

    def _typed(self) -> Array:
        require_compiler()
        return jax.random.wrap_key_data(self.data, impl=self.generator)


def as_key(key: Any) -> Keys:
    key = owned(key)
    if getattr(key, "dtype", None) == np.uint32 and key.ndim == 1:
        key = jax.random.wrap_key_data(to_device(key))
    if not (isinstance(key, jax.Array) and jnp.issubdtype(key.dtype, jax.dtypes.prng_key)):
        raise InputError(f"key must come from jax.random.key(seed), got {type(key).__name__}")
    if key.shape:
        raise InputError(f"expected one key, got shape {key.shape}; pass shape=, or use vmap")
    generator = jax.random.key_impl(key)
    is_default = generator == "threefry2x32" and jax.config.values["jax_threefry_partitionable"]
    return Keys(jax.random.key_data(key), None if is_default else generator)


def random_words(key: Array, first: Array, second: Any) -> tuple[Array, Array]:
    """Threefry-2x32 of two uint32 counters, under keys (..., 2). All broadcast."""
    schedule = [key[..., 0], key[..., 1], key[..., 0] ^ key[..., 1] ^ np.uint32(0x1BD11BDA)]
    a, b = first + schedule[0], second + schedule[1]
    for turn in range(1, 6):
        for rotation in _ROTATIONS[(turn - 1) % 2]:
            a = a + b
            b = a ^ (b << rotation | b >> (32 - rotation))
        a, b = a + schedule[turn % 3], b + (schedule[(turn + 1) % 3] + turn)
    return a, b


def as_probability(p: ArrayLike, name: str = "p") -> AnyArray:
    """Always float32, so that 64-bit mode changes no sample."""
    values = as_array(p, name)
    if values.dtype.kind not in "iuf":
        raise InputError(f"{name} must be real, got {values.dtype}")
    if not is_traced(values) and (bad := first_index(~((values >= 0) & (values <= 1)))) is not None:
        raise InputError(f"{name} must be a probability, from 0 to 1, got {values[bad]}")
    return values.astype(np.float32)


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


def streams(key: Keys, numbers: Array, p: AnyArray, size: int) -> Array:
    """A key for `random_words` for each sample, (..., 2). Each p and size has its own."""
    (words,) = key.fold_in([size]).bits((2,))
    return xp.stack(random_words(words, numbers, xp.abs(p).view(xp.uint32)), -1)


def happens(words: Array, p: Array) -> Array:
    """True with probability p, to within 2^-31, and exactly at 0 and 1."""
    return words >> 1 < (p * np.float32(2**31)).astype(xp.uint32)
