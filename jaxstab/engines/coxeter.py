"""Z of a Coxeter invariant from entropies alone: log Z = -1/2 Σ_D β(D) S(D)."""

from jaxstab.engines.lists import Invariants
from jaxstab.engines.result import InvariantValue, positive_value
from jaxstab.errors import option
from jaxstab.invariants import Invariant, bipartition_exponents
from jaxstab.invariants.coxeter_groups import require_coxeter
from jaxstab.states.partition import Partition
from jaxstab.states.problem import PureState, count_digits
from jaxstab.subgroups.cuts import bipartition_entropies


def evaluate(state: PureState, partition: Partition, invariants: Invariants) -> InvariantValue:
    costs = invariants.tabulate(costs_of_cuts)
    entropies = bipartition_entropies(state, partition)
    return positive_value(entropies, costs, invariants.largest, count_digits(state))


def costs_of_cuts(invariant: Invariant) -> tuple[int, ...]:
    require_coxeter(invariant, option("method", "coxeter"))
    exponents = bipartition_exponents(invariant)
    # D and its complement give equal terms, so the first half of the sum absorbs the 1/2.
    return exponents[: len(exponents) // 2]
