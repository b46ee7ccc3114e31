"""Generators that stay independent modulo each prime of d are a graph state, up to local gates.

The gates are chosen prime by prime: a phase gate on each qudit, which is a loop of the graph, and a
Fourier gate on some.
"""

from typing import NamedTuple

from jax import Array

from jaxstab.algebra.modular import combine, factors_of
from jaxstab.bits.matrices import place_rows
from jaxstab.kernels.modular import MATRIX
from jaxstab.runtime.arrays import xp
from jaxstab.runtime.batching import batched, fill_chunk


class GraphForm(NamedTuple):
    """Generator u is X_u Π_v Z_v^weights[u, v], with (x, z) then turned to (-z, x) on some qudits.

    Bit k of `turned`, (..., V), says whether that holds modulo the k-th prime power of d.
    """

    weights: Array
    turned: Array


# One state, as `batched` takes it.
QUDITS = ("uint32[V, V]", "uint32[V]")


@batched(x=MATRIX, z=MATRIX, largest=lambda rows, columns: 8 * max(rows, columns) * columns)
def from_generators(x: Array, z: Array, *, d: int) -> GraphForm:
    """The graph form, which is the same for all generators of one group."""
    (x, z), size = fill_chunk(x, z), x.shape[-1]
    weights, turned = [], xp.zeros_like(x[:, 0])
    for k, factor in enumerate(factors_of(d)):
        # Scanning Z from the last qudit, rows without X pivot exactly where X has no pivot.
        reduced, pivots = factor.reduce_rows(xp.concatenate([x, z[..., ::-1]], -1))
        # So each qudit has one row with a pivot on it, in X or in Z. Put that row in its place.
        pivot_qudits = xp.minimum(pivots, 2 * size - 1 - pivots)
        places = xp.where(pivots < 2 * size, pivot_qudits, size)
        own_x, reversed_z = xp.split(place_rows(reduced, places, size), 2, -1)
        on_z = place_rows((pivots >= size)[..., None], places, size)[..., 0]
        # A Fourier gate on the qudits with a pivot in Z makes X the identity, and Z the graph.
        turned_z = factor.negative(own_x)
        weights.append(xp.where(on_z[:, None], turned_z, reversed_z[..., ::-1]))
        turned = turned | on_z.astype(xp.uint32) << k
    return GraphForm(combine(weights, d), turned)


@batched(form=QUDITS, largest=lambda V: 4 * V * V)
def to_generators(form: GraphForm, *, d: int) -> tuple[Array, Array]:
    """x and z, as int32."""
    ones, parts = xp.eye(form.turned.shape[-1], dtype=xp.uint32), []
    for k, factor in enumerate(factors_of(d)):
        turned, weights = form.turned[:, None] >> k & 1 == 1, form.weights % factor.modulus
        x = xp.where(turned, factor.negative(weights), ones)
        parts.append(xp.stack([x, xp.where(turned, ones, weights)]))
    x, z = combine(parts, d).astype(xp.int32)
    return x, z


@batched(checks=MATRIX, largest=lambda rows, columns: 8 * max(rows, columns) * columns)
def from_checks(checks: Array, *, d: int, logical: str) -> GraphForm:
    """The span of the checks, of X for "zero" or Z for "plus", and all commuting duals."""
    parts = [factor.span_and_complement(checks, checks.shape[-1]) for factor in factors_of(d)]
    own, dual = (combine(residues, d) for residues in zip(*parts, strict=True))
    x, z = (own, dual) if logical == "zero" else (dual, own)
    return from_generators(x, z, d=d)
