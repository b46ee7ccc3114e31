"""The paper's projections of graph states, with exact phases.

Every step is masked rather than branched, so that `vmap` runs a batch in step.
"""

from __future__ import annotations

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from numpy.typing import NDArray

from jaxstab.bits.matrices import identity
from jaxstab.bits.words import WORD_BITS, any_bits, first_set_bit, unpack, weight
from jaxstab.runtime.batching import fill_chunk
from jaxstab.runtime.paths import zeros_from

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


class Factor(NamedTuple):
    """0 where `zero` is true, and otherwise 2^(log2_squared / 2) e^(iπ phase / 4)."""

    zero: Array
    log2_squared: Array
    phase: Array


class Step(NamedTuple):
    """<e|_a |G> = amplitude · ⊗_b GATES[gates[b]] |graph>. Vertices keep their numbers."""

    graph: Graph
    gates: Array
    amplitude: Factor


def project_vertex(graph: Graph, a: Array, eigenstate: Array) -> Step:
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
    return Step(graph, gates, Factor(lone_x & (minus == 1), lone_x.astype(jnp.int32) - 1, phase))


def product_overlap(graphs: Array, eigenstates: Array) -> Array:
    """The three fields of a `Factor`, side by side, for each graph."""
    return jax.vmap(_project_all)(*fill_chunk(graphs, eigenstates))


def _project_all(rows: Array, eigenstates: Array) -> Array:
    """<e_0 e_1 …|G>: project each vertex in turn, and pass the later bras through its gates."""
    Carry = tuple[Graph, Array, Factor]

    def take_vertex(carry: Carry, a: Array) -> tuple[Carry, None]:
        graph, bras, total = carry
        graph, gates, step = project_vertex(graph, a, bras[a])
        turns = _look_up(PHASES, gates, bras).sum(dtype=jnp.int32)
        total = Factor(
            total.zero | step.zero,
            total.log2_squared + step.log2_squared,
            (total.phase + step.phase + turns) % 8,
        )
        return (graph, _look_up(IMAGES, gates, bras), total), None

    # Under shard_map, all parts of the carry must vary across devices if any does.
    nothing = zeros_from(eigenstates[0] + weight(rows[0]))
    graph = Graph.from_rows(rows ^ nothing.astype(jnp.uint32))
    start = graph, eigenstates + nothing, Factor(nothing != 0, nothing, nothing)
    (_, _, total), _ = lax.scan(take_vertex, start, jnp.arange(len(rows), dtype=jnp.int32))
    log2_squared, phase = (jnp.where(total.zero, 0, n) for n in (total.log2_squared, total.phase))
    return jnp.stack([total.zero.astype(jnp.int32), log2_squared, phase], dtype=jnp.int32)


def _look_up(table: NDArray[np.int32], gates: Array, bras: Array) -> Array:
    """table[gates, bras], for entries of three bits. A gather would write its indices out first."""
    packed = (table << 3 * np.arange(table.shape[1])).sum(-1).tolist()
    row = sum(jnp.where(gates == gate, np.int32(entries), 0) for gate, entries in enumerate(packed))
    return row >> 3 * bras & 7


def _single(vertex: Array, words: int) -> Array:
    bit = jnp.uint32(1) << (vertex % WORD_BITS).astype(jnp.uint32)
    return jnp.where(jnp.arange(words, dtype=jnp.int32) == vertex // WORD_BITS, bit, 0)
