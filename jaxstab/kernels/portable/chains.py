"""Follows chains of stabilizers across a cut, with one elimination for each stage.

Each side keeps a span of rows [syndrome | stabilizer]. They are reduced by the cut's own rows,
which the span therefore leaves out. Both sides go through each step together, as one batch.
"""

from collections.abc import Callable

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxstab.bits.matrices import crossing_edges, identity, keep_rows, place_rows, take_rows
from jaxstab.bits.words import first_set_bit, pad_axis, unpack
from jaxstab.kernels.portable.matrices import multiply
from jaxstab.kernels.portable.rows import reduce_rows

# The stage, the counts so far, and each side's span and heads.
_Progress = tuple[Array, Array, Array, Array]
# A GPU waits for the host to learn whether any heads are left. So few stages all run instead.
_MOST_BLIND_STAGES = 8


def follow_chains(
    graphs: Array, parties: Array, stages: Array, eliminate: Callable[[Array], Array] = reduce_rows
) -> tuple[Array, Array]:
    batch, size, words = graphs.shape
    is_on_side_0 = unpack(parties[:, 0] | parties[:, 1], size) == 1
    record = jnp.broadcast_to(identity(size), graphs.shape)
    reduced = eliminate(jnp.concatenate([crossing_edges(graphs, is_on_side_0), record], -1))
    by_pivot = place_rows(reduced, first_set_bit(reduced), size)
    first_parties = unpack(parties[:, ::2], size) == 1
    borders = crossing_edges(graphs[:, None], first_parties)
    # Past its first link, a chain belongs to a piece of three qubits or more.
    most_heads = max(1, size // 3)

    def reduce_by_cut(syndromes: Array) -> Array:
        return pad_axis(syndromes, -1, 2 * words) ^ multiply(syndromes, by_pivot)

    def count_and_pass_on(heads: Array, fresh: Array, halves: Array) -> tuple[Array, Array]:
        passed = _without_syndrome(halves)
        counts = [rows.any(-1).sum(-1, dtype=jnp.int32) for rows in (heads, fresh, halves, passed)]
        kept = _first_rows_in_use(passed, most_heads)
        swapped = kept.reshape(batch, 2, -1, words)[:, ::-1].reshape(kept.shape)
        return jnp.stack(counts, -1).reshape(batch, 1, 2, 4), swapped

    def advance(progress: _Progress) -> _Progress:
        stage, counts, span, heads = progress
        whole = jnp.concatenate([jnp.zeros_like(heads), heads], -1)
        syndromes = multiply(heads, borders.reshape(-1, size, words))
        halves = reduce_by_cut(syndromes.reshape(batch, -1, words)).reshape(whole.shape)
        span = eliminate(jnp.concatenate([_first_rows_in_use(span, size), whole, halves], 1))
        found, heads = count_and_pass_on(heads, *jnp.split(span[:, size:], 2, axis=1))
        return stage + 1, lax.dynamic_update_slice_in_dim(counts, found, stage, 1), span, heads

    def goes_on(progress: _Progress) -> Array:
        stage, _, _, heads = progress
        return (stage < stages.shape[1]) & heads.any()

    def by_side(rows: Array) -> Array:
        is_on_side = jnp.stack([is_on_side_0, ~is_on_side_0], 1)
        return keep_rows(rows[:, None], is_on_side).reshape(2 * batch, size, -1)

    # A first head has no syndrome on the other side, so both sides can share these products.
    uncut = _without_syndrome(reduced)
    span = eliminate(by_side(reduce_by_cut(multiply(uncut, borders[:, 0] ^ borders[:, 1]))))
    found, heads = count_and_pass_on(by_side(uncut), by_side(uncut), span)
    counts, span = pad_axis(found, 1, stages.shape[1]), pad_axis(span, 1, size + 2 * most_heads)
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


def _first_rows_in_use(rows: Array, count: int) -> Array:
    """As `select_rows`, but by a gather, which XLA can fuse with whatever reads it."""
    # Row numbers of 32 bits would weigh as much as short rows do.
    number = np.min_scalar_type(rows.shape[1])
    in_use_so_far = jnp.cumsum(rows.any(-1), -1, dtype=number)
    places = jnp.arange(count, dtype=number)
    sources = (in_use_so_far[:, None] <= places[:, None]).sum(-1, dtype=number)
    return keep_rows(take_rows(rows, sources), places < in_use_so_far[:, -1:])


def with_reduced_trails(results: tuple[Array, Array]) -> tuple[Array, Array]:
    """Implementations agree only on the span of the second result, so this takes its one basis."""
    counts, trails = results
    reduced = reduce_rows(trails)
    return counts, place_rows(reduced, first_set_bit(reduced), trails.shape[1])
