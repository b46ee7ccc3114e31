"""Z of a multi-entropy, as a product over the blocks into which its big graph splits."""

from jax import Array

from jaxstab import kernels
from jaxstab.base import limits
from jaxstab.base.checks import as_count
from jaxstab.bits.words import packed_bytes
from jaxstab.engines.fourier import plan as plans
from jaxstab.engines.fourier.plan import Plan, Stack
from jaxstab.engines.graph_size import TooLargeForEngine, check_vertices
from jaxstab.engines.result import InvariantValue, signed_value
from jaxstab.errors import InputError, option
from jaxstab.invariants import Invariant
from jaxstab.invariants.families import multi_entropy_index
from jaxstab.runtime.arrays import xp
from jaxstab.runtime.batching import batched, map_parts
from jaxstab.states.partition import PARTITION, Partition
from jaxstab.states.state import STATE, StabilizerState
from jaxstab.subgroups.cuts import block_matrices, block_ranks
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
    if multi_entropy_index(invariant) is None:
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
        forms = block_matrices(adjacency, labels, couplings[..., :size, :])
        if rows > size:
            constraints = block_matrices(adjacency, labels, couplings[..., size:, :])
            return kernels.reduce_constrained_form(forms, constraints)
        if signed:
            return kernels.reduce_form(forms)
        ranks = kernels.rank(forms)
        return ranks, xp.ones_like(ranks)

    vertices, states = rows * adjacency.shape[-2], max(len(adjacency), len(labels))
    return map_parts(reduce, xp.asarray(stack.couplings), states, packed_bytes(vertices, vertices))
