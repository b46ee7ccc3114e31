"""One trajectory of a Qiskit circuit. Qiskit gives each gate's tableau, and Stim applies it."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from jaxstab.errors import InputError, LimitError
from jaxstab.interop.qiskit_gates import IDLE, GateError, Tableaux
from jaxstab.interop.trajectories import (
    CheckMatrix,
    new_simulator,
    simulator_state,
    skips_readout,
)


def circuit_state(circuit: Any, seed: int, before_readout: bool | None) -> CheckMatrix:
    steps = list(_steps(circuit, range(circuit.num_qubits), range(circuit.num_clbits)))
    trajectory = _Trajectory(new_simulator(circuit.num_qubits, len(steps), seed))
    readout = _find_readout(steps)
    if skips_readout(before_readout, {steps[k][1][0] for k in readout}, circuit.num_qubits):
        steps = [step for k, step in enumerate(steps) if k not in readout]
    try:
        trajectory.check(steps)
        trajectory.run(steps, circuit, range(circuit.num_clbits))
    except RecursionError:
        raise LimitError("the circuit's gate definitions nest too deeply") from None
    return simulator_state(trajectory.simulator)


# An operation, with the numbers of its qubits and of its classical bits.
_Step = tuple[Any, list[int], list[int]]


def _steps(circuit: Any, qubits: Any, bits: Any) -> Iterator[_Step]:
    for item in circuit.data:
        if item.operation.name not in IDLE:
            yield (
                item.operation,
                [qubits[circuit.find_bit(qubit).index] for qubit in item.qubits],
                [bits[circuit.find_bit(bit).index] for bit in item.clbits],
            )


def _find_readout(steps: list[_Step]) -> set[int]:
    """The measurements whose qubit and outcome nothing later uses."""
    readout: set[int] = set()
    busy: set[int] = set()
    used: set[int] = set()
    for k, (operation, qubits, bits) in reversed(list(enumerate(steps))):
        if operation.name == "measure" and qubits[0] not in busy and bits[0] not in used:
            readout.add(k)
        else:
            busy.update(qubits)
            used.update([] if operation.name == "measure" else bits)
    return readout


class _Trajectory:
    def __init__(self, simulator: Any) -> None:
        self.simulator = simulator
        self._tableaux = Tableaux()
        self._outcomes: dict[int, bool] = {}
        self._uses: Counter[str] = Counter()

    def check(self, steps: Any) -> None:
        """Find every gate's tableau, so that a refusal does not depend on the outcomes."""
        for operation, qubits, bits in steps:
            if operation.name == "if_else":
                for block in operation.blocks:
                    self.check(_steps(block, qubits, bits))
            elif operation.name not in ("measure", "reset"):
                try:
                    self._tableaux.of(operation)
                except GateError as error:
                    error.name, error.earlier_uses = operation.name, self._uses[operation.name]
                    raise
                self._uses[operation.name] += 1

    def run(self, steps: Any, circuit: Any, own_bits: Any) -> None:
        for operation, qubits, bits in steps:
            if operation.name == "measure":
                self._outcomes[bits[0]] = self.simulator.measure(*qubits)
            elif operation.name == "reset":
                self.simulator.reset(*qubits)
            elif operation.name == "if_else":
                taken = 0 if self._holds(operation.condition, circuit, own_bits) else 1
                for block in operation.blocks[taken : taken + 1]:
                    self.run(_steps(block, qubits, bits), block, bits)
            else:
                self.simulator.do_tableau(self._tableaux.of(operation), qubits)

    def _holds(self, condition: Any, circuit: Any, own_bits: Any) -> bool:
        if not isinstance(condition, tuple):
            raise InputError("a condition must compare one bit or register with a number")
        register, wanted = condition
        members = register if hasattr(register, "size") else [register]
        places = (own_bits[circuit.find_bit(bit).index] for bit in members)
        return sum(self._outcomes.get(place, 0) << k for k, place in enumerate(places)) == wanted
