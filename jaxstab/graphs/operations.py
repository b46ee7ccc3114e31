"""The paper's operations on graph states, with exact phases, for batches of adjacency matrices.

Every step of a projection is masked rather than branched, so that `vmap` runs a batch in step.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from numpy.typing import NDArray

from jaxstab.base.checks import as_integers, broadcast_batches, first_index, in_batch, is_traced
from jaxstab.base.types import AnyArray, ArrayLike
from jaxstab.bits.matrices import identity
from jaxstab.bits.words import (
    WORD_BITS,
    any_bits,
    first_set_bit,
    pack,
    packed_bytes,
    unpack,
    weight,
)
from jaxstab.errors import InputError
from jaxstab.graphs.overlaps import Amplitude
from jaxstab.runtime.batching import batched, fill_chunk
from jaxstab.runtime.paths import require_compiler, zeros_from
from jaxstab.states.graph_form import ADJACENCY, as_adjacency

EIGENSTATES = ("+X", "-X", "+Y", "-Y", "+Z", "-Z")
X_AXIS, Y_AXIS, Z_AXIS = range(3)

_ROOT_HALF = 0.5**0.5
_KETS = np.vstack([_ROOT_HALF * np.array([[1, 1], [1, -1], [1, 1j], [1, -1j]]), np.eye(2)])
_Y, _Z = np.array([[0, -1j], [1j, 0]]), np.diag([1, -1])

# 1, Z, and the principal roots (1 ± iP) / √2 of -iZ, iZ, iY and -iY. In each pair, the first
# belongs to the outcome +, and the second to the outcome -.
IDENTITY, PAULI_Z, ROOT_Z, ROOT_Y = 0, 1, 2, 4
GATES = np.stack(
    [np.eye(2), _Z, *(_ROOT_HALF * (np.eye(2) + 1j * pauli) for pauli in (-_Z, _Z, _Y, -_Y))]
)
GATES.flags.writeable = False


def _commute() -> tuple[NDArray[np.int32], NDArray[np.int32]]:
    """The paper's commutation table: how a projector passes each gate that a projection leaves."""
    elements = np.einsum("ei,gij,fj->gef", _KETS.conj(), GATES, _KETS)
    images = abs(elements).argmax(-1)
    turns = np.angle(np.take_along_axis(elements, images[..., None], -1)[..., 0]) / (np.pi / 4)
    return images.astype(np.int32), turns.round().astype(np.int32) % 8


# <e| U = e^(iπ PHASES[U, e] / 4) <IMAGES[U, e]|
IMAGES, PHASES = _commute()


class Graph(NamedTuple):
    """Packed rows, stored as columns so that updates vectorise along the longer axis.

    Loops, and edges to vertices that are not `present`, are ignored rather than erased.
    """

    columns: Array  # (words, V)
    present: Array  # (words,)

    @classmethod
    def from_rows(cls, rows: Array) -> Graph:
        return cls(rows.T, ~jnp.zeros_like(rows[0]))

    def to_rows(self) -> Array:
        return self.columns.T & self.present & ~identity(self.columns.shape[1])

    def neighbours(self, vertex: Array) -> Array:
        return self.columns[:, vertex] & self.present & ~_single(vertex, len(self.present))

    def complemented(self, *vertex_sets: Array) -> Graph:
        """Toggle every edge inside each packed set. With the neighbours of a, this is τ_a."""
        columns = self.columns
        # XLA stores the result of a reduction, where it would redo other steps for every word.
        sets = jnp.stack(vertex_sets)
        sets = any_bits(jnp.stack([sets, sets]), axis=0)
        slots = jnp.arange(len(sets), dtype=jnp.uint32)[:, None]
        members = any_bits(unpack(sets, columns.shape[1]).astype(jnp.uint32) << slots, axis=0)
        for slot, vertices in enumerate(sets):
            columns ^= jnp.where(members & (1 << slot) != 0, vertices[:, None], 0)
        return self._replace(columns=columns)


class Step(NamedTuple):
    """<e|_a |G> = amplitude · ⊗_b GATES[gates[b]] |graph>. Vertices keep their numbers."""

    graph: Graph
    gates: Array
    amplitude: Amplitude


def _project_vertex(graph: Graph, a: Array, eigenstate: Array) -> Step:
    """Z deletes the vertex, Y applies τ_a first, and X applies τ_b τ_a τ_b for a neighbour b."""
    words, size = graph.columns.shape
    axis, minus = jnp.divmod(eigenstate, 2)
    near_a = graph.neighbours(a)
    degree = weight(near_a)
    is_y, is_x = axis == Y_AXIS, (axis == X_AXIS) & (degree > 0)
    lone_x = (axis == X_AXIS) & (degree == 0)
    b = jnp.minimum(first_set_bit(near_a), size - 1)
    near_b, only_a, only_b = graph.neighbours(b), _single(a, words), _single(b, words)

    # Each complementation needs only one row of the graph before it, so all three make one pass.
    first = jnp.where(is_x, near_b, 0)
    second = jnp.where(is_x | is_y, near_a ^ (first & ~only_a), 0)
    third = jnp.where(is_x, near_b ^ (second & ~only_b), 0)
    graph = graph.complemented(first, second, third)._replace(present=graph.present & ~only_a)

    x_flips = jnp.where(minus, near_b & ~near_a & ~only_a, near_a & ~near_b & ~only_b)
    touched = unpack(jnp.where(is_x, x_flips, near_a), size) == 1
    gate = jnp.where(is_y, ROOT_Z + minus, jnp.where(is_x | (minus == 1), PAULI_Z, IDENTITY))
    is_b = jnp.arange(size, dtype=jnp.int32) == b
    gates = jnp.where(is_x & is_b, ROOT_Y + minus, jnp.where(touched, gate, IDENTITY))
    # The paper's Y rule lacks this phase, without which signs come out wrong.
    phase = jnp.where(is_y, (1 - 2 * minus) * (degree - 1) % 8, 0)
    return Step(graph, gates, Amplitude(lone_x & (minus == 1), lone_x.astype(jnp.int32) - 1, phase))


def packed_product_overlap(rows: Array, eigenstates: Array) -> Amplitude:
    """<e_0 e_1 …|G>: project each vertex in turn, and pass the later bras through its gates."""
    Carry = tuple[Graph, Array, Amplitude]

    def take_vertex(carry: Carry, a: Array) -> tuple[Carry, None]:
        graph, bras, total = carry
        graph, gates, step = _project_vertex(graph, a, bras[a])
        turns = _look_up(PHASES, gates, bras).sum(dtype=jnp.int32)
        total = Amplitude(
            total.zero | step.zero,
            total.log2_squared + step.log2_squared,
            (total.phase + step.phase + turns) % 8,
        )
        return (graph, _look_up(IMAGES, gates, bras), total), None

    # Under shard_map, all parts of the carry must vary across devices if any does.
    nothing = zeros_from(eigenstates[0] + weight(rows[0]))
    graph = Graph.from_rows(rows ^ nothing.astype(jnp.uint32))
    start = graph, eigenstates + nothing, Amplitude(nothing != 0, nothing, nothing)
    (_, _, total), _ = lax.scan(take_vertex, start, jnp.arange(len(rows), dtype=jnp.int32))
    log2_squared, phase = (jnp.where(total.zero, 0, n) for n in (total.log2_squared, total.phase))
    return Amplitude(total.zero, log2_squared, phase)


def _look_up(table: NDArray[np.int32], gates: Array, bras: Array) -> Array:
    """table[gates, bras], for entries of three bits. A gather would write its indices out first."""
    packed = (table << 3 * np.arange(table.shape[1])).sum(-1).tolist()
    row = sum(jnp.where(gates == gate, np.int32(entries), 0) for gate, entries in enumerate(packed))
    return row >> 3 * bras & 7


def _single(vertex: Array, words: int) -> Array:
    bit = jnp.uint32(1) << (vertex % WORD_BITS).astype(jnp.uint32)
    return jnp.where(jnp.arange(words, dtype=jnp.int32) == vertex // WORD_BITS, bit, 0)


class Projection(NamedTuple):
    """<e|_a |G> = amplitude · ⊗_b GATES[gates[b]] |adjacency>, on the other V - 1 vertices."""

    adjacency: Array
    gates: Array
    amplitude: Amplitude


def local_complement(adjacency: ArrayLike, vertex: ArrayLike) -> Array:
    """τ_a: toggle every edge between two neighbours of a vertex.

    Shapes: `adjacency` (..., V, V) and `vertex` (...), which broadcast, to uint8 (..., V, V).

    >>> js.graphs.local_complement([[0, 1, 1], [1, 0, 0], [1, 0, 0]], 0).tolist()
    [[0, 1, 1], [1, 0, 1], [1, 1, 0]]
    """
    adjacency = as_adjacency(adjacency)
    vertex = _as_indices(vertex, "vertex", adjacency.shape[-1])
    broadcast_batches(adjacency=adjacency.shape[:-2], vertex=vertex.shape)
    return _local_complement(adjacency, vertex)


def project(adjacency: ArrayLike, vertex: ArrayLike, eigenstate: ArrayLike) -> Projection:
    """Project a vertex on a Pauli eigenstate: <e|_a |G> = amplitude · ⊗_b GATES[gates[b]] |G'>.

    `eigenstate` is one of `EIGENSTATES`, such as "-Y", or its index there. Shapes: (..., V, V),
    (...) and (...), to `adjacency` (..., V - 1, V - 1), `gates` (..., V - 1) and `amplitude`.
    The other vertices keep their order, and an X projection uses the lowest neighbour.

    >>> graph, gates, amplitude = js.graphs.project([[0, 1], [1, 0]], 0, "-Z")
    >>> js.graphs.GATES[gates[0]].real.tolist(), int(amplitude.log2_squared)
    ([[1.0, 0.0], [0.0, -1.0]], -1)
    """
    adjacency, eigenstate = as_adjacency(adjacency), _as_eigenstates(eigenstate)
    vertex = _as_indices(vertex, "vertex", adjacency.shape[-1])
    broadcast_batches(
        adjacency=adjacency.shape[:-2], vertex=vertex.shape, eigenstate=eigenstate.shape
    )
    return _project(adjacency, vertex, eigenstate)


def product_overlap(adjacency: ArrayLike, eigenstates: ArrayLike) -> Amplitude:
    """<e_0 e_1 …|G>, with its exact phase, by projecting every vertex in turn.

    Shapes: (..., V, V) and (..., V), or one eigenstate for all vertices, to (...). Each
    eigenstate, and the graph state, has a positive first non-zero amplitude.

    `adjacency` is the graph G, and `eigenstates` are the e_j, as for `project`.

    >>> complex(js.graphs.product_overlap([[0, 1], [1, 0]], ["+X", "+X"]).value)
    (0.5+0j)
    """
    adjacency, eigenstates = as_adjacency(adjacency), _as_eigenstates(eigenstates)
    size = adjacency.shape[-1]
    if eigenstates.ndim == 0:
        eigenstates = eigenstates.repeat(size)
    if eigenstates.shape[-1] != size:
        raise InputError(f"{size} vertices need {size} eigenstates, got shape {eigenstates.shape}")
    broadcast_batches(adjacency=adjacency.shape[:-2], eigenstates=eigenstates.shape[:-1])
    return _product_overlap(adjacency, eigenstates)


def _as_eigenstates(eigenstates: Any) -> AnyArray:
    if not is_traced(eigenstates):
        names = np.array(eigenstates, object)
        if names.size and isinstance(names.flat[0], str):
            eigenstates = np.vectorize(_eigenstate_index)(names)
    return _as_indices(eigenstates, "eigenstate", len(EIGENSTATES))


def _eigenstate_index(name: Any) -> int:
    signed = str(name).upper().replace("\N{MINUS SIGN}", "-").rjust(2, "+")
    if signed not in EIGENSTATES:
        raise InputError(f"unknown eigenstate {name!r}; choose from {', '.join(EIGENSTATES)}")
    return EIGENSTATES.index(signed)


def _as_indices(value: Any, name: str, count: int) -> AnyArray:
    indices = as_integers(value, name)
    if not is_traced(indices):
        index = first_index((indices < 0) | (indices >= count))
        if index is not None:
            raise InputError(
                f"{name} must be in 0..{count - 1}, got {indices[index]}{in_batch(index)}"
            )
    return indices.astype(np.int32)


def _unpacked_bytes(V: int) -> int:
    return V * V


@batched(adjacency=ADJACENCY, vertex="int[]", largest=_unpacked_bytes)
def _local_complement(adjacency: Array, vertex: Array) -> Array:
    def complement_one(rows: Array, vertex: Array) -> Array:
        graph = Graph.from_rows(rows)
        return unpack(graph.complemented(graph.neighbours(vertex)).to_rows(), len(rows))

    require_compiler()
    return jax.vmap(complement_one)(*fill_chunk(pack(adjacency), vertex))


@batched(adjacency=ADJACENCY, vertex="int[]", eigenstate="int[]", largest=_unpacked_bytes)
def _project(adjacency: Array, vertex: Array, eigenstate: Array) -> Projection:
    def project_one(rows: Array, vertex: Array, eigenstate: Array) -> Projection:
        step = _project_vertex(Graph.from_rows(rows), vertex, eigenstate)
        others = jnp.arange(len(rows) - 1, dtype=jnp.int32)
        others += others >= vertex
        remaining = unpack(step.graph.to_rows(), len(rows))[others][:, others]
        return Projection(remaining, step.gates[others], step.amplitude)

    require_compiler()
    return jax.vmap(project_one)(*fill_chunk(pack(adjacency), vertex, eigenstate))


@batched(adjacency=ADJACENCY, eigenstates="int[V]", largest=lambda V: packed_bytes(V, V))
def _product_overlap(adjacency: Array, eigenstates: Array) -> Amplitude:
    require_compiler()
    return jax.vmap(packed_product_overlap)(*fill_chunk(pack(adjacency), eigenstates))
