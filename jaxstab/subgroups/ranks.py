"""The subgroups G_R of stabilizers that act only inside a region R.

The group of an X-stabilizer state is N × Ñ: strings of X alone, times strings of Z alone. Signs are
ignored, since Pauli gates remove them. N is then spanned by the X parts of any generators, and Ñ by
their Z parts.
"""

from __future__ import annotations

from collections.abc import Iterable

import chex
import numpy as np
from jax import Array

from jaxstab import kernels
from jaxstab.algebra.sparse import elimination
from jaxstab.algebra.sparse.matrices import keep_columns
from jaxstab.base import limits
from jaxstab.base.checks import as_count, as_parties, first_index, in_batch, is_traced
from jaxstab.base.types import AnyArray
from jaxstab.bits.matrices import MATRIX
from jaxstab.bits.words import pack, packed_bytes
from jaxstab.errors import Fault, InputError
from jaxstab.runtime.batching import batched
from jaxstab.runtime.paths import eager_if_known, to_device, xp
from jaxstab.runtime.programs import program
from jaxstab.states.partition import PARTITION, Partition, check_qubits
from jaxstab.states.problem import AnyQubitState, as_problem, count_left_out
from jaxstab.states.sparse.borders import each_entry
from jaxstab.states.sparse.state import SparseState, rows_of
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


def css_subgroup_ranks(state: AnyQubitState, partition: Partition, kind: str = "X") -> Array:
    """log2 |N_R| of X-stabilizer states for every set R of parties, or log2 |Ñ_R| for kind "Z".

    The result is int32 (..., 2^q), with party a at bit a of the index, and the two kinds add up
    to `subgroup_ranks`. Other states are refused; when traced, they give -1.

    `partition` divides the qubits of `state` into parties, and their batch axes broadcast.

    >>> ghz = js.StabilizerState.from_css([[1, 1, 1]])
    >>> js.css_subgroup_ranks(ghz, js.Partition.from_sizes([1, 2]), "Z").tolist()
    [0, 0, 1, 2]
    """
    if kind not in ("X", "Z"):
        raise InputError(f'kind must be "X" or "Z", got {kind!r}')
    if isinstance(state, SparseState):
        return _sparse_ranks(state, partition, kind)
    state, partition = as_problem(state, partition, "css_subgroup_ranks")
    _check_parties(partition)
    x_rank, z_rank = require_css(state, "css_subgroup_ranks")
    generators = generators_of(state)
    ranks = restricted_ranks(generators.x if kind == "X" else generators.z, partition)
    if not is_traced(x_rank):
        return ranks
    return xp.where((x_rank + z_rank == state.num_qubits)[..., None], ranks, -1)


def _check_parties(partition: Partition) -> None:
    as_count(
        partition.num_parties,
        "the number of parties",
        maximum=limits.SUBGROUP_PARTIES,
        advice="merge some parties",
    )


def _sparse_ranks(state: SparseState, partition: Partition, kind: str) -> Array:
    """Borders cannot tell how the stabilizers inside a party divide, so this ranks the bulk."""
    check_qubits(partition, state.num_qubits)
    _check_parties(partition)
    x, z = rows_of(state)
    _refuse_excess(elimination.rank(x) + elimination.rank(z), state, "css_subgroup_ranks")
    span, subsets = x if kind == "X" else z, range(2**partition.num_parties)
    ranks = [
        [elimination.rank(keep_columns(span, subset >> labels & 1 == 0)) for subset in subsets]
        for labels in each_entry(partition.labels)
    ]
    outside = np.array(ranks, np.int32).reshape(*partition.shape, len(subsets))
    return to_device(outside[..., :1] - outside)


@program
def restricted_ranks(span: Array, partition: Partition) -> Array:
    """The dimension of the part of a row space that lies inside each set of parties."""
    subsets = xp.arange(2**partition.num_parties, dtype=xp.int32)
    outside = _rank_outside(span[..., None, :, :], partition[..., None], subsets)
    return outside[..., :1] - outside


@batched(span=MATRIX, partition=PARTITION, subset="int[]", largest=lambda V: packed_bytes(V, V))
def _rank_outside(span: Array, partition: Partition, subset: Array) -> Array:
    inside = subset[:, None] >> partition.labels & 1 == 1
    return kernels.rank(span & ~pack(inside)[..., None, :])


def part_ranks(state: StabilizerState) -> tuple[AnyArray, AnyArray]:
    """The ranks of the X and Z parts, in NumPy if known. Only in N × Ñ do they add up to V."""
    x, z, _ = generators_of(state)
    if is_traced((x, z)):
        return kernels.rank(x), kernels.rank(z)
    with eager_if_known():
        return np.asarray(kernels.rank(x)), np.asarray(kernels.rank(z))


def require_css(state: StabilizerState, task: str) -> tuple[AnyArray, AnyArray]:
    """`part_ranks`, after refusing any known state that is not an X-stabilizer state."""
    x_rank, z_rank = part_ranks(state)
    if not is_traced((x_rank, z_rank)):
        _refuse_excess(x_rank + z_rank, state, task)
    return x_rank, z_rank


def _refuse_excess(both_ranks: AnyArray | int, state: AnyQubitState, task: str) -> None:
    excess = np.asarray(both_ranks) - state.num_qubits
    if (index := first_index(excess)) is not None:
        raise InputError(
            f"{task} needs an X-stabilizer (CSS) state, but strings of X alone and of Z alone "
            f"give only {state.num_qubits - excess[index]} of this state's "
            f"{state.num_qubits} generators{in_batch(index)}",
            fault=Fault.ONLY_IF_EAGER,
        )
