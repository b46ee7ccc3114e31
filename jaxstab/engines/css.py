"""Z of an X-stabilizer state Σ_{g ∈ N} g |0…0>, through N or Ñ alone.

Z counts the ways to give each ket and bra an element of N, of rank r, so that all legs match.
With L the map from those 2nr bits to the mismatch on the nV legs, -log2 Z = rank(L) - nr.
For a Coxeter invariant, the count is the paper's product of the orders of the subgroups N_R.
"""

import functools

import numpy as np
from jax import Array

from jaxstab import kernels
from jaxstab.base.checks import is_traced
from jaxstab.base.types import AnyArray
from jaxstab.bits.matrices import MATRIX, select_rows
from jaxstab.bits.words import packed_bytes, tile
from jaxstab.engines.coxeter import costs_of_cuts
from jaxstab.engines.lists import Invariants
from jaxstab.engines.result import InvariantValue, positive_value
from jaxstab.errors import option
from jaxstab.graphs.big_graphs import check_vertices, leg_owners
from jaxstab.invariants import Invariant
from jaxstab.invariants.coxeter_groups import has_coxeter_formula
from jaxstab.runtime.batching import batched
from jaxstab.runtime.chunks import round_up
from jaxstab.runtime.paths import xp
from jaxstab.runtime.programs import program
from jaxstab.states.generators import Generators
from jaxstab.states.partition import PARTITION, Partition
from jaxstab.states.state import StabilizerState, generators_of
from jaxstab.subgroups.ranks import require_css, restricted_ranks


def evaluate(
    state: StabilizerState, partition: Partition, invariants: Invariants
) -> InvariantValue:
    x_rank, z_rank = require_css(state, option("method", "css"))
    span, is_css = _smaller_span(generators_of(state), x_rank, z_rank)
    entropies = functools.cache(lambda: _entropies(span, partition, is_css))

    def evaluate_one(invariant: Invariant) -> InvariantValue:
        if has_coxeter_formula(invariant):
            counts, costs = entropies(), costs_of_cuts(invariant)
        else:
            check_vertices(invariant, state.num_qubits, "css")
            rows = rows_needed(x_rank, z_rank, state.num_qubits)
            counts = _excess_rank(span, partition, is_css, invariant.permutations, kept=rows)
            costs = (1,)
        z = positive_value(counts, np.array(costs, object), invariant, state.num_qubits)
        # A traced state cannot be refused. Sign 0 marks it, as no X-stabilizer state has Z = 0.
        return InvariantValue(z.sign * is_css, z.log2) if is_traced(is_css) else z

    return invariants.one_by_one(evaluate_one)


def rows_needed(x_rank: AnyArray, z_rank: AnyArray, num_qubits: int) -> int:
    """The most generators that the smaller group has in any state, rounded up to spare compiles."""
    if is_traced((x_rank, z_rank)):
        return max(1, num_qubits // 2)
    most = int(np.minimum(x_rank, z_rank).max(initial=1))
    return min(round_up(most), max(1, num_qubits // 2))


@program
def _smaller_span(generators: Generators, x_rank: Array, z_rank: Array) -> tuple[Array, Array]:
    """Rows that span N or Ñ, and whether each state is their product at all."""
    x, z, _ = generators
    return xp.where((x_rank <= z_rank)[..., None, None], x, z), x_rank + z_rank == x.shape[-2]


@program
def _entropies(span: Array, partition: Partition, is_css: Array) -> Array:
    """S(R) = log2 (|N| / |N_R| |N_(complement of R)|), for the sets without the last party."""
    ranks = restricted_ranks(span, partition)
    entropies = ranks[..., -1:] - ranks - ranks[..., ::-1]
    return entropies[..., : 2 ** (partition.num_parties - 1)] * is_css[..., None]


def _mismatch_bytes(V: int, permutations: Array, kept: int) -> int:
    replicas = permutations.shape[-1]
    return packed_bytes(2 * replicas * kept, replicas * V)


@batched(span=MATRIX, partition=PARTITION, is_css="bool[]", largest=_mismatch_bytes)
def _excess_rank(
    span: Array, partition: Partition, is_css: Array, permutations: Array, *, kept: int
) -> Array:
    """rank(L) - nr, as (..., 1), where the span has a rank r of at most `kept`."""
    replicas = permutations.shape[-1]
    reduced = kernels.reduce_rows(span)
    independent = reduced.any(-1)
    basis = tile(select_rows(reduced, independent, kept), partition.num_qubits, replicas)
    # A row of L is one generator, on the legs of one ket or bra.
    _, legs = leg_owners(partition.labels, permutations)
    mismatch = xp.concatenate(list(legs), axis=1)[:, :, None] & basis[:, None]
    rank = kernels.rank(mismatch.reshape(len(mismatch), 2 * replicas * kept, -1))
    return ((rank - replicas * independent.sum(-1, dtype=xp.int32)) * is_css)[:, None]
