"""One trajectory of a Qiskit circuit. Qiskit gives each gate's tableau, and Stim applies it."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

from jaxstab.base import limits
from jaxstab.base.extras import require
from jaxstab.errors import InputError, LimitError, warn
from jaxstab.interop.environment import Environment, final_rows
from jaxstab.interop.qiskit_gates import GateError, Tableaux, definition_of, is_idle
from jaxstab.interop.readout import Readout, follow_choice
from jaxstab.interop.trajectories import CheckMatrix, new_simulator


class Branch(NamedTuple):
    """Runs if its bits, read as a number, have one of the `values`; with None, in any case."""

    values: tuple[int, ...] | None
    steps: list["Step"]


class Step(NamedTuple):
    """A "gate", "measure" or "reset"; or a "choice" of the first branch that its `bits` allow."""

    action: str
    qubits: list[int]
    bits: list[int]
    operation: Any = None
    branches: Sequence[Branch] = ()

    def walk(self) -> Iterator["Step"]:
        """This step, and all that its branches hold."""
        yield self
        for branch in self.branches:
            for step in branch.steps:
                yield from step.walk()


def circuit_state(
    circuit: Any, seed: int, before_readout: bool | None, undo_layout: bool | None, mixed: bool
) -> CheckMatrix:
    try:
        steps = flatten(circuit)
        simulator = new_simulator(circuit.num_qubits, len(steps), seed)
        tableaux = _find_tableaux(steps)
    except RecursionError:
        raise LimitError("the circuit's gate definitions nest too deeply") from None
    operations = (
        (s.action, s.qubits) for step in steps for s in step.walk() if s.action != "choice"
    )
    chosen = follow_choice(
        steps, partial(_shorten, steps), operations, before_readout, circuit.num_qubits
    )
    x, z, signs = final_rows(lambda own: _run(chosen, tableaux, {}, own), simulator, seed, mixed)
    order = _qubit_order(circuit, undo_layout)
    return x[:, order], z[:, order], signs


def _find_tableaux(steps: list[Step]) -> dict[int, Any]:
    """Of every gate, by the operation's id, so that a refusal does not depend on the outcomes."""
    tableaux, found, uses = Tableaux(), {}, Counter[str]()
    for operation in (s.operation for step in steps for s in step.walk() if s.action == "gate"):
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
        if step.action == "measure":
            return readout.measurement(step.qubits[0], step.bits[0])
        if step.action == "reset":
            return readout.reset(step.qubits[0])
        tested = (bit for part in step.walk() if part.action == "choice" for bit in part.bits)
        readout.gate(step.qubits, tested)
        return False

    return [step for step in reversed(steps) if not is_dropped(step)][::-1]


def _run(
    steps: list[Step],
    tableaux: dict[int, Any],
    outcomes: dict[int, bool],
    environment: Environment,
) -> None:
    simulator = environment.simulator
    for step in steps:
        if step.action == "measure":
            outcomes[step.bits[0]] = simulator.measure(*step.qubits)
        elif step.action == "reset":
            environment.before_reset(*step.qubits)
            simulator.reset(*step.qubits)
        elif step.action == "gate":
            simulator.do_tableau(tableaux[id(step.operation)], step.qubits)
        else:
            number = sum(outcomes.get(bit, 0) << k for k, bit in enumerate(step.bits))
            allowed = (b.steps for b in step.branches if b.values is None or number in b.values)
            _run(next(allowed, []), tableaux, outcomes, environment)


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


def flatten(circuit: Any) -> list[Step]:
    return _Flattener().block(circuit, range(circuit.num_qubits), range(circuit.num_clbits))


class _Flattener:
    def __init__(self) -> None:
        self._classes, self._added = require("qiskit.circuit", "qiskit"), 0

    def block(self, circuit: Any, qubits: Sequence[int], bits: Sequence[int]) -> list[Step]:
        """`qubits` and `bits` give the numbers that this circuit's own have in the whole."""
        steps = []
        for item in circuit.data:
            own_qubits = [qubits[circuit.find_bit(qubit).index] for qubit in item.qubits]
            own_bits = [bits[circuit.find_bit(bit).index] for bit in item.clbits]
            if isinstance(item.operation, self._classes.IfElseOp | self._classes.SwitchCaseOp):
                target, cases = self._cases(item.operation)
                tested = [bits[circuit.find_bit(bit).index] for bit in target]
                branches = [Branch(v, self.block(body, own_qubits, own_bits)) for v, body in cases]
                steps.append(Step("choice", own_qubits, tested, branches=branches))
            else:
                steps += self._expand(item.operation, own_qubits, own_bits)
        return steps

    def _expand(self, operation: Any, qubits: list[int], bits: list[int]) -> list[Step]:
        classes = self._classes
        if isinstance(operation, classes.Measure | classes.Reset):
            return [Step("measure" if bits else "reset", qubits, bits)]
        if isinstance(operation, classes.BoxOp):
            return self.block(operation.body, qubits, bits)
        if isinstance(operation, classes.ForLoopOp):
            values, variable, body = operation.params
            self._count(len(values) * (1 + len(body.data)))
            if variable is None or variable not in body.parameters:
                turn = self.block(body, qubits, bits)
                self._count(len(values) * len(turn))
                return turn * len(values)
            turns = (body.assign_parameters({variable: value}) for value in values)
            return [step for turn in turns for step in self.block(turn, qubits, bits)]
        if is_idle(operation):
            return []
        if (
            not isinstance(operation, classes.Gate)
            and (body := definition_of(operation)) is not None
        ):
            self._count(len(body.data))
            # Gates alone stay together, since the whole may be Clifford where its parts are not.
            steps = self.block(body, qubits, bits)
            if any(step.action != "gate" for step in steps):
                return steps
        return [Step("gate", qubits, bits, operation)]

    def _cases(self, operation: Any) -> tuple[list[Any], list[tuple[Any, Any]]]:
        """The bits that an `if` or a `switch` tests, and the values that lead to each block."""
        if isinstance(operation, self._classes.SwitchCaseOp):
            target, default = operation.target, self._classes.CASE_DEFAULT
            cases = [
                (None if default in values else values, body)
                for values, body in operation.cases_specifier()
            ]
        else:
            condition = operation.condition
            target, value = condition if isinstance(condition, tuple) else (condition, None)
            cases = list(zip([(value,), None], operation.blocks, strict=False))
        if not isinstance(target, self._classes.Clbit | self._classes.ClassicalRegister):
            raise InputError("a condition must compare one bit or register with a number")
        return [target] if isinstance(target, self._classes.Clbit) else list(target), cases

    def _count(self, steps: int) -> None:
        self._added += steps
        if self._added > limits.EXPANDED_GATES:
            raise LimitError(
                f"loops and sub-circuits expand to at least {self._added:,} operations, above the "
                f"limit of {limits.EXPANDED_GATES:,}; write the circuit for Stim"
            )
