"""What an invariant of four parties asks of any state. It is worked out once, and kept."""

import functools
import itertools
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from jaxstab.algebra.polynomials import companion_matrix, degree_of, power
from jaxstab.algebra.similarity import PrimePower
from jaxstab.base import limits
from jaxstab.invariants import Invariant
from jaxstab.invariants.families import multi_entropy_index, split_index
from jaxstab.pieces.census import Census
from jaxstab.pieces.multi_entropy import census_of_multi_entropy
from jaxstab.pieces.permutations import census_of_permutations
from jaxstab.pieces.weights import Weights, find_weights
from jaxstab.runtime.tracing import eager_if_known
from jaxstab.subgroups.cuts import sums_of_points

# The host finds a state's perfect tensors in the time of so many ranks of V × V, and in addition
# Python's time for one state is that of a rank of so many rows.
HOST_COST, _HOST_ROWS = 128, 1024


@dataclass(frozen=True, eq=False)
class Plan:
    weights: Weights
    # The invariant's own perfect tensors, from the lowest degree up.
    perfect: dict[PrimePower, int]

    @functools.cached_property
    def degrees(self) -> NDArray[np.int64]:
        return np.array([degree_of(prime) * k for prime, k in self.perfect], np.int64)

    @functools.cached_property
    def counts(self) -> NDArray[np.int64]:
        return np.array(list(self.perfect.values()), np.int64)

    @functools.cached_property
    def exponents(self) -> list[int]:
        return sorted({exponent for _, exponent in self.perfect})

    @functools.cached_property
    def couplings(self) -> list[NDArray[np.bool_]]:
        """For `block_matrices`, a block for each perfect tensor, in stacks of one degree."""
        blocks = (_couplings(power(*f)) for f in self.perfect)
        return [np.stack(list(alike)) for _, alike in itertools.groupby(blocks, np.shape)]

    def takes_ranks(self, num_qubits: int) -> bool:
        """Whether a rank for each of those blocks is cheaper than the host's work on a state."""
        entries = int(self.degrees @ self.degrees) * num_qubits**2
        return entries <= HOST_COST * num_qubits**2 + _HOST_ROWS**2


def is_within_limits(invariant: Invariant) -> bool:
    if invariant.num_parties != 4 or invariant.num_replicas > limits.PIECES_INDEX**3:
        return False
    if invariant.num_replicas <= limits.PIECES_REPLICAS:
        return True
    n = multi_entropy_index(invariant)
    return n is not None and split_index(n)[1] <= limits.PIECES_POWER_OF_TWO


@functools.lru_cache(maxsize=256)
def find_plan(invariant: Invariant) -> Plan:
    """For an invariant that `is_within_limits`."""
    with eager_if_known():
        census = _take_census(invariant)
    in_order = sorted(census.perfect, key=lambda f: degree_of(f[0]) * f[1])
    return Plan(find_weights(census.chains), {f: census.perfect[f] for f in in_order})


def _take_census(invariant: Invariant) -> Census:
    if (n := multi_entropy_index(invariant)) is not None:
        return census_of_multi_entropy(n)
    return census_of_permutations(invariant.permutations)


def _couplings(polynomial: int) -> NDArray[np.bool_]:
    """For parties at 0, ∞, 1 and the companion matrix."""
    t, order = companion_matrix(polynomial), [1, 0, 2, 3]
    return sums_of_points([np.zeros_like(t), np.eye(len(t), dtype=bool), t])[np.ix_(order, order)]
