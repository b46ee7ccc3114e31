"""Hands a problem to an engine: for each prime of its dimension, and where that pays, its core."""

import math
from typing import Any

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
from jaxstab.engines.qudit_values import multiply_parts
from jaxstab.engines.split_off import with_split_off
from jaxstab.errors import InputError, LimitError, option
from jaxstab.graphs.big_graphs import TooLargeForEngine
from jaxstab.invariants.coxeter_groups import has_coxeter_formula
from jaxstab.invariants.invariant import Invariant
from jaxstab.pieces.cores import Cores, find_cores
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
    state: PureState, partition: Partition, invariant: Invariant, method: str = "auto"
) -> Any:
    """Z, for a pure state, a partition and an invariant that are known to fit each other."""
    _check_method(state, invariant, method)
    try:
        values = [_evaluate_part(part, partition, invariant, method) for part in prime_parts(state)]
    except TooLargeForEngine as cause:
        raise LimitError(f"{cause}; {way_out(state, partition, invariant)}") from None
    return _as_result(values, state, invariant)


def _evaluate_part(part: PureState, partition: Partition, invariant: Invariant, method: str) -> Any:
    """An engine that was asked for by name is a check, so it gets the whole state."""
    if method != "auto":
        return run_engine(part, partition, invariant, method)
    cores, parties, split_off = _reduce(part, partition, invariant)
    z = run_engine(cores, parties, invariant, choice.choose_method(cores, invariant).method)
    return with_split_off(z, split_off, invariant, size_of(cores))


def run_engine(part: PureState, partition: Partition, invariant: Invariant, method: str) -> Any:
    engines = _QUDIT_ENGINES if isinstance(part, QuditState) else _ENGINES
    return engines[method](part, partition, invariant)


def _as_result(values: list[Any], state: PureState, invariant: Invariant) -> Any:
    if not isinstance(state, QuditState):
        return values[0]
    return multiply_parts(values, state.d, invariant.num_replicas * count_digits(state))


def _check_method(state: PureState, invariant: Invariant, method: str) -> None:
    if not isinstance(method, str) or method not in METHODS:
        raise InputError(f"unknown method {method!r}; choose from {', '.join(METHODS)}")
    if method == "auto" or not isinstance(state, QuditState):
        return
    named, advice = option("method", method), "leave it out"
    if method not in _QUDIT_ENGINES:
        takes = ", ".join(_QUDIT_ENGINES)
        raise InputError(f"{named} does not apply to qudits, which take {takes}", advice=advice)
    is_for_any_d = method in ("elimination", "coxeter") or (
        method == "tripartite" and invariant.num_parties < 3
    )
    if not is_for_any_d and any(algebra.power > 1 for algebra in algebras_of(state)):
        raise InputError(f"{named} needs a d that no square divides, got {state.d}", advice=advice)


def choose_method(state: PureState, partition: Partition, invariant: Invariant) -> Choice:
    """Each prime of the dimension gets its own choice. This gives that of the hardest."""
    part = max(reversed(prime_parts(state)), key=lambda own: algebras_of(own)[0].power)
    return choice.choose_method(_reduce(part, partition, invariant).state, invariant)


def _reduce(part: PureState, partition: Partition, invariant: Invariant) -> Cores:
    """The states' cores where that pays, or else the states with all their entanglement."""
    part, partition = shrink_large_qudits(part, partition)
    whole = Cores(part, partition, {})
    if invariant.num_parties <= 4 or is_traced((part, partition)) or has_coxeter_formula(invariant):
        return whole
    cost = relative_cost(invariant, dimension_of(part))
    # The core is the last hope of a problem that would be refused.
    is_too_large = cost * size_of(part) ** 3 > most_vertices(*algebras_of(part)) ** 3
    return find_cores(part, partition, math.inf if is_too_large else cost) or whole


def evaluate_with_totals(
    state: PureState, partition: Partition, invariant: Invariant
) -> tuple[Any, Totals]:
    """Z and the totals of four parties, in a prime dimension. They share what work they can."""
    (part,) = prime_parts(state)
    if choice.choose_method(part, invariant).method == "pieces":
        z, totals = pieces.evaluate_with_totals(part, partition, invariant)
        return _as_result([z], state, invariant), totals
    part, partition = shrink(part, partition)
    # Only packed bits have a kernel that makes the chains the cheaper way to the totals.
    find_totals = pieces.find_totals if algebras_of(part) == (BITS,) else totals_from_merges
    z = _as_result([evaluate(part, partition, invariant)], state, invariant)
    return z, find_totals(part, partition)
