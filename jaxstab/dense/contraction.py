"""Multi-invariants of any pure state, by contracting its amplitudes."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import nullcontext
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import DTypeLike
from numpy.typing import NDArray

from jaxstab.base import limits
from jaxstab.base.checks import as_array, as_count, check_memory, first_index, in_batch, is_traced
from jaxstab.base.types import AnyArray, ArrayLike
from jaxstab.dense.network import Axes, ContractionOrder, contract_in_order, find_order
from jaxstab.errors import InputError, warn
from jaxstab.invariants.invariant import Invariant, check_parties
from jaxstab.runtime.arrays import require_compiler
from jaxstab.runtime.chunks import chunk_size, map_shards
from jaxstab.runtime.paths import eager_if_known, usual_promotion
from jaxstab.runtime.programs import program

# A tensor, and the power of two by which it is to be multiplied.
Scaled = tuple[Array, Array]


def contract(
    vector: ArrayLike,
    dims: Sequence[int],
    invariant: Invariant,
    *,
    max_bytes: int = limits.DENSE_BYTES,
) -> AnyArray:
    """Z = Σ Π_i ψ(x_i) ψ*(y_i), where party a's index in y at σ_a[i] equals its index in x_i.

    Shapes: `vector` (..., Π dims), with party 0 as the most significant index, to complex (...).
    The vector is not normalised first. If one state's contraction needs more than `max_bytes`, it
    is refused.

    The result is differentiable, and has the vector's precision. For a list, or a NumPy vector of
    doubles or integers, that is a NumPy complex128, whatever JAX's mode. A result that is too small
    or too large for its type warns. A traced call cannot warn, and gives nan.

    `invariant` holds the permutations σ, and `dims` the dimension of each party.

    >>> w_state = np.array([0, 1, 1, 0, 1, 0, 0, 0]) / np.sqrt(3)
    >>> round(float(js.dense.contract(w_state, [2, 2, 2], js.invariants.kempe()).real), 4)
    0.2222
    """
    if not np.iterable(dims):
        raise InputError(f"dims must list each party's dimension, got {dims!r}")
    dims = tuple(as_count(dim, f"dims[{party}]", minimum=1) for party, dim in enumerate(dims))
    check_parties(invariant, len(dims), "dims")
    vector = vector if isinstance(vector, jax.Array) else as_array(vector, "vector")
    if vector.shape[-1:] != (math.prod(dims),):
        raise InputError(
            f"dims {dims} need a vector of shape (..., {math.prod(dims)}), got {vector.shape}"
        )
    order = find_order(dims, invariant)
    is_double = isinstance(vector, np.ndarray) and np.result_type(vector, 1j) != np.complex64
    with usual_promotion():
        dtype = np.dtype(np.complex128) if is_double else jnp.result_type(vector.dtype, 1j)
    needed = order.peak_entries * dtype.itemsize
    max_bytes = as_count(max_bytes, "max_bytes")
    check_memory(needed, f"contracting {invariant}", "raise max_bytes if it fits", max_bytes)
    if isinstance(vector, np.ndarray):
        vector = vector.astype(dtype, copy=False)
    chunk = min(chunk_size(needed), max_bytes // needed)

    # The mode holds for this thread alone, and only inside the block.
    with jax.enable_x64(True) if is_double else nullcontext(), eager_if_known(vector):
        z, log2 = _contract(
            vector, dtype=dtype, order=order, chunk=chunk, is_known=not is_traced(vector)
        )
    if not is_traced(z):
        _warn_if_out_of_range(np.asarray(log2), dtype)
    return np.array(z)[()] if is_double else z


def join_scaled(left: Scaled, right: Scaled, axes: Axes) -> Scaled:
    """`tensordot`. Powers of two are carried apart, which is exact, so that nothing underflows."""
    # GPUs and TPUs would otherwise round the factors to half precision.
    tensor, exponent = scaled(jnp.tensordot(left[0], right[0], axes, precision="highest"))
    return tensor, left[1] + right[1] + exponent


def scaled(tensor: Array) -> Scaled:
    """With its largest real or imaginary part in [1, 2), unless all are zero."""
    largest = lax.stop_gradient(jnp.maximum(abs(tensor.real), abs(tensor.imag)).max())
    exponent = jnp.where(largest > 0, jnp.frexp(largest)[1] - 1, 0)
    return _times_power_of_two(tensor, -exponent), exponent


def _times_power_of_two(tensor: Array, exponent: Array) -> Array:
    """In two halves, each of which is a normal float wherever the product is."""
    float_type, half = np.finfo(tensor.dtype), exponent // 2
    bits = jnp.dtype(f"int{float_type.bits}")
    for part in (half, exponent - half):
        # `ldexp` goes through `exp2`, which need not be exact.
        biased = jnp.clip(part + float_type.maxexp - 1, 1, 2 * float_type.maxexp - 2).astype(bits)
        tensor = tensor * lax.bitcast_convert_type(biased << float_type.nmant, float_type.dtype)
    return tensor


@program
def _contract(
    vectors: Array, *, dtype: DTypeLike, order: ContractionOrder, chunk: int, is_known: bool
) -> tuple[Array, Array]:
    """Z, and about log2 |Z|, which is 0 where Z is."""

    def contract_one(vector: Array) -> tuple[Array, Array]:
        ket, exponent = scaled(vector.reshape(order.shape))
        digits, exponent = contract_in_order(
            order, (ket, exponent), (ket.conj(), exponent), join_scaled
        )
        z, log2 = _times_power_of_two(digits, exponent), jnp.where(digits == 0, 0, exponent)
        return z if is_known else jnp.where(_is_out_of_range(log2, dtype), jnp.nan, z), log2

    require_compiler()
    return map_shards(jax.vmap(contract_one), [vectors.astype(dtype)], vectors.ndim - 1, chunk)


def _is_out_of_range(log2: Any, dtype: DTypeLike) -> Any:
    return (log2 < np.finfo(dtype).minexp) | (log2 >= np.finfo(dtype).maxexp)


def _warn_if_out_of_range(log2: NDArray[np.int32], dtype: np.dtype[Any]) -> None:
    if (index := first_index(_is_out_of_range(log2, dtype))) is not None:
        advice = "pass a NumPy vector of complex128, or " if dtype == np.complex64 else ""
        warn(
            f"|Z| is about 2^{log2[index]}{in_batch(index)}, which {dtype} cannot hold; {advice}"
            "multiply the vector by some c, which multiplies Z by |c|^(2n) for n replicas",
            RuntimeWarning,
        )
