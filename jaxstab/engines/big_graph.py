"""The paper's big graph, whose overlap with |+…+> is the multi-invariant."""

import jax.numpy as jnp
from jax import Array

from jaxstab.gf2.bits import pack, tile, xor_bits


def big_graph(adjacency: Array, labels: Array, permutations: Array) -> Array:
    """Γ[(i, u), (j, v)] = γ[u, v] (δ(i, j) + δ(σ_u(i), σ_v(j))), with vertex (i, u) at i V + u.

    Here σ_u is the permutation of qubit u's party. Shapes: packed γ (batch, V, words), labels
    (batch, V) and permutations (q, n), to packed (batch, n V, words). Either batch may be 1.
    """
    num_qubits, replicas = adjacency.shape[-2], permutations.shape[-1]
    kets = jnp.repeat(jnp.arange(replicas, dtype=jnp.int32), num_qubits)
    bras = permutations[labels].swapaxes(-1, -2).reshape(len(labels), -1)
    # Each vertex belongs to one ket and one bra. A δ's row is the set of those that share it.
    owners = jnp.stack(jnp.broadcast_arrays(kets, bras))
    members = pack(owners[..., None, :] == jnp.arange(replicas, dtype=jnp.int32)[:, None])
    deltas = xor_bits(jnp.take_along_axis(members, owners[..., None], -2, mode="clip"), axis=0)

    edges = tile(adjacency, num_qubits, replicas)
    graph = edges.reshape(len(edges), 1, -1) & deltas.reshape(len(deltas), replicas, -1)
    return graph.reshape(len(graph), replicas * num_qubits, -1)
