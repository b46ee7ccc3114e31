"""X-stabilizer states, whose group is N × Ñ: strings of X alone, times strings of Z alone.

Signs are ignored, since Pauli gates remove them. N is then spanned by the X parts of any
generators, and Ñ by their Z parts.
"""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxstab.base.checks import AnyArray, as_count, eager_if_known, first_index, in_batch, is_traced
from jaxstab.errors import InputError
from jaxstab.gf2 import kernels, pack
from jaxstab.states.generators import Generators
from jaxstab.states.partition import Partition, check_partition
from jaxstab.states.state import StabilizerState
from jaxstab.subgroups.ranks import MAX_SUBGROUP_PARTIES, over_subsets


def css_subgroup_ranks(state: StabilizerState, partition: Partition, kind: str = "X") -> Array:
    """log2 |N_R| of X-stabilizer states for every set R of parties, or log2 |Ñ_R| for kind "Z".

    The result is int32 (..., 2^q), with party a at bit a of the index, and the two kinds add up
    to `subgroup_ranks`. Other states are refused; when traced, they give -1.

    >>> ghz = js.StabilizerState.from_css([[1, 1, 1]])
    >>> js.css_subgroup_ranks(ghz, js.Partition.from_sizes([1, 2]), "Z").tolist()
    [0, 0, 1, 2]
    """
    check_partition(state, partition)
    as_count(
        partition.num_parties,
        "the number of parties",
        maximum=MAX_SUBGROUP_PARTIES,
        advice="merge some parties",
    )
    if kind not in ("X", "Z"):
        raise InputError(f'kind must be "X" or "Z", got {kind!r}')
    x_rank, z_rank = require_css(state, "css_subgroup_ranks")
    span = state._generators.x if kind == "X" else state._generators.z
    ranks = restricted_ranks(span, partition.labels, partition.num_parties)
    return jnp.where((x_rank + z_rank == state.num_qubits)[..., None], ranks, -1)


@partial(jax.jit, static_argnames="num_parties")
def restricted_ranks(span: Array, labels: Array, num_parties: int) -> Array:
    """The dimension of the part of a row space that lies inside each set of parties."""

    def rank_outside(span: Array, region: Array) -> Array:
        return kernels.rank(span & ~pack(region)[..., None, :])

    outside = over_subsets(rank_outside, [span], labels, 2**num_parties)
    return outside[..., :1] - outside


def part_ranks(generators: Generators) -> tuple[AnyArray, AnyArray]:
    """The ranks of the X and Z parts, in NumPy if known. Only in N × Ñ do they add up to V."""
    x, z, _ = generators
    if is_traced((x, z)):
        return kernels.rank(x), kernels.rank(z)
    with eager_if_known():
        return np.asarray(kernels.rank(x)), np.asarray(kernels.rank(z))


def require_css(state: StabilizerState, task: str) -> tuple[AnyArray, AnyArray]:
    """`part_ranks`, after refusing any known state that is not an X-stabilizer state."""
    x_rank, z_rank = part_ranks(state._generators)
    if not is_traced((x_rank, z_rank)):
        excess = x_rank + z_rank - state.num_qubits
        if (index := first_index(excess)) is not None:
            raise InputError(
                f"{task} needs an X-stabilizer (CSS) state, but strings of X alone and of Z alone "
                f"give only {state.num_qubits - excess[index]} of this state's "
                f"{state.num_qubits} generators{in_batch(index)}"
            )
    return x_rank, z_rank
