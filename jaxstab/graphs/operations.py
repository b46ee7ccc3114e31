"""The paper's operations on graph states, with exact phases, for batches of adjacency matrices."""

from __future__ import annotations

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxstab import kernels
from jaxstab.base.checks import as_integers, broadcast_batches, first_index, in_batch, is_traced
from jaxstab.base.types import AnyArray, ArrayLike
from jaxstab.bits.words import (
    pack,
    packed_bytes,
    unpack,
)
from jaxstab.errors import InputError
from jaxstab.graphs.overlaps import Amplitude
from jaxstab.kernels.portable.projections import EIGENSTATES, Graph, project_vertex
from jaxstab.runtime.batching import batched, fill_chunk
from jaxstab.runtime.paths import require_compiler
from jaxstab.states.graph_form import ADJACENCY, as_adjacency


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
        step = project_vertex(Graph.from_rows(rows), vertex, eigenstate)
        others = jnp.arange(len(rows) - 1, dtype=jnp.int32)
        others += others >= vertex
        remaining = unpack(step.graph.to_rows(), len(rows))[others][:, others]
        return Projection(remaining, step.gates[others], Amplitude(*step.amplitude))

    require_compiler()
    return jax.vmap(project_one)(*fill_chunk(pack(adjacency), vertex, eigenstate))


@batched(adjacency=ADJACENCY, eigenstates="int[V]", largest=lambda V: packed_bytes(V, V))
def _product_overlap(adjacency: Array, eigenstates: Array) -> Amplitude:
    return Amplitude(*kernels.product_overlap(pack(adjacency), eigenstates))
