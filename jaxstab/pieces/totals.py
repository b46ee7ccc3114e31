"""The few sums over a state's pieces from which the genuine multi-entropy is made."""

from typing import NamedTuple

import numpy as np
from jax import Array

from jaxstab.base.types import Logs
from jaxstab.pieces.chains import PAIRS, SINGLES
from jaxstab.runtime.paths import xp
from jaxstab.runtime.programs import program
from jaxstab.states.partition import Partition, merge_into
from jaxstab.states.problem import PureState
from jaxstab.subgroups.cuts import cut_entropies
from jaxstab.subgroups.decomposition import count_pieces

# Sets of parties, with party a at bit a: A, B, C and D alone, and then AB, AC and AD.
_SINGLES_AND_PAIRS = np.array([0b0001, 0b0010, 0b0100, 0b1000, 0b0011, 0b0101, 0b1001], np.int32)


class Totals(NamedTuple):
    """For a state of four parties and a prime dimension."""

    # Σ_a S(a), and I3.
    entropies: Array
    i3: Array
    # Summed over the six ways to merge two parties into one.
    ghz: Array
    bells: Array


def totals_from_chains(num_qubits: int, starts: Array, chains: Array) -> Totals:
    """From the results of `count_starts` and `count_chains`. One link is enough."""
    entropies = num_qubits - chains[:, 0, SINGLES].sum(-1, dtype=xp.int32)
    # A side's entropy is its qubits less its stabilizers, and each cut has two sides.
    cuts = (3 * num_qubits - starts.sum(-1, dtype=xp.int32)) // 2
    # A Bell pair has two chains of one link.
    bell_pieces = chains[:, 0, PAIRS].sum(-1, dtype=xp.int32) // 2
    # Merging two parties leaves the mutual information of the others in Bell pairs and GHZ states.
    ghz = 3 * entropies - 2 * cuts - 2 * bell_pieces
    # In the entropies of three parties, a GHZ state counts three times and a Bell pair twice.
    bells = (3 * entropies + 2 * cuts - 3 * ghz) // 2
    return Totals(entropies, entropies - cuts, ghz, bells)


def count_cycles(chains: Array) -> Array:
    """The pieces of two chains that end as PAIRS, other than Bell pairs. It needs all links."""
    return chains[:, 1:, PAIRS].sum((1, 2), dtype=xp.int32) // 2


@program
def totals_from_merges(state: PureState, partition: Partition) -> Totals:
    """Without chains, by counting the pieces of each way to merge two parties."""
    (entropies,), (i3,) = sum_entropies_and_i3(state, partition)
    merged = count_pieces(state[..., None], merge_into(partition, blocks=3).labels)
    bells = merged.bell_ab + merged.bell_bc + merged.bell_ac
    return Totals(entropies, i3, merged.ghz.sum(-1, dtype=xp.int32), bells.sum(-1, dtype=xp.int32))


@program
def sum_entropies_and_i3(state: PureState, partition: Partition) -> tuple[Logs, Logs]:
    """Σ_a S(a) over three or four parties of any dimension; and I3, which is 0 for three."""
    q = partition.num_parties
    subsets = _SINGLES_AND_PAIRS if q == 4 else _SINGLES_AND_PAIRS[:3]
    logs = cut_entropies(state, partition.labels, subsets, num_parties=q)
    singles = tuple(entropies[..., :q].sum(-1, dtype=xp.int32) for entropies in logs)
    # Among three parties, a pair has the entropy of the party that it leaves out.
    pairs = tuple(entropies[..., -3:].sum(-1, dtype=xp.int32) for entropies in logs)
    return singles, tuple(map(xp.subtract, singles, pairs))
