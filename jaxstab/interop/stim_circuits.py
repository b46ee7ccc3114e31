"""One noiseless trajectory of a Stim circuit."""

import re
from collections.abc import Hashable
from typing import Any

from jaxstab.base import limits
from jaxstab.base.extras import require
from jaxstab.errors import InputError, LimitError, warn
from jaxstab.interop.readout import Readout, follow_choice
from jaxstab.interop.trajectories import (
    CheckMatrix,
    new_simulator,
    simulator_state,
)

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

    def shorten(readout: Readout) -> Any:
        return _Shortener(readout, circuit.num_qubits).block(clean)

    chosen = follow_choice(clean, shorten, before_readout, circuit.num_qubits)
    try:
        simulator.do(chosen)
    except (ValueError, IndexError) as error:
        raise InputError(f"Stim cannot run the circuit: {error}") from None
    return simulator_state(simulator)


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


class _Shortener:
    """Walks a circuit backwards, with its outcomes numbered from the last."""

    def __init__(self, readout: Readout, num_qubits: int) -> None:
        self._stim, self._readout, self._num_qubits = require("stim", "stim"), readout, num_qubits
        self._later_outcomes = 0

    def block(self, circuit: Any) -> Any:
        parts, stop = [], len(circuit)
        while stop and len(self._readout.busy) < self._num_qubits:
            item = circuit[stop := stop - 1]
            if item.name not in _ANNOTATIONS:
                parts += self._repeat(item) if item.name == "REPEAT" else self._instruction(item)
        shorter = circuit[:stop]
        for part in reversed(parts):
            if isinstance(part, self._stim.Circuit):
                shorter += part
            else:
                shorter.append(part)
        return shorter

    def _repeat(self, item: Any) -> list[Any]:
        """Its turns, from the last. Once one teaches nothing new, all before it fare the same."""
        body, turns = item.body_copy(), []
        for left in reversed(range(item.repeat_count)):
            before = self._progress()
            turns.append(self.block(body))
            if left and self._progress() == before:
                skipped = left * body.num_measurements
                self._readout.needed = {place + skipped for place in self._readout.needed}
                self._later_outcomes += skipped
                return [*turns, turns[-1] * left]
        return turns

    def _instruction(self, item: Any) -> list[Any]:
        """What is left of it, from the last part to the first."""
        gate, readout = self._stim.gate_data(item.name), self._readout
        if not (gate.produces_measurements or gate.is_reset):
            targets = item.targets_copy()
            records = (t.value for t in targets if t.is_measurement_record_target)
            readout.gate(_qubits(targets), (self._later_outcomes - back for back in records))
            return [item]

        parts = []
        for group in reversed(item.target_groups()):
            qubits = [] if item.name == "MPAD" else _qubits(group)
            self._later_outcomes += gate.produces_measurements
            if not gate.produces_measurements:
                dropped = readout.reset(*qubits)
            elif len(qubits) == 1:
                dropped = readout.measurement(qubits[0], self._later_outcomes, gate.is_reset)
            else:
                readout.gate(qubits)
                readout.needed.discard(self._later_outcomes)
                dropped = False
            if item.name == "MPP":
                group = self._stim.target_combined_paulis(group)
            if not dropped:
                parts.append(self._stim.CircuitInstruction(item.name, group))
            elif gate.produces_measurements:
                # Feedback counts back through the outcomes, so each keeps its place.
                parts.append(self._stim.CircuitInstruction("MPAD", [0]))
        return parts

    def _progress(self) -> Hashable:
        waiting = frozenset(place - self._later_outcomes for place in self._readout.needed)
        return self._readout.progress(), waiting


def _qubits(targets: list[Any]) -> list[int]:
    return [target.qubit_value for target in targets if target.qubit_value is not None]
