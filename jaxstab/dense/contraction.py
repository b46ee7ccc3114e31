"""Multi-invariants of any pure state, by contracting its amplitudes."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from typing import Any, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
import opt_einsum
from jax import Array, lax
from jax.typing import DTypeLike
from numpy.typing import NDArray

from jaxstab.base import limits
from jaxstab.base.checks import as_array, as_count, check_memory, first_index, in_batch, is_traced
from jaxstab.base.types import AnyArray, ArrayLike
from jaxstab.errors import InputError, option, warn
from jaxstab.invariants.invariant import Invariant, check_parties
from jaxstab.runtime.chunks import chunk_size, map_shards
from jaxstab.runtime.paths import eager_if_known, require_compiler, usual_promotion
from jaxstab.runtime.programs import program

T = TypeVar("T")
Axes = tuple[tuple[int, ...], tuple[int, ...]]

# A tensor, and the power of two by which it is to be multiplied.
Scaled = tuple[Array, Array]


class Step(NamedTuple):
    """Join two tensors, numbered in order of creation: kets, then bras, then each step's result."""

    left: int
    right: int
    axes: Axes


class ContractionOrder(NamedTuple):
    shape: tuple[int, ...]  # of a ket: the parties' dimensions, without those equal to 1
    num_replicas: int
    steps: tuple[Step, ...]
    peak_entries: int  # held at once, counting the copies that a step rearranges
    longest_sum: int  # terms in one entry of one step


@functools.lru_cache(maxsize=64)
def find_order(dims: tuple[int, ...], invariant: Invariant) -> ContractionOrder:
    """Optimise the order of contraction. Needs only shapes, so it allocates no tensor."""
    replicas = as_count(
        invariant.num_replicas,
        "a dense contraction's replica count",
        maximum=limits.DENSE_REPLICAS,
        advice=f"for a stabilizer state, use {option('method', 'auto')}",
    )
    parties = [party for party, dim in enumerate(dims) if dim > 1]
    # Leg (a, k) enters bra k on party a, and leaves the ket i with σ_a[i] = k.
    kets = [[(a, int(invariant.permutations[a, i])) for a in parties] for i in range(replicas)]
    bras = [[(a, k) for a in parties] for k in range(replicas)]
    legs = kets + bras

    def entries(tensor_legs: Sequence[tuple[int, int]]) -> int:
        return math.prod(dims[party] for party, _ in tensor_legs)

    path = opt_einsum.paths.auto(
        [frozenset(tensor) for tensor in legs],
        frozenset(),
        {leg: dims[leg[0]] for bra in bras for leg in bra},
    )
    live = list(range(len(legs)))
    steps, held = [], 2 * entries(bras[0])
    peak, longest = held, 1
    for positions in path:
        left, *others = (live.pop(position) for position in sorted(positions, reverse=True))
        for right in others:
            shared = [leg for leg in legs[left] if leg in legs[right]]
            axes = tuple(map(legs[left].index, shared)), tuple(map(legs[right].index, shared))
            steps.append(Step(left, right, axes))
            legs.append([leg for leg in legs[left] + legs[right] if leg not in shared])
            held += entries(legs[-1])
            peak = max(peak, held + entries(legs[left]) + entries(legs[right]))
            held -= sum(entries(legs[used]) for used in (left, right) if used >= 2 * replicas)
            longest = max(longest, entries(shared))
            left = len(legs) - 1
        live.append(left)
    return ContractionOrder(
        tuple(dims[party] for party in parties), replicas, tuple(steps), peak, longest
    )


def contract_in_order(
    order: ContractionOrder, ket: T, bra: T, join: Callable[[T, T, Axes], T]
) -> T:
    """Contract the network, where `join` acts as `tensordot` on whatever stands for a tensor."""
    tensors = [ket] * order.num_replicas + [bra] * order.num_replicas
    for left, right, axes in order.steps:
        tensors.append(join(tensors[left], tensors[right], axes))
    return tensors[-1]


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
    # In a shard_map, JAX 0.12.2 fails if a constant is subtracted from frexp's own result.
    exponent = jnp.where(largest > 0, jnp.frexp(largest)[1], 1) - 1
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
