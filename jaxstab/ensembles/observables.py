"""The measures that an ensemble records: by name, or a user's invariants and functions."""

import re
from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import lru_cache, partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxstab import invariants
from jaxstab.checks import AnyArray, as_count
from jaxstab.engines.choice import relative_cost
from jaxstab.engines.evaluate import evaluate
from jaxstab.engines.result import InvariantValue
from jaxstab.errors import InputError
from jaxstab.invariants import Invariant
from jaxstab.invariants.families import MAX_PARTIES
from jaxstab.measures import entropy
from jaxstab.measures.ghz import ghz_decomposition
from jaxstab.measures.multi_entropy import genuine_denominator, genuine_numerator
from jaxstab.states.partition import Partition
from jaxstab.states.state import StabilizerState

# For each name: its meaning, its function of the first few parties, and how many those are.
_OF_REGIONS: dict[str, tuple[str, Callable[..., AnyArray], int]] = {
    "entropy": ("entropy of the first party, in bits", entropy.entropy, 1),
    "mutual-information": ("I(A:B) of the first two parties", entropy.mutual_information, 2),
    "negativity": ("log negativity of the first two parties", entropy.log_negativity, 2),
    "i3": ("I3 of the first three parties", entropy.tripartite_information, 3),
}
_INDEXED = ("renyi", "multi-entropy", "genuine-multi-entropy")
NAMES = ("ghz", *_OF_REGIONS, "kempe", *(f"{name}:N" for name in _INDEXED))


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


def as_observables(measures: Any, num_parties: int) -> dict[str, Observable]:
    """From a list of names, or a mapping from labels to names, invariants and functions."""
    if not isinstance(measures, Mapping):
        several = np.iterable(measures) and not isinstance(measures, str)
        names = list(measures) if several else [measures]
        if unnamed := [name for name in names if not isinstance(name, str)]:
            raise InputError(f'a measure needs a name: pass {{"name": {unnamed[0]!r}}}')
        measures = {name: name for name in names}
    if not measures:
        raise InputError(f"no measure was given; choose from {', '.join(NAMES)}")
    for label in measures:
        if not (isinstance(label, str) and label and label.isprintable()):
            raise InputError(f"a measure's name must be printable text, got {label!r}")
    return {label: _as_observable(given, num_parties) for label, given in measures.items()}


def _as_observable(given: Any, num_parties: int) -> Observable:
    if isinstance(given, str):
        name, at, own = given.partition("@")
        if at and not re.fullmatch("[0-9]{1,9}", own):
            raise InputError(f"measure {given!r} needs a number of parties after @, as in i3@4")
        parties = as_count(int(own), f"the parties of {given!r}", 1, MAX_PARTIES) if at else None
        return _named(name, parties or num_parties)
    if isinstance(given, Invariant):
        return _logarithm(f"log2 Z of {given}", given, given.num_parties)
    if not callable(given):
        raise InputError(f"a measure is a name, an Invariant or a function, got {given!r}")
    return Observable("a function of the state", num_parties, partial(_each_state, given))


# The same object each time, so that a second run reuses the compiled program.
@lru_cache
def _named(name: str, parties: int) -> Observable:
    if name == "ghz":
        return Observable("number of GHZ states", parties, _ghz_count)
    if name == "kempe":
        return _logarithm("log2 Z of the Kempe invariant", invariants.kempe(), parties)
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
        raise InputError(f"unknown measure {name!r}; choose from {', '.join(NAMES)}")
    if not re.fullmatch("[0-9]{1,9}", index) or (n := int(index)) < 2:
        raise InputError(f"measure {name!r} needs an integer N of 2 or more, as in {family}:3")
    invariant = invariants.renyi(n) if family == "renyi" else invariants.multi_entropy(n, parties)
    if family != "genuine-multi-entropy":
        return _logarithm(f"log2 Z / (1 - n) at n = {n}", invariant, parties, Fraction(1, 1 - n))
    quantity = f"genuine multi-entropy at n = {n}"
    if parties == 3:
        return Observable(quantity, parties, _ghz_count, Fraction(2 - n, 2 * n))
    if parties != 4:
        raise InputError(f"{name} is for 3 or 4 parties, but there are {parties}")
    unit, cost = Fraction(1, genuine_denominator(n)), 64 + relative_cost(invariant)
    return Observable(quantity, parties, partial(genuine_numerator, n=n), unit, cost=cost)


def _logarithm(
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


def _each_state(function: Callable[..., Any], states: StabilizerState, partition: Partition) -> Any:
    def checked(state: StabilizerState, own: Partition | None) -> Any:
        result = function(state, partition if own is None else own)
        if isinstance(result, jax.Array | np.generic | np.ndarray | int | float):
            result = jnp.asarray(result)
            if result.shape == () and result.dtype.kind in "biuf":
                return result
        elif isinstance(result, InvariantValue) and result.shape == ():
            return result
        found = jax.typeof(result) if isinstance(result, jax.Array) else type(result).__name__
        raise InputError(f"a measure must give one real number or one InvariantValue, got {found}")

    return jax.vmap(checked)(states, partition if partition.shape else None)
