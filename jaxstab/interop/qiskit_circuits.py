"""One trajectory of a Qiskit circuit. Qiskit gives each gate's tableau, and Stim applies it."""

from collections import Counter
from functools import partial
from typing import Any

from jaxstab.errors import LimitError, warn
from jaxstab.interop.qiskit_gates import GateError, Tableaux
from jaxstab.interop.qiskit_steps import Step, flatten
from jaxstab.interop.readout import Readout, follow_choice
from jaxstab.interop.resets import BeforeReset, run_and_check_resets
from jaxstab.interop.trajectories import CheckMatrix, new_simulator, simulator_state


def circuit_state(
    circuit: Any, seed: int, before_readout: bool | None, undo_layout: bool | None
) -> CheckMatrix:
    try:
        steps = flatten(circuit)
        simulator = new_simulator(circuit.num_qubits, len(steps), seed)
        tableaux = _find_tableaux(steps)
    except RecursionError:
        raise LimitError("the circuit's gate definitions nest too deeply") from None
    operations = ((s.kind, s.qubits) for step in steps for s in step.walk() if s.kind != "choice")
    chosen = follow_choice(
        steps, partial(_shorten, steps), operations, before_readout, circuit.num_qubits
    )
    run_and_check_resets(lambda *given: _run(chosen, tableaux, {}, *given), simulator)
    x, z, signs = simulator_state(simulator)
    order = _qubit_order(circuit, undo_layout)
    return x[:, order], z[:, order], signs


def _find_tableaux(steps: list[Step]) -> dict[int, Any]:
    """Of every gate, by the operation's id, so that a refusal does not depend on the outcomes."""
    tableaux, found, uses = Tableaux(), {}, Counter[str]()
    for operation in (s.operation for step in steps for s in step.walk() if s.kind == "gate"):
        try:
            if id(operation) not in found:
                found[id(operation)] = tableaux.of(operation)
        except GateError as error:
            error.name, error.earlier_uses = operation.name, uses[operation.name]
            raise
        uses[operation.name] += 1
    return found


def _shorten(steps: list[Step], readout: Readout) -> list[Step]:
    def is_dropped(step: Step) -> bool:
        if step.kind == "measure":
            return readout.measurement(step.qubits[0], step.bits[0])
        if step.kind == "reset":
            return readout.reset(step.qubits[0])
        tested = (bit for part in step.walk() if part.kind == "choice" for bit in part.bits)
        readout.gate(step.qubits, tested)
        return False

    return [step for step in reversed(steps) if not is_dropped(step)][::-1]


def _run(
    steps: list[Step],
    tableaux: dict[int, Any],
    outcomes: dict[int, bool],
    simulator: Any,
    before_reset: BeforeReset,
) -> None:
    for step in steps:
        if step.kind == "measure":
            outcomes[step.bits[0]] = simulator.measure(*step.qubits)
        elif step.kind == "reset":
            before_reset(simulator, *step.qubits)
            simulator.reset(*step.qubits)
        elif step.kind == "gate":
            simulator.do_tableau(tableaux[id(step.operation)], step.qubits)
        else:
            number = sum(outcomes.get(bit, 0) << k for k, bit in enumerate(step.bits))
            allowed = (b.steps for b in step.branches if b.values is None or number in b.values)
            _run(next(allowed, []), tableaux, outcomes, simulator, before_reset)


def _qubit_order(circuit: Any, undo_layout: bool | None) -> list[int]:
    """The transpiler moves qubits, and even takes swaps out of a circuit into its layout."""
    own = list(range(circuit.num_qubits))
    if circuit.layout is None or (undo_layout is not None and not undo_layout):
        return own
    moved = circuit.layout.final_index_layout()
    if undo_layout:
        return [*moved, *sorted(set(own) - set(moved))]
    if moved != own[: len(moved)]:
        shown = ", ".join(map(str, moved[:16])) + (", ..." if len(moved) > 16 else "")
        warn(
            f"the circuit is transpiled, and its layout leaves the original qubits at [{shown}]; "
            "for the original order pass undo_layout=True, and for this one undo_layout=False"
        )
    return own
