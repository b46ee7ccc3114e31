"""All that tells pieces apart, for a state or an invariant: its chains, and its perfect tensors."""

from collections import Counter
from typing import NamedTuple

import numpy as np
from jax import Array
from numpy.typing import NDArray

from jaxstab.algebra.similarity import PrimePower
from jaxstab.base.types import AnyArray
from jaxstab.bits.matrices import MATRIX
from jaxstab.pieces import chains
from jaxstab.pieces.perfect import count_perfect_tensors, find_operator
from jaxstab.runtime import transfers
from jaxstab.runtime.batching import batched
from jaxstab.states.partition import PARTITION


class Census(NamedTuple):
    # How many chains of each kind end at each link, (links, chains.KINDS).
    chains: NDArray[np.int64]
    perfect: Counter[PrimePower]


def take_census(graph: Array, labels: AnyArray) -> Census:
    """Of one packed graph, which is not traced."""
    counts, operator = transfers.fetch(list(_survey(graph, labels)))
    return Census(counts.astype(np.int64), count_perfect_tensors(operator))


@batched(graphs=MATRIX, labels=PARTITION, largest=lambda V: chains.largest_bytes(V))
def _survey(graphs: Array, labels: Array) -> tuple[Array, Array]:
    counts, trails = chains.follow(graphs, labels, chains.longest_chain(labels.shape[-1]))
    return chains.count_chains(counts), find_operator(graphs, labels, trails)
