"""Qiskit's gates as Stim tableaux."""

import math
from collections.abc import Hashable
from typing import Any

from jaxstab.base import limits
from jaxstab.base.checks import describe_count
from jaxstab.base.extras import require
from jaxstab.errors import InputError, LimitError

_IDLE = {"barrier", "delay", "global_phase"}
_STANDARD = "qiskit.circuit.library.standard_gates"
_MAX_MATRIX_QUBITS = 3
# Angles are often written to four decimal places.
_ANGLE_TOLERANCE = 1e-4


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
        # Keys hold ids, which must not pass to other objects.
        self._alive: list[Any] = []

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
            self._alive.append(operation)
        return self._sizes[name]

    def _find(self, operation: Any) -> Any:
        if (key := _key(operation)) in self._found:
            return self._found[key]
        tableau = self._build(operation)
        if key is not None:
            self._found[key] = tableau
            self._alive.append(operation)
        return tableau

    def _build(self, operation: Any) -> Any:
        if hasattr(operation, "modifiers"):
            tableau = self._modified(operation)
        elif (parts := _parts(operation)) is not None:
            tableau = self._product(parts, operation.num_qubits)
        else:
            # Qiskit goes by a gate's name, which is safe only if nothing else gives it a meaning.
            own_matrix = hasattr(operation, "__array__") and not _module(operation).startswith(
                "qiskit"
            )
            tableau = None if own_matrix else self._convert(_rounded(operation), by_matrix=False)
        # The whole may be Clifford even so, as two T gates are.
        if tableau is None and operation.num_qubits <= _MAX_MATRIX_QUBITS:
            return self._convert(operation, by_matrix=True)
        return tableau

    def _product(self, parts: list[tuple[Any, list[int]]], num_qubits: int) -> Any:
        tableau = self._stim.Tableau(num_qubits)
        for part, qubits in parts:
            if (factor := self._find(part)) is None:
                return None
            tableau.append(factor, qubits)
        return tableau

    def _modified(self, operation: Any) -> Any:
        """Of an annotated operation, if it only inverts a Clifford or takes whole powers of it."""
        tableau = self._find(operation.base_op)
        for modifier in operation.modifiers:
            power = getattr(modifier, "power", -1)
            if tableau is None or hasattr(modifier, "num_ctrl_qubits") or power != int(power):
                return None
            tableau = tableau ** int(power)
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
        is_jump = operation.name in ("break_loop", "continue_loop", "store")
        if hasattr(operation, "blocks") or is_jump:
            return f"{operation.name!r} is control flow that jaxstab does not run"
        numbers = [f"{value:.6g}" for value in _parameters(operation) if isinstance(value, float)]
        if not numbers:
            return f"{operation.name!r} is not a Clifford gate"
        shown = f"{operation.name}({', '.join(numbers)})"
        return (
            f"{shown!r} is not a Clifford gate; transpiling above optimization_level=1 can split "
            "Clifford gates into such angles"
        )


def is_idle(operation: Any) -> bool:
    """A user's own gate may have the name of one of these."""
    return operation.name in _IDLE and _parts(operation) is None


def definition_of(operation: Any) -> Any:
    try:
        return getattr(operation, "definition", None)
    # A definition's parameters are evaluated only now, and may divide by zero.
    except _failures() as error:
        raise GateError(f"cannot expand {operation.name!r}: {error}") from None


def _rounded(operation: Any) -> Any:
    """A standard gate with an angle such as 1.5708 made exact. A small angle is no rounded zero."""

    def exact(angle: Any) -> Any:
        nearest = (
            round(angle / (math.pi / 2)) * math.pi / 2
            if isinstance(angle, float) and math.isfinite(angle)
            else 0
        )
        return nearest if nearest and abs(angle - nearest) < _ANGLE_TOLERANCE else angle

    if not (_module(operation).startswith(_STANDARD) and _parameters(operation)):
        return operation
    rounded = operation.copy()
    rounded.params = list(map(exact, operation.params))
    return rounded


def _failures() -> tuple[type[Exception], ...]:
    return require("qiskit", "qiskit").QiskitError, TypeError, ValueError, ArithmeticError


def _module(operation: Any) -> str:
    return getattr(operation, "base_class", type(operation)).__module__


def _parameters(operation: Any) -> list[Any]:
    return getattr(operation, "params", [])


def _fixed_name(operation: Any) -> Hashable:
    """A name that settles the meaning, if there is one. Users' gates may share their own."""
    module = _module(operation)
    if module.startswith(_STANDARD):
        return module, operation.name, operation.num_qubits
    # Within one OpenQASM program names are unique, and its gates share its list of definitions.
    if module.startswith("qiskit.qasm2") and (program := getattr(operation, "_gates", None)):
        return id(program), operation.name
    return None


def _key(operation: Any) -> Hashable:
    return (name := _fixed_name(operation)) and (name, *map(repr, _parameters(operation)))


def _parts(operation: Any) -> list[tuple[Any, list[int]]] | None:
    """The operations that define a user's gate, each with its qubits."""
    if _module(operation).startswith("qiskit.circuit.library"):
        return None
    if (definition := definition_of(operation)) is None:
        return None
    return [
        (item.operation, [definition.find_bit(qubit).index for qubit in item.qubits])
        for item in definition.data
        if not is_idle(item.operation)
    ]
