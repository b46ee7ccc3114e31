"""Z of any invariant of four parties: 2 log_p Z is a weighted sum of what a state's chains count.

A perfect tensor of the invariant, with a polynomial f, adds minus a rank of deg(f) V rows. Where
those ranks would be costly, all are found at once from the state's own perfect tensors.
"""

import functools
import itertools
from dataclasses import dataclass

import numpy as np
from jax import Array
from numpy.typing import NDArray

from jaxstab.algebra.interface import Algebra
from jaxstab.algebra.linalg import BITS
from jaxstab.algebra.nullities import Polynomials, list_polynomials, sum_nullities
from jaxstab.algebra.polynomials import companion_matrix, degree_of, power
from jaxstab.algebra.similarity import PrimePower
from jaxstab.base import limits
from jaxstab.bits.words import pad_axis
from jaxstab.engines.result import InvariantValue, fits_int32, positive_value, value_from_counts
from jaxstab.errors import InputError, option
from jaxstab.graphs.big_graphs import TooLargeForEngine
from jaxstab.invariants import Invariant
from jaxstab.invariants.families import multi_entropy_index, split_index
from jaxstab.kernels.dispatch import select_kernels
from jaxstab.pieces import chains
from jaxstab.pieces.census import Census, find_operator
from jaxstab.pieces.decomposition import CENSUS_MATRICES
from jaxstab.pieces.invariants import (
    Weights,
    census_of_multi_entropy,
    census_of_permutations,
    find_weights,
)
from jaxstab.pieces.totals import Totals, count_cycles, totals_from_chains
from jaxstab.runtime.batching import batched, map_parts
from jaxstab.runtime.paths import eager_if_known, on_cpu, xp
from jaxstab.runtime.programs import program
from jaxstab.states.base import size_of
from jaxstab.states.partition import PARTITION, Partition, party_members
from jaxstab.states.problem import PureState, algebras_of, axes_of, generators_bytes
from jaxstab.subgroups.blocks import Couplings, block_matrices, differences_with_infinity
from jaxstab.subgroups.entangled import count_kept_qubits, most_vertices, reduced_graph

# Finding the perfect tensors of a state takes as long as ranks with so many times V² entries, with
# the CPU's kernel and without it; and as one more rank of so many rows.
_KERNEL_COST, _PORTABLE_COST, _OPERATOR_ROWS = 16, 128, 256
_LEAST_SLOW_QUBITS = 2048


@dataclass(frozen=True, eq=False)
class Formula:
    """What an invariant asks of any state. It is worked out once, and kept."""

    algebra: Algebra
    weights: Weights
    # The invariant's own perfect tensors, from the lowest degree up.
    perfect: dict[PrimePower, int]

    @property
    def links(self) -> int:
        """How far a state's chains must be followed."""
        return len(self.weights.per_chain)

    @functools.cached_property
    def chain_costs(self) -> list[int]:
        """What each of `_counts_of_chains` takes from 2 log_p Z."""
        return [-weight for part in self.weights for weight in part.ravel().tolist()]

    @functools.cached_property
    def degrees(self) -> NDArray[np.int64]:
        return np.array(
            [degree_of(base, self.algebra.prime) * k for base, k in self.perfect], np.int64
        )

    @functools.cached_property
    def counts(self) -> NDArray[np.int64]:
        return np.array(list(self.perfect.values()), np.int64)

    @functools.cached_property
    def polynomials(self) -> Polynomials:
        return list_polynomials(self.perfect, self.algebra)

    @functools.cached_property
    def couplings(self) -> list[Couplings]:
        """For `block_matrices`, a block for each perfect tensor, in stacks of one degree."""
        blocks = (_couplings(f, self.algebra.prime) for f in self.perfect)
        return [np.stack(list(alike)) for _, alike in itertools.groupby(blocks, np.shape)]

    def takes_ranks(self, num_qubits: int) -> bool:
        """Whether a rank for each block is cheaper than finding the state's own tensors."""
        entries = int(self.degrees @ self.degrees) * num_qubits**2
        fits = self.degrees.max(initial=0) * num_qubits <= most_vertices(self.algebra)
        cost = _KERNEL_COST if _has_cpu_kernels(self.algebra) else _PORTABLE_COST
        return fits and entries <= cost * num_qubits**2 + _OPERATOR_ROWS**2 // self.algebra.cost


def is_within_limits(invariant: Invariant, algebra: Algebra = BITS) -> bool:
    if invariant.num_parties != 4 or invariant.num_replicas > limits.PIECES_INDEX**3:
        return False
    most_replicas, highest_power = _limits(algebra)
    if invariant.num_replicas <= most_replicas:
        return True
    n = multi_entropy_index(invariant)
    return n is not None and split_index(n, algebra.prime)[1] <= highest_power


def _limits(algebra: Algebra) -> tuple[int, int]:
    """On the replicas; or for a multi-entropy, on the power of the prime that divides n."""
    if algebra == BITS:
        return limits.PIECES_REPLICAS, limits.PIECES_POWER_OF_TWO
    return limits.PIECES_QUDIT_REPLICAS, limits.PIECES_ODD_POWER


@functools.lru_cache(maxsize=256)
def find_formula(invariant: Invariant, algebra: Algebra = BITS) -> Formula:
    """For an invariant that `is_within_limits`."""
    with eager_if_known():
        census = _take_census(invariant, algebra)
    in_order = sorted(census.perfect, key=lambda f: degree_of(f[0], algebra.prime) * f[1])
    return Formula(algebra, find_weights(census.chains), {f: census.perfect[f] for f in in_order})


def _take_census(invariant: Invariant, algebra: Algebra) -> Census:
    if (n := multi_entropy_index(invariant)) is not None:
        return census_of_multi_entropy(n, algebra)
    return census_of_permutations(invariant.permutations, algebra)


def _couplings(f: PrimePower, p: int) -> Couplings:
    """For parties at 0, ∞, 1 and the companion matrix."""
    t = companion_matrix(power(*f, p), p)
    # That function puts ∞ first, so A and B change places.
    couplings = differences_with_infinity([0 * t, np.eye(len(t), dtype=t.dtype), t], p)
    return couplings[np.ix_([1, 0, 2, 3], [1, 0, 2, 3])]


def evaluate(state: PureState, partition: Partition, invariant: Invariant) -> InvariantValue:
    z, _ = evaluate_with_totals(state, partition, invariant)
    return z


def evaluate_with_totals(
    state: PureState, partition: Partition, invariant: Invariant
) -> tuple[InvariantValue, Totals]:
    formula = _require_formula(invariant, *algebras_of(state))
    qubits = _count_kept(state, partition)
    if formula.perfect and not formula.takes_ranks(qubits):
        return _evaluate_with_operator(state, partition, invariant, formula, qubits)

    # The rank of each block takes 1 for each perfect tensor of the invariant that has that block.
    costs = formula.chain_costs + formula.counts.tolist()
    problem, sizes = (
        (state, partition, formula.couplings),
        {"qubits": qubits, "links": formula.links},
    )
    if fits_int32(invariant.num_replicas * qubits, costs):
        return _in_one_program(*problem, np.array(costs, np.int32), **sizes)
    counts, totals = _count(*problem, **sizes)
    return positive_value(counts, costs, invariant, qubits, halved=True), totals


def _evaluate_with_operator(
    state: PureState, partition: Partition, invariant: Invariant, formula: Formula, qubits: int
) -> tuple[InvariantValue, Totals]:
    """Each block has its generic rank, less 2 for each degree of f that the state shares."""
    counts, totals, operators = _count_all(state, partition, qubits=qubits, links=formula.links)
    counts = _with_shared(counts, operators, formula.polynomials, algebra=formula.algebra)
    cost_of_generic_rank, cost_of_shared_degree = int(formula.degrees @ formula.counts), -2
    costs = [*formula.chain_costs, cost_of_generic_rank, cost_of_shared_degree]
    return positive_value(counts, costs, invariant, qubits, halved=True), totals


def find_totals(state: PureState, partition: Partition) -> Totals:
    _, totals = _count(state, partition, [], qubits=_count_kept(state, partition), links=1)
    return totals


def find_totals_and_cycles(state: PureState, partition: Partition) -> tuple[Totals, Array]:
    """Also `count_cycles`, for which every chain is followed to its end."""
    return _count_cycles(state, partition, qubits=_count_kept(state, partition))


def _require_formula(invariant: Invariant, algebra: Algebra) -> Formula:
    method = option("method", "pieces")
    if invariant.num_parties != 4:
        raise InputError(f"{method} needs 4 parties, but {invariant} has {invariant.num_parties}")
    if not is_within_limits(invariant, algebra):
        most_replicas, highest_power = _limits(algebra)
        too_high = next(
            algebra.prime**k for k in itertools.count() if algebra.prime**k > highest_power
        )
        raise TooLargeForEngine(
            f"{invariant} is too large for {method}, which takes {most_replicas:,} replicas, or a "
            f"multi-entropy with n up to {limits.PIECES_INDEX} that is no multiple of {too_high}"
        )
    return find_formula(invariant, algebra)


def _has_cpu_kernels(algebra: Algebra) -> bool:
    return algebra == BITS and on_cpu() and select_kernels().instruction_set is not None


def _count_kept(state: PureState, partition: Partition) -> int:
    """The CPU's kernel passes quickly over the unentangled qubits of all but large states."""
    is_quick = _has_cpu_kernels(*algebras_of(state)) and size_of(state) < _LEAST_SLOW_QUBITS
    return count_kept_qubits(state, partition, [] if is_quick else CENSUS_MATRICES)


def _counts_of_chains(labels: Array, followed: Array, links: int) -> tuple[list[Array], Totals]:
    """What the three fields of `Weights` weigh."""
    starts, ends = chains.count_starts(followed), chains.count_chains(followed[:, :, :links])
    sizes = party_members(labels, 4).sum(-1, dtype=xp.int32)
    short = pad_axis(ends, 1, links).reshape(len(ends), -1)
    counts = [xp.broadcast_to(sizes, (len(ends), 4)), starts, short]
    return counts, totals_from_chains(labels.shape[-1], starts, ends)


def _chains_bytes(state: PureState, V: int, qubits: int) -> int:
    return max(generators_bytes(state, V), chains.largest_bytes(qubits, *algebras_of(state)))


def _largest_bytes(state: PureState, V: int, blocks: list[Array], qubits: int) -> int:
    rows = max((stack.shape[-1] for stack in blocks), default=0) * qubits
    return max(_chains_bytes(state, V, qubits), algebras_of(state)[0].count_bytes(rows, rows))


@program
def _in_one_program(
    state: PureState,
    partition: Partition,
    blocks: list[Array],
    costs: Array,
    *,
    qubits: int,
    links: int,
) -> tuple[InvariantValue, Totals]:
    """The usual case. A second program would take as long as a hundred small states do."""
    counts, totals = _count(state, partition, blocks, qubits=qubits, links=links)
    return value_from_counts(counts, costs, halved=True), totals


@batched(state=axes_of, partition=PARTITION, largest=_largest_bytes)
def _count(
    state: PureState, partition: Partition, blocks: list[Array], *, qubits: int, links: int
) -> tuple[Array, Totals]:
    """What the chains count, and then the rank of each block."""
    (algebra,), (graphs, labels) = algebras_of(state), reduced_graph(state, partition, qubits)
    followed, _ = chains.follow(graphs, labels, links, algebra)
    counts, totals = _counts_of_chains(labels, followed, links)

    def rank(some: Array) -> Array:
        return algebra.rank(block_matrices(algebra, graphs, labels, some))

    for stack in blocks:
        rows = stack.shape[-1] * qubits
        largest = algebra.count_bytes(rows, rows)
        counts.append(map_parts(rank, xp.asarray(stack), len(followed), largest).T)
    return xp.concatenate(counts, -1), totals


@batched(state=axes_of, partition=PARTITION, largest=_chains_bytes)
def _count_all(
    state: PureState, partition: Partition, *, qubits: int, links: int
) -> tuple[Array, Totals, Array]:
    """What the chains count, and then the rank of a block of a generic f, over its degree."""
    (algebra,), (graphs, labels) = algebras_of(state), reduced_graph(state, partition, qubits)
    followed, trails = chains.follow(graphs, labels, chains.longest_chain(qubits), algebra)
    counts, totals = _counts_of_chains(labels, followed, links)
    counts.append(qubits - chains.count_unpaired(chains.count_chains(followed))[:, None])
    return xp.concatenate(counts, -1), totals, find_operator(graphs, labels, trails, algebra)


@batched(state=axes_of, partition=PARTITION, largest=_chains_bytes)
def _count_cycles(state: PureState, partition: Partition, *, qubits: int) -> tuple[Totals, Array]:
    graphs, labels = reduced_graph(state, partition, qubits)
    followed, _ = chains.follow(graphs, labels, chains.longest_chain(qubits), *algebras_of(state))
    ends = chains.count_chains(followed)
    return totals_from_chains(qubits, chains.count_starts(followed), ends), count_cycles(ends)


@program
def _with_shared(
    counts: Array, operators: Array, polynomials: Polynomials, *, algebra: Algebra
) -> Array:
    """Appends Σ deg gcd(f, g), over the polynomials f of the invariant and g of each state.

    No invariant within the limits has 2^17 tensors of one prime, so the sum fits in int32.
    """
    # The operator holds each tensor twice.
    shared = sum_nullities(operators, polynomials, algebra=algebra) // 2
    return xp.concatenate([counts, shared.astype(xp.int32)[..., None]], -1)
