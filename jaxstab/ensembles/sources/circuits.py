"""A Stim circuit as a source, or a function that builds one for each point."""

import hashlib
import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
from jax import Array

from jaxstab.base.checks import as_count, check_states
from jaxstab.circuits.trajectories.running import choose_start, final_states, take_history
from jaxstab.circuits.trajectories.schedule import Circuit, Schedule, Span, read_circuit
from jaxstab.ensembles.results import Point, Scalar
from jaxstab.ensembles.sources import monitored
from jaxstab.ensembles.sources.named import Source, as_sweep, list_points
from jaxstab.errors import InputError, collecting_warnings, option, warn
from jaxstab.interop.stim_text import as_stim_circuit, is_stim_circuit
from jaxstab.sampling.keys import as_key
from jaxstab.states.mixed import MixedState, QubitState
from jaxstab.states.state import StabilizerState

# The parameters that say how a circuit is run. A function that builds it does not get them.
OPTIONS = ("initial", "every")
# The first word of such a source's name. A digest of its circuits follows.
NAME = "circuit"
# No parameter can have this name.
_INPUTS = "the inputs"
# In the time that an elimination takes for one bit.
_COST_OF_UPDATE, _COST_WITH_ERASURES = 1 << 13, 1 << 16


def is_circuit(source: Any) -> bool:
    """A circuit's text has a space, and no name of a source does."""
    return is_stim_circuit(source) or (isinstance(source, str) and len(source.split()) > 1)


def builds_circuits(source: Any, qubits: Any, parameters: Any) -> bool:
    """Whether it is a function of the point alone. Any other takes a key before those."""
    try:
        signature = inspect.signature(source)
    except (TypeError, ValueError):
        return False
    first, size = next(iter(signature.parameters), None), [] if qubits is None else [qubits]
    given = parameters if isinstance(parameters, Mapping) else {}

    def takes(*arguments: Any, **keywords: Any) -> bool:
        try:
            signature.bind(*arguments, **keywords)
        except TypeError:
            return False
        return True

    if first == "key" or (first != "qubits" and takes(None, *size, **given)):
        return False
    return takes(*size, **{name: value for name, value in given.items() if name not in OPTIONS})


class _Inputs(NamedTuple):
    """The arrays of one point."""

    start: QubitState
    schedule: Schedule
    # The whole circuit, or the parts of it that end at its TICKs.
    spans: Span


@dataclass(frozen=True)
class _Draw:
    is_mixed: bool

    def __call__(self, key: Array, _: Any, numbers: Array, /, **data: Any) -> QubitState:
        inputs: _Inputs = data[_INPUTS]
        if not inputs.spans.stop.ndim:
            return final_states(as_key(key), numbers, *inputs, is_mixed=self.is_mixed)[0]
        states = take_history(as_key(key), numbers, *inputs, self.is_mixed, lambda own: own)
        return jax.tree.map(lambda array: array.swapaxes(0, 1), states)


def read_source(
    source: Any, qubits: Any, parameters: Any
) -> tuple[Source, dict[str, list[Scalar]]]:
    """The source and its sweep. The circuits of all points are built now."""
    start, parameters = monitored.name_start(parameters)
    sweep = as_sweep(unnamed := Source(NAME, _Draw(False), {}), qubits, parameters)
    points = list_points(unnamed, sweep)
    with collecting_warnings() as notices:
        circuits = [_circuit_at(source, point) for point in points]
    for message in dict.fromkeys(notice.message for notice in notices):
        warn(message)

    inputs, mixing = zip(
        *(_prepare(*pair, start) for pair in zip(circuits, points, strict=True)), strict=True
    )
    numbers = {tuple(point.values()): number for number, point in enumerate(points)}

    def at(point: Point) -> _Inputs:
        return inputs[numbers[tuple(point.values())]]

    def count_work(point: Point, _: Any) -> int:
        circuit = circuits[numbers[tuple(point.values())]]
        has_erasures = circuit.schedule.sizes.has_erasures
        return circuit.count_updates() * (_COST_WITH_ERASURES if has_erasures else _COST_OF_UPDATE)

    digest = hashlib.sha256("".join(circuit.digest for circuit in circuits).encode())
    found = Source(
        f"{NAME} {digest.hexdigest()[:16]}",
        _Draw(any(mixing)),
        {},
        state_type=MixedState if any(mixing) else StabilizerState,
        size=lambda point: at(point).start.num_qubits,
        # With no parameter left static, points of the same shapes share a program.
        data=lambda point: {**dict.fromkeys(point), _INPUTS: at(point)},
        extra_work=count_work,
        states_per_sample=lambda point: at(point).spans.stop.size,
    )
    return found, sweep


def _circuit_at(source: Any, point: Point) -> Circuit:
    own = {name: value for name, value in point.items() if name not in OPTIONS}
    size = [own.pop("qubits")] if "qubits" in own else []
    if callable(source):
        return read_circuit(_build(source, *size, **own))
    if own:
        raise InputError(
            f"a circuit takes only {' and '.join(OPTIONS)}, and not {next(iter(own))}; to sweep "
            "that, pass a function that builds the circuit"
        )
    circuit = read_circuit(as_stim_circuit(source))
    if size and as_count(size[0], "qubits") < circuit.num_qubits:
        raise InputError(f"the circuit has {circuit.num_qubits} qubits, and not {size[0]}")
    return circuit


def _build(function: Callable[..., Any], /, *size: Any, **parameters: Any) -> Any:
    first, again = (function(*size, **parameters) for _ in range(2))
    if not (is_stim_circuit(first) or isinstance(first, str)):
        raise InputError(
            f"a source that takes no key must build a Stim circuit, got {type(first).__name__}"
        )
    if first != again:
        raise InputError(
            "the source builds another circuit each time, but all samples of a point share one; "
            "to draw a circuit for each sample, wrap a function of (rng, qubits) in "
            "ensembles.host_source"
        )
    return as_stim_circuit(first)


def _prepare(circuit: Circuit, point: Point, start: QubitState | None) -> tuple[_Inputs, bool]:
    """A point's arrays, and whether its states may be mixed."""
    size = max(circuit.num_qubits, as_count(point.get("qubits", 0), "qubits"))
    start = monitored.find_start(start, point.get("initial", "zeros"), size)
    start, is_mixed = choose_start(circuit, start, size)
    if "every" not in point:
        return _Inputs(jax.device_get(start), circuit.schedule, circuit.whole()), is_mixed
    spans = circuit.up_to_ticks(every := as_count(point["every"], "every", minimum=1))
    if not spans.stop.size:
        raise InputError(f"with {option('every', every)}, the circuit needs at least so many TICKs")
    check_states(start.num_qubits, spans.stop.shape)
    return _Inputs(jax.device_get(start), circuit.schedule, spans), is_mixed
