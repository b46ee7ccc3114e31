"""Measures that the paper builds from the orders of stabilizer subgroups."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from jax import Array

from jaxstab.base import limits
from jaxstab.base.checks import as_count
from jaxstab.base.types import AnyArray
from jaxstab.invariants import Invariant
from jaxstab.invariants.coxeter_groups import require_coxeter
from jaxstab.measures.invariant import log_z
from jaxstab.runtime.exact import float_library, widen
from jaxstab.runtime.paths import scan, xp
from jaxstab.runtime.programs import program, run_on_host
from jaxstab.states.base import State, dimension_of
from jaxstab.states.mixed import MixedState
from jaxstab.states.partition import Partition
from jaxstab.states.problem import AnyQubitState, as_problem
from jaxstab.states.verbs import require_state
from jaxstab.subgroups.ranks import product_subgroup_rank, subgroup_ranks


def fattal_entanglement(state: AnyQubitState, partition: Partition) -> Array:
    """log2 (|G| / |G_Â1 ⋯ G_Âq|), as int32 (...): the generators that need every party.

    Here Â is all parties but A. For three parties or more, it counts the GHZ states that all
    share. For two, it is twice the entropy.

    `partition` divides the qubits of `state` into parties, and their batch axes broadcast.

    >>> int(js.fattal_entanglement(js.models.ghz(4).state, js.Partition.from_sizes([1] * 4)))
    1
    """
    state, partition = as_problem(state, partition, "fattal_entanglement")
    count = as_count(partition.num_parties, "the number of parties", 2, limits.FATTAL_PARTIES)
    all_but_one = [[a for a in range(count) if a != left_out] for left_out in range(count)]
    return _subtract(state.num_qubits, product_subgroup_rank(state, partition, all_but_one))


def k_factors(state: AnyQubitState, partition: Partition) -> AnyArray:
    """log2 k_R = Σ_{J ⊆ R} (-1)^|R - J| log2 |G_J| for every set R of parties: (..., 2^q).

    Party a is bit a of the index. A Coxeter invariant has Z² = Π_R k_R^(n_R) / |G|^n, where n_R
    is `invariants.count_components(invariant, R)`.

    `partition` divides the qubits of `state` into parties, and their batch axes broadcast.

    >>> js.k_factors(js.models.ghz(3).state, js.Partition.from_sizes([1, 1, 1])).tolist()
    [0, 0, 0, 1, 0, 1, 1, 0]
    """
    require_state(state, "k_factors")
    ranks = subgroup_ranks(state, partition)
    qubits = state.num_qubits * (2 if isinstance(state, MixedState) else 1)
    factors = widen(ranks, qubits * ranks.shape[-1] // 2, "a k factor's exponent")
    if isinstance(factors, np.ndarray):
        return run_on_host(_all_differences, factors)
    return _all_differences(factors)


def coxeter_monotone(state: State, partition: Partition, invariant: Invariant) -> AnyArray:
    """1 - Z^(1/n) for a Coxeter invariant of n replicas, even where Z itself underflows.

    The result has the broadcast batch shape. It is a NumPy float64, or JAX's default float when
    traced.

    `partition` divides the qubits of `state` into parties, and their batch axes broadcast.

    >>> bell, halves = js.models.bell().state, js.Partition([[0], [1]])
    >>> round(float(js.coxeter_monotone(bell, halves, js.invariants.coxeter("A2"))), 4)
    0.37
    """
    require_coxeter(invariant, "coxeter_monotone")
    log = log_z(state, partition, invariant).to_float()
    exponent = math.log(dimension_of(state)) * log / float(invariant.num_replicas)
    return 0.0 - float_library(log).expm1(exponent)


@program
def _subtract(total: int, ranks: Array) -> Array:
    return total - ranks


@program
def _all_differences(ranks: Any) -> Any:
    def difference(factors: Array, _: Array) -> tuple[Array, None]:
        """Take the difference in the lowest party, and move that party to the top."""
        without, within = factors[..., ::2], factors[..., 1::2]
        return xp.concatenate([without, within - without], axis=-1), None

    return scan(difference, ranks, xp.arange(ranks.shape[-1].bit_length() - 1))[0]
