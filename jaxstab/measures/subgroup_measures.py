"""Measures that the paper builds from the orders of stabilizer subgroups."""

import math
from types import ModuleType
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxstab.base import limits
from jaxstab.base.checks import as_count
from jaxstab.base.exact import float_library, widen
from jaxstab.base.types import AnyArray
from jaxstab.engines.evaluate import evaluate
from jaxstab.invariants import Invariant
from jaxstab.invariants.coxeter_groups import require_coxeter
from jaxstab.states.partition import Partition, check_partition
from jaxstab.states.state import StabilizerState
from jaxstab.subgroups.ranks import product_subgroup_rank, subgroup_ranks


def fattal_entanglement(state: StabilizerState, partition: Partition) -> Array:
    """log2 (|G| / |G_Â1 ⋯ G_Âq|), as int32 (...): the generators that need every party.

    Here Â is all parties but A. For three parties or more, it counts the GHZ states that all
    share. For two, it is twice the entropy.

    >>> int(js.fattal_entanglement(js.models.ghz(4).state, js.Partition.from_sizes([1] * 4)))
    1
    """
    check_partition(state, partition)
    count = as_count(partition.num_parties, "the number of parties", 2, limits.FATTAL_PARTIES)
    all_but_one = [[a for a in range(count) if a != left_out] for left_out in range(count)]
    return state.num_qubits - product_subgroup_rank(state, partition, all_but_one)


def k_factors(state: StabilizerState, partition: Partition) -> AnyArray:
    """log2 k_R = Σ_{J ⊆ R} (-1)^|R - J| log2 |G_J| for every set R of parties: (..., 2^q).

    Party a is bit a of the index. A Coxeter invariant has Z² = Π_R k_R^(n_R) / |G|^n, where n_R
    is `invariants.count_components(invariant, R)`.

    >>> js.k_factors(js.models.ghz(3).state, js.Partition.from_sizes([1, 1, 1])).tolist()
    [0, 0, 0, 1, 0, 1, 1, 0]
    """
    ranks = subgroup_ranks(state, partition)
    factors = widen(ranks, state.num_qubits * ranks.shape[-1] // 2, "a k factor's exponent")
    if isinstance(factors, np.ndarray):
        for _ in range(partition.num_parties):
            factors = _difference(factors, np)
        return factors
    return _all_differences(factors)


def coxeter_monotone(
    state: StabilizerState, partition: Partition, invariant: Invariant
) -> AnyArray:
    """1 - Z^(1/n) for a Coxeter invariant of n replicas, even where Z itself underflows.

    The result has the broadcast batch shape. It is a NumPy float64, or JAX's default float when
    traced.

    >>> bell, halves = js.models.bell().state, js.Partition([[0], [1]])
    >>> round(float(js.coxeter_monotone(bell, halves, js.invariants.coxeter("A2"))), 4)
    0.37
    """
    require_coxeter(invariant, "coxeter_monotone")
    z = evaluate(state, partition, invariant)
    xp = float_library(z)
    return 0.0 - xp.expm1(math.log(2) * xp.asarray(z.log2, float) / float(invariant.num_replicas))


@jax.jit
def _all_differences(ranks: Array) -> Array:
    num_parties = ranks.shape[-1].bit_length() - 1
    return jax.lax.fori_loop(0, num_parties, lambda _, factors: _difference(factors, jnp), ranks)


def _difference(factors: Any, xp: ModuleType) -> Any:
    """Take the difference in the lowest party, and move that party to the top."""
    without, within = factors[..., ::2], factors[..., 1::2]
    return xp.concatenate([without, within - without], axis=-1)
