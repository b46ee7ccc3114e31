"""What invariants of four parties ask of any state: a weight for each thing that is counted."""

import functools
import itertools
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from jaxstab.algebra.interface import Algebra
from jaxstab.algebra.linalg import BITS
from jaxstab.algebra.nullities import Polynomials, list_polynomials
from jaxstab.algebra.polynomials import companion_matrix, degree_of, power
from jaxstab.algebra.similarity import PrimePower
from jaxstab.base import limits
from jaxstab.engines.lists import Invariants
from jaxstab.errors import InputError, option
from jaxstab.graphs.big_graphs import TooLargeForEngine
from jaxstab.invariants import Invariant
from jaxstab.invariants.families import multi_entropy_index, split_index
from jaxstab.pieces.census import Census
from jaxstab.pieces.invariants import (
    Weights,
    census_of_multi_entropy,
    census_of_permutations,
    find_weights,
)
from jaxstab.runtime.paths import eager_if_known
from jaxstab.runtime.recent import Recent
from jaxstab.subgroups.blocks import Couplings, differences_with_infinity

# Tables of polynomials are padded to a multiple of this, so that invariants share a program.
_TABLE_STEP = 32


@dataclass(frozen=True, eq=False)
class Formula:
    """For a list of invariants, each array has a first axis."""

    algebra: Algebra
    weights: Weights
    # The polynomials of the invariants' own perfect tensors, from the lowest degree up.
    perfect: tuple[PrimePower, ...]
    # How many tensors have each.
    counts: NDArray[np.int64]

    @property
    def links(self) -> int:
        """How far a state's chains must be followed."""
        return self.weights.per_chain.shape[-2]

    def costs(self, links: int, of_ranks: NDArray[np.int64]) -> NDArray[np.int64]:
        """What each count takes from 2 log_p Z, where chains are followed for so many links."""
        per_qubit, per_start, per_chain = self.weights
        per_chain = _with_links(per_chain, links).reshape(*per_qubit.shape[:-1], -1)
        return np.concatenate([-per_qubit, -per_start, -per_chain, of_ranks], -1)

    @functools.cached_property
    def degrees(self) -> NDArray[np.int64]:
        return np.array([_degree(f, self.algebra) for f in self.perfect], np.int64)

    @functools.cached_property
    def couplings(self) -> list[Couplings]:
        """For `block_matrices`, a block for each perfect tensor, in stacks of one degree."""
        blocks = (_couplings(f, self.algebra.prime) for f in self.perfect)
        return [np.stack(list(alike)) for _, alike in itertools.groupby(blocks, np.shape)]


_formulas: Recent[Formula] = Recent(256)


def _degree(f: PrimePower, algebra: Algebra) -> int:
    return degree_of(f[0], algebra.prime) * f[1]


def _with_links(per_chain: NDArray[np.int64], links: int) -> NDArray[np.int64]:
    resized = np.zeros((*per_chain.shape[:-2], links, per_chain.shape[-1]), np.int64)
    resized[..., : per_chain.shape[-2], :] = per_chain[..., :links, :]
    return resized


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


def find_formula(invariant: Invariant, algebra: Algebra = BITS) -> Formula:
    """For an invariant that `is_within_limits`. It is worked out once, and kept."""
    if formula := _formulas.get((invariant, algebra)):
        return formula
    with eager_if_known():
        chains, perfect = _take_census(invariant, algebra)
    in_order = tuple(sorted(perfect, key=partial(_degree, algebra=algebra)))
    counts = np.array([perfect[f] for f in in_order], np.int64)
    formula = Formula(algebra, find_weights(chains), in_order, counts)
    return _formulas.put((invariant, algebra), formula)


def is_known(invariant: Invariant, algebra: Algebra) -> bool:
    return _formulas.get((invariant, algebra)) is not None


def forget_formulas() -> None:
    _formulas.clear()
    _join_formulas.cache_clear()


@functools.lru_cache(maxsize=16)
def polynomials_within(formula: Formula, num_qubits: int) -> Polynomials | None:
    """Those of the perfect tensors that could share a factor with a state of this size, if any."""
    algebra, weights = formula.algebra, formula.counts.reshape(-1, len(formula.perfect)).T
    fits = [4 * degree_of(base, algebra.prime) <= num_qubits for base, _ in formula.perfect]
    powers = list(itertools.compress(formula.perfect, fits))
    # A long table is an invariant's own in any case, and a higher degree would only slow it down.
    step = _TABLE_STEP if len(powers) <= _TABLE_STEP else 1
    return list_polynomials(powers, weights[fits], algebra, step) if powers else None


def require_formula(invariants: Invariants, algebra: Algebra) -> Formula:
    if invariants.is_list:
        return _join_formulas(invariants, algebra)
    return _require_formula(invariants.largest, algebra)


@functools.lru_cache(maxsize=4)
def _join_formulas(invariants: Invariants, algebra: Algebra) -> Formula:
    formulas = [_require_formula(invariant, algebra) for invariant in invariants]
    every = dict.fromkeys(f for own in formulas for f in own.perfect)
    perfect = tuple(sorted(every, key=partial(_degree, algebra=algebra)))
    columns, links = {f: k for k, f in enumerate(perfect)}, max(own.links for own in formulas)
    counts, weights = np.zeros((len(formulas), len(perfect)), np.int64), []
    for row, own in zip(counts, formulas, strict=True):
        row[[columns[f] for f in own.perfect]] = own.counts
        weights.append(own.weights._replace(per_chain=_with_links(own.weights.per_chain, links)))
    return Formula(algebra, Weights(*map(np.stack, zip(*weights, strict=True))), perfect, counts)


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
            f"multi-entropy with n up to {limits.PIECES_INDEX} that is no multiple of {too_high}",
            invariant,
        )
    return find_formula(invariant, algebra)
