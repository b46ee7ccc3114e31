"""Z of a multi-entropy, as a product over the blocks into which its big graph splits."""

import chex
from jax import Array

from jaxstab import kernels
from jaxstab.base import limits
from jaxstab.base.checks import as_count
from jaxstab.bits.words import any_bits, num_words, pack, packed_bytes, tile
from jaxstab.engines.fourier import plan as plans
from jaxstab.engines.fourier.plan import Plan, Stack
from jaxstab.engines.graph_size import TooLargeForEngine, check_vertices
from jaxstab.engines.result import InvariantValue, signed_value
from jaxstab.errors import InputError, option
from jaxstab.invariants import Invariant
from jaxstab.runtime.arrays import take, xp
from jaxstab.runtime.batching import batched, map_parts
from jaxstab.states.partition import PARTITION, Partition, party_members
from jaxstab.states.state import STATE, StabilizerState
from jaxstab.subgroups.cuts import block_ranks
from jaxstab.subgroups.entangled import count_kept_qubits, reduced_graph


def evaluate(state: StabilizerState, partition: Partition, invariant: Invariant) -> InvariantValue:
    plan = _require_plan(invariant)
    sizes = plan.sizes
    qubits = count_kept_qubits(state, partition, sizes)
    check_vertices(invariant, qubits, "fourier", copies=max(sizes, default=1))
    as_count(
        invariant.num_replicas * qubits, f"nV, for {option('method', 'fourier')},", maximum=2**31
    )
    return _evaluate(state, partition, plan, qubits=qubits)


def _require_plan(invariant: Invariant) -> Plan:
    if (plan := plans.find_plan(invariant)) is not None:
        return plan
    if plans.multi_entropy_index(invariant) is None:
        raise InputError(
            f"{option('method', 'fourier')} needs invariants.multi_entropy(n, q), "
            f"but got {invariant}"
        )
    raise TooLargeForEngine(
        f"{invariant} is too large for {option('method', 'fourier')}, which takes n up to "
        f"{limits.FOURIER_INDEX}, at most {limits.FOURIER_REPLICAS:,} replicas, and fewer at "
        "even n"
    )


def _largest_block_bytes(plan: Plan, qubits: int) -> int:
    vertices = max(plan.sizes, default=1) * qubits
    return packed_bytes(vertices, vertices)


@batched(state=STATE, partition=PARTITION, largest=_largest_block_bytes)
def _evaluate(
    state: StabilizerState, partition: Partition, plan: Plan, *, qubits: int
) -> InvariantValue:
    adjacency, labels = reduced_graph(state, partition, qubits)
    rank = xp.zeros(max(len(adjacency), len(labels)), xp.int32)
    sign = rank + 1
    for signed, stacks in [(True, plan.signed), (False, plan.unsigned)]:
        for stack in stacks:
            ranks, signs = _reduce_blocks(adjacency, labels, stack, signed)
            rank = rank + (stack.weights[:, None] * ranks).sum(0, dtype=xp.int32)
            sign = sign * signs.prod(0, dtype=xp.int32)
    return signed_value(sign, -(rank // 2))


def _reduce_blocks(
    adjacency: Array, labels: Array, stack: Stack, signed: bool
) -> tuple[Array, Array]:
    """The rank and sign of each block for each state, (blocks, batch)."""
    *_, rows, size = stack.couplings.shape
    if not signed and size == 1:
        ranks = block_ranks(adjacency, labels, xp.asarray(stack.couplings[..., 0, 0])).T
        return ranks, xp.ones_like(ranks)

    def reduce(couplings: Array) -> tuple[Array, Array]:
        forms = _block_matrices(adjacency, labels, couplings[..., :size, :])
        if rows > size:
            constraints = _block_matrices(adjacency, labels, couplings[..., size:, :])
            return kernels.reduce_constrained_form(forms, constraints)
        if signed:
            return kernels.reduce_form(forms)
        ranks = kernels.rank(forms)
        return ranks, xp.ones_like(ranks)

    vertices, states = rows * adjacency.shape[-2], max(len(adjacency), len(labels))
    return map_parts(reduce, xp.asarray(stack.couplings), states, packed_bytes(vertices, vertices))


def _block_matrices(adjacency: Array, labels: Array, couplings: Array) -> Array:
    """M[(i, u), (j, v)] = γ_uv couplings[party of u, party of v, i, j], packed.

    The result has a matrix for each block and state, in that order.
    """
    num_qubits, (count, num_parties, _, rows, size) = labels.shape[-1], couplings.shape
    chex.assert_shape(couplings, (count, num_parties, num_parties, rows, size))
    chex.assert_shape(adjacency, (None, num_qubits, num_words(num_qubits)))
    members = tile(pack(party_members(labels, num_parties)), num_qubits, size)
    spread = pack(xp.repeat(couplings, num_qubits, axis=-1)).swapaxes(1, 3)
    # Axes: block, state, i, party of v, party of u, word.
    masks = any_bits(spread[:, None] & members[:, None, :, None], axis=3)
    masks = take(masks, labels[None, :, None, :, None], axis=3)
    matrices = masks & tile(adjacency, num_qubits, size)[:, None]
    return matrices.reshape(count, matrices.shape[1], rows * num_qubits, -1)
