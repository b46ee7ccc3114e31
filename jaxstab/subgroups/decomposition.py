"""A tripartite stabilizer state is GHZ states, Bell pairs and single qubits, up to local gates."""

from dataclasses import dataclass

import jax
import numpy as np
from jax import Array

from jaxstab.base.types import Shape
from jaxstab.bits.words import packed_bytes
from jaxstab.runtime.arrays import xp
from jaxstab.runtime.batch import Batch
from jaxstab.runtime.batching import batched
from jaxstab.states.graph_form import unsigned_graph
from jaxstab.states.partition import PARTITION, party_members
from jaxstab.states.state import STATE, StabilizerState, generators_of
from jaxstab.subgroups.cuts import block_ranks


@jax.tree_util.register_dataclass
@dataclass(frozen=True, eq=False, repr=False)
class GHZDecomposition(Batch):
    """How many of each piece: int32 (...), and `unentangled` qubits per party, (..., 3)."""

    ghz: Array
    bell_ab: Array
    bell_bc: Array
    bell_ac: Array
    unentangled: Array

    @property
    def shape(self) -> Shape:
        return self.ghz.shape


# Each party's edges to the other two have its entropy as their rank. Last come all those edges.
_BETWEEN = ~np.eye(3, dtype=bool)
_COUPLINGS = np.stack([*(~_BETWEEN[..., None] & _BETWEEN), _BETWEEN])


@batched(state=STATE, labels=PARTITION, largest=lambda V: packed_bytes(V, 2 * V))
def decompose(state: StabilizerState, labels: Array) -> GHZDecomposition:
    """The pieces of a state, for labels from 0 to 2."""
    adjacency, _, _ = unsigned_graph(generators_of(state))
    return pieces_from_ranks(block_ranks(adjacency, labels, xp.asarray(_COUPLINGS)), labels)


def pieces_from_ranks(ranks: Array, labels: Array) -> GHZDecomposition:
    """From the three entropies and the rank of all edges between parties, (batch, 4)."""
    a, b, c, joint = ranks.T
    ghz = a + b + c - joint
    return GHZDecomposition(
        ghz=ghz,
        bell_ab=(a + b - c - ghz) // 2,
        bell_bc=(b + c - a - ghz) // 2,
        bell_ac=(a + c - b - ghz) // 2,
        unentangled=party_members(labels, 3).sum(-1, dtype=xp.int32) - ranks[:, :3],
    )
