"""Z by contracting a stabilizer state's amplitudes: the slow reference, and still exact.

Every partial contraction is again a stabilizer tensor, whose real and imaginary parts are 0 or
± one power of two. With that power carried apart, each step sums small integers, which floats
do without rounding.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxstab.base import limits
from jaxstab.base.checks import check_memory, is_traced
from jaxstab.dense.contraction import ContractionOrder, contract_in_order, find_order, join_scaled
from jaxstab.engines.lists import Invariants
from jaxstab.engines.result import InvariantValue, signed_value
from jaxstab.errors import InputError, LimitError, option
from jaxstab.invariants import Invariant
from jaxstab.runtime.batching import batched
from jaxstab.runtime.paths import require_compiler
from jaxstab.states.partition import Partition
from jaxstab.states.state import STATE, StabilizerState, generators_of
from jaxstab.states.vector import unit_amplitudes

_BYTES_PER_ENTRY = 8


def evaluate(
    state: StabilizerState, partition: Partition, invariants: Invariants
) -> InvariantValue:
    return invariants.one_by_one(lambda invariant: _evaluate_one(state, partition, invariant))


def _evaluate_one(
    state: StabilizerState, partition: Partition, invariant: Invariant
) -> InvariantValue:
    if is_traced(partition):
        raise InputError(
            'method="dense" takes its shapes from the partition, which cannot be traced; '
            f"close over it, or {_way_out()}"
        )
    labels = np.asarray(partition.labels).reshape(-1, state.num_qubits)
    if not partition.shape:
        return _evaluate_labelled(state, labels[0], invariant)

    # Each partition has its own network, so each takes its own states from the batch.
    batch = np.broadcast_shapes(state.shape, partition.shape)
    owners = np.broadcast_to(np.arange(len(labels)).reshape(partition.shape), batch)
    states = jax.tree.map(lambda a: jnp.broadcast_to(a, batch + a.shape[len(state.shape) :]), state)
    sign = log2 = jnp.zeros(batch, jnp.int32)
    for owner, row in enumerate(labels):
        chosen = owners == owner
        part = _evaluate_labelled(states[chosen], row, invariant)
        sign, log2 = sign.at[chosen].set(part.sign), log2.at[chosen].set(part.log2)
    return InvariantValue(sign, log2)


def _evaluate_labelled(
    state: StabilizerState, labels: np.ndarray, invariant: Invariant
) -> InvariantValue:
    sizes = np.bincount(labels, minlength=invariant.num_parties).tolist()
    task = f"the dense contraction of {invariant} on {len(labels)} qubits"
    check_memory(_BYTES_PER_ENTRY << len(labels), task, _way_out())
    order = find_order(tuple(2**size for size in sizes), invariant)
    check_memory(_BYTES_PER_ENTRY * order.peak_entries, task, _way_out())
    if order.longest_sum > limits.DENSE_TERMS:
        raise LimitError(
            f"{task} sums {order.longest_sum:,} terms at once, and is exact only up to "
            f"{limits.DENSE_TERMS:,}; {_way_out()}"
        )
    return _evaluate(
        state, qubit_order=tuple(np.argsort(labels, kind="stable").tolist()), order=order
    )


@batched(state=STATE, largest=lambda order: _BYTES_PER_ENTRY * order.peak_entries)
def _evaluate(
    state: StabilizerState, *, qubit_order: tuple[int, ...], order: ContractionOrder
) -> InvariantValue:
    def contract_one(amplitudes: Array) -> InvariantValue:
        ket = (
            amplitudes.reshape((2,) * len(qubit_order)).transpose(qubit_order).reshape(order.shape)
        )
        unscaled = jnp.int32(0)
        total, exponent = contract_in_order(
            order, (ket, unscaled), (ket.conj(), unscaled), join_scaled
        )
        sign = total.real.astype(jnp.int32)
        log2_norm = _log2(jnp.count_nonzero(ket))
        return signed_value(sign, exponent - order.num_replicas * log2_norm)

    require_compiler()
    return jax.vmap(contract_one)(unit_amplitudes(generators_of(state)).astype(jnp.complex64))


def _log2(power_of_two: Array) -> Array:
    return 31 - lax.clz(power_of_two.astype(jnp.int32))


def _way_out() -> str:
    return f"use {option('method', 'elimination')}"
