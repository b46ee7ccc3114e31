"""The subgroups G_R of stabilizers that act only inside a region R."""

from __future__ import annotations

from collections.abc import Iterable

import chex
import numpy as np
from jax import Array

from jaxstab import kernels
from jaxstab.base import limits
from jaxstab.base.checks import as_count, as_parties
from jaxstab.bits.words import pack, packed_bytes
from jaxstab.errors import InputError
from jaxstab.runtime.arrays import xp
from jaxstab.runtime.batching import batched
from jaxstab.runtime.programs import program
from jaxstab.states.partition import PARTITION, Partition
from jaxstab.states.problem import AnyQubitState, as_problem, count_left_out
from jaxstab.states.state import STATE, StabilizerState, generators_of
from jaxstab.subgroups.cuts import bipartition_entropies


def subgroup_ranks(state: AnyQubitState, partition: Partition) -> Array:
    """log2 |G_R| for every set R of parties: int32 (..., 2^q), with party a at bit a of the index.

    log2 |G_R| = |R| - S(R).

    `partition` divides the qubits of `state` into parties, and their batch axes broadcast.

    >>> ghz = js.StabilizerState.from_paulis(["XXX", "ZZI", "IZZ"])
    >>> js.subgroup_ranks(ghz, js.Partition.from_sizes([1, 1, 1])).tolist()
    [0, 0, 0, 1, 0, 1, 1, 3]
    """
    pure, whole = as_problem(state, partition, "subgroup_ranks")
    as_count(
        whole.num_parties,
        "the number of parties",
        maximum=limits.SUBGROUP_PARTIES,
        advice="product_subgroup_rank takes one region",
    )
    return _subgroup_ranks(pure, whole, count_left_out(state, partition, whole))


def product_subgroup_rank(
    state: AnyQubitState, partition: Partition, regions: Iterable[Iterable[int]]
) -> Array:
    """log2 |G_R1 · G_R2 · …|, as int32 (...), where each region lists some parties.

    `partition` divides the qubits of `state` into parties, and their batch axes broadcast.
    `regions` is a list of lists of those parties.

    >>> ghz = js.StabilizerState.from_paulis(["XXX", "ZZI", "IZZ"])
    >>> pairs = [[0, 1], [1, 2], [0, 2]]
    >>> int(js.product_subgroup_rank(ghz, js.Partition.from_sizes([1, 1, 1]), pairs))
    2
    """
    pure, whole = as_problem(state, partition, "product_subgroup_rank")
    if not np.iterable(regions):
        raise InputError(f"expected a list of regions, such as [[0, 1], [2]], got {regions!r}")
    # The trivial subgroup stands for a product of none.
    chosen = [as_parties(region, whole.num_parties) for region in regions] or [[]]
    inside = np.stack([np.isin(np.arange(whole.num_parties), region) for region in chosen])
    left_out = count_left_out(state, partition, whole)
    return _product_rank(pure, whole, left_out @ inside.any(0).astype(np.int32), inside)


@program
def _subgroup_ranks(state: StabilizerState, partition: Partition, left_out: Array) -> Array:
    # A region and its complement have one entropy, so rank only those without the last party.
    entropy, parties = bipartition_entropies(state, partition), partition.num_parties
    subsets = xp.arange(entropy.shape[-1], dtype=xp.int32)[:, None]
    inside = subsets >> xp.arange(parties, dtype=xp.int32) & 1
    sizes = (partition.sizes + left_out)[..., None, :]
    size = (inside * sizes).sum(-1, dtype=xp.int32)
    outside = sizes.sum(-1, dtype=xp.int32) - size - entropy
    return xp.concatenate([size - entropy, outside[..., ::-1]], axis=-1)


@batched(
    state=STATE,
    partition=PARTITION,
    left_out="int[]",
    largest=lambda V, inside: len(inside) * packed_bytes(V, 3 * V),
)
def _product_rank(
    state: StabilizerState, partition: Partition, left_out: Array, inside: Array
) -> Array:
    chex.assert_shape(inside, (None, partition.num_parties))
    outside = ~inside[:, partition.labels].swapaxes(0, 1)
    # G_R consists of the products of generators that cancel outside R.
    bases = kernels.relations(_restricted(state[:, None], outside))
    return kernels.rank(bases.reshape(len(bases), -1, bases.shape[-1])) + left_out


def _restricted(state: StabilizerState, region: Array) -> Array:
    generators, mask = generators_of(state), pack(region)[..., None, :]
    # Side by side word for word, so that the pivots of consecutive rows stay close together.
    restricted = xp.stack([generators.x & mask, generators.z & mask], axis=-1)
    return restricted.reshape(*restricted.shape[:-2], 2 * mask.shape[-1])
