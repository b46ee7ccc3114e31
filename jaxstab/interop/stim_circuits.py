"""One noiseless trajectory of a Stim circuit."""

from typing import Any

from jaxstab.base import limits
from jaxstab.base.extras import require
from jaxstab.errors import InputError, LimitError, warn
from jaxstab.interop.trajectories import (
    CheckMatrix,
    new_simulator,
    simulator_state,
    skips_readout,
)

_ANNOTATIONS = {"TICK", "DETECTOR", "OBSERVABLE_INCLUDE", "QUBIT_COORDS", "SHIFT_COORDS", "MPAD"}
_READOUTS, _WITH_RESET = {"M", "MX", "MY"}, {"MR", "MRX", "MRY"}


def circuit_state(circuit: Any, seed: int, before_readout: bool | None) -> CheckMatrix:
    noise: set[str] = set()
    simulator = new_simulator(circuit.num_qubits, _survey(circuit, noise, 0), seed)
    if noise:
        warn(f"noise is dropped: {', '.join(sorted(noise))}")
    if circuit.num_sweep_bits:
        warn("every sweep bit is taken as 0")
    clean = circuit.without_noise()
    shorter, read = _without_readout(clean)
    try:
        simulator.do(shorter if skips_readout(before_readout, read, circuit.num_qubits) else clean)
    except (ValueError, IndexError) as error:
        raise InputError(f"Stim cannot run the circuit: {error}") from None
    return simulator_state(simulator)


def _survey(circuit: Any, noise: set[str], depth: int) -> int:
    """The number of operations with REPEAT unrolled. Also collects the noisy instructions."""
    if depth > limits.CIRCUIT_NESTING:
        raise LimitError(
            f"REPEAT blocks nest more than {limits.CIRCUIT_NESTING} deep; flatten some"
        )
    gate_data, total = require("stim", "stim").gate_data, 1
    for item in circuit:
        if item.name == "REPEAT":
            total += item.repeat_count * _survey(item.body_copy(), noise, depth + 1)
            continue
        total += 1 + len(item.targets_copy())
        if gate_data(item.name).is_noisy_gate and any(item.gate_args_copy()):
            noise.add(item.name)
    return total


def _without_readout(circuit: Any) -> tuple[Any, set[int]]:
    """The circuit without the one-qubit measurements that nothing follows, and their qubits.

    Measurements that reset are the readout only if no plain one comes after them.
    """
    stim = require("stim", "stim")
    head, kinds, peeled = list(circuit), _READOUTS | _WITH_RESET, 0
    tail: list[Any] = []
    read: set[int] = set()
    busy: set[int] = set()
    while head:
        item = head[-1]
        if item.name == "REPEAT":
            # Only a block at the very end can hold the readout, in its last turn.
            if tail or peeled > limits.CIRCUIT_NESTING:
                break
            body, peeled = item.body_copy(), peeled + 1
            head[-1:] = [*body * (item.repeat_count - 1), *body]
            continue
        targets = item.targets_copy()
        if item.name not in _ANNOTATIONS:
            # Feedback needs the records before it to keep their places.
            if any(target.is_measurement_record_target for target in targets):
                break
            if item.name in kinds:
                read |= {target.value for target in targets} - busy
                targets = [target for target in targets if target.value in busy]
                kinds = kinds if item.name in _WITH_RESET or not read else _READOUTS
            busy |= {target.qubit_value for target in targets}
            tail.append(stim.CircuitInstruction(item.name, targets, item.gate_args_copy()))
        head.pop()

    shorter = stim.Circuit()
    for item in [*head, *reversed(tail)]:
        shorter.append(item)
    return shorter, read
