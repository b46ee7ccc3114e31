"""Circuits in Stim's format, through Stim, and in OpenQASM 2, through Qiskit."""

import re
from typing import Any

from jaxstab.base import limits
from jaxstab.base.checks import FEWER_QUBITS, as_count
from jaxstab.base.extras import require
from jaxstab.interop.qiskit_gates import GateError
from jaxstab.interop.stim_text import list_instructions, parse_circuit
from jaxstab.io.source import Options, Source
from jaxstab.states.mixed import MixedState, QubitState
from jaxstab.states.state import StabilizerState

_COMMON = "H|S|CX|CZ|CNOT|M|R|RX|REPEAT|QUBIT_COORDS"


def resembles_stim(source: Source) -> bool:
    start = re.compile(
        rf"(?i)(({_COMMON}|I(?=\[))(\[.*\])?(\([-0-9., ]*\))? +!?|MPP +!?[XYZ])[0-9]+([ *]|$)"
    )
    return any(map(start.match, list_instructions(source.text)[:1000]))


def parse_stim(source: Source) -> Any:
    with source.blamed(range(1, source.text.count("\n") + 2)):
        return parse_circuit(source.text)


def read_stim(source: Source, options: Options) -> QubitState:
    circuit = parse_stim(source)
    with source.blamed():
        return _state_type(options).from_stim(
            circuit, seed=options.seed, before_readout=options.before_readout
        )


def _state_type(options: Options) -> type[StabilizerState] | type[MixedState]:
    return MixedState if options.mixed else StabilizerState


def resembles_qasm(source: Source) -> bool:
    return re.match(r"(OPENQASM|[qc]reg|include)\b", source.lines[0].text) is not None


def read_qasm(source: Source, options: Options) -> QubitState:
    qasm2, text = require("qiskit.qasm2", "qiskit"), re.sub("//.*", "", source.text)
    with source.blamed():
        _check_sizes(text)
    # Qiskit's further gates, such as sx, must not replace the file's own.
    own = re.findall(r"\b(?:gate|opaque)\s+(\w+)", text)
    further = [gate for gate in qasm2.LEGACY_CUSTOM_INSTRUCTIONS if gate.name not in own]
    try:
        circuit = qasm2.loads(text, include_path=(), custom_instructions=further)
    except (KeyboardInterrupt, SystemExit):
        raise
    # A panic in Qiskit's parser is no Exception.
    except BaseException as error:
        message = str(getattr(error, "message", error))
        if place := re.match(r"<input>:([0-9]+),[0-9]+: ", message):
            raise source.error(message[place.end() :], int(place[1])) from None
        raise source.error(f"Qiskit cannot read it: {message}") from None

    lines: list[int] = []
    with source.blamed(lines):
        try:
            return _state_type(options).from_qiskit(
                circuit, seed=options.seed, before_readout=options.before_readout
            )
        except GateError as error:
            lines += _find_use(text, error.name, error.earlier_uses)
            error.rows = [0]
            raise


def _check_sizes(text: str) -> None:
    """Qiskit allocates whatever a register declares, and a gate on a register for each qubit."""
    qubits, bits = (
        sum(int(size[:30]) for size in re.findall(rf"\b{register}\s+\w+\s*\[\s*([0-9]+)", text))
        for register in ("qreg", "creg")
    )
    as_count(
        qubits,
        "the number of qubits in the circuit",
        maximum=limits.CIRCUIT_QUBITS,
        advice=FEWER_QUBITS,
    )
    as_count(bits, "the number of classical bits", maximum=limits.QASM_BITS)
    statements = _outside_definitions(text).split(";")
    wide = sum("[" not in part and "barrier" not in part for part in statements)
    as_count(
        len(statements) + wide * qubits,
        "the number of operations",
        maximum=limits.QASM_OPERATIONS,
        advice="write the circuit for Stim",
    )


def _outside_definitions(text: str) -> str:
    """The text without gate definitions, but with all its lines."""
    return re.sub(r"\bgate\s[^{};]*\{[^{}]*\}", lambda found: "\n" * found[0].count("\n"), text)


def _find_use(text: str, name: str, earlier_uses: int) -> list[int]:
    """The line of a gate's use. Qiskit keeps none, so this counts the statements that name it."""
    text = _outside_definitions(text)
    uses = list(
        re.finditer(rf"(?:^|;)\s*(?:if\s*\([^()]*\)\s*)?({re.escape(name)})\b([^;]*)", text)
    )
    # A use on a whole register makes several, which spoils the count.
    if len(uses) <= earlier_uses or any("[" not in use[2] for use in uses[:earlier_uses]):
        return []
    return [text.count("\n", 0, uses[earlier_uses].start(1)) + 1]
