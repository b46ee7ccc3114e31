"""One record for each named measure. Functions, ensembles, the command and plots all read these."""

import math
import re
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple

from jax import Array

from jaxstab import invariants
from jaxstab.base import limits
from jaxstab.engines.choice import relative_cost
from jaxstab.errors import InputError
from jaxstab.invariants import Invariant
from jaxstab.measures import multi_entropy_formulas as formulas
from jaxstab.measures.entropy_sums import EntropySum, bell_pairs_of_masks
from jaxstab.measures.invariant import log_z
from jaxstab.measures.logarithms import Reading
from jaxstab.measures.multi_entropy import GENUINE_PARTIES, as_whole_index
from jaxstab.measures.parts import count_families, ghz_decomposition
from jaxstab.measures.subgroup_measures import fattal_entanglement
from jaxstab.pieces.piece import FAMILIES
from jaxstab.runtime.paths import xp
from jaxstab.runtime.programs import program
from jaxstab.states.base import State, dimension_of, size_of
from jaxstab.states.partition import Partition
from jaxstab.states.problem import as_smaller_problem
from jaxstab.subgroups.cuts import prefix_entropies


def _at_least(fewest: int) -> range:
    """The environment of a mixed state is one more than a partition may have."""
    return range(fewest, limits.PARTIES + 2)


class Measure(NamedTuple):
    # As the user types it, with capitals for any indices, as in "renyi:N".
    name: str
    # For plots, in TeX. INDEX stands for the indices.
    symbol: str
    # What the value is, in the words of reports. Saved runs hold those, so they must never change.
    # $unit and $log stand for the unit and for the logarithm, which depend on the type of state.
    quantity: str
    # The exact value for a batch of states and a partition. `with_indices` may supply it instead.
    value: Any = None
    # The numbers of parties that it takes.
    parties: range = _at_least(1)
    # Roughly its time for a dimension, as a multiple of that of one V × V elimination. A costly
    # measure must depend on entangled qubits alone.
    cost: Callable[[int], int] = lambda _: 8
    # From this record, the name as it was typed, and the number of parties: the record for those.
    with_indices: "Callable[[Measure, str, int], Measure] | None" = None
    # Whether it looks at the first parties alone, so that it is the same without an environment.
    is_of_regions: bool = False
    # If the value is a multiple of log Z: that invariant. `value` then also takes a `method`.
    invariant: Invariant | None = None
    # Whether `value` cannot be traced, so that a run calls it for each sample.
    needs_host: bool = False
    # If it gives an array whose last axis has named entries: those names.
    entry_names: tuple[str, ...] = ()


def logarithm(measure: Measure, invariant: Invariant, divisor: int = 1) -> Measure:
    """The record, with log Z / divisor as its value."""

    def value(states: State, partition: Partition, method: str = "auto") -> Reading:
        return (log_z(states, partition, invariant, method) / divisor).read()

    return measure._replace(
        value=value, invariant=invariant, cost=partial(relative_cost, invariant)
    )


def _ghz_count(states: State, partition: Partition) -> Reading:
    return Reading((ghz_decomposition(states, partition).ghz,), dimension_of(states))


def _negativity(states: State, partition: Partition) -> Reading:
    masks = [partition.labels == party for party in range(2)]
    return Reading(bell_pairs_of_masks(states, masks), dimension_of(states))


def _profile(states: State, partition: Partition) -> Reading:
    return Reading(prefix_entropies(states, _party_by_party(partition)), dimension_of(states))


@program
def _party_by_party(partition: Partition) -> Array:
    return xp.argsort(partition.labels, stable=True).astype(xp.int32)


def _fattal(states: Any, partition: Partition) -> Reading:
    return Reading((fattal_entanglement(states, partition),))


def _pieces_at(measure: Measure, name: str, num_parties: int) -> Measure:
    if name != measure.name:
        raise InputError(f"measure {name!r} must have the form {measure.name}")
    return measure._replace(value=_count_families, needs_host=num_parties == 4)


def _count_families(states: State, partition: Partition) -> Reading:
    return Reading((count_families(states, partition),), dimension_of(states))


def _genuine(states: State, partition: Partition, n: int) -> Reading:
    pure, whole, _ = as_smaller_problem(states, partition, "genuine_multi_entropy")
    if whole.num_parties == 3 and formulas.has_known_pieces(pure, 3):
        return formulas.count_all_pieces(pure, whole).genuine(n).read()
    genuine, _ = formulas.genuine_from_z(pure, whole, n)
    # No S exceeds the number of qubits, and the coefficients of either sign add up to less than 5.
    step, most = Fraction(1, genuine.denominator), 5 * size_of(pure)
    return genuine.read_in_steps(step, most, "the genuine multi-entropy")


def _continued(states: State, partition: Partition, n: Fraction, is_genuine: bool) -> Reading:
    pure, whole, pairs = as_smaller_problem(states, partition, "multi_entropy")
    if not formulas.has_known_pieces(pure, whole.num_parties):
        # This refuses, with the reason.
        as_whole_index(int(n) if n == 1 else float(n), pure, whole.num_parties)
    pieces = formulas.count_all_pieces(pure, whole)
    if is_genuine:
        value = pieces.genuine(n)
    else:
        value = formulas.with_pairs(pieces.multi_entropy(n), pairs, n, whole.num_parties)
    step = Fraction(1, math.lcm(*(coefficient.denominator for coefficient in value.coefficients)))
    # None of the counts exceeds three for each qubit.
    most = 3 * size_of(states if pairs else pure) * sum(map(abs, value.coefficients))
    return value.read_in_steps(step, most, f"the value at n = {n}, in steps,")


def _renyi_at(measure: Measure, name: str, num_parties: int) -> Measure:
    n = int(_read_index(name, must_be_whole=""))
    return _from_z(measure, invariants.renyi(n), n)


def _multi_entropy_at(measure: Measure, name: str, num_parties: int, is_genuine: bool) -> Measure:
    n = _read_index(name, must_be_whole=" for more than 4 parties" if num_parties > 4 else None)
    quantity = f"{measure.quantity} at n = {n}"
    if n == 1 or n.denominator > 1:
        return measure._replace(
            quantity=quantity + (", continued from generic odd n" if num_parties == 4 else ""),
            value=partial(_continued, n=n, is_genuine=is_genuine),
            cost=lambda _: 256 if num_parties == 4 else 8,
        )
    invariant = invariants.multi_entropy(int(n), num_parties)
    if not is_genuine:
        return _from_z(measure, invariant, int(n))
    merges = formulas.cost_of_merges(num_parties)
    return measure._replace(
        quantity=quantity,
        value=partial(_genuine, n=int(n)),
        cost=lambda d: relative_cost(invariant, d) + merges,
    )


def _from_z(measure: Measure, invariant: Invariant, n: int) -> Measure:
    return logarithm(measure._replace(quantity=f"$log Z / (1 - n) at n = {n}"), invariant, 1 - n)


def _read_index(name: str, must_be_whole: str | None) -> Fraction:
    """If it `must_be_whole`, those words say when."""
    family, _, text = name.partition(":")
    is_number = re.fullmatch(r"[0-9]{1,9}(\.[0-9]{1,9}|/[1-9][0-9]{0,8})?", text)
    n = Fraction(text if is_number else 0)
    if must_be_whole is None and n == 0:
        raise InputError(f"measure {name!r} needs a positive N, as in {family}:3 or {family}:1.5")
    if must_be_whole is not None and (n < 2 or n.denominator > 1):
        raise InputError(
            f"measure {name!r} needs an integer N of 2 or more{must_be_whole}, as in {family}:3"
        )
    return n


def _log_z_of(name: str, symbol: str, build: Callable[..., Invariant]) -> Measure:
    """The record for log Z of the invariant that `build` makes from the indices."""

    def with_indices(measure: Measure, typed: str, num_parties: int) -> Measure:
        text = typed.partition(":")[2]
        if name.endswith(":GROUP"):
            invariant = build(text)
        elif re.fullmatch(re.sub("[MN]", "[0-9]{1,9}", name), typed):
            invariant = build(*map(int, re.findall("[0-9]+", text)))
        else:
            raise InputError(f"measure {typed!r} must have the form {name}")
        return logarithm(measure._replace(quantity=f"$log Z of {invariant}"), invariant)

    return Measure(name, symbol, "$log Z", with_indices=with_indices)


_RECORDS = [
    Measure("ghz", r"N_\mathrm{GHZ}", "number of GHZ states", _ghz_count),
    Measure(
        "entropy",
        "S_A",
        "entropy of the first party, in $unit",
        EntropySum(plus=("A",)),
        is_of_regions=True,
    ),
    Measure(
        "mutual-information",
        r"I(A\!:\!B)",
        "I(A:B) of the first two parties",
        EntropySum(plus=("A", "B"), minus=("AB",)),
        parties=_at_least(2),
        is_of_regions=True,
    ),
    Measure(
        "negativity",
        r"\mathcal{E}(A\!:\!B)",
        "log negativity of the first two parties",
        _negativity,
        parties=_at_least(2),
        is_of_regions=True,
    ),
    Measure(
        "i3",
        "I_3",
        "I3 of the first three parties",
        EntropySum(plus=("A", "B", "C", "ABC"), minus=("AB", "BC", "AC")),
        # I3 of a whole pure state is always zero.
        parties=_at_least(4),
        is_of_regions=True,
    ),
    Measure("entropy-profile", "S_k", "entropy of the first k qubits, in $unit", _profile),
    Measure("fattal", r"E_\mathrm{Fattal}", "generators that need every party", _fattal),
    Measure(
        "pieces",
        r"N_\mathrm{pieces}",
        "pieces in each family",
        parties=range(1, 5),
        with_indices=_pieces_at,
        entry_names=FAMILIES,
    ),
    Measure("renyi:N", "S_A^{(INDEX)}", "Rényi entropy", with_indices=_renyi_at),
    Measure(
        "multi-entropy:N",
        "E_{INDEX}",
        "multi-entropy",
        with_indices=partial(_multi_entropy_at, is_genuine=False),
    ),
    Measure(
        "genuine-multi-entropy:N",
        r"\mathrm{GM}_{INDEX}",
        "genuine multi-entropy",
        parties=GENUINE_PARTIES,
        with_indices=partial(_multi_entropy_at, is_genuine=True),
    ),
    _log_z_of("kempe", r"\log_2 Z_\mathrm{Kempe}", invariants.kempe),
    _log_z_of(
        "partial-transpose:N",
        r"\log_2 \mathrm{Tr}\,(\rho_{AB}^\Gamma)^{INDEX}",
        invariants.partial_transpose,
    ),
    _log_z_of(
        "realignment:N", r"\log_2 \mathrm{Tr}\,(R R^\dagger)^{INDEX}", invariants.realignment
    ),
    _log_z_of(
        "reflected-entropy:M,N", r"\log_2 Z^\mathrm{refl}_{INDEX}", invariants.reflected_entropy
    ),
    _log_z_of("coxeter:GROUP", r"\log_2 Z_\mathrm{INDEX}", invariants.coxeter),
]
# By their families, which are their names without the indices.
MEASURES = {measure.name.partition(":")[0]: measure for measure in _RECORDS}
NAMES = tuple(measure.name for measure in _RECORDS)
