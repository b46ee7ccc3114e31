"""The few sums over a state's pieces from which the genuine multi-entropy is made."""

from typing import NamedTuple

import numpy as np
from jax import Array

from jaxstab.pieces.chains import PAIRS, SINGLES
from jaxstab.runtime.arrays import xp

# Sets of parties, as bits: each party alone, and then party 0 with each other party.
SINGLES_AND_PAIRS = np.array([0b0001, 0b0010, 0b0100, 0b1000, 0b0011, 0b0101, 0b1001], np.int32)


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
    bell_pieces = chains[:, 0, PAIRS].sum(-1, dtype=xp.int32) // 2
    # Merging two parties leaves the mutual information of the others in Bell pairs and GHZ states.
    ghz = 3 * entropies - 2 * cuts - 2 * bell_pieces
    # In the entropies of three parties, a GHZ state counts three times and a Bell pair twice.
    bells = (3 * entropies + 2 * cuts - 3 * ghz) // 2
    return Totals(entropies, entropies - cuts, ghz, bells)


def count_cycles(chains: Array) -> Array:
    """The pieces of two chains that end as PAIRS, other than Bell pairs. It needs all links."""
    return chains[:, 1:, PAIRS].sum((1, 2), dtype=xp.int32) // 2
