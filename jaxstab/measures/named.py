"""Measures by the names that commands and ensembles use. Each takes every kind of state."""

import contextlib
import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache, partial
from typing import Any, NamedTuple

from jax import Array

from jaxstab import invariants
from jaxstab.base import limits
from jaxstab.base.checks import as_count
from jaxstab.errors import InputError, LimitError
from jaxstab.invariants import Invariant
from jaxstab.measures import continuation, entropy
from jaxstab.measures.genuine_sums import read_genuine_sum
from jaxstab.measures.ghz import ghz_decomposition
from jaxstab.measures.invariant import log_z
from jaxstab.measures.kinds import kind_of
from jaxstab.measures.kinds.kind import Kind
from jaxstab.measures.kinds.reading import Logs, Reading
from jaxstab.measures.multi_entropy import GENUINE_PARTIES, as_whole_index
from jaxstab.measures.subgroup_measures import fattal_entanglement
from jaxstab.runtime.arrays import xp
from jaxstab.runtime.programs import program
from jaxstab.states.base import State, dimension_of
from jaxstab.states.partition import Partition, check_qubits, equal_blocks
from jaxstab.states.problem import as_problem

AnyKind = Kind[Any, Any]


class _OfRegions(NamedTuple):
    """A measure of the first few parties."""

    quantity: Callable[[AnyKind], str]
    function: Callable[..., Logs]
    regions: int
    fewest_parties: int


_OF_REGIONS = {
    "entropy": _OfRegions(
        lambda kind: f"entropy of the first party, in {kind.unit_name}",
        partial(entropy.sum_entropies, terms=entropy.ENTROPY),
        regions=1,
        fewest_parties=1,
    ),
    "mutual-information": _OfRegions(
        lambda _: "I(A:B) of the first two parties",
        partial(entropy.sum_entropies, terms=entropy.MUTUAL_INFORMATION),
        regions=2,
        fewest_parties=2,
    ),
    "negativity": _OfRegions(
        lambda _: "log negativity of the first two parties",
        entropy.count_bell_pairs,
        regions=2,
        fewest_parties=2,
    ),
    "i3": _OfRegions(
        lambda _: "I3 of the first three parties",
        partial(entropy.sum_entropies, terms=entropy.TRIPARTITE_INFORMATION),
        regions=3,
        # I3 of a whole pure state is always zero.
        fewest_parties=4,
    ),
}
_INDEXED = ("renyi", "multi-entropy", "genuine-multi-entropy")
_FAMILIES: dict[str, Callable[..., Invariant]] = {
    "kempe": invariants.kempe,
    "partial-transpose:N": invariants.partial_transpose,
    "realignment:N": invariants.realignment,
    "reflected-entropy:M,N": invariants.reflected_entropy,
    "coxeter:GROUP": invariants.coxeter,
}
_PROFILE = "entropy-profile"
NAMES = ("ghz", *_OF_REGIONS, _PROFILE, "fattal", *(f"{name}:N" for name in _INDEXED), *_FAMILIES)


class Observable(NamedTuple):
    """The value for each state of a batch is `unit` times the Reading that `measure` gives."""

    # What the value is, in the words of reports and saved runs.
    quantity: Callable[[AnyKind], str]
    num_parties: int
    measure: Callable[[Any, Partition], Reading]
    unit: Fraction = Fraction(1)
    # The name without its indices, such as "i3" or "renyi". None for a user's own measure.
    family: str | None = None
    # The invariant whose log Z is read, if the measure is no more than that.
    invariant: Invariant | None = None
    # In eliminations of V rows. A costly measure must depend on entangled qubits alone.
    cost: Callable[[AnyKind], int] = lambda _: 8
    # The user's own function, if `measure` wraps one.
    function: Callable[..., Any] | None = None


def parse(text: str, num_parties: int, has_environment: bool = False) -> Observable:
    """A name, on so many parties unless it ends in @Q; and on the environment, if there is one."""
    name, at, own = text.partition("@")
    if at and not re.fullmatch("[0-9]{1,9}", own):
        raise InputError(f"measure {text!r} needs a number of parties after @, as in i3@4")
    if at:
        num_parties = as_count(int(own), f"the parties of {text!r}", 1, limits.PARTIES)
    # A profile runs through the qubits of a mixed state alone.
    if not has_environment or name == _PROFILE:
        return _named(name, num_parties)
    with _counting_the_environment():
        return with_environment(_named(name, num_parties + 1))


@contextlib.contextmanager
def _counting_the_environment() -> Iterator[None]:
    try:
        yield
    except LimitError:
        raise
    except InputError as error:
        raise InputError(f"{error} (the environment of a mixed state counts as a party)") from None


@lru_cache
def with_environment(observable: Observable) -> Observable:
    """The same measure of mixed states, whose environment is its last party."""

    def measure(states: State, partition: Partition) -> Reading:
        with _counting_the_environment():
            return observable.measure(*as_problem(states, partition))

    def quantity(kind: AnyKind) -> str:
        return f"{observable.quantity(kind)}, with the environment as a last party"

    own = observable._replace(num_parties=observable.num_parties - 1, measure=measure)
    return own if observable.family in _OF_REGIONS else own._replace(quantity=quantity)


def parties_for(observable: Observable, given: Partition | None, num_qubits: int) -> Partition:
    """The given partition if it has the measure's number of parties, or else equal blocks."""
    if given is not None:
        check_qubits(given, num_qubits)
        if given.num_parties == observable.num_parties:
            return given
    return equal_blocks(num_qubits, observable.num_parties)


def logarithm(quantity: Callable[[AnyKind], str], invariant: Invariant, parties: int) -> Observable:
    """log Z of an invariant."""
    return Observable(
        quantity,
        parties,
        partial(log_z, invariant=invariant),
        invariant=invariant,
        cost=lambda kind: kind.relative_cost(invariant),
    )


# The same object each time, so that a second run reuses the compiled program.
@lru_cache
def _named(name: str, parties: int) -> Observable:
    family = name.partition(":")[0]
    if name == "ghz":
        found = Observable(lambda _: "number of GHZ states", parties, _ghz_count)
    elif name == "fattal":
        found = Observable(lambda _: "generators that need every party", parties, _fattal)
    elif name == _PROFILE:
        found = Observable(
            lambda kind: f"entropy of the first k qubits, in {kind.unit_name}", parties, _profile
        )
    elif name in _OF_REGIONS:
        found = _of_regions(name, parties)
    elif family in _INDEXED:
        found = _indexed(name, parties)
    else:
        invariant = _from_family(name)
        found = logarithm(lambda kind: f"{kind.log_name} Z of {invariant}", invariant, parties)
    return found._replace(family=family)


def _of_regions(name: str, parties: int) -> Observable:
    quantity, function, regions, needed = _OF_REGIONS[name]
    if parties < needed:
        raise InputError(
            f"{name} needs at least {needed} parties, but there are {parties}; "
            f"raise their number, or ask for {name}@{needed}"
        )

    def measure(states: State, partition: Partition) -> Reading:
        masks = [partition.labels == party for party in range(regions)]
        return Reading(function(states, masks), dimension_of(states))

    return Observable(quantity, parties, measure)


def _indexed(name: str, parties: int) -> Observable:
    family = name.partition(":")[0]
    is_genuine = family == "genuine-multi-entropy"
    if is_genuine and parties not in GENUINE_PARTIES:
        raise InputError(f"{name} is for 3 to 6 parties, but there are {parties}")
    n = _index_in(name, may_be_real=family != "renyi" and parties <= 4)
    if n == 1 or n.denominator > 1:
        return _continued(n, parties, is_genuine)
    if is_genuine:
        return _genuine(int(n), parties)
    invariant = invariants.multi_entropy(int(n), parties)
    if family == "renyi":
        invariant = invariants.renyi(int(n))
    found = logarithm(lambda kind: f"{kind.log_name} Z / (1 - n) at n = {n}", invariant, parties)
    return found._replace(unit=1 / (1 - n))


def _genuine(n: int, parties: int) -> Observable:
    invariant = invariants.multi_entropy(n, parties)

    def measure(states: State, partition: Partition) -> Reading:
        if parties == 3 and continuation.has_continuation(states, parties):
            return replace(_ghz_count(states, partition), scale=Fraction(2 - n, 2 * n))
        return read_genuine_sum(*as_problem(states, partition), n)

    def cost(kind: AnyKind) -> int:
        # The merges of five and six parties each cost about what four parties do.
        return kind.relative_cost(invariant) + {3: 0, 4: 64}.get(parties, 4**parties)

    return Observable(lambda _: f"genuine multi-entropy at n = {n}", parties, measure, cost=cost)


def _continued(n: Fraction, parties: int, is_genuine: bool) -> Observable:
    formula = continuation.genuine_multi_entropy if is_genuine else continuation.multi_entropy
    what = "genuine multi-entropy" if is_genuine else "multi-entropy"
    branch = ", continued from generic odd n" if parties == 4 else ""

    def measure(states: State, partition: Partition) -> Reading:
        if not continuation.has_continuation(states, parties):
            # This refuses, with the reason.
            as_whole_index(int(n) if n == 1 else float(n), states, parties)
        # Two parties have only Bell pairs, whose E_n is the same at every n.
        return continuation.read_exactly(
            formula, *as_problem(states, partition), n if parties > 2 else Fraction(1)
        )

    cost = 8 if parties < 4 else 256
    return Observable(lambda _: f"{what} at n = {n}{branch}", parties, measure, cost=lambda _: cost)


def _index_in(name: str, may_be_real: bool) -> Fraction:
    family, _, text = name.partition(":")
    is_number = re.fullmatch(r"[0-9]{1,9}(\.[0-9]{1,9}|/[1-9][0-9]{0,8})?", text)
    n = Fraction(text if is_number else 0)
    if may_be_real and n == 0:
        raise InputError(f"measure {name!r} needs a positive N, as in {family}:3 or {family}:1.5")
    if not may_be_real and (n < 2 or n.denominator > 1):
        where = "" if family == "renyi" else " for more than 4 parties"
        raise InputError(
            f"measure {name!r} needs an integer N of 2 or more{where}, as in {family}:3"
        )
    return n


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


def _ghz_count(states: State, partition: Partition) -> Reading:
    return Reading((ghz_decomposition(states, partition).ghz,), dimension_of(states))


def _profile(states: State, partition: Partition) -> Reading:
    """The qubits come party by party."""
    return Reading(
        kind_of(states).prefix_entropies(states, _by_party(partition)), dimension_of(states)
    )


@program
def _by_party(partition: Partition) -> Array:
    return xp.argsort(partition.labels, stable=True).astype(xp.int32)


def _fattal(states: Any, partition: Partition) -> Reading:
    return Reading((fattal_entanglement(states, partition),))
