"""What all samplers share: their arguments, and random bits that depend on a sample's number."""

import math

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
from jaxstab.base.types import AnyArray, ArrayLike, ShapeLike
from jaxstab.errors import InputError
from jaxstab.runtime.arrays import xp
from jaxstab.sampling.keys import Keys, random_words

# One sample's own key, as `batched` takes it.
STREAM = "uint32[2]"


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
