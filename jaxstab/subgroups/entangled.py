"""The part of a state that is entangled across a partition, which is all that Z depends on.

Gates within parties delete the edges inside them, and isolate every vertex whose row is spanned by
others in its party. Σ_a S(a) vertices are left: for an area law, the boundary.
"""

import contextlib
import math
from collections.abc import Callable, Sequence
from contextvars import ContextVar
from functools import partial, singledispatch
from typing import Any

import numpy as np
from jax import Array

from jaxstab.algebra.host import HostMatrix, Indices
from jaxstab.algebra.interface import Algebra
from jaxstab.algebra.linalg import BITS
from jaxstab.algebra.modular import is_prime
from jaxstab.base import limits
from jaxstab.base.checks import is_traced
from jaxstab.bits.matrices import keep_rows, select_rows
from jaxstab.errors import holding, warn
from jaxstab.runtime.batching import batched, fill_chunk, map_parts
from jaxstab.runtime.chunks import round_up
from jaxstab.runtime.paths import eager_if_known, on_cpu, take, xp
from jaxstab.runtime.programs import program, run_on_host
from jaxstab.states.base import dimension_of, size_of
from jaxstab.states.partition import PARTITION, Partition, party_members
from jaxstab.states.problem import (
    PureState,
    algebras_of,
    axes_of,
    generators_bytes,
    graph_of,
    graph_state,
)
from jaxstab.states.state import StabilizerState
from jaxstab.subgroups.cuts import entropies

# A cost is a time, as a multiple of that of one elimination of a V × V matrix of bits. These are
# for each party: to count the entangled qubits, and then to leave out the others.
_COST_TO_COUNT, _COST_TO_REDUCE = 5, 3
# Work that takes less time than an elimination of so many rows does not repay a second call.
_LEAST_ROWS = 256
# An ensemble compiles its measures anew for each size. So it takes few sizes, and only for work of
# at least this cost.
_COST_TO_RECOMPILE, _LEAST_RECOMPILED_QUBITS = 256, 32
_LEAST_LARGE_QUDITS = 1024
# One matrix of so many rows takes a GPU a thousand launches.
_SLOW_VERTICES = 16_000
_ALREADY_REDUCED = ContextVar("already_reduced", default=False)


def choose_size(
    size: int, num_parties: int, cost: float, count: Callable[[], int], recompiles: bool = False
) -> int:
    """How many of `size` qubits to keep for work of this `cost`: the one rule for all callers.

    `count()` gives the most that are entangled in any state, and is called only if that may pay.
    """
    rounded = partial(_halve_down_to, size) if recompiles else round_up
    least_cost = (
        _COST_TO_RECOMPILE if recompiles else (_COST_TO_COUNT + _COST_TO_REDUCE) * num_parties
    )
    if cost < least_cost or cost * size**3 < _LEAST_ROWS**3 or rounded(1) >= size:
        return size
    kept = rounded(max(1, count()))
    does_pay = kept < size and cost * (1 - (kept / size) ** 3) >= _COST_TO_REDUCE * num_parties
    return kept if does_pay else size


def _halve_down_to(size: int, needed: int) -> int:
    while math.ceil(size / 2) >= max(needed, _LEAST_RECOMPILED_QUBITS):
        size = math.ceil(size / 2)
    return size


def most_vertices(algebra: Algebra) -> int:
    """The limit on the rows of one elimination."""
    return limits.VERTICES if algebra == BITS else limits.QUDIT_VERTICES


def count_kept_qubits(state: PureState, partition: Partition, copies: Sequence[int]) -> int:
    """`choose_size`, before an elimination of copies[k] V rows for each k."""
    size, most_copies = size_of(state), max(copies, default=0)

    def count() -> int:
        with eager_if_known():
            if not is_traced(state):
                return int(np.asarray(count_entangled_qubits(state, partition)).max(initial=1))
            # No party's entropy exceeds its own size, or that of the rest.
            sizes = np.asarray(partition.sizes)
            return int(np.minimum(sizes, size - sizes).sum(-1).max(initial=1))

    algebra, *_ = algebras_of(state)
    cost: float = algebra.cost * sum(k**3 for k in copies)
    if most_copies * size > most_vertices(algebra):
        cost = math.inf
    kept = size if is_traced(partition) else choose_size(size, partition.num_parties, cost, count)

    vertices = most_copies * kept
    is_slow = vertices >= _SLOW_VERTICES and not on_cpu() and not _ALREADY_REDUCED.get()
    if is_slow and is_traced((state, partition)):
        warn(
            f"a traced call cannot leave out the qubits that are not entangled, so it eliminates "
            f"matrices of up to {vertices:,} rows, in thousands of launches. For a state with "
            "little entanglement, such as a lattice code, call this outside jit and vmap",
            RuntimeWarning,
        )
    return kept


def already_reduced() -> contextlib.AbstractContextManager[bool]:
    """For a caller that has left out what it could before it traces the states."""
    return holding(_ALREADY_REDUCED, True)


def shrink(state: PureState, partition: Partition) -> tuple[Any, Partition]:
    """A problem with the same entanglement, and fewer qubits if that pays, to measure many ways."""
    # With more partitions than states, the result could outgrow the arguments.
    has_more_partitions = np.broadcast_shapes(state.shape, partition.shape) != state.shape
    if has_more_partitions or not is_prime(dimension_of(state)):
        return state, partition
    with already_reduced():
        kept = count_kept_qubits(state, partition, [4])
    return keep_qubits(state, partition, kept) if kept < size_of(state) else (state, partition)


def shrink_large_qudits(state: PureState, partition: Partition) -> tuple[Any, Partition]:
    """`shrink`, before any measure of a large state of qudits, which each take a word per entry.

    All measures then share one compiled program for this step, and their own work is small.
    """
    is_large = algebras_of(state) != (BITS,) and size_of(state) >= _LEAST_LARGE_QUDITS
    return shrink(state, partition) if is_large else (state, partition)


def keep_qubits(state: PureState, partition: Partition, kept: int) -> tuple[Any, Partition]:
    """The same entanglement on `kept` qubits, which must be at least the entangled ones.

    The dimension must be prime. Otherwise each of its primes could need other qudits.
    """
    smaller, labels = _reduced_state(state, partition, kept=kept)
    return smaller, Partition.from_labels(labels, partition.num_parties)


def reduced_graph(state: PureState, partition: Partition, kept: int) -> tuple[Array, Array]:
    """A graph of `kept` vertices and their labels, with the invariants of the state.

    The dimension must be a power of a prime. Any places that are left over hold vertices without
    edges.
    """
    (algebra,) = algebras_of(state)
    graph, labels, size = graph_of(state, algebra), partition.labels, size_of(state)
    if kept == size:
        return graph, labels
    between, wanted = _find_entangled(algebra, graph, partition)
    columns = algebra.transpose(select_rows(between, wanted, kept), size)
    labels = xp.broadcast_to(labels, wanted.shape)[..., None]
    return select_rows(columns, wanted, kept), select_rows(labels, wanted, kept)[..., 0]


def entangled_graph(state: PureState, partition: Partition) -> tuple[HostMatrix, Indices]:
    """`reduced_graph` on just the entangled vertices, for a batch of one state in NumPy."""
    (algebra,) = algebras_of(state)
    graph = run_on_host(graph_of, state, algebra)
    (between,), (wanted,) = run_on_host(_find_entangled, algebra, graph, partition)
    edges = HostMatrix(algebra, between, size_of(state))
    return edges[wanted].columns(wanted), np.asarray(partition.labels)[0, wanted]


def _find_entangled(algebra: Algebra, graph: Array, partition: Partition) -> tuple[Array, Array]:
    """The edges between parties, and a mask of the vertices whose rows span their party's."""
    members, size = party_members(partition.labels, partition.num_parties), partition.num_qubits
    own_party = take(algebra.column_mask(members), partition.labels[..., None], axis=1)
    between = graph & ~own_party

    def spanning(of_party: Array) -> Array:
        return algebra.spanning_rows(keep_rows(between, of_party))

    largest = algebra.count_bytes(size, size)
    return between, map_parts(spanning, members.swapaxes(0, 1), len(between), largest).any(0)


@singledispatch
@batched(state=axes_of, partition=PARTITION, largest=generators_bytes)
def count_entangled_qubits(state: PureState, partition: Partition) -> Array:
    """Σ_a S(a); or in a dimension that is a higher power of a prime, the qudits that carry it."""
    (algebra,) = algebras_of(state)
    return _find_entangled(algebra, graph_of(state, algebra), partition)[1].sum(-1, dtype=xp.int32)


@count_entangled_qubits.register(StabilizerState)
@program
def _sum_entropies(state: StabilizerState, partition: Partition) -> Array:
    """A fused kernel ranks these without a graph form."""
    members = party_members(partition.labels, partition.num_parties)
    return entropies(state[..., None], members).sum(-1, dtype=xp.int32)


@batched(state=axes_of, partition=PARTITION, largest=generators_bytes)
def _reduced_state(state: PureState, partition: Partition, *, kept: int) -> tuple[Any, Array]:
    (algebra,) = algebras_of(state)
    graph, labels = fill_chunk(*reduced_graph(state, partition, kept))
    return graph_state(algebra, graph), labels
