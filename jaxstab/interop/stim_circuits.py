"""One noiseless trajectory of a Stim circuit."""

import re
import time
from collections import deque
from collections.abc import Hashable, Iterator
from functools import partial
from typing import Any, NamedTuple

from jaxstab.base import limits
from jaxstab.base.extras import require
from jaxstab.errors import InputError, LimitError, warn
from jaxstab.interop.readout import Operation, Readout, follow_choice
from jaxstab.interop.trajectories import (
    BeforeReset,
    CheckMatrix,
    new_simulator,
    run_and_check_resets,
    simulator_state,
)

_STRETCH_SECONDS = 0.05
# Unlike MR, these record no outcome.
_RESETS = {"R", "RX", "RY"}
_ANNOTATIONS = {"TICK", "DETECTOR", "OBSERVABLE_INCLUDE", "QUBIT_COORDS", "SHIFT_COORDS"}
# Stim ignores tags. Other simulators keep gates that are not Clifford in them, mostly on these.
_CARRIERS = re.compile("II?(_ERROR)?|(S|SPP|SQRT_[XYZ]+)(_DAG)?")
_GATE_TAG = re.compile(r"(?i)\s*(T(_?DA?G)?|CC[XZ]|C[HS]|(R_?([XYZ]+|PAULI)|U[123]?)\s*\(.*)\s*")


def circuit_state(circuit: Any, seed: int, before_readout: bool | None) -> CheckMatrix:
    noise, tags = set[str](), set[str]()
    simulator = new_simulator(circuit.num_qubits, _survey(circuit, noise, tags, 0), seed)
    if noise:
        warn(f"noise is dropped: {', '.join(sorted(noise))}")
    if tags:
        listed = ", ".join(sorted(tags)[:8])
        warn(f"tags are ignored, as in Stim, though other tools may take them for gates: {listed}")
    if circuit.num_sweep_bits:
        warn("every sweep bit is taken as 0")
    clean = circuit.without_noise()

    def shorten(readout: Readout) -> list[Any]:
        return _Shortener(readout, circuit.num_qubits).block(clean)

    parts = follow_choice([clean], shorten, _operations(clean), before_readout, circuit.num_qubits)
    try:
        run_and_check_resets(partial(_run, _assemble(parts)), simulator)
    except (ValueError, IndexError) as error:
        raise InputError(f"Stim cannot run the circuit: {error}") from None
    return simulator_state(simulator)


def _run(circuit: Any, simulator: Any, before_reset: BeforeReset) -> None:
    """As `simulator.do`, but in short stretches, since Ctrl-C cannot interrupt Stim.

    How the circuit is cut up changes no outcome.
    """
    for item in circuit:
        if item.name in _RESETS:
            for qubit in _qubits(item.targets_copy()):
                before_reset(simulator, qubit)
        if item.name != "REPEAT":
            simulator.do(item)
            continue
        body, turns_left, turns = item.body_copy(), item.repeat_count, 1
        # Each reset must be seen, so such a body runs one turn at a time.
        may_join_turns = not _has_reset(body)
        while turns_left:
            start = time.monotonic()
            if turns == 1:
                _run(body, simulator, before_reset)
            else:
                simulator.do(body * turns)
            turns_left -= turns
            is_quick = time.monotonic() - start < _STRETCH_SECONDS
            turns = min(2 * turns if is_quick and may_join_turns else turns, turns_left)


def _has_reset(circuit: Any) -> bool:
    return any(
        _has_reset(item.body_copy()) if item.name == "REPEAT" else item.name in _RESETS
        for item in circuit
    )


def _operations(circuit: Any) -> Iterator[Operation]:
    """Of a REPEAT block, only the first turns, which show how each qubit is used."""
    gate_data = require("stim", "stim").gate_data
    for item in circuit:
        if item.name == "REPEAT":
            for _ in range(min(item.repeat_count, 3)):
                yield from _operations(item.body_copy())
        elif item.name not in _ANNOTATIONS:
            gate = gate_data(item.name)
            actions = ["measure"] * gate.produces_measurements + ["reset"] * gate.is_reset
            yield from ((k, group) for group in _groups(item) for k in actions or ["gate"])


def _survey(circuit: Any, noise: set[str], tags: set[str], depth: int) -> int:
    """The number of operations with REPEAT unrolled. Also collects noise, and doubtful tags."""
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
        if not item.tag or item.name in _ANNOTATIONS:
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
            elif item.name not in _ANNOTATIONS:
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
            elif len(qubits) == 1:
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
