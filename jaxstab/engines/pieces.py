"""Z of any invariant of four parties: 2 log_p Z is a weighted sum of what a state's chains count.

A perfect tensor of the invariant, with a polynomial f, adds minus a rank of deg(f) V rows. Where
those ranks would be costly, all are found at once from the state's own perfect tensors.
"""

from typing import Any

import numpy as np
from jax import Array

from jaxstab.algebra.interface import Algebra
from jaxstab.algebra.linalg import BITS
from jaxstab.algebra.nullities import Polynomials, sum_nullities
from jaxstab.bits.words import pad_axis
from jaxstab.engines.lists import Invariants
from jaxstab.engines.piece_formulas import Formula, polynomials_within, require_formula
from jaxstab.engines.result import InvariantValue, fits_int32, positive_value, value_from_counts
from jaxstab.invariants.families import multi_entropy_index
from jaxstab.kernels.dispatch import select_kernels
from jaxstab.pieces import chains
from jaxstab.pieces.census import find_operator
from jaxstab.pieces.decomposition import CENSUS_MATRICES
from jaxstab.pieces.totals import Totals, count_cycles, totals_from_chains
from jaxstab.runtime.batching import batched, map_parts
from jaxstab.runtime.exact import add
from jaxstab.runtime.paths import on_cpu, xp
from jaxstab.runtime.programs import program
from jaxstab.states.base import size_of
from jaxstab.states.partition import PARTITION, Partition, party_members
from jaxstab.states.problem import PureState, algebras_of, axes_of, generators_bytes
from jaxstab.subgroups.blocks import block_matrices
from jaxstab.subgroups.entangled import count_kept_qubits, most_vertices, reduced_graph

# Finding the perfect tensors of a state takes as long as ranks with so many times V² entries, and
# one more rank of so many rows.
_PORTABLE_COST, _PORTABLE_ROWS = 128, 1024
# The CPU's kernel is about as quick as one block of degree 3, and serves all with one program.
_KERNEL_COST = 4
_LEAST_SLOW_QUBITS = 2048
# The CPU's kernel follows chains cheaply, so unnamed invariants share programs for so many links.
_LINKS_STEP = 64


def evaluate(state: PureState, partition: Partition, invariants: Invariants) -> InvariantValue:
    z, _ = evaluate_with_totals(state, partition, invariants)
    return z


def evaluate_with_totals(
    state: PureState, partition: Partition, invariants: Invariants
) -> tuple[InvariantValue, Totals]:
    formula, largest = require_formula(invariants, *algebras_of(state)), invariants.largest
    qubits, links = _count_kept(state, partition), formula.links
    if _has_cpu_kernels(formula.algebra) and multi_entropy_index(largest) is None:
        links += -links % _LINKS_STEP
    links = min(links, chains.longest_chain(qubits))

    if formula.perfect and not takes_ranks(formula, qubits):
        # Each block has its generic rank, less 2 for each degree of f that the state shares.
        polynomials = polynomials_within(formula, qubits)
        counts, totals, operators = _count_all(
            state, partition, qubits=qubits, links=links, with_operator=polynomials is not None
        )
        costs = formula.costs(links, formula.counts @ formula.degrees[:, None])
        z = positive_value(counts, costs, largest, qubits, halved=True)
        if polynomials is None:
            return z, totals
        shared = _count_shared(
            operators, polynomials, algebra=formula.algebra, is_list=invariants.is_list
        )
        return InvariantValue(z.sign, add(z.log2, shared)), totals

    # The rank of each block takes 1 for each perfect tensor of the invariant that has that block.
    costs, problem = formula.costs(links, formula.counts), (state, partition, formula.couplings)
    if fits_int32(largest.num_replicas * qubits, costs):
        return _in_one_program(*problem, costs.astype(np.int32), qubits=qubits, links=links)
    counts, totals = _count(*problem, qubits=qubits, links=links)
    return positive_value(counts, costs, largest, qubits, halved=True), totals


def takes_ranks(formula: Formula, num_qubits: int) -> bool:
    """Whether a rank for each block is cheaper than finding the state's own perfect tensors."""
    degrees, algebra = formula.degrees, formula.algebra
    if degrees.max(initial=0) * num_qubits > most_vertices(algebra):
        return False
    entries = int(degrees @ degrees)
    if _has_cpu_kernels(algebra):
        return entries <= _KERNEL_COST
    return entries <= _PORTABLE_COST + (_PORTABLE_ROWS / num_qubits) ** 2 / algebra.cost


def find_totals(state: PureState, partition: Partition) -> Totals:
    _, totals = _count(state, partition, [], qubits=_count_kept(state, partition), links=1)
    return totals


def find_totals_and_cycles(state: PureState, partition: Partition) -> tuple[Totals, Array]:
    """Also `count_cycles`, for which every chain is followed to its end."""
    return _count_cycles(state, partition, qubits=_count_kept(state, partition))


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
    state: PureState, partition: Partition, *, qubits: int, links: int, with_operator: bool
) -> tuple[Array, Totals, Any]:
    """What the chains count, and then the rank of a block of a generic f, over its degree."""
    (algebra,), (graphs, labels) = algebras_of(state), reduced_graph(state, partition, qubits)
    followed, trails = chains.follow(graphs, labels, chains.longest_chain(qubits), algebra)
    counts, totals = _counts_of_chains(labels, followed, links)
    counts.append(qubits - chains.count_unpaired(chains.count_chains(followed))[:, None])
    operators = find_operator(graphs, labels, trails, algebra) if with_operator else None
    return xp.concatenate(counts, -1), totals, operators


@batched(state=axes_of, partition=PARTITION, largest=_chains_bytes)
def _count_cycles(state: PureState, partition: Partition, *, qubits: int) -> tuple[Totals, Array]:
    graphs, labels = reduced_graph(state, partition, qubits)
    followed, _ = chains.follow(graphs, labels, chains.longest_chain(qubits), *algebras_of(state))
    ends = chains.count_chains(followed)
    return totals_from_chains(qubits, chains.count_starts(followed), ends), count_cycles(ends)


@program
def _count_shared(
    operators: Array, polynomials: Polynomials, *, algebra: Algebra, is_list: bool
) -> Array:
    """Σ deg gcd(f, g), over the polynomials f of an invariant and g of each state.

    No invariant within the limits has 2^17 tensors of one prime, so the sum fits in int32.
    """
    # The operator holds each tensor twice.
    shared = (sum_nullities(operators, polynomials, algebra=algebra) // 2).astype(xp.int32)
    return shared if is_list else shared[..., 0]
