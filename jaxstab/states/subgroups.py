"""The subgroups G_R of stabilizers that act only inside a region R."""

from functools import partial

import jax
import jax.numpy as jnp
from jax import Array

from jaxstab.batching import map_batch, piece_size
from jaxstab.checks import as_count
from jaxstab.gf2 import kernels, pack
from jaxstab.states.generators import Generators
from jaxstab.states.partition import Partition, check_partition
from jaxstab.states.state import StabilizerState

MAX_SUBGROUP_PARTIES = 24


def subgroup_ranks(state: StabilizerState, partition: Partition) -> Array:
    """log2 |G_R| for every set R of parties: int32 (..., 2^q), with party a at bit a of the index.

    log2 |G_R| = V - rank(the generators, restricted to the qubits outside R) = |R| - S(R).

    >>> ghz = js.StabilizerState.from_paulis(["XXX", "ZZI", "IZZ"])
    >>> js.subgroup_ranks(ghz, js.Partition.from_sizes([1, 1, 1])).tolist()
    [0, 0, 0, 1, 0, 1, 1, 3]
    """
    check_partition(state, partition)
    as_count(partition.num_parties, "the number of parties", maximum=MAX_SUBGROUP_PARTIES)
    return _subgroup_ranks(state._generators, partition.labels, partition.num_parties)


def region_entropy(x: Array, z: Array, region: Array) -> Array:
    """S(R) = rank(the generators, restricted to R) - |R|, for booleans `region`, (..., V)."""
    mask = pack(region)[..., None, :]
    # Side by side word for word, so that the pivots of consecutive rows stay close together.
    restricted = jnp.stack([x & mask, z & mask], axis=-1)
    restricted = restricted.reshape(*restricted.shape[:-2], 2 * x.shape[-1])
    return kernels.rank(restricted) - region.sum(-1, dtype=jnp.int32)


def region_piece(generators: Generators) -> int:
    """How many regions `region_entropy` should take at once."""
    *_, num_qubits, words = generators.x.shape
    return piece_size(24 * num_qubits * words)


@partial(jax.jit, static_argnames="num_parties")
def _subgroup_ranks(generators: Generators, labels: Array, num_parties: int) -> Array:
    def core(x: Array, z: Array, labels: Array, subsets: Array) -> tuple[Array, Array]:
        region = (subsets[:, None] >> labels) & 1 == 1
        size, entropy = region.sum(-1, dtype=jnp.int32), region_entropy(x, z, region)
        return size - entropy, labels.shape[-1] - size - entropy

    # A region and its complement have one entropy, so rank only those without the last party.
    subsets = jnp.arange(2 ** (num_parties - 1), dtype=jnp.int32)
    x, z = generators.x[..., None, :, :], generators.z[..., None, :, :]
    inside, outside = map_batch(
        core, [x, z, labels[..., None, :], subsets], [2, 2, 1, 0], region_piece(generators)
    )
    return jnp.concatenate([inside, outside[..., ::-1]], axis=-1)
