"""The perfect tensors that states have in common with an invariant, which the host finds."""

from functools import partial
from typing import Any

import jax
import numpy as np
from jax import Array
from numpy.typing import NDArray

from jaxstab.algebra.polynomials import degree_of
from jaxstab.base.checks import is_traced
from jaxstab.base.types import AnyArray
from jaxstab.engines.pieces.plan import Plan
from jaxstab.errors import InputError
from jaxstab.pieces.perfect import count_perfect_tensors
from jaxstab.runtime import transfers
from jaxstab.runtime.batching import batched
from jaxstab.runtime.interrupts import interruptible


def count_shared(operators: Array, plan: Plan) -> AnyArray:
    """Σ deg gcd(f, g), over the polynomials f of the invariant and g of each state.

    No invariant within the limits has 2^17 tensors of one prime, so the sum fits in int32.
    """
    if is_traced(operators):
        _require_cpu()
        return _call_host(operators, plan=plan)
    return _count_on_host(plan, *transfers.fetch([operators]))


def _require_cpu() -> None:
    try:
        jax.local_devices(backend="cpu")
    except RuntimeError:
        raise InputError(
            "when it is traced, this invariant of four parties calls back to the host, for which "
            "JAX needs its CPU back end",
            advice="add it, as in JAX_PLATFORMS=cuda,cpu, or evaluate outside jit and ensembles",
        ) from None


@batched(operators="uint32[2, V, words]")
def _call_host(operators: Array, *, plan: Plan) -> Array:
    result = jax.ShapeDtypeStruct((len(operators),), np.int32)
    shared = jax.pure_callback(interruptible(partial(_count_on_host, plan)), result, operators)
    # Tells shard_map that the result varies across devices as the operators do.
    return shared + 0 * operators[:, 0, 0, 0].astype(np.int32)


def _count_on_host(plan: Plan, operators: Any) -> NDArray[np.int32]:
    operators = np.asarray(operators)
    shared = np.zeros(operators.shape[:-3], np.int32)
    for index in np.ndindex(shared.shape):
        shared[index] = sum(
            count * plan.perfect.get((prime, k), 0) * degree_of(prime) * min(exponent, k)
            for (prime, exponent), count in count_perfect_tensors(operators[index]).items()
            for k in plan.exponents
        )
    return shared
