"""Hands a problem to an engine: for each prime of its dimension, and where that pays, its core."""

import itertools
import math
from typing import Any

import numpy as np

from jaxstab.algebra.linalg import BITS
from jaxstab.base.checks import is_traced
from jaxstab.engines import (
    choice,
    coxeter,
    css,
    dense,
    elimination,
    fourier,
    gauss_sums,
    overlap,
    pieces,
    projection,
    tripartite,
)
from jaxstab.engines.choice import Choice, relative_cost, way_out
from jaxstab.engines.lists import Invariants, join
from jaxstab.engines.qudit_values import multiply_parts
from jaxstab.engines.split_off import with_split_off
from jaxstab.errors import InputError, LimitError, option
from jaxstab.graphs.big_graphs import TooLargeForEngine
from jaxstab.invariants.coxeter_groups import has_coxeter_formula
from jaxstab.invariants.invariant import Invariant
from jaxstab.pieces.cores import Cores, find_cores, may_pay
from jaxstab.pieces.totals import Totals, totals_from_merges
from jaxstab.states.base import dimension_of, size_of
from jaxstab.states.partition import Partition
from jaxstab.states.problem import PureState, algebras_of, count_digits, prime_parts
from jaxstab.states.qudits.state import QuditState
from jaxstab.subgroups.entangled import most_vertices, shrink, shrink_large_qudits

# The shortcuts, which are written on the algebra, and so serve qubits and qudits alike.
_SHARED_ENGINES: dict[str, Any] = {
    "tripartite": tripartite.evaluate,
    "coxeter": coxeter.evaluate,
    "fourier": fourier.evaluate,
    "pieces": pieces.evaluate,
}
_QUDIT_ENGINES = {"elimination": gauss_sums.evaluate, **_SHARED_ENGINES}
_ENGINES = {
    "elimination": elimination.evaluate,
    "projection": projection.evaluate,
    "overlap": overlap.evaluate,
    **_SHARED_ENGINES,
    "css": css.evaluate,
    "dense": dense.evaluate,
}
METHODS = ("auto", *_ENGINES)


def evaluate(
    state: PureState, partition: Partition, invariants: Invariants, method: str = "auto"
) -> Any:
    """Z, for a pure state, a partition and invariants that are known to fit each other."""
    check_method(state, partition.num_parties, method)
    try:
        values = [
            _evaluate_part(part, partition, invariants, method) for part in prime_parts(state)
        ]
    except TooLargeForEngine as cause:
        advice = way_out(state, partition, cause.invariant)
        alone = "take it out of the list, and for that one, " if invariants.is_list else ""
        raise LimitError(f"{cause}; {alone}{advice}") from None
    return _as_result(values, state, invariants)


def _evaluate_part(
    part: PureState, partition: Partition, invariants: Invariants, method: str
) -> Any:
    """An engine that was asked for by name is a check, so it gets the whole state."""
    if method != "auto":
        return _run_engines(part, partition, invariants, [method] * len(invariants.members))
    cores, parties, split_off = _reduce(part, partition, invariants)
    z = _run_engines(cores, parties, invariants, choice.choose_methods(cores, parties, invariants))
    return with_split_off(z, split_off, invariants, size_of(cores))


def _run_engines(
    part: PureState, partition: Partition, invariants: Invariants, methods: list[str]
) -> Any:
    """Each engine gets all of its own invariants at once, with those of one size together."""
    if not invariants.is_list:
        return run_engine(part, partition, invariants, *methods)
    members, values = invariants.members, []
    order = sorted(range(len(members)), key=lambda k: (methods[k], members[k].num_replicas))
    for method, places in itertools.groupby(order, methods.__getitem__):
        own = Invariants(tuple(members[k] for k in places))
        values.append(_as_result([run_engine(part, partition, own, method)], part, own))
    return join(values, np.argsort(order).astype(np.int32))


def run_engine(part: PureState, partition: Partition, invariants: Invariants, method: str) -> Any:
    engines = _QUDIT_ENGINES if isinstance(part, QuditState) else _ENGINES
    return engines[method](part, partition, invariants)


def _as_result(values: list[Any], state: PureState, invariants: Invariants) -> Any:
    if not isinstance(state, QuditState):
        return values[0]
    return multiply_parts(values, state.d, invariants.largest.num_replicas * count_digits(state))


def check_method(state: PureState, num_parties: int, method: str) -> None:
    if not isinstance(method, str) or method not in METHODS:
        raise InputError(f"unknown method {method!r}; choose from {', '.join(METHODS)}")
    if method == "auto" or not isinstance(state, QuditState):
        return
    named, advice = option("method", method), "leave it out"
    if method not in _QUDIT_ENGINES:
        takes = ", ".join(_QUDIT_ENGINES)
        raise InputError(f"{named} does not apply to qudits, which take {takes}", advice=advice)
    is_for_any_d = method in ("elimination", "coxeter") or (
        method == "tripartite" and num_parties < 3
    )
    if not is_for_any_d and any(algebra.power > 1 for algebra in algebras_of(state)):
        raise InputError(f"{named} needs a d that no square divides, got {state.d}", advice=advice)


def choose_method(state: PureState, partition: Partition, invariant: Invariant) -> Choice:
    """Each prime of the dimension gets its own choice. This gives that of the hardest."""
    part = max(reversed(prime_parts(state)), key=lambda own: algebras_of(own)[0].power)
    cores, parties, _ = _reduce(part, partition, Invariants.only(invariant))
    return choice.choose_method(cores, parties, invariant)


def _reduce(part: PureState, partition: Partition, invariants: Invariants) -> Cores:
    """The states' cores where that pays, or else the states with all their entanglement."""
    part, partition = shrink_large_qudits(part, partition)
    whole = Cores(part, partition, {})
    if partition.num_parties <= 4 or is_traced((part, partition)):
        return whole
    # The big graphs bound the cost, so a small problem needs no look at the invariants.
    if not may_pay(part, partition, _total(part, [each.num_replicas**3 for each in invariants])):
        return whole
    d = dimension_of(part)
    costs = [relative_cost(each, d) for each in invariants if not has_coxeter_formula(each)]
    if not costs:
        return whole
    return find_cores(part, partition, _total(part, costs)) or whole


def _total(part: PureState, costs: list[int]) -> float:
    """The core is the last hope of a problem that would be refused, so that has no finite cost."""
    is_too_large = max(costs) * size_of(part) ** 3 > most_vertices(*algebras_of(part)) ** 3
    return math.inf if is_too_large else sum(costs)


def evaluate_with_totals(
    state: PureState, partition: Partition, invariant: Invariant
) -> tuple[Any, Totals]:
    """Z and the totals of four parties, in a prime dimension. They share what work they can."""
    (part,), only = prime_parts(state), Invariants.only(invariant)
    if choice.choose_method(part, partition, invariant).method == "pieces":
        z, totals = pieces.evaluate_with_totals(part, partition, only)
        return _as_result([z], state, only), totals
    part, partition = shrink(part, partition)
    # Only packed bits have a kernel that makes the chains the cheaper way to the totals.
    find_totals = pieces.find_totals if algebras_of(part) == (BITS,) else totals_from_merges
    return _as_result([evaluate(part, partition, only)], state, only), find_totals(part, partition)
