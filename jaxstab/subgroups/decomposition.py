"""A tripartite stabilizer state is GHZ states, Bell pairs and single qubits, up to local gates."""

from dataclasses import dataclass

import jax
import jax.numpy as jnp
from jax import Array

from jaxstab.base.batching import Batch, map_batch, piece_size
from jaxstab.base.checks import Shape
from jaxstab.gf2 import kernels, pack
from jaxstab.gf2.matrices import keep_rows
from jaxstab.states.graph_form import unsigned_graph
from jaxstab.states.partition import party_members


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


@jax.jit
def decompose(x: Array, z: Array, labels: Array) -> GHZDecomposition:
    """The pieces of generators (..., V, words), for labels (..., V) from 0 to 2."""

    def core(x: Array, z: Array, labels: Array) -> GHZDecomposition:
        members = party_members(labels, 3)
        adjacency, _, _ = unsigned_graph(x, z)
        # Each party's edges to the other two have its entropy as their rank.
        cuts = keep_rows(adjacency[:, None] & ~pack(members)[:, :, None], members)
        between = cuts[:, :1] | cuts[:, 1:2] | cuts[:, 2:]
        ranks = kernels.rank(jnp.concatenate([cuts, between], axis=1))
        a, b, c, joint = ranks.T
        ghz = a + b + c - joint
        return GHZDecomposition(
            ghz=ghz,
            bell_ab=(a + b - c - ghz) // 2,
            bell_bc=(b + c - a - ghz) // 2,
            bell_ac=(a + c - b - ghz) // 2,
            unentangled=members.sum(-1, dtype=jnp.int32) - ranks[:, :3],
        )

    return map_batch(core, [x, z, labels], [2, 2, 1], piece_size(48 * x.shape[-2] * x.shape[-1]))
