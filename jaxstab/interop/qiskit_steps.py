"""A Qiskit circuit as a flat list of steps, in which only conditions still nest."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from jaxstab.base import limits
from jaxstab.base.extras import require
from jaxstab.errors import InputError, LimitError
from jaxstab.interop.qiskit_gates import definition_of, is_idle


class Branch(NamedTuple):
    """Runs if its bits, read as a number, have one of the `values`; with None, in any case."""

    values: tuple[int, ...] | None
    steps: list["Step"]


class Step(NamedTuple):
    """A "gate", "measure" or "reset"; or a "choice" of the first branch that its `bits` allow."""

    kind: str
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


def flatten(circuit: Any) -> list[Step]:
    return _Flattener().block(circuit, range(circuit.num_qubits), range(circuit.num_clbits))


class _Flattener:
    def __init__(self) -> None:
        self._kinds, self._added = require("qiskit.circuit", "qiskit"), 0

    def block(self, circuit: Any, qubits: Sequence[int], bits: Sequence[int]) -> list[Step]:
        """`qubits` and `bits` give the numbers that this circuit's own have in the whole."""
        steps = []
        for item in circuit.data:
            own_qubits = [qubits[circuit.find_bit(qubit).index] for qubit in item.qubits]
            own_bits = [bits[circuit.find_bit(bit).index] for bit in item.clbits]
            if isinstance(item.operation, self._kinds.IfElseOp | self._kinds.SwitchCaseOp):
                target, cases = self._cases(item.operation)
                tested = [bits[circuit.find_bit(bit).index] for bit in target]
                branches = [Branch(v, self.block(body, own_qubits, own_bits)) for v, body in cases]
                steps.append(Step("choice", own_qubits, tested, branches=branches))
            else:
                steps += self._expand(item.operation, own_qubits, own_bits)
        return steps

    def _expand(self, operation: Any, qubits: list[int], bits: list[int]) -> list[Step]:
        kinds = self._kinds
        if isinstance(operation, kinds.Measure | kinds.Reset):
            return [Step("measure" if bits else "reset", qubits, bits)]
        if isinstance(operation, kinds.BoxOp):
            return self.block(operation.body, qubits, bits)
        if isinstance(operation, kinds.ForLoopOp):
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
        if not isinstance(operation, kinds.Gate) and (body := definition_of(operation)) is not None:
            self._count(len(body.data))
            # Gates alone stay together, since the whole may be Clifford where its parts are not.
            steps = self.block(body, qubits, bits)
            if any(step.kind != "gate" for step in steps):
                return steps
        return [Step("gate", qubits, bits, operation)]

    def _cases(self, operation: Any) -> tuple[list[Any], list[tuple[Any, Any]]]:
        """The bits that an `if` or a `switch` tests, and the values that lead to each block."""
        if isinstance(operation, self._kinds.SwitchCaseOp):
            target, default = operation.target, self._kinds.CASE_DEFAULT
            cases = [
                (None if default in values else values, body)
                for values, body in operation.cases_specifier()
            ]
        else:
            condition = operation.condition
            target, value = condition if isinstance(condition, tuple) else (condition, None)
            cases = list(zip([(value,), None], operation.blocks, strict=False))
        if not isinstance(target, self._kinds.Clbit | self._kinds.ClassicalRegister):
            raise InputError("a condition must compare one bit or register with a number")
        return [target] if isinstance(target, self._kinds.Clbit) else list(target), cases

    def _count(self, steps: int) -> None:
        self._added += steps
        if self._added > limits.EXPANDED_GATES:
            raise LimitError(
                f"loops and sub-circuits expand to at least {self._added:,} operations, above the "
                f"limit of {limits.EXPANDED_GATES:,}; write the circuit for Stim"
            )
