"""Follows chains of stabilizers across a cut, over any field, with one elimination for each stage.

Each side keeps a span of rows [syndrome | stabilizer]. They are reduced by the cut's own rows,
which the span therefore leaves out. Both sides go through each step together, as one batch.
For packed bits, there are kernels that do the same one row at a time.
"""

from functools import partial

import numpy as np
from jax import Array

from jaxstab.algebra.interface import Algebra
from jaxstab.algebra.linalg import BITS
from jaxstab.bits.matrices import MATRIX, keep_rows, place_rows, take_rows
from jaxstab.bits.words import pad_axis, unpack
from jaxstab.kernels import dispatch, trials
from jaxstab.kernels.records import Kernel, register
from jaxstab.runtime.batching import batched, fill_chunk
from jaxstab.runtime.paths import on_cpu, on_host, repeat_while, scan, xp

# The stage, the counts so far, and each side's span and heads.
_Progress = tuple[Array, Array, Array, Array]
# A GPU waits for the host to learn whether any heads are left. So few stages all run instead.
_MOST_BLIND_STAGES = 8


@batched(graphs=MATRIX, parties="uint32[4, party_words]")
def follow_chains(
    graphs: Array, parties: Array, *, stages: int, algebra: Algebra = BITS
) -> tuple[Array, Array]:
    """Chains of a graph state's stabilizers across the cut 01|23, for packed masks of the parties.

    A stabilizer is a vector u on the vertices. Its syndrome in a region is its product with that
    region's `crossing_form`. Each side starts with the span of all [syndrome at the cut | u],
    and with *heads*: a basis of the u on that side that have no such syndrome.

    In each stage, a side adds [0 | u] to its span for each head u, and then [syndrome in the side's
    first party | 0]. What the latter add to the part without a syndrome is the other side's next
    heads. The counts, (..., stages, 2, 4), are for each stage and side:

    - the heads;
    - the rank that they add as they are, which in stage 0 is taken to be their number;
    - the rank that their syndromes add;
    - the heads that are passed on.

    The second result has rows that span the heads so far. They differ between implementations.
    """
    graphs, parties = fill_chunk(graphs, parties)
    record = xp.broadcast_to(algebra.identity(graphs.shape[1]), graphs.shape)
    cut = algebra.crossing_form(graphs, _is_on_side_0(parties, graphs.shape[1]))
    reduced, _ = algebra.reduce_rows(xp.concatenate([cut, record], -1))
    arrays = graphs, parties, reduced, xp.zeros((1, stages), bool)
    if algebra == BITS:
        return dispatch.run("follow_chains", *arrays)
    return _by_eliminations(algebra, *arrays)


def _is_on_side_0(parties: Array, size: int) -> Array:
    return unpack(parties[:, 0] | parties[:, 1], size) == 1


def _by_eliminations(
    algebra: Algebra, graphs: Array, parties: Array, reduced: Array, stages: Array
) -> tuple[Array, Array]:
    (batch, size, words), stage_numbers = graphs.shape, np.arange(stages.shape[1], dtype=np.int32)
    is_on_side_0 = _is_on_side_0(parties, size)
    by_pivot = place_rows(reduced, algebra.first_columns(reduced), size)
    first_parties = unpack(parties[:, ::2], size) == 1
    borders = algebra.crossing_form(graphs[:, None], first_parties)
    # Past its first link, a chain belongs to a piece of three qubits or more.
    most_heads = max(1, size // 3)

    def reduce_by_cut(syndromes: Array) -> Array:
        padded = pad_axis(syndromes, -1, 2 * words)
        return algebra.subtract(padded, algebra.multiply(syndromes, by_pivot))

    def count_and_pass_on(heads: Array, fresh: Array, halves: Array) -> tuple[Array, Array]:
        passed = _without_syndrome(halves)
        counts = [rows.any(-1).sum(-1, dtype=xp.int32) for rows in (heads, fresh, halves, passed)]
        kept = _first_rows_in_use(passed, most_heads)
        swapped = kept.reshape(batch, 2, -1, words)[:, ::-1].reshape(kept.shape)
        return xp.stack(counts, -1).reshape(batch, 1, 2, 4), swapped

    def advance(progress: _Progress) -> _Progress:
        stage, counts, span, heads = progress
        whole = xp.concatenate([xp.zeros_like(heads), heads], -1)
        syndromes = algebra.multiply(heads, borders.reshape(-1, size, words))
        halves = reduce_by_cut(syndromes.reshape(batch, -1, words)).reshape(whole.shape)
        earlier = _first_rows_in_use(span, size)
        span = algebra.eliminate(xp.concatenate([earlier, whole, halves], 1))
        found, heads = count_and_pass_on(heads, *xp.split(span[:, earlier.shape[1] :], 2, axis=1))
        counts = xp.where(stage == stage_numbers[:, None, None], found, counts)
        return stage + 1, counts, span, heads

    def goes_on(progress: _Progress) -> Array:
        stage, _, _, heads = progress
        return (stage < len(stage_numbers)) & heads.any()

    def by_side(rows: Array) -> Array:
        is_on_side = xp.stack([is_on_side_0, ~is_on_side_0], 1)
        return keep_rows(rows[:, None], is_on_side).reshape(2 * batch, size, -1)

    # A first head has no syndrome on the other side, so both sides can share these products.
    uncut, both_borders = _without_syndrome(reduced), algebra.subtract(*borders.swapaxes(0, 1))
    span = algebra.eliminate(by_side(reduce_by_cut(algebra.multiply(uncut, both_borders))))
    found, heads = count_and_pass_on(by_side(uncut), by_side(uncut), span)
    counts, span = pad_axis(found, 1, len(stage_numbers)), pad_axis(span, 1, size + 2 * most_heads)
    progress = xp.int32(1), counts, span, heads
    # On a CPU, a needless stage of residues costs far more than asking.
    if len(stage_numbers) <= _MOST_BLIND_STAGES and (algebra == BITS or not on_cpu()):
        progress, _ = scan(lambda own, _: (advance(own), None), progress, stage_numbers[1:])
    else:
        progress = repeat_while(goes_on, advance, progress)
    _, counts, span, _ = progress
    links = xp.concatenate([uncut, _without_syndrome(span[::2])], 1)
    return counts, place_rows(links, algebra.first_columns(links), size)


def _without_syndrome(rows: Array) -> Array:
    """The stabilizers of the rows whose syndrome is zero, and zeros for the others."""
    syndromes, stabilizers = xp.split(rows, 2, axis=-1)
    return keep_rows(stabilizers, ~syndromes.any(-1))


def _first_rows_in_use(rows: Array, count: int) -> Array:
    """As `select_rows`, but by a gather, which XLA can fuse with whatever reads it."""
    # Row numbers of 32 bits would weigh as much as short rows do.
    number = np.min_scalar_type(rows.shape[1])
    in_use_so_far = xp.cumsum(rows.any(-1), -1, dtype=number)
    # In NumPy a shape may follow the data, and a long chain then costs far less.
    places = xp.arange(max(1, int(in_use_so_far.max())) if on_host() else count, dtype=number)
    sources = (in_use_so_far[:, None, :-1] <= places[:, None]).sum(-1, dtype=number)
    return keep_rows(take_rows(rows, sources), places < in_use_so_far[:, -1:])


def _with_reduced_trails(results: tuple[Array, Array]) -> tuple[Array, Array]:
    """Implementations agree only on the span of the second result, so this takes its one basis."""
    counts, trails = results
    return counts, place_rows(*BITS.reduce_rows(trails), trails.shape[1])


register(
    Kernel(
        "follow_chains",
        twin=partial(_by_eliminations, BITS),
        results=lambda graph, parties, cut, stages: [
            ((*stages, 2, 4), np.int32),
            (graph, np.uint32),
        ],
        trial=trials.graphs_of_four_parties,
        races={"chains of 64 qubits": (64, 64, 2)},
        has_cuda=True,
        canonical=_with_reduced_trails,
    )
)
