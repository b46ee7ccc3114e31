"""Hands an evaluation to one of the engines."""

from functools import singledispatch
from typing import Any

from jaxstab.engines import (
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
from jaxstab.engines.choice import choose_method, way_out
from jaxstab.engines.graph_size import TooLargeForEngine
from jaxstab.errors import InputError, LimitError, option
from jaxstab.invariants.invariant import Invariant
from jaxstab.pieces.totals import Totals, totals_from_merges
from jaxstab.states.base import State
from jaxstab.states.partition import Partition
from jaxstab.states.qudits.state import QuditState
from jaxstab.subgroups.entangled import shrink

_ENGINES = {
    "elimination": elimination.evaluate,
    "projection": projection.evaluate,
    "overlap": overlap.evaluate,
    "tripartite": tripartite.evaluate,
    "coxeter": coxeter.evaluate,
    "css": css.evaluate,
    "fourier": fourier.evaluate,
    "pieces": pieces.evaluate,
    "dense": dense.evaluate,
}
METHODS = ("auto", *_ENGINES)


@singledispatch
def evaluate(state: Any, partition: Partition, invariant: Invariant, method: str = "auto") -> Any:
    """Z, for a pure state, a partition and an invariant that are known to fit each other."""
    if method == "auto":
        method = choose_method(state, partition, invariant).method
    if not isinstance(method, str) or method not in _ENGINES:
        raise InputError(f"unknown method {method!r}; choose from {', '.join(METHODS)}")
    try:
        return _ENGINES[method](state, partition, invariant)
    except TooLargeForEngine as cause:
        raise LimitError(f"{cause}; {way_out(state, partition, invariant)}") from None


@evaluate.register(QuditState)
def _evaluate_qudits(
    state: QuditState, partition: Partition, invariant: Invariant, method: str = "auto"
) -> gauss_sums.QuditValue:
    if not isinstance(method, str) or method not in ("auto", "elimination"):
        raise InputError(
            f"{option('method')} does not apply to qudits, which have one engine; leave it out"
        )
    return gauss_sums.evaluate(state, partition, invariant)


def evaluate_with_totals(
    state: Any, partition: Partition, invariant: Invariant
) -> tuple[Any, Totals]:
    """Z and the totals of four parties, in a prime dimension. They share what work they can."""
    if choose_method(state, partition, invariant).method == "pieces":
        return pieces.evaluate_with_totals(state, partition, invariant)
    state, partition = shrink(state, partition)
    find_totals = pieces.find_totals if has_chains(state) else totals_from_merges
    return evaluate(state, partition, invariant), find_totals(state, partition)


def has_chains(state: State) -> bool:
    """Whether the pieces of four parties can be counted in it."""
    return not isinstance(state, QuditState)
