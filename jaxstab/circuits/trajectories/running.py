"""`run`, which gives the final states, the outcomes and the history of a circuit's trajectories."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import jax
import numpy as np
from jax import Array

from jaxstab.base import limits
from jaxstab.base.checks import as_shape, broadcast_batches, check_memory, is_traced
from jaxstab.base.types import AnyArray, ShapeLike
from jaxstab.circuits.histories import check_measure, check_start, follow
from jaxstab.circuits.operations import zeros
from jaxstab.circuits.trajectories.schedule import Circuit, Schedule, Span, read_circuit
from jaxstab.circuits.trajectories.stepping import Progress, advance, begin, states_of
from jaxstab.errors import InputError
from jaxstab.interop.stim_text import as_stim_circuit
from jaxstab.runtime.programs import program
from jaxstab.sampling.keys import Keys, as_key, sample_numbers, streams
from jaxstab.states.mixed import MixedState, QubitState

if TYPE_CHECKING:
    import stim

T = TypeVar("T")


class Trajectories(NamedTuple):
    """The final `state`, the `outcomes`, (..., measurements), and the `history` of a measure."""

    state: Any
    outcomes: Array
    history: Any


def run(
    circuit: stim.Circuit | str,
    key: Array,
    shape: ShapeLike = (),
    initial: QubitState | None = None,
    measure: Callable[[Any], Any] | None = None,
) -> Trajectories:
    """A batch of trajectories of a Stim `circuit`, or of its text, with all its noise and feedback.

    The result has the final `.state`, and the `.outcomes` as booleans (..., measurements), in
    Stim's order. With `measure`, a function of the whole batch of states, `.history` holds its
    values at each TICK, along a new first axis.

    The circuit starts from |0…0>, or from `initial`, whose further qubits stand by. That broadcasts
    against `shape`. Trajectory i, in row-major order, depends only on `key`, on i and on its start.

    Pauli errors are drawn. A heralded erasure leaves its qubit maximally mixed, and a reset is the
    channel ρ → |0><0| ⊗ Tr_j ρ. The state is a MixedState if `initial` is, if the circuit has an
    erasure, or if it resets a qubit that may be entangled. Otherwise it is a StabilizerState.

    >>> text = "H 0 \\n CX 0 1 \\n TICK \\n M 0 \\n CX rec[-1] 1 \\n TICK \\n M 1"
    >>> found = js.circuits.run(text, jax.random.key(0), 100, measure=lambda s: js.entropy(s, [0]))
    >>> found.state, found.history.mean(1).tolist(), bool(found.outcomes[:, 1].any())
    (StabilizerState(num_qubits=2, shape=(100,)), [1.0, 0.0], False)
    """
    read, own_key = read_circuit(as_stim_circuit(circuit)), as_key(key)
    start, is_mixed = choose_start(read, initial)
    numbers = sample_numbers(
        start.num_qubits, broadcast_batches(shape=as_shape(shape), initial=start.shape)
    )
    whole = read.whole()
    check_memory(
        numbers.size * whole.most_records,
        "keeping the outcomes",
        "take fewer trajectories at once, with other keys",
        limits.STATE_BYTES,
    )
    if measure is not None:
        check_measure(measure)
    state, outcomes = final_states(own_key, numbers, start, read.schedule, whole, is_mixed=is_mixed)
    if measure is None:
        return Trajectories(state, outcomes, None)
    if not (spans := read.up_to_ticks()).stop.size:
        return Trajectories(state, outcomes, jax.tree.map(_without_times, measure(state)))
    history = take_history(own_key, numbers, start, read.schedule, spans, is_mixed, measure)
    return Trajectories(state, outcomes, history)


def _without_times(value: Any) -> AnyArray:
    return (value if is_traced(value) else np.asarray(value))[None][:0]


def choose_start(circuit: Circuit, initial: Any, num_qubits: int = 0) -> tuple[QubitState, bool]:
    """The state to start from, on at least so many qubits, and whether later ones may be mixed."""
    size = max(circuit.num_qubits, num_qubits)
    if initial is not None:
        check_start(initial, size, "circuits.run")
        return initial, circuit.mixes_some or isinstance(initial, MixedState)
    if size == 0:
        raise InputError("the circuit has no qubits")
    return zeros(size), circuit.mixes_zeros


@program
def final_states(
    key: Keys, numbers: Array, start: QubitState, schedule: Schedule, whole: Span, *, is_mixed: bool
) -> tuple[QubitState, Array]:
    """And the outcomes, of the trajectories that have these `numbers`."""
    progress, keys = _begin(key, numbers, start, schedule)
    progress, outcomes = advance(progress, keys, schedule, whole)
    return states_of(progress, is_mixed=is_mixed), outcomes


def take_history(
    key: Keys,
    numbers: AnyArray,
    start: QubitState,
    schedule: Schedule,
    spans: Span,
    is_mixed: bool,
    measure: Callable[[Any], T],
) -> T:
    """`measure` of the same trajectories, at the end of each span."""
    progress, keys = _begin(key, numbers, start, schedule)

    def step(progress: Progress, span: Span) -> tuple[Progress, T]:
        progress, _ = advance(progress, keys, schedule, span)
        return progress, measure(states_of(progress, is_mixed=is_mixed))

    return follow(step, progress, spans)


@program
def _begin(
    key: Keys, numbers: Array, start: QubitState, schedule: Schedule
) -> tuple[Progress, Array]:
    # No monitored circuit has the size 0, so these keys are not theirs.
    keys = streams(key, numbers, np.zeros((), np.float32), size=0)
    return begin(start, keys, schedule), keys
