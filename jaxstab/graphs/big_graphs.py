"""The paper's big graph, whose overlap with |+…+> is the multi-invariant."""

from __future__ import annotations

import math

import chex
from jax import Array

from jaxstab.base import limits
from jaxstab.base.checks import broadcast_batches, check_memory, describe_count
from jaxstab.base.types import ArrayLike
from jaxstab.bits.words import num_words, pack, packed_bytes, tile, unpack, xor_bits
from jaxstab.errors import LimitError, option
from jaxstab.invariants.invariant import Invariant, check_parties
from jaxstab.runtime.batching import batched
from jaxstab.runtime.paths import take, xp
from jaxstab.states.graph_form import ADJACENCY, as_adjacency
from jaxstab.states.partition import PARTITION, Partition, check_qubits


def big_graph(adjacency: ArrayLike, partition: Partition, invariant: Invariant) -> Array:
    """Γ[(i, u), (j, v)] = γ[u, v] (δ(i, j) + δ(σ_u(i), σ_v(j))), so that Z = <+…+|Γ>.

    Here σ_u is the permutation of qubit u's party, and vertex (i, u) is number i V + u.
    Shapes: γ (..., V, V), which broadcasts against the partition, to uint8 (..., nV, nV).

    `adjacency` is γ, `partition` gives each qubit its party, and `invariant` holds the σ.

    >>> edge, halves = [[0, 1], [1, 0]], js.Partition([[0], [1]])
    >>> js.graphs.big_graph(edge, halves, js.invariants.renyi(2)).tolist()
    [[0, 1, 0, 1], [1, 0, 1, 0], [0, 1, 0, 1], [1, 0, 1, 0]]
    """
    adjacency = as_adjacency(adjacency)
    check_qubits(partition, adjacency.shape[-1])
    check_parties(invariant, partition.num_parties, "the partition")
    batch = broadcast_batches(adjacency=adjacency.shape[:-2], partition=partition.shape)
    needed = max(1, math.prod(batch)) * (invariant.num_replicas * partition.num_qubits) ** 2
    check_memory(needed, f"the big graph of {invariant}", "use evaluate, which keeps it packed")
    return _unpacked_big_graph(adjacency, partition, invariant.permutations)


def packed_big_graph(
    adjacency: Array, labels: Array, permutations: Array, kept: int | None = None
) -> Array:
    """Γ from γ, both packed. Either of `adjacency` and `labels` may have a batch of 1.

    With `kept`, it has the vertices of only that many replicas. Any leading axes of `permutations`
    come before the batch.
    """
    num_qubits, replicas = adjacency.shape[-2], kept or permutations.shape[-1]
    chex.assert_shape(adjacency, (None, num_qubits, num_words(num_qubits)))
    chex.assert_shape(labels, (None, num_qubits))
    owners, legs = leg_owners(labels, permutations, replicas)
    # A δ's row is the set of vertices that share this one's ket, or its bra.
    deltas = xor_bits(take(legs, owners[..., None], -2), axis=0)
    edges = tile(adjacency, num_qubits, replicas)
    graph = edges.reshape(len(edges), 1, -1) & deltas.reshape(*deltas.shape[:-2], replicas, -1)
    return graph.reshape(*graph.shape[:-2], replicas * num_qubits, -1)


def leg_owners(labels: Array, permutations: Array, kept: int | None = None) -> tuple[Array, Array]:
    """The ket and bra of each contracted qubit, (2, ..., batch, nV), and the packed set that each
    ket and bra holds, (2, ..., batch, n, words).
    """
    chex.assert_rank(labels, 2)
    replicas = xp.arange(permutations.shape[-1], dtype=xp.int32)
    kets = xp.repeat(replicas[:kept], labels.shape[-1])
    bras = permutations[..., :kept][..., labels, :].swapaxes(-1, -2)
    owners = xp.stack(xp.broadcast_arrays(kets, bras.reshape(*bras.shape[:-2], -1)))
    return owners, pack(owners[..., None, :] == replicas[:, None])


def big_graph_bytes(num_qubits: int, replicas: int) -> int:
    return packed_bytes(replicas * num_qubits, replicas * num_qubits)


@batched(
    adjacency=ADJACENCY,
    partition=PARTITION,
    largest=lambda V, permutations: (permutations.shape[-1] * V) ** 2,
)
def _unpacked_big_graph(adjacency: Array, partition: Partition, permutations: Array) -> Array:
    graph = packed_big_graph(pack(adjacency), partition.labels, permutations)
    return unpack(graph, graph.shape[-2])


class TooLargeForEngine(LimitError):
    """Gives only the cause. `evaluate`, which knows the other engines, adds the way out."""

    def __init__(self, cause: str, invariant: Invariant) -> None:
        super().__init__(cause)
        self.invariant = invariant


def check_vertices(
    invariant: Invariant,
    num_qubits: int,
    method: str,
    limit: int = limits.VERTICES,
    copies: int | None = None,
) -> None:
    """Refuse a graph with `copies` of each qubit, by default one per replica, if too large."""
    vertices = (copies or invariant.num_replicas) * num_qubits
    if vertices > limit:
        raise TooLargeForEngine(
            f"{invariant} on {num_qubits} qubits needs a graph of {describe_count(vertices)} "
            f"vertices, above the limit of {limit:,} for {option('method', method)}",
            invariant,
        )
