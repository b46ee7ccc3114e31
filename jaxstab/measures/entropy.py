"""The entanglement entropy of a region, and the measures that combine a few regions."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxstab.base.types import Region
from jaxstab.measures.regions import as_regions
from jaxstab.states.state import StabilizerState
from jaxstab.subgroups.decomposition import decompose
from jaxstab.subgroups.ranks import entropies


def entropy(state: StabilizerState, qubits: Region) -> Array:
    """S(R) = |R| - log2 |G_R|, in bits, as int32 (...). Every Rényi entropy has this value.

    `qubits` lists the region, (..., k), or is a boolean mask, (..., V). Its batch axes
    broadcast against the state's.

    >>> bell = js.StabilizerState.from_paulis(["XXI", "ZZI", "IIZ"])
    >>> int(js.entropy(bell, [0])), js.entropy(bell, [[0, 1], [1, 2]]).tolist()
    (1, [0, 1])
    """
    (region,) = as_regions(state, qubits=qubits)
    return entropies(state, region)


def mutual_information(state: StabilizerState, a: Region, b: Region) -> Array:
    """I(A:B) = S(A) + S(B) - S(AB), as int32 (...), for disjoint regions given as to `entropy`.

    >>> int(js.mutual_information(js.models.ghz(3).state, [0], [1]))
    1
    """
    regions = as_regions(state, a=a, b=b)
    return _alternating_sum(state, regions)


def tripartite_information(state: StabilizerState, a: Region, b: Region, c: Region) -> Array:
    """I3 = S(A) + S(B) + S(C) - S(AB) - S(BC) - S(AC) + S(ABC), as int32 (...).

    The regions are disjoint, and given as to `entropy`.

    >>> int(js.tripartite_information(js.models.ghz(4).state, [0], [1], [2]))
    1
    """
    regions = as_regions(state, a=a, b=b, c=c)
    return _alternating_sum(state, regions)


def log_negativity(state: StabilizerState, a: Region, b: Region) -> Array:
    """log2 ‖ρ_AB^Γ‖₁, as int32 (...): the number of Bell pairs between two disjoint regions.

    The regions are given as to `entropy`.

    >>> ghz = js.models.ghz(3).state
    >>> int(js.log_negativity(ghz, [0], [1])), int(js.log_negativity(ghz, [0], [1, 2]))
    (0, 1)
    """
    regions = as_regions(state, a=a, b=b)
    return _bell_pairs(state, *regions)


@jax.jit
def _alternating_sum(state: StabilizerState, regions: list[Array]) -> Array:
    """The entropies of all unions of an odd number of regions, less those of an even number."""
    chosen = np.arange(1, 2 ** len(regions))[:, None] >> np.arange(len(regions)) & 1 == 1
    masks = jnp.stack(jnp.broadcast_arrays(*regions), -1)
    unions = (masks[..., None, :, :] & chosen[:, None]).any(-1)
    terms = entropies(state[..., None], unions)
    return jnp.where(chosen.sum(-1) % 2 == 1, terms, -terms).sum(-1, dtype=jnp.int32)


@jax.jit
def _bell_pairs(state: StabilizerState, a: Array, b: Array) -> Array:
    return decompose(state, jnp.where(a, 0, jnp.where(b, 1, 2))).bell_ab
