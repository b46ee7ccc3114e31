"""Multi-invariants of any pure state, by contracting its amplitudes."""

import math
from collections.abc import Sequence
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import DTypeLike

from jaxstab.base import limits
from jaxstab.base.checks import as_array, as_count, check_memory
from jaxstab.base.types import ArrayLike
from jaxstab.dense.network import Plan, plan_contraction, run_plan
from jaxstab.errors import InputError
from jaxstab.invariants.invariant import Invariant, check_parties
from jaxstab.runtime.arrays import require_compiler
from jaxstab.runtime.pieces import map_shards, piece_size
from jaxstab.runtime.programs import program
from jaxstab.runtime.tracing import usual_promotion

# GPUs and TPUs would otherwise round the factors to half precision.
tensordot = partial(jnp.tensordot, precision=lax.Precision.HIGHEST)


def contract(
    vector: ArrayLike,
    dims: Sequence[int],
    invariant: Invariant,
    *,
    max_bytes: int = limits.DENSE_BYTES,
) -> Array:
    """Z = Σ Π_i ψ(x_i) ψ*(y_i), where party a's index in y at σ_a[i] equals its index in x_i.

    Shapes: `vector` (..., Π dims), with party 0 as the most significant index, to complex (...).
    The vector is not normalised first. The result is differentiable, and has the vector's
    precision. If one state's contraction needs more than `max_bytes`, it is refused.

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
    plan = plan_contraction(dims, invariant)
    with usual_promotion():
        dtype = jnp.result_type(jax.dtypes.canonicalize_dtype(vector.dtype), 1j)
    needed = plan.peak_entries * dtype.itemsize
    max_bytes = as_count(max_bytes, "max_bytes")
    check_memory(needed, f"contracting {invariant}", "raise max_bytes if it fits", max_bytes)
    if isinstance(vector, np.ndarray):
        # JAX would first cut wide integers down to 32 bits.
        vector = vector.astype(dtype, copy=False)
    piece = min(piece_size(needed), max_bytes // needed)
    return _contract(vector, dtype=dtype, plan=plan, piece=piece)


@program
def _contract(vectors: Array, *, dtype: DTypeLike, plan: Plan, piece: int) -> Array:
    def contract_one(vector: Array) -> Array:
        ket = vector.reshape(plan.shape)
        return run_plan(plan, ket, ket.conj(), tensordot)

    require_compiler()
    return map_shards(jax.vmap(contract_one), [vectors.astype(dtype)], vectors.ndim - 1, piece)
