"""Stim's and Qiskit's objects to check matrices, and back. Qubit j stays qubit j."""

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from jaxstab.base.extras import comes_from, require
from jaxstab.errors import InputError
from jaxstab.interop import qiskit_circuits, stim_circuits
from jaxstab.interop.trajectories import (
    CheckMatrix,
    Library,
    Seeds,
    read_batch,
    simulator_state,
    tableau_state,
)

if TYPE_CHECKING:
    import qiskit
    from qiskit.quantum_info import Clifford, PauliList, StabilizerState
    from stim import Circuit, Tableau, TableauSimulator

    StimObject: TypeAlias = Tableau | TableauSimulator | Circuit | Iterable[Any]
    QiskitObject: TypeAlias = (
        StabilizerState | Clifford | qiskit.QuantumCircuit | PauliList | Iterable[Any]
    )


def read_stim(
    value: Any, seed: Seeds, before_readout: bool | None, mixed: bool = False
) -> CheckMatrix:
    stim = require("stim", "stim")

    def read_one(item: Any, seed: int) -> CheckMatrix:
        if isinstance(item, stim.Tableau):
            return tableau_state(item)
        if isinstance(item, stim.TableauSimulator):
            return simulator_state(item)
        if isinstance(item, stim.Circuit):
            return stim_circuits.circuit_state(item, seed, before_readout, mixed)
        if isinstance(item, stim.PauliString) or (isinstance(item, list) and item):
            return pauli_rows(item if isinstance(item, list) else [item])
        raise InputError(
            "expected a Stim Tableau, TableauSimulator or Circuit, a list of PauliStrings, or a "
            f"list of those, got {type(item).__name__}"
        )

    return read_batch(value, seed, Library(read_one, stim.PauliString, stim.Circuit))


def read_qiskit(
    value: Any,
    seed: Seeds,
    before_readout: bool | None,
    undo_layout: bool | None = None,
    mixed: bool = False,
) -> CheckMatrix:
    info = require("qiskit.quantum_info", "qiskit")
    circuit_type = require("qiskit", "qiskit").QuantumCircuit

    def read_one(item: Any, seed: int) -> CheckMatrix:
        if isinstance(item, circuit_type):
            return qiskit_circuits.circuit_state(item, seed, before_readout, undo_layout, mixed)
        if isinstance(item, info.StabilizerState | info.Clifford):
            clifford = getattr(item, "clifford", item)
            return clifford.stab_x, clifford.stab_z, clifford.stab_phase
        if isinstance(item, info.Pauli | info.PauliList) or (isinstance(item, list) and item):
            return pauli_rows(info.PauliList(item))
        raise InputError(
            "expected a Qiskit StabilizerState, Clifford, QuantumCircuit or PauliList, or a list "
            f"of those, got {type(item).__name__}"
        )

    return read_batch(value, seed, Library(read_one, info.Pauli, circuit_type))


def is_pauli(value: Any) -> bool:
    """Whether this is one Pauli product of Stim's or Qiskit's."""
    is_foreign = comes_from(value, "stim") or comes_from(value, "qiskit")
    return is_foreign and type(value).__name__ in ("PauliString", "Pauli")


def pauli_rows(paulis: Any, name: str = "generator") -> CheckMatrix:
    """(x, z, signs) of a list of Stim's PauliStrings, or of Qiskit's Paulis."""
    if comes_from(paulis[0], "stim"):
        # Stim takes a shorter string to end in identities.
        padding = require("stim", "stim").PauliString(max(map(len, paulis)))
        x, z = np.array([(pauli * padding).to_numpy() for pauli in paulis]).swapaxes(0, 1)
        phases = np.array([pauli.sign for pauli in paulis])
    else:
        listed = require("qiskit.quantum_info", "qiskit").PauliList(paulis)
        x, z, phases = listed.x, listed.z, np.array([1, -1j, -1, 1j])[listed.phase]
    if phases.imag.any():
        row = np.flatnonzero(phases.imag)[0]
        raise InputError(f"{name} {row} is not Hermitian: its phase must be + or -, not i")
    return x, z, phases.real < 0


def gate_tableau(gate: Any) -> Any:
    """Stim's Tableau or Qiskit's Clifford as bits, (2k, 2k + 1). Anything else is left as it is."""
    if comes_from(gate, "stim") and hasattr(gate, "z_output"):
        x2x, x2z, z2x, z2z, x_signs, z_signs = gate.to_numpy()
        return np.block([[x2x, x2z, x_signs[:, None]], [z2x, z2z, z_signs[:, None]]])
    if comes_from(gate, "qiskit") and hasattr(gate, "tableau"):
        return gate.tableau
    return gate


def stim_tableau(x: Any, z: Any, signs: Any) -> Any:
    stim = require("stim", "stim")
    rows = zip(x == 1, z == 1, np.where(signs, -1, 1).tolist(), strict=True)
    strings = [stim.PauliString.from_numpy(xs=xs, zs=zs, sign=sign) for xs, zs, sign in rows]
    return stim.Tableau.from_stabilizers(strings)


def stim_circuit(layers: Iterable[tuple[str, Any]], signs: Any) -> Any:
    """Gates by name, each with its targets. Pauli gates before them set the tableau's `signs`."""
    stim, size = require("stim", "stim"), len(signs) // 2

    def circuit_of(layers: Iterable[tuple[str, Any]]) -> Any:
        # Stim parses text much faster than it takes a list of targets.
        lines = (" ".join([name, *map(str, own.tolist())]) for name, own in layers if len(own))
        return stim.Circuit("\n".join(lines))

    # A simulator holds the inverse of its gates, and inverting a circuit costs less than a tableau.
    unsigned, simulator = circuit_of(layers), stim.TableauSimulator()
    simulator.set_num_qubits(size)
    simulator.do(unsigned.inverse())
    *_, x_signs, z_signs = simulator.current_inverse_tableau().to_numpy(bit_packed=True)
    found = np.unpackbits([x_signs, z_signs], -1, count=size, bitorder="little")
    wrong_x, wrong_z = map(np.flatnonzero, found != signs.reshape(2, size))
    circuit = circuit_of([("Z", wrong_x), ("X", wrong_z)]) + unsigned
    # Stim counts a circuit's qubits up to the last that has a gate.
    return circuit + circuit_of([("I", np.arange(circuit.num_qubits, size)[-1:])])


def qiskit_state(x: Any, z: Any, signs: Any) -> Any:
    info = require("qiskit.quantum_info", "qiskit")
    tableau = gate_tableau(stim_tableau(x, z, signs))
    return info.StabilizerState(info.Clifford(tableau, validate=False), validate=False)


def each_state(convert: Callable[..., Any], ndim: int, *arrays: Any) -> Any:
    """`convert` of one state's arrays, in lists nested over `ndim` batch axes."""
    if ndim == 0:
        return convert(*map(np.asarray, arrays))
    entries = zip(*map(np.asarray, arrays), strict=True)
    return [each_state(convert, ndim - 1, *entry) for entry in entries]
