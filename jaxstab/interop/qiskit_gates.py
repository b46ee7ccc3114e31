"""Qiskit's gates as Stim tableaux."""

from collections.abc import Hashable
from typing import Any

from jaxstab.base import limits
from jaxstab.base.checks import describe_count
from jaxstab.base.extras import require
from jaxstab.errors import InputError, LimitError

IDLE = {"barrier", "delay", "global_phase"}
_MAX_MATRIX_QUBITS = 3


class GateError(InputError):
    """An operation that is not Clifford, after so many `earlier_uses` of its `name`."""

    name = ""
    earlier_uses = 0


class Tableaux:
    """Remembers what it has found for one circuit."""

    def __init__(self) -> None:
        self._stim, self._info = require("stim", "qiskit"), require("qiskit.quantum_info", "qiskit")
        self._found: dict[Hashable, Any] = {}
        self._sizes: dict[Hashable, int] = {}
        self._expanded = 0

    def of(self, operation: Any) -> Any:
        if _key(operation) not in self._found:
            self._expanded += self._size(operation) - 1
            if self._expanded > limits.EXPANDED_GATES:
                raise LimitError(
                    f"gate definitions, up to {operation.name!r}, expand to "
                    f"{describe_count(self._expanded)} gates, above the limit of "
                    f"{limits.EXPANDED_GATES:,}; write the circuit for Stim"
                )
        if (tableau := self._find(operation)) is None:
            raise GateError(self._explain(operation))
        return tableau

    def _size(self, operation: Any) -> int:
        """How many standard gates a definition comes to, found without writing them all out."""
        name = _fixed_name(operation)
        if name is None or name not in self._sizes:
            self._sizes[name] = sum(self._size(part) for part, _ in _parts(operation) or []) or 1
        return self._sizes[name]

    def _find(self, operation: Any) -> Any:
        if (key := _key(operation)) in self._found:
            return self._found[key]
        tableau = self._build(operation)
        if key is not None:
            self._found[key] = tableau
        return tableau

    def _build(self, operation: Any) -> Any:
        # Qiskit goes by a gate's name, which is safe only for its own gates.
        if (parts := _parts(operation)) is None:
            return self._convert(operation, by_matrix=False)
        tableau = self._stim.Tableau(operation.num_qubits)
        for part, qubits in parts:
            if (factor := self._find(part)) is None:
                # The whole may be Clifford even so, as two T gates are.
                small = operation.num_qubits <= _MAX_MATRIX_QUBITS
                return self._convert(operation, by_matrix=True) if small else None
            tableau.append(factor, qubits)
        return tableau

    def _convert(self, operation: Any, by_matrix: bool) -> Any:
        info = self._info
        try:
            if by_matrix:
                clifford = info.Clifford.from_operator(info.Operator(operation))
            else:
                clifford = info.Clifford(operation)
        except _failures():
            return None
        return self._stim.Tableau.from_numpy(
            x2x=clifford.destab_x,
            x2z=clifford.destab_z,
            z2x=clifford.stab_x,
            z2z=clifford.stab_z,
            x_signs=clifford.destab_phase,
            z_signs=clifford.stab_phase,
        )

    def _explain(self, operation: Any) -> str:
        for part, _ in _parts(operation) or []:
            if self._find(part) is None:
                return f"in the definition of {operation.name!r}, {self._explain(part)}"
        numbers = [f"{value:.6g}" for value in _parameters(operation) if isinstance(value, float)]
        shown = operation.name + f"({', '.join(numbers)})" * bool(numbers)
        return f"{shown!r} is not a Clifford gate"


def _failures() -> tuple[type[Exception], ...]:
    return require("qiskit", "qiskit").QiskitError, TypeError, ValueError, ArithmeticError


def _module(operation: Any) -> str:
    return getattr(operation, "base_class", type(operation)).__module__


def _parameters(operation: Any) -> list[Any]:
    return getattr(operation, "params", [])


def _fixed_name(operation: Any) -> str | None:
    """The name, where it settles the meaning. Gates that are made in Python may share one."""
    module = _module(operation)
    fixed = module.startswith(("qiskit.circuit.library.standard_gates", "qiskit.qasm2"))
    return f"{module} {operation.name} {operation.num_qubits}" if fixed else None


def _key(operation: Any) -> Hashable:
    return (name := _fixed_name(operation)) and (name, *map(repr, _parameters(operation)))


def _parts(operation: Any) -> list[tuple[Any, list[int]]] | None:
    """The operations that define a user's gate, each with its qubits."""
    if _module(operation).startswith("qiskit.circuit.library"):
        return None
    try:
        definition = getattr(operation, "definition", None)
    # A definition's parameters are evaluated only now, and may divide by zero.
    except _failures() as error:
        raise GateError(f"cannot expand {operation.name!r}: {error}") from None
    if definition is None:
        return None
    return [
        (item.operation, [definition.find_bit(qubit).index for qubit in item.qubits])
        for item in definition.data
        if item.operation.name not in IDLE
    ]
