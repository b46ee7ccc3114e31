"""Every stabilizer state is a graph state up to one Clifford gate on each qubit."""

from typing import Any, NamedTuple

import chex
from jax import Array

from jaxstab import kernels
from jaxstab.base.checks import as_bits, first_index, flat_rows, in_batch, is_traced
from jaxstab.base.types import AnyArray
from jaxstab.bits.matrices import diagonal, identity, keep_rows, place_rows, products_bytes
from jaxstab.bits.words import WORD_BITS, first_set_bit, num_words, pack, reverse, unpack
from jaxstab.errors import InputError, warn
from jaxstab.interop import networkx_graphs
from jaxstab.runtime.batching import batched
from jaxstab.runtime.paths import xp
from jaxstab.states.generators import GENERATORS, Generators, exchange, phases, product_phases

ADJACENCY = "bool[V, V]"


class LocalCliffords(NamedTuple):
    """The gates in |ψ> = ⊗_j H^h[j] S^s[j] Z^z[j] |graph>. Each field is boolean, (..., V)."""

    h: Array
    s: Array
    z: Array


class GraphForm(NamedTuple):
    """A uint8 adjacency matrix, (..., V, V), and the gates that turn its graph into the state."""

    adjacency: Array
    local_cliffords: LocalCliffords


def as_adjacency(adjacency: Any) -> AnyArray:
    """Booleans, (..., V, V), that are symmetric and have no loops."""
    if networkx_graphs.are_graphs(adjacency):
        adjacency, gates = networkx_graphs.read_graphs(adjacency)
        if gates.any():
            warn('only the edges are used here, and not the gates that vertices have as "clifford"')
    adjacency = as_bits(adjacency, "adjacency")
    shape = adjacency.shape
    if len(shape) < 2 or shape[-1] != shape[-2] or shape[-1] == 0:
        raise InputError(f"adjacency must be square, with at least one vertex, got shape {shape}")
    if is_traced(adjacency):
        return adjacency
    if index := first_index(adjacency & ~adjacency.swapaxes(-1, -2)):
        u, v = index[-2:]
        raise InputError(
            f"adjacency is not symmetric: entry [{u}, {v}] is 1 but [{v}, {u}] is 0"
            f"{in_batch(index[:-2])}",
            flat_rows(shape[:-1], index[:-2], u, v),
        )
    if index := first_index(adjacency.diagonal(axis1=-2, axis2=-1)):
        raise InputError(
            f"adjacency has a loop at vertex {index[-1]}{in_batch(index[:-1])}",
            flat_rows(shape[:-1], index[:-1], index[-1]),
        )
    return adjacency


def unsigned_graph(generators: Generators) -> tuple[Array, Array, Array]:
    """The packed adjacency and the H and S gates, for a batch of states.

    Entanglement does not depend on signs, so this is all that most callers need.
    The qubits that take H take no S, and have no edges among them.
    """
    x, z, _ = generators
    _, num_qubits, words = x.shape
    chex.assert_shape([x, z], (None, num_qubits, num_words(num_qubits)))
    # Rows without X are orthogonal to the rows of X. So, scanning Z from the last qubit to the
    # first, they pivot on exactly the qubits where X did not: one elimination finds both sets.
    reduced = kernels.reduce_rows(xp.concatenate([x, reverse(z)], -1))
    pivots = first_set_bit(reduced)
    qubits = xp.minimum(pivots, 2 * words * WORD_BITS - 1 - pivots)
    x, reversed_z = xp.split(place_rows(reduced, qubits, num_qubits), 2, axis=-1)
    h = ~diagonal(x)
    _, looped = exchange(x, reverse(reversed_z), pack(h))
    return looped & ~identity(num_qubits), h, diagonal(looped)


def signed_graph(generators: Generators) -> tuple[Array, LocalCliffords]:
    """The packed adjacency and all local gates, for a batch of states."""
    x, z, _ = generators
    num_qubits = x.shape[-2]
    adjacency, h, s = unsigned_graph(generators)
    # Each generator is a product of the graph's, and each Z gate among those flips its sign.
    choices, _ = exchange(x, z, pack(h))
    without_z = graph_generators(adjacency, LocalCliffords(h, s, xp.zeros_like(h)))
    flips = phases(generators) != product_phases(without_z, choices)
    solved = kernels.reduce_rows(xp.concatenate([choices, pack(flips[..., None])], -1))
    z_gates = place_rows(solved[..., -1:], first_set_bit(solved), num_qubits)[..., 0] == 1
    return adjacency, LocalCliffords(h, s, z_gates)


def graph_generators(adjacency: Array, gates: LocalCliffords) -> Generators:
    """The generators X_j Π_k Z_k^γ_jk of a packed graph, conjugated by the local gates."""
    x = identity(adjacency.shape[-2])
    x, z = exchange(x, adjacency ^ keep_rows(x, gates.s), pack(gates.h))
    # S turns X into Y, and H turns Y into -Y.
    return Generators(x, z, gates.z ^ (gates.h & gates.s))


@batched(generators=GENERATORS, largest=lambda rows: products_bytes(rows, rows))
def to_graph_form(generators: Generators) -> GraphForm:
    adjacency, gates = signed_graph(generators)
    return GraphForm(unpack(adjacency, adjacency.shape[-2]), gates)


@batched(adjacency=ADJACENCY, gates=("bool[V]",) * 3)
def from_graph_form(adjacency: Array, gates: LocalCliffords) -> Generators:
    _, *full = xp.broadcast_arrays(adjacency[..., 0], *gates)
    return graph_generators(pack(adjacency), LocalCliffords(*full))
