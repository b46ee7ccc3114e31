"""Measures by the names that commands and ensembles use, each as an exact integer and a unit."""

import re
from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from jaxstab import invariants
from jaxstab.base import limits
from jaxstab.base.checks import as_count
from jaxstab.base.types import AnyArray
from jaxstab.engines.choice import relative_cost
from jaxstab.engines.evaluate import evaluate
from jaxstab.engines.result import InvariantValue
from jaxstab.errors import InputError
from jaxstab.invariants import Invariant
from jaxstab.measures import entropy
from jaxstab.measures.ghz import ghz_decomposition
from jaxstab.measures.multi_entropy import genuine_denominator, genuine_numerator
from jaxstab.measures.subgroup_measures import fattal_entanglement
from jaxstab.states.partition import Partition, check_qubits, equal_blocks
from jaxstab.states.state import StabilizerState

# For each name: its meaning, its function of the first few parties, and how many those are.
_OF_REGIONS: dict[str, tuple[str, Callable[..., AnyArray], int]] = {
    "entropy": ("entropy of the first party, in bits", entropy.entropy, 1),
    "mutual-information": ("I(A:B) of the first two parties", entropy.mutual_information, 2),
    "negativity": ("log negativity of the first two parties", entropy.log_negativity, 2),
    "i3": ("I3 of the first three parties", entropy.tripartite_information, 3),
}
_INDEXED = ("renyi", "multi-entropy", "genuine-multi-entropy")
_FAMILIES: dict[str, Callable[..., Invariant]] = {
    "kempe": invariants.kempe,
    "partial-transpose:N": invariants.partial_transpose,
    "realignment:N": invariants.realignment,
    "reflected-entropy:M,N": invariants.reflected_entropy,
    "coxeter:GROUP": invariants.coxeter,
}
NAMES = ("ghz", *_OF_REGIONS, "fattal", *(f"{name}:N" for name in _INDEXED), *_FAMILIES)


class Observable(NamedTuple):
    """`measure` gives each state of a batch a number, and the value is `unit` times that.

    If it gives an InvariantValue, the number is its `log2`. It may also give (number, sign of Z).
    """

    quantity: str
    num_parties: int
    measure: Callable[[StabilizerState, Partition], Any]
    unit: Fraction = Fraction(1)
    invariant: Invariant | None = None
    # In eliminations of V rows. A costly measure must depend on entangled qubits alone.
    cost: int = 8
    # Whether the value is the first party's entropy.
    is_entropy: bool = False
    # The user's own function, if `measure` wraps one.
    function: Callable[..., Any] | None = None


def parse(text: str, num_parties: int) -> Observable:
    """A name, on so many parties unless it ends in @Q."""
    name, at, own = text.partition("@")
    if at and not re.fullmatch("[0-9]{1,9}", own):
        raise InputError(f"measure {text!r} needs a number of parties after @, as in i3@4")
    if at:
        num_parties = as_count(int(own), f"the parties of {text!r}", 1, limits.PARTIES)
    return _named(name, num_parties)


def parties_for(observable: Observable, given: Partition | None, num_qubits: int) -> Partition:
    """The given partition if it has the measure's number of parties, or else equal blocks."""
    if given is not None:
        check_qubits(given, num_qubits)
        if given.num_parties == observable.num_parties:
            return given
    return equal_blocks(num_qubits, observable.num_parties)


def number_and_sign(found: Any) -> tuple[AnyArray, AnyArray]:
    """What an Observable's `measure` gave, in one form."""
    if isinstance(found, InvariantValue):
        return found.log2, found.sign
    return found if isinstance(found, tuple) else (found, np.ones(np.shape(found), int))


# The same object each time, so that a second run reuses the compiled program.
@lru_cache
def _named(name: str, parties: int) -> Observable:
    if name == "ghz":
        return Observable("number of GHZ states", parties, _ghz_count)
    if name == "fattal":
        return Observable("generators that need every party", parties, fattal_entanglement)
    if name in _OF_REGIONS:
        quantity, function, regions = _OF_REGIONS[name]
        # I3 of a whole pure state is always zero.
        if parties < (needed := regions + (name == "i3")):
            raise InputError(
                f"{name} needs at least {needed} parties, but there are {parties}; "
                f"raise their number, or ask for {name}@{needed}"
            )
        measure = partial(_of_first_parties, function, regions)
        return Observable(quantity, parties, measure, is_entropy=name == "entropy")

    family, _, index = name.partition(":")
    if family not in _INDEXED:
        invariant = _from_family(name)
        return logarithm(f"log2 Z of {invariant}", invariant, parties)
    if not re.fullmatch("[0-9]{1,9}", index) or (n := int(index)) < 2:
        raise InputError(f"measure {name!r} needs an integer N of 2 or more, as in {family}:3")
    invariant = invariants.renyi(n) if family == "renyi" else invariants.multi_entropy(n, parties)
    if family != "genuine-multi-entropy":
        return logarithm(f"log2 Z / (1 - n) at n = {n}", invariant, parties, Fraction(1, 1 - n))
    quantity = f"genuine multi-entropy at n = {n}"
    if parties == 3:
        return Observable(quantity, parties, _ghz_count, Fraction(2 - n, 2 * n))
    if parties != 4:
        raise InputError(f"{name} is for 3 or 4 parties, but there are {parties}")
    unit, cost = Fraction(1, genuine_denominator(n)), 64 + relative_cost(invariant)
    return Observable(quantity, parties, partial(genuine_numerator, n=n), unit, cost=cost)


def _from_family(name: str) -> Invariant:
    family, colon, text = name.partition(":")
    form = next((form for form in _FAMILIES if form.partition(":")[0] == family), None)
    if form is None:
        raise InputError(f"unknown measure {name!r}; choose from {', '.join(NAMES)}")
    if family == "coxeter":
        return invariants.coxeter(text)
    if not re.fullmatch(re.sub("[MN]", "[0-9]{1,9}", form), name):
        raise InputError(f"measure {name!r} must have the form {form}")
    return _FAMILIES[form](*map(int, text.split(",") if colon else []))


def logarithm(
    quantity: str, invariant: Invariant, parties: int, unit: Fraction = Fraction(1)
) -> Observable:
    measure = partial(evaluate, invariant=invariant)
    return Observable(quantity, parties, measure, unit, invariant, relative_cost(invariant))


def _ghz_count(states: StabilizerState, partition: Partition) -> AnyArray:
    return ghz_decomposition(states, partition).ghz


def _of_first_parties(
    function: Callable[..., AnyArray], count: int, states: StabilizerState, partition: Partition
) -> AnyArray:
    return function(states, *(partition.labels == party for party in range(count)))
