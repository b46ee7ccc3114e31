"""Follows chains of stabilizers across a cut, with one elimination for each stage.

Each side keeps a span of rows [syndrome | stabilizer]. They are reduced by the cut's own rows,
which the span therefore leaves out. Both sides go through each step together, as one batch.
"""

from collections.abc import Callable

import jax.numpy as jnp
from jax import Array, lax

from jaxstab.bits.matrices import crossing_edges, identity, keep_rows, place_rows, select_rows
from jaxstab.bits.words import first_set_bit, pad_axis, unpack
from jaxstab.kernels.portable.products import multiply
from jaxstab.kernels.portable.rows import reduce_rows

# The stage, the counts so far, and each side's span and heads.
_Progress = tuple[Array, Array, Array, Array]
# A GPU waits for the host to learn whether any heads are left. So few stages all run instead.
_MOST_BLIND_STAGES = 8


def follow_chains(
    graphs: Array, parties: Array, stages: Array, eliminate: Callable[[Array], Array] = reduce_rows
) -> tuple[Array, Array]:
    batch, size, words = graphs.shape
    side_0 = parties[:, 0] | parties[:, 1]
    record = jnp.broadcast_to(identity(size), graphs.shape)
    reduced = eliminate(
        jnp.concatenate([crossing_edges(graphs, unpack(side_0, size) == 1), record], -1)
    )
    by_pivot = _for_both_sides(place_rows(reduced, first_set_bit(reduced), size))
    first_parties = unpack(parties[:, ::2], size).reshape(-1, size) == 1
    borders = crossing_edges(_for_both_sides(graphs), first_parties)
    uncut = _without_syndrome(reduced)

    def split(heads: Array) -> Array:
        syndromes = multiply(heads, borders)
        return pad_axis(syndromes, -1, 2 * words) ^ multiply(syndromes, by_pivot)

    def count_and_pass_on(heads: Array, fresh: Array, halves: Array) -> tuple[Array, Array]:
        passed = _without_syndrome(halves)
        counts = [rows.any(-1).sum(-1, dtype=jnp.int32) for rows in (heads, fresh, halves, passed)]
        # Past its first link, a chain belongs to a piece of three qubits or more.
        kept = select_rows(passed, passed.any(-1), max(1, size // 3))
        swapped = kept.reshape(batch, 2, -1, words)[:, ::-1].reshape(kept.shape)
        return jnp.stack(counts, -1).reshape(batch, 2, 4), swapped

    def advance(progress: _Progress) -> _Progress:
        stage, counts, span, heads = progress
        whole = jnp.concatenate([jnp.zeros_like(heads), heads], -1)
        rows = eliminate(jnp.concatenate([span, whole, split(heads)], 1))
        found, heads = count_and_pass_on(heads, *jnp.split(rows[:, size:], 2, axis=1))
        return (
            stage + 1,
            counts.at[:, stage].set(found),
            select_rows(rows, rows.any(-1), size),
            heads,
        )

    def goes_on(progress: _Progress) -> Array:
        stage, _, _, heads = progress
        return (stage < stages.shape[1]) & heads.any()

    first = (uncut[:, None] & jnp.stack([side_0, ~side_0], 1)[:, :, None]).reshape(-1, size, words)
    span = eliminate(split(first))
    found, heads = count_and_pass_on(first, first, span)
    counts = pad_axis(found[:, None], 1, stages.shape[1])
    progress = jnp.int32(1), counts, span, heads
    if stages.shape[1] <= _MOST_BLIND_STAGES:
        progress = lax.fori_loop(1, stages.shape[1], lambda _, own: advance(own), progress)
    else:
        progress = lax.while_loop(goes_on, advance, progress)
    _, counts, span, _ = progress
    links = jnp.concatenate([uncut, _without_syndrome(span[::2])], 1)
    return counts, place_rows(links, first_set_bit(links), size)


def _without_syndrome(rows: Array) -> Array:
    """The stabilizers of the rows whose syndrome is zero, and zeros for the others."""
    syndromes, stabilizers = jnp.split(rows, 2, axis=-1)
    return keep_rows(stabilizers, ~syndromes.any(-1))


def _for_both_sides(matrices: Array) -> Array:
    return jnp.repeat(matrices, 2, axis=0)
