"""The subgroups G_R of stabilizers that act only inside a region R."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxstab.base.batching import map_batch, piece_size
from jaxstab.base.checks import as_count, as_parties
from jaxstab.errors import InputError
from jaxstab.gf2 import kernels, pack
from jaxstab.states.generators import Generators
from jaxstab.states.partition import Partition, check_partition
from jaxstab.states.state import StabilizerState

MAX_SUBGROUP_PARTIES = 24

T = TypeVar("T")


def subgroup_ranks(state: StabilizerState, partition: Partition) -> Array:
    """log2 |G_R| for every set R of parties: int32 (..., 2^q), with party a at bit a of the index.

    log2 |G_R| = V - rank(the generators, restricted to the qubits outside R) = |R| - S(R).

    >>> ghz = js.StabilizerState.from_paulis(["XXX", "ZZI", "IZZ"])
    >>> js.subgroup_ranks(ghz, js.Partition.from_sizes([1, 1, 1])).tolist()
    [0, 0, 0, 1, 0, 1, 1, 3]
    """
    check_partition(state, partition)
    as_count(
        partition.num_parties,
        "the number of parties",
        maximum=MAX_SUBGROUP_PARTIES,
        advice="product_subgroup_rank takes one region",
    )
    return _subgroup_ranks(state._generators, partition.labels, partition.num_parties)


def product_subgroup_rank(
    state: StabilizerState, partition: Partition, regions: Iterable[Iterable[int]]
) -> Array:
    """log2 |G_R1 · G_R2 · …|, as int32 (...), where each region lists some parties.

    >>> ghz = js.StabilizerState.from_paulis(["XXX", "ZZI", "IZZ"])
    >>> pairs = [[0, 1], [1, 2], [0, 2]]
    >>> int(js.product_subgroup_rank(ghz, js.Partition.from_sizes([1, 1, 1]), pairs))
    2
    """
    check_partition(state, partition)
    if not np.iterable(regions):
        raise InputError(f"expected a list of regions, such as [[0, 1], [2]], got {regions!r}")
    # The trivial subgroup stands for a product of none.
    chosen = [as_parties(region, partition.num_parties) for region in regions] or [[]]
    inside = np.stack([np.isin(np.arange(partition.num_parties), region) for region in chosen])
    x, z, _ = state._generators
    return _product_rank(x, z, partition.labels, inside)


@jax.jit
def entropies(x: Array, z: Array, regions: Array) -> Array:
    """S(R) for generators (..., V, words) and masks (..., V)."""
    return map_batch(_region_entropy, [x, z, regions], [2, 2, 1], _region_piece(x))


@partial(jax.jit, static_argnames="num_parties")
def bipartition_entropies(generators: Generators, labels: Array, num_parties: int) -> Array:
    """S(R) for the sets R that lack the last party: (..., 2^(q-1)). Complements have the same."""
    return over_subsets(_region_entropy, generators[:2], labels, 2 ** (num_parties - 1))


def over_subsets(
    function: Callable[..., T], matrices: Sequence[Array], labels: Array, count: int
) -> T:
    """`function(*matrices, region)` for the first `count` sets of parties, on a new last axis."""

    def core(labels: Array, subsets: Array, *matrices: Array) -> T:
        return function(*matrices, (subsets[:, None] >> labels) & 1 == 1)

    arrays = [labels[..., None, :], jnp.arange(count, dtype=jnp.int32)]
    arrays += [matrix[..., None, :, :] for matrix in matrices]
    return map_batch(core, arrays, [1, 0] + [2] * len(matrices), _region_piece(matrices[0]))


def _region_entropy(x: Array, z: Array, region: Array) -> Array:
    """S(R) = rank(the generators, restricted to R) - |R|, for booleans `region`, (..., V)."""
    return kernels.rank(_restricted(x, z, region)) - region.sum(-1, dtype=jnp.int32)


def _region_piece(x: Array) -> int:
    """How many regions of generators with this X part to take at once."""
    *_, rows, words = x.shape
    return piece_size(24 * rows * words)


def _restricted(x: Array, z: Array, region: Array) -> Array:
    mask = pack(region)[..., None, :]
    # Side by side word for word, so that the pivots of consecutive rows stay close together.
    restricted = jnp.stack([x & mask, z & mask], axis=-1)
    return restricted.reshape(*restricted.shape[:-2], 2 * x.shape[-1])


@partial(jax.jit, static_argnames="num_parties")
def _subgroup_ranks(generators: Generators, labels: Array, num_parties: int) -> Array:
    def both_sides(x: Array, z: Array, region: Array) -> tuple[Array, Array]:
        size, entropy = region.sum(-1, dtype=jnp.int32), _region_entropy(x, z, region)
        return size - entropy, region.shape[-1] - size - entropy

    # A region and its complement have one entropy, so rank only those without the last party.
    inside, outside = over_subsets(both_sides, generators[:2], labels, 2 ** (num_parties - 1))
    return jnp.concatenate([inside, outside[..., ::-1]], axis=-1)


@jax.jit
def _product_rank(x: Array, z: Array, labels: Array, inside: Array) -> Array:
    def core(x: Array, z: Array, labels: Array, inside: Array) -> Array:
        outside = ~inside[0][:, labels].swapaxes(0, 1)
        # G_R consists of the products of generators that cancel outside R.
        bases = kernels.relations(_restricted(x[:, None], z[:, None], outside))
        return kernels.rank(bases.reshape(len(bases), -1, bases.shape[-1]))

    piece = piece_size(40 * len(inside) * x.shape[-2] * x.shape[-1])
    return map_batch(core, [x, z, labels, inside], [2, 2, 1, 2], piece)
