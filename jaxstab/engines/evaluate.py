"""Chooses the cheapest exact engine for a problem, and hands the problem to it."""

import math
from functools import singledispatch
from typing import Any, NamedTuple

from jaxstab.base import limits
from jaxstab.base.checks import describe_count, is_traced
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
from jaxstab.engines.fourier import find_stacks
from jaxstab.errors import InputError, LimitError, option
from jaxstab.graphs.big_graphs import TooLargeForEngine
from jaxstab.invariants import multi_entropy
from jaxstab.invariants.coxeter_groups import has_coxeter_formula
from jaxstab.invariants.families import multi_entropy_index
from jaxstab.invariants.invariant import Invariant
from jaxstab.pieces.cores import Cores, find_cores
from jaxstab.pieces.totals import Totals, totals_from_merges
from jaxstab.states.base import State, size_of
from jaxstab.states.partition import Partition
from jaxstab.states.qudits.state import QuditState
from jaxstab.states.state import StabilizerState
from jaxstab.subgroups.entangled import count_kept_qubits, shrink
from jaxstab.subgroups.ranks import part_ranks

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

# Below this many vertices, finding out whether a state is CSS costs more than it could save.
_MIN_CSS_VERTICES = 256
# "css" and "elimination" take about as long for as many rows, so "css" must need clearly fewer.
_MAX_CSS_SHARE = 0.85
# With fewer of any of these, the big graph is reduced sooner than an invariant is analysed.
_MIN_PIECES_REPLICAS, _MIN_PIECES_QUBITS, _MIN_PIECES_VERTICES = 5, 16, 512
# The most that "pieces" costs, in eliminations of V × V, as without a kernel for chains.
_PIECES_COST = 512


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


def on_cores(state: Any, partition: Partition, invariant: Invariant) -> Cores:
    """The problem for "auto": the states' cores where that pays, or else the states themselves."""
    whole = Cores(state, partition, {})
    if invariant.num_parties <= 4 or is_traced((state, partition)):
        return whole
    if has_chains(state) and has_coxeter_formula(invariant):
        return whole
    cost = relative_cost(invariant, type(state))
    # The core is the last hope of a problem that would be refused.
    limit = limits.VERTICES if has_chains(state) else limits.QUDIT_VERTICES
    is_too_large = cost * size_of(state) ** 3 > limit**3
    return find_cores(state, partition, math.inf if is_too_large else cost) or whole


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


class Choice(NamedTuple):
    method: str
    reason: str


@singledispatch
def choose_method(state: Any, partition: Partition, invariant: Invariant) -> Choice:
    """The cheapest engine, and why."""
    parties, replicas = invariant.num_parties, invariant.num_replicas
    if parties <= 3:
        return Choice("tripartite", "up to 3 parties share only GHZ states and Bell pairs")
    if has_coxeter_formula(invariant):
        cuts = 2 ** (parties - 1) - 1
        return Choice("coxeter", f"a Coxeter invariant needs only the entropies of {cuts:,} cuts")
    if _suits_pieces(invariant, state.num_qubits):
        return Choice("pieces", "4 parties share only known pieces, which a few ranks count")
    if (stacks := find_stacks(invariant)) is not None:
        sizes = stacks.sizes
        return Choice(
            "fourier",
            f"a multi-entropy's big graph splits into {len(sizes):,} forms, each of at most "
            f"{max(sizes, default=0) * state.num_qubits:,} vertices",
        )

    vertices = replicas * state.num_qubits
    graph = f"the big graph of up to {describe_count(vertices)} vertices"
    if vertices >= _MIN_CSS_VERTICES and not is_traced(state):
        x_rank, z_rank = part_ranks(state)
        rows = 2 * replicas * css.rows_needed(x_rank, z_rank, state.num_qubits)
        if (x_rank + z_rank == state.num_qubits).all() and rows <= vertices * _MAX_CSS_SHARE:
            return Choice(
                "css",
                f"an X-stabilizer state with a small group needs {describe_count(rows)} rows, "
                f"rather than {graph}",
            )
    return Choice("elimination", f"no cheaper route applies, so it reduces {graph}")


@choose_method.register(QuditState)
def _choose_for_qudits(state: QuditState, partition: Partition, invariant: Invariant) -> Choice:
    return Choice("elimination", "qudits have one engine, which reduces the big graph modulo d")


def _suits_pieces(invariant: Invariant, num_qubits: int) -> bool:
    if not pieces.is_within_limits(invariant):
        return False
    replicas, n = invariant.num_replicas, multi_entropy_index(invariant)
    if n is None:
        return (
            replicas >= _MIN_PIECES_REPLICAS
            and num_qubits >= _MIN_PIECES_QUBITS
            and replicas * num_qubits >= _MIN_PIECES_VERTICES
        )
    # At odd n, "fourier" takes the same ranks for the perfect tensors, and needs no chains.
    if n % 2 == 0 or not pieces.find_formula(invariant).takes_ranks(num_qubits):
        return True
    return find_stacks(invariant) is None


def way_out(state: StabilizerState, partition: Partition, invariant: Invariant) -> str:
    """What to do about a problem that is too large for an engine. It is checked to fit."""
    if method := _method_that_fits(state, partition, invariant):
        return f"use {option('method', method)}, which can take it"
    index, parties = multi_entropy_index(invariant), invariant.num_parties
    for n in range(min((index or 0) - 1, limits.FOURIER_INDEX), 1, -1):
        if _method_that_fits(state, partition, multi_entropy(n, parties)):
            return f"no method takes it, so use fewer replicas: the nearest n that fits is {n}"
    return "no method takes it, so use fewer replicas or qubits"


def _method_that_fits(
    state: StabilizerState, partition: Partition, invariant: Invariant
) -> str | None:
    if invariant.num_parties <= 3:
        return "tripartite"
    if has_coxeter_formula(invariant):
        return "coxeter"
    if pieces.is_within_limits(invariant):
        return "pieces"
    stacks = find_stacks(invariant)
    method, sizes = (
        ("fourier", stacks.sizes) if stacks else ("elimination", [invariant.num_replicas])
    )
    copies = max(sizes, default=1)
    if copies > limits.VERTICES:
        return None
    vertices = copies * count_kept_qubits(state, partition, sizes)
    return method if vertices <= limits.VERTICES else None


def relative_cost(invariant: Invariant, state_type: type[State]) -> int:
    """Roughly the time of "auto" on a general state, as a multiple of one V × V elimination's."""
    if state_type is QuditState:
        return invariant.num_replicas**3
    if invariant.num_parties <= 3 or has_coxeter_formula(invariant):
        return 2**invariant.num_parties
    if _suits_pieces(invariant, limits.QUBITS):
        return min(invariant.num_replicas**3, _PIECES_COST)
    stacks = find_stacks(invariant)
    return invariant.num_replicas**3 if stacks is None else sum(size**3 for size in stacks.sizes)
