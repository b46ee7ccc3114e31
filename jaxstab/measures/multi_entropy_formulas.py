"""The formulas for the multi-entropy E_n and for its genuine part, each as an exact logarithm.

A whole n from 2 needs Z. At any other n they are sums over a state's pieces. Those sums are exact
for up to three parties. For four, they continue the values that a state has at those odd n that
resonate with none of its perfect tensors, as docs/four-parties.md explains.

Saved runs count a value in steps of 1 / denominator. So each formula must keep the denominator that
it has as it is written here.
"""

import math
from typing import Any, NamedTuple

from jax import Array

from jaxstab import invariants
from jaxstab.algebra.modular import factors_of, is_prime
from jaxstab.base.types import SplitOff
from jaxstab.engines.choice import relative_cost
from jaxstab.engines.evaluate import evaluate_with_totals
from jaxstab.engines.pieces import find_totals_and_cycles
from jaxstab.measures.invariant import log_z
from jaxstab.measures.logarithms import ExactLog, log_of
from jaxstab.pieces.cores import find_cores
from jaxstab.pieces.totals import sum_entropies_and_i3
from jaxstab.runtime.exact import weighted_sum
from jaxstab.runtime.programs import program
from jaxstab.states.base import State, dimension_of, size_of
from jaxstab.states.partition import Partition, merge_into
from jaxstab.states.problem import prime_parts
from jaxstab.subgroups.decomposition import count_pieces
from jaxstab.subgroups.entangled import shrink, shrink_large_qudits


class TwoParties(NamedTuple):
    bells: ExactLog

    def multi_entropy(self, n: Any) -> ExactLog:
        """It does not depend on n, but takes its batch axes."""
        return (1 + 0 * n) * self.bells


class ThreeParties(NamedTuple):
    ghz: ExactLog
    bells: ExactLog

    def multi_entropy(self, n: Any) -> ExactLog:
        return (n + 1) * self.ghz + n * self.bells

    def genuine(self, n: Any) -> ExactLog:
        return (2 - n) * self.ghz / (2 * n)


class FourParties(NamedTuple):
    # Σ_a S(a).
    entropies: ExactLog
    i3: ExactLog
    # Summed over the six ways to merge two parties into one.
    merged: ThreeParties
    cycles: ExactLog

    def multi_entropy(self, n: Any) -> ExactLog:
        from_fewer_parties = n * self.merged.multi_entropy(n) - n * n * self.entropies
        return (self._from_all_parties(n) + from_fewer_parties) / 3

    def genuine(self, n: Any) -> ExactLog:
        return self._from_all_parties(n) / (3 * n * n)

    def _from_all_parties(self, n: Any) -> ExactLog:
        return (n * n - 3 * n + 3) * self.i3 + (n - 2) * (n - 3) * self.cycles


def with_pairs(entropy: ExactLog, pairs: SplitOff, n: Any, num_parties: int) -> ExactLog:
    """E_n, with the Bell pairs that were split off the state. Each adds n^(q-2)."""
    if not pairs:
        return entropy
    return entropy + n ** (num_parties - 2) * ExactLog.of((sum(pairs.values()),), entropy.d)


def has_known_pieces(state: State, num_parties: int) -> bool:
    """Whether `count_all_pieces` takes it."""
    return num_parties <= 4 and is_prime(dimension_of(state))


def count_all_pieces(state: Any, partition: Partition) -> Any:
    """TwoParties, ThreeParties or FourParties."""
    state, partition = shrink_large_qudits(state, partition)
    if partition.num_parties <= 3:
        ghz, bells = _as_logs(state, *_count_ghz_and_bells(state, partition.labels))
        return ThreeParties(ghz, bells) if partition.num_parties == 3 else TwoParties(bells)
    (part,) = prime_parts(state)
    totals, cycles = find_totals_and_cycles(part, partition)
    entropies, i3, ghz, bells = _as_logs(state, *totals)
    return FourParties(entropies, i3, ThreeParties(ghz, bells), *_as_logs(state, cycles))


def genuine_from_z(state: Any, partition: Partition, n: int) -> tuple[ExactLog, ExactLog | None]:
    """The genuine multi-entropy at a = 0, for a whole n from 2; and for four parties, I3."""
    q, d = partition.num_parties, dimension_of(state)
    state, partition = shrink_large_qudits(state, partition)
    if q == 4 and is_prime(d):
        z, totals = evaluate_with_totals(state, partition, invariants.multi_entropy(n, q))
        entropies, i3, ghz, bells = _as_logs(state, *totals)
        whole, merged = (
            _normalized(log_of(z, d), n, q),
            ThreeParties(ghz, bells).multi_entropy(n) / n,
        )
        return (3 * whole - merged + entropies) / 3, i3

    invariant = invariants.multi_entropy(n, q)
    cores = None
    if q > 4:
        # Of the pairs and GHZ states, only those of all parties add to it.
        cost = relative_cost(invariant, d) + cost_of_merges(q)
        cores = find_cores(state, partition, cost, most_parties=q - 1)
    state, partition = cores[:2] if cores else shrink(state, partition)
    whole = _normalized(log_z(state, partition, invariant), n, q)
    if q > 4:
        total = math.factorial(q - 1) * whole
        for k in range(q - 1, 1, -1):
            total += (
                (-1) ** (q - k) * math.factorial(k - 1) * _sum_over_merges(state, partition, n, k)
            )
        return total / math.factorial(q - 1), None
    entropies, i3 = (ExactLog.of(logs, d) for logs in sum_entropies_and_i3(state, partition))
    if q == 3:
        return (2 * whole - entropies) / 2, None
    return (3 * whole - _sum_over_merges(state, partition, n, 3) + entropies) / 3, i3


def cost_of_merges(num_parties: int) -> int:
    """In eliminations of V × V. Each merge of five or six parties costs about what four do."""
    return {3: 0, 4: 64}.get(num_parties, 4**num_parties)


def _normalized(log: ExactLog, n: int, num_parties: int) -> ExactLog:
    """The normalised multi-entropy S, from log Z."""
    return log / ((1 - n) * n ** (num_parties - 2))


def _sum_over_merges(state: State, partition: Partition, n: int, blocks: int) -> ExactLog:
    """Σ S over all ways to merge the parties into so many blocks, with the least sign of any Z."""
    merged = merge_into(partition, blocks=blocks)
    each = log_z(state[..., None], merged, invariants.multi_entropy(n, blocks)).read()
    ones = [1] * merged.shape[-1]
    highest_power = max(factor.power for factor in factors_of(each.d))
    bound = len(ones) * n ** (blocks - 1) * highest_power * size_of(state)
    logs = tuple(weighted_sum(exponents, ones, bound, "a sum of log Z") for exponents in each.logs)
    return _normalized(each.scale * ExactLog.of(logs, each.d, _least(each.sign)), n, blocks)


def _as_logs(state: State, *counts: Array) -> list[ExactLog]:
    """In a prime dimension, a count of pieces is an entropy in units of log d."""
    return [ExactLog.of((count,), dimension_of(state)) for count in counts]


@program
def _least(signs: Array) -> Array:
    return signs.min(-1)


@program
def _count_ghz_and_bells(state: State, labels: Array) -> tuple[Array, Array]:
    found = count_pieces(state, labels)
    return found.ghz, found.bell_ab + found.bell_bc + found.bell_ac
