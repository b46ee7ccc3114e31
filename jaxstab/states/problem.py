"""From any type of state and a partition to what measures work on: a pure state, and its graph."""

from functools import singledispatch
from typing import Any

import numpy as np
from jax import Array

from jaxstab.algebra.interface import Algebra
from jaxstab.algebra.linalg import BITS
from jaxstab.algebra.modular import Residues, factors_of
from jaxstab.base.checks import broadcast_batches
from jaxstab.base.types import SplitOff
from jaxstab.bits.words import pack
from jaxstab.runtime.paths import eager_if_known, xp, zeros_from
from jaxstab.runtime.programs import program
from jaxstab.states.base import State, dimension_of, size_of
from jaxstab.states.generators import Generators
from jaxstab.states.graph_form import LocalCliffords, graph_generators, unsigned_graph
from jaxstab.states.mixed import MixedState, QubitState
from jaxstab.states.partition import Partition, check_qubits
from jaxstab.states.qudits.graph_form import QUDITS, GraphForm, from_generators
from jaxstab.states.qudits.state import QuditState, form_of
from jaxstab.states.sparse import borders
from jaxstab.states.sparse.state import SparseState
from jaxstab.states.state import STATE, StabilizerState, generators_of
from jaxstab.states.verbs import require_state

AnyQubitState = QubitState | SparseState
# What `as_problem` gives.
PureState = StabilizerState | QuditState


def as_problem(state: State, partition: Partition, verb: str = "evaluate") -> tuple[Any, Partition]:
    """A pure, dense state and a partition that fits it, from the arguments of the function `verb`.

    A mixed state's environment is a last party. A sparse state leaves out its unentangled qubits,
    so a measure that counts those adds `count_left_out`.
    """
    pure, whole, _ = as_smaller_problem(state, partition, verb, sheds_pairs=False)
    return pure, whole


def as_smaller_problem(
    state: State, partition: Partition, verb: str, sheds_pairs: bool = True
) -> tuple[Any, Partition, SplitOff]:
    """As `as_problem`, but a large sparse state also leaves out most of its Bell pairs."""
    require_state(state, verb)
    check_qubits(partition, size_of(state))
    broadcast_batches(state=state.shape, partition=partition.shape)
    if isinstance(state, SparseState):
        part, labels, pairs = borders.entangled_part(state, partition.labels, sheds_pairs)
        return part, Partition.from_labels(labels, partition.num_parties), pairs
    if not isinstance(state, MixedState):
        return state, partition, {}
    # Known labels stay known, which some engines need.
    with eager_if_known(partition):
        whole = _with_last_party(partition)
    return state.purify(), whole, {}


def count_left_out(
    state: State, given: Partition, whole: Partition, pairs: SplitOff | None = None
) -> Any:
    """For each party, (..., q), the unentangled qubits that were dropped in making `whole`."""
    if not isinstance(state, SparseState):
        return np.zeros(whole.num_parties, np.int32)
    with eager_if_known():
        dropped = np.asarray(given.sizes) - np.asarray(whole.sizes)
    for parties, counts in (pairs or {}).items():
        dropped[..., list(parties)] -= counts[..., None]
    return dropped


def describe_parties(given: State, whole: Partition | None = None) -> str:
    """Words for the `given` state's partition, and with `whole`, for its number of parties."""
    environment = ", with the state's environment," if isinstance(given, MixedState) else ""
    return f"the partition{environment}" + (
        f" has {whole.num_parties}" if whole is not None else ""
    )


def with_environment(labels: Array, party: int) -> Array:
    """Labels for a purification, whose added qubits all belong to one party."""
    return xp.concatenate([labels, zeros_from(labels) + party], -1)


@program
def _with_last_party(partition: Partition) -> Partition:
    count = partition.num_parties
    return Partition.tree_unflatten(count + 1, (with_environment(partition.labels, count),))


@singledispatch
def algebras_of(state: PureState) -> tuple[Algebra, ...]:
    """One for each prime of the dimension. A state is the product of its parts over each."""
    return (BITS,)


@algebras_of.register
def _algebras_of_qudits(state: QuditState) -> tuple[Algebra, ...]:
    return factors_of(state.d)


@singledispatch
def axes_of(state: PureState) -> tuple[str, ...]:
    """One state, as `batched` takes it."""
    return STATE


@axes_of.register
def _axes_of_qudits(state: QuditState) -> tuple[str, ...]:
    return QUDITS


def generators_bytes(state: PureState, V: int) -> int:
    return algebras_of(state)[0].count_bytes(V, 2 * V)


def count_digits(state: PureState) -> int:
    """The k for which a state of one prime p has p^k amplitudes."""
    return size_of(state) * max(algebra.power for algebra in algebras_of(state))


def algebras_for(d: int) -> tuple[Algebra, ...]:
    """Those of the `prime_parts` of a state of this dimension."""
    return tuple(BITS if factor.modulus == 2 else factor for factor in factors_of(d))


def prime_parts(state: PureState) -> list[Any]:
    """A state for each prime power of the dimension. Its Z is the product of theirs.

    For the power 2 that is a state of qubits, which have the fastest kernels.
    """
    if algebras_of(state) == algebras_for(d := dimension_of(state)) and len(factors_of(d)) == 1:
        return [state]
    with eager_if_known(state):
        return _split_by_primes(state)


@program
def _split_by_primes(state: QuditState) -> list[Any]:
    parts = []
    for factor, algebra in zip(factors_of(state.d), algebras_for(state.d), strict=True):
        # By the Chinese remainder theorem, ω = exp(2πi/d) is the product of exp(2πi twist/m).
        twist = pow(state.d // factor.modulus, -1, factor.modulus)
        weights = form_of(state).weights * np.uint32(twist) % np.uint32(factor.modulus)
        parts.append(graph_state(algebra, pack(weights == 1) if algebra == BITS else weights))
    return parts


@singledispatch
def graph_of(state: Any, algebra: Any) -> Array:
    """A graph with the entanglement of the state's part over one algebra. Loops mean nothing."""
    adjacency, _, _ = unsigned_graph(generators_of(state))
    return adjacency


@graph_of.register(QuditState)
def _graph_of_qudits(state: QuditState, algebra: Residues) -> Array:
    return form_of(state).weights % np.uint32(algebra.modulus)


@singledispatch
def check_matrix_of(state: Any) -> tuple[Array, Array]:
    """x and z, as the state's algebra stores them. The dimension must be prime."""
    x, z, _ = generators_of(state)
    return x, z


@check_matrix_of.register(QuditState)
def _check_matrix_of_qudits(state: QuditState) -> tuple[Array, Array]:
    x, z = state.to_check_matrix()
    return x.astype(np.uint32), z.astype(np.uint32)


@singledispatch
def state_of(algebra: Algebra, x: Array, z: Array) -> Any:
    """The inverse of `check_matrix_of`. Every sign is +."""
    return StabilizerState(Generators(x, z, xp.zeros(x.shape[:-1], bool)))


@state_of.register
def _state_of_qudits(algebra: Residues, x: Array, z: Array) -> Any:
    return QuditState(from_generators(x, z, d=algebra.modulus), algebra.modulus)


@singledispatch
def graph_state(algebra: Algebra, graph: Array) -> Any:
    """The state of a graph whose entries are in this algebra."""
    no_gates = xp.zeros_like(graph[..., 0], bool)
    return StabilizerState(graph_generators(graph, LocalCliffords(no_gates, no_gates, no_gates)))


@graph_state.register
def _graph_state_of_qudits(algebra: Residues, graph: Array) -> Any:
    return QuditState(GraphForm(graph, xp.zeros_like(graph[..., 0])), algebra.modulus)
