"""Z of up to three parties, as a product over the state's GHZ states and Bell pairs.

A GHZ state gives p^(components - n), and a Bell pair p^(faces of its two parties - n).
"""

import functools

from jax import Array

from jaxstab.engines.lists import Invariants
from jaxstab.engines.result import InvariantValue, positive_value
from jaxstab.errors import InputError, option
from jaxstab.invariants import Invariant, count_components
from jaxstab.runtime.paths import xp
from jaxstab.runtime.programs import program
from jaxstab.states.partition import Partition
from jaxstab.states.problem import PureState, count_digits
from jaxstab.subgroups.cuts import cut_entropies
from jaxstab.subgroups.decomposition import count_pieces

# The parties that each piece joins.
_PIECES: list[tuple[int, ...]] = [(0, 1, 2), (0, 1), (1, 2), (0, 2)]


def evaluate(state: PureState, partition: Partition, invariants: Invariants) -> InvariantValue:
    invariant = invariants.largest
    if invariant.num_parties > 3:
        raise InputError(
            f"{option('method', 'tripartite')} needs at most 3 parties, but {invariant} has "
            f"{invariant.num_parties}"
        )
    count = _count_pieces if invariant.num_parties == 3 else _count_bell_pairs
    costs = invariants.tabulate(_costs)
    return positive_value(count(state, partition), costs, invariant, count_digits(state))


@functools.lru_cache(maxsize=64)
def _costs(invariant: Invariant) -> list[int]:
    """What each piece takes from log_p Z."""
    pieces = _PIECES if invariant.num_parties == 3 else [tuple(range(invariant.num_parties))]
    return [invariant.num_replicas - count_components(invariant, piece) for piece in pieces]


@program
def _count_pieces(state: PureState, partition: Partition) -> Array:
    found = count_pieces(state, partition.labels)
    return xp.stack([found.ghz, found.bell_ab, found.bell_bc, found.bell_ac], axis=-1)


@program
def _count_bell_pairs(state: PureState, partition: Partition) -> Array:
    (entropy,) = cut_entropies(state, partition.labels, xp.ones(1, xp.int32), num_parties=2)
    return entropy
