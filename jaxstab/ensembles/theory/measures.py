"""The exact distribution of a run's measure on uniform states, wherever theory gives it."""

import contextlib
import functools
import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from jaxstab.ensembles.results import Distribution, Probabilities
from jaxstab.ensembles.theory.means import find_mean
from jaxstab.ensembles.theory.three_parties import FACTORS, entropy_probabilities, find_law
from jaxstab.errors import LimitError
from jaxstab.measures.observables import Observable
from jaxstab.runtime.paths import eager_if_known
from jaxstab.states.partition import Partition
from jaxstab.states.qudits.state import QuditState
from jaxstab.states.state import StabilizerState

# The work of a mean of Z that takes a small share of a second.
_CHEAP_WORK = 1 << 27


def add_theory(found: Distribution, observable: Observable) -> None:
    """Fill in the `exact_` fields of a distribution over uniform states."""
    sizes, dimension = found.party_sizes, found.point.get("dimension")
    entries = _find_probabilities(observable, sizes, dimension)
    if entries and found.shape:
        found._set_exact_entries(entries)
    elif entries:
        (found.exact_probabilities,) = entries
    if invariant := observable.measure.invariant:
        with contextlib.suppress(LimitError):
            mean = find_mean(sizes, invariant, dimension or 2, _CHEAP_WORK)
            found.exact_log2_mean_z = math.log2(mean.numerator) - math.log2(mean.denominator)


def _find_probabilities(
    observable: Observable, sizes: Sequence[int], dimension: int | None
) -> list[Probabilities]:
    """For each entry of the measure. The list is empty if they are not known."""
    measure, p, total = observable.measure, dimension or 2, sum(sizes)
    if observable.family == "entropy-profile":
        half = [entropy_probabilities(size, total - size, p) for size in range(total // 2 + 1)]
        return [dict(half[min(size, total - size)].items()) for size in range(total + 1)]
    if observable.family is None and measure.invariant is None:
        return []
    # Whatever lies outside a measure's regions is one party.
    seen = min(len(sizes), measure.parties[0] + 1) if measure.is_of_regions else len(sizes)
    if seen > 3 or (measure.is_of_regions and measure.parties[0] > 2):
        return []
    first, second, third = [*sizes[: seen - 1], sum(sizes[seen - 1 :]), 0, 0][:3]
    law = find_law((first, second, third), p)
    step, table = _values_of_factors(observable, seen, dimension)
    return [
        {
            _plain(step * number): chance
            for number, chance in _in_order(law.probabilities(own), step)
        }
        for own in table
    ]


def _in_order(chances: dict[int, float], step: Fraction) -> list[tuple[int, float]]:
    return sorted(chances.items(), reverse=step < 0)


def _plain(value: Fraction) -> int | Fraction:
    return value.numerator if value.denominator == 1 else value


@functools.lru_cache(maxsize=64)
def _values_of_factors(
    observable: Observable, num_parties: int, dimension: int | None
) -> tuple[Fraction, list[list[int]]]:
    """A step, and for each entry of the measure, its value on each of the FACTORS, in steps.

    A named measure adds up over a state's factors. So it is simply taken on each of them.
    """
    checks = np.array([[np.arange(3) < len(factor)] for factor in FACTORS], int)
    # Each state is filled up to three sites, with unentangled ones in the first party.
    labels = np.minimum([[*factor, 0, 0][:3] for factor in FACTORS], num_parties - 1)
    with eager_if_known():
        states = (
            QuditState.from_css(checks, dimension)
            if dimension
            else StabilizerState.from_css(checks)
        )
        reading = observable.read(states, Partition.from_labels(labels, observable.num_parties))
    values = reading.numbers().reshape(len(FACTORS), -1)
    fillers = np.outer([3 - len(factor) for factor in FACTORS], values[FACTORS.index((0,))] // 3)
    return reading.step, (values - fillers).T.tolist()
