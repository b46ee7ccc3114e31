"""Multi-entropies at real n, as sums over a state's pieces with weights that depend on n.

For up to three parties these are exact at every whole n. For four they are the values that a state
has at generic odd n, where no perfect tensor of it resonates with the roots of unity.
"""

from collections.abc import Sequence
from fractions import Fraction
from math import lcm
from typing import Any

from jax import Array

from jaxstab.algebra.modular import is_prime
from jaxstab.measures.kinds import kind_of
from jaxstab.measures.kinds.reading import Reading
from jaxstab.runtime.arrays import xp
from jaxstab.runtime.exact import weighted_sum
from jaxstab.runtime.programs import program
from jaxstab.states.base import State, dimension_of, size_of
from jaxstab.states.partition import Partition


def has_continuation(state: State, num_parties: int) -> bool:
    """Whether the state is sure to be known pieces, up to gates inside the parties."""
    return num_parties <= kind_of(state).parties_with_pieces and is_prime(dimension_of(state))


def count_pieces(state: State, partition: Partition) -> Sequence[Array]:
    """What the formulas below take: GHZ states and Bell pairs; or `Totals`, and then the cycles."""
    if partition.num_parties <= 3:
        return _count_three(state, partition.labels)
    totals, cycles = kind_of(state).count_totals_and_cycles(state, partition)
    return *totals, cycles


def multi_entropy(counts: Sequence[Any], n: Any) -> tuple[Any, Any]:
    """E_n, as a numerator and a denominator."""
    if len(counts) == 2:
        ghz, bells = counts
        return (n + 1) * ghz + n * bells, 1
    entropies, _, ghz, bells, _ = counts
    genuine, _ = genuine_multi_entropy(counts, n)
    return genuine + n * ((n + 1) * ghz + n * bells) - n * n * entropies, 3


def genuine_multi_entropy(counts: Sequence[Any], n: Any) -> tuple[Any, Any]:
    """At a = 0, as a numerator and a denominator."""
    if len(counts) == 2:
        ghz, _ = counts
        return 2 * ghz - n * ghz, 2 * n
    _, i3, _, _, cycles = counts
    return (n * n - 3 * n + 3) * i3 + (n - 2) * (n - 3) * cycles, 3 * n * n


def read_exactly(formula: Any, state: State, partition: Partition, n: Fraction) -> Reading:
    """One of those two formulas, in integers."""
    counts = count_pieces(state, partition)
    # Both are linear in the counts, so each unit vector gives one weight.
    units = [[int(j == k) for j in range(len(counts))] for k in range(len(counts))]
    weights = [Fraction(*formula(unit, n)) for unit in units]
    denominator = lcm(*(weight.denominator for weight in weights))
    whole = [int(weight * denominator) for weight in weights]
    # None of the counts exceeds three for each qubit.
    bound = 3 * size_of(state) * sum(map(abs, whole))
    total = weighted_sum(xp.stack(counts, -1), whole, bound, f"the value at n = {n}, in steps,")
    return Reading((total,), dimension_of(state), Fraction(1, denominator))


@program
def _count_three(state: State, labels: Array) -> tuple[Array, Array]:
    found = kind_of(state).decompose(state, labels)
    return found.ghz, found.bell_ab + found.bell_bc + found.bell_ac
