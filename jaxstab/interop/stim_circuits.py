"""One trajectory of a Stim circuit, without Pauli errors."""

import re
import time
from collections import deque
from collections.abc import Hashable, Iterator
from functools import partial
from typing import Any, NamedTuple

from jaxstab.base import limits
from jaxstab.base.extras import require
from jaxstab.errors import InputError, LimitError, warn
from jaxstab.interop.environment import Environment, final_rows
from jaxstab.interop.readout import Operation, Readout, follow_choice
from jaxstab.interop.trajectories import CheckMatrix, new_simulator

_STRETCH_SECONDS = 0.05
# Unlike MR, these record no outcome.
_RESETS = {"R", "RX", "RY"}
_ERASE = "HERALDED_ERASE"
ANNOTATIONS = {"TICK", "DETECTOR", "OBSERVABLE_INCLUDE", "QUBIT_COORDS", "SHIFT_COORDS"}
# Stim ignores tags. Other simulators keep gates that are not Clifford in them, mostly on these.
_CARRIERS = re.compile("II?(_ERROR)?|(S|SPP|SQRT_[XYZ]+)(_DAG)?")
_GATE_TAG = re.compile(r"(?i)\s*(T(_?DA?G)?|CC[XZ]|C[HS]|(R_?([XYZ]+|PAULI)|U[123]?)\s*\(.*)\s*")


def circuit_state(circuit: Any, seed: int, before_readout: bool | None, mixed: bool) -> CheckMatrix:
    """Erasures are kept only if the state may be `mixed`."""
    noise = set[str]()
    simulator = new_simulator(circuit.num_qubits, survey(circuit, noise), seed)
    erases = mixed and _ERASE in noise
    if dropped := sorted(noise - {_ERASE} if erases else noise):
        warn(f"noise is dropped: {', '.join(dropped)}")
    clean = _with_erasures_alone(circuit) if erases else circuit.without_noise()

    def shorten(readout: Readout) -> list[Any]:
        return _Shortener(readout, circuit.num_qubits).block(clean)

    parts = follow_choice([clean], shorten, _operations(clean), before_readout, circuit.num_qubits)
    try:
        return final_rows(partial(_run, _assemble(parts)), simulator, seed, mixed)
    except (ValueError, IndexError) as error:
        raise InputError(f"Stim cannot run the circuit: {error}") from None


def _with_erasures_alone(circuit: Any) -> Any:
    clean = circuit[:0]
    for place, item in enumerate(circuit):
        if item.name == "REPEAT":
            clean += _with_erasures_alone(item.body_copy()) * item.repeat_count
        else:
            part = circuit[place : place + 1]
            clean += part if item.name == _ERASE else part.without_noise()
    return clean


def _run(circuit: Any, environment: Environment) -> None:
    """As `simulator.do`, but in short stretches, since Ctrl-C cannot interrupt Stim.

    How the circuit is cut up changes no outcome.
    """
    simulator = environment.simulator
    for item in circuit:
        if item.name == _ERASE:
            for qubit in _qubits(item.targets_copy()):
                environment.erase(qubit, *item.gate_args_copy())
            continue
        if item.name in _RESETS:
            for qubit in _qubits(item.targets_copy()):
                environment.before_reset(qubit)
        if item.name != "REPEAT":
            simulator.do(item)
            continue
        body, turns_left, turns = item.body_copy(), item.repeat_count, 1
        # Each reset and erasure must be seen, so such a body runs one turn at a time.
        may_join_turns = not _needs_environment(body)
        while turns_left:
            start = time.monotonic()
            if turns == 1:
                _run(body, environment)
            else:
                simulator.do(body * turns)
            turns_left -= turns
            is_quick = time.monotonic() - start < _STRETCH_SECONDS
            turns = min(2 * turns if is_quick and may_join_turns else turns, turns_left)


def _needs_environment(circuit: Any) -> bool:
    return any(
        item.name in (*_RESETS, _ERASE)
        or (item.name == "REPEAT" and _needs_environment(item.body_copy()))
        for item in circuit
    )


def _operations(circuit: Any) -> Iterator[Operation]:
    """Of a REPEAT block, only the first turns, which show how each qubit is used."""
    gate_data = require("stim", "stim").gate_data
    for item in circuit:
        if item.name == "REPEAT":
            for _ in range(min(item.repeat_count, 3)):
                yield from _operations(item.body_copy())
        elif item.name not in (*ANNOTATIONS, _ERASE):
            gate = gate_data(item.name)
            actions = ["measure"] * gate.produces_measurements + ["reset"] * gate.is_reset
            yield from ((k, group) for group in _groups(item) for k in actions or ["gate"])


def survey(circuit: Any, noise: set[str] | None = None) -> int:
    """The number of operations with REPEAT unrolled. It also collects the names of all `noise`.

    Whatever a circuit leaves to its simulator gives a warning.
    """
    tags = set[str]()
    operations = _survey(circuit, set() if noise is None else noise, tags, 0)
    if tags:
        listed = ", ".join(sorted(tags)[:8])
        warn(f"tags are ignored, as in Stim, though other tools may take them for gates: {listed}")
    if circuit.num_sweep_bits:
        warn("every sweep bit is taken as 0")
    return operations


def _survey(circuit: Any, noise: set[str], tags: set[str], depth: int) -> int:
    if depth > limits.CIRCUIT_NESTING:
        raise LimitError(
            f"REPEAT blocks nest more than {limits.CIRCUIT_NESTING} deep; flatten some"
        )
    gate_data, total = require("stim", "stim").gate_data, 1
    for item in circuit:
        if item.name == "REPEAT":
            total += item.repeat_count * _survey(item.body_copy(), noise, tags, depth + 1)
            continue
        total += 1 + len(item.targets_copy())
        if gate_data(item.name).is_noisy_gate and any(item.gate_args_copy()):
            noise.add(item.name)
        if not item.tag or item.name in ANNOTATIONS:
            continue
        tagged, is_carrier = f"{item.name}[{item.tag}]", _CARRIERS.fullmatch(item.name)
        if is_carrier and _GATE_TAG.fullmatch(item.tag):
            raise InputError(
                f"the tag of {tagged} names another gate, which Stim would ignore; write a "
                "Clifford gate in its place, or remove the tag"
            )
        if is_carrier or _GATE_TAG.fullmatch(item.tag) or re.search(r"theta|\bpi\b", item.tag):
            tags.add(tagged)
    return total


class _Repeated(NamedTuple):
    parts: list[Any]
    times: int


class _Thinned(NamedTuple):
    """An instruction without those of its groups of targets that are `dropped`."""

    instruction: Any
    dropped: list[bool]


def _assemble(parts: list[Any]) -> Any:
    """A circuit from `_Shortener`'s parts. Stim is slow at this, so a survey alone skips it."""
    stim = require("stim", "stim")
    circuit = stim.Circuit()
    for part in parts:
        if isinstance(part, _Repeated):
            circuit += _assemble(part.parts) * part.times
        elif isinstance(part, _Thinned):
            name, groups = part.instruction.name, part.instruction.target_groups()
            for group, is_dropped in zip(groups, part.dropped, strict=True):
                if not is_dropped:
                    targets = stim.target_combined_paulis(group) if name == "MPP" else group
                    circuit.append(stim.CircuitInstruction(name, targets))
                elif stim.gate_data(name).produces_measurements:
                    # Feedback counts back through the outcomes, so each keeps its place.
                    circuit.append(stim.CircuitInstruction("MPAD", [0]))
        else:
            circuit += part
    return circuit


class _Shortener:
    """Walks a circuit backwards, with its outcomes numbered from the last.

    Its methods return the parts that are left of what they were given, in forward order.
    """

    def __init__(self, readout: Readout, num_qubits: int) -> None:
        self._stim, self._readout, self._num_qubits = require("stim", "stim"), readout, num_qubits
        self._later_outcomes = 0

    def block(self, circuit: Any) -> list[Any]:
        parts: deque[Any] = deque()
        stop = len(circuit)
        # Once every qubit is in use later on, nothing earlier can belong to the readout.
        while stop and len(self._readout.busy) < self._num_qubits:
            stop -= 1
            item = circuit[stop]
            if item.name == "REPEAT":
                parts.extendleft(reversed(self._repeat(item)))
            elif item.name in ("TICK", "DETECTOR"):
                self._readout.end_layer()
            elif item.name not in ANNOTATIONS:
                dropped = self._dropped_groups(item)
                whole = circuit[stop : stop + 1]
                parts.appendleft(_Thinned(item, dropped) if any(dropped) else whole)
        return [circuit[:stop], *parts]

    def _repeat(self, item: Any) -> list[Any]:
        """Once a turn teaches nothing new, all the turns before it are shortened alike."""
        body, turns = item.body_copy(), []
        for earlier in reversed(range(item.repeat_count)):
            before = self._progress()
            turn = self.block(body)
            if earlier and self._progress() == before:
                skipped = earlier * body.num_measurements
                self._readout.needed = {place + skipped for place in self._readout.needed}
                self._later_outcomes += skipped
                turns.append(_Repeated(turn, earlier + 1))
                break
            turns.append(_Repeated(turn, 1))
        return turns[::-1]

    def _dropped_groups(self, item: Any) -> list[bool]:
        """Tell the readout of an instruction, and learn which of its groups to leave out."""
        gate, readout = self._stim.gate_data(item.name), self._readout
        if not (gate.produces_measurements or gate.is_reset):
            targets = item.targets_copy()
            records = (t.value for t in targets if t.is_measurement_record_target)
            readout.gate(_qubits(targets), (self._later_outcomes - back for back in records))
            return []

        dropped = []
        for qubits in reversed(_groups(item)):
            self._later_outcomes += gate.produces_measurements
            if not gate.produces_measurements:
                dropped.append(readout.reset(*qubits))
            elif len(qubits) == 1 and item.name != _ERASE:
                dropped.append(readout.measurement(qubits[0], self._later_outcomes, gate.is_reset))
            else:
                readout.gate(qubits)
                readout.needed.discard(self._later_outcomes)
                dropped.append(False)
        return dropped[::-1]

    def _progress(self) -> Hashable:
        waiting = frozenset(place - self._later_outcomes for place in self._readout.needed)
        return self._readout.progress(), waiting


def _qubits(targets: list[Any]) -> list[int]:
    return [qubit for target in targets if (qubit := target.qubit_value) is not None]


def _groups(item: Any) -> list[list[int]]:
    """The qubits of each operation in an instruction."""
    groups = item.target_groups()
    return [[] if item.name == "MPAD" else _qubits(group) for group in groups]
