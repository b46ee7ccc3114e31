"""Stim's and Qiskit's objects to check matrices, and back. Qubit j stays qubit j."""

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from jaxstab.base.extras import comes_from, require
from jaxstab.errors import InputError
from jaxstab.interop import qiskit_circuits, stim_circuits
from jaxstab.interop.trajectories import CheckMatrix, simulator_state, tableau_state

if TYPE_CHECKING:
    import qiskit
    from qiskit.quantum_info import Clifford, PauliList, StabilizerState
    from stim import Circuit, Tableau, TableauSimulator

    StimObject: TypeAlias = Tableau | TableauSimulator | Circuit | Iterable[Any]
    QiskitObject: TypeAlias = (
        StabilizerState | Clifford | qiskit.QuantumCircuit | PauliList | Iterable[Any]
    )


def read_stim(value: Any, seed: int, before_readout: bool | None) -> CheckMatrix:
    stim = require("stim", "stim")
    if isinstance(value, stim.Tableau):
        return tableau_state(value)
    if isinstance(value, stim.TableauSimulator):
        return simulator_state(value)
    if isinstance(value, stim.Circuit):
        return stim_circuits.circuit_state(value, seed, before_readout)
    items = [value] if isinstance(value, stim.PauliString) else _as_list(value)
    if not items:
        raise InputError(
            "expected a Stim Tableau, TableauSimulator or Circuit, a list of PauliStrings, or a "
            f"list of those, got {type(value).__name__}"
        )
    if not all(isinstance(item, stim.PauliString) for item in items):
        return _stack(items, lambda item: read_stim(item, seed, before_readout))
    # Stim takes a shorter string to end in identities.
    padding = stim.PauliString(max(map(len, items)))
    x, z = np.array([(item * padding).to_numpy() for item in items]).swapaxes(0, 1)
    return _hermitian(x, z, np.array([item.sign for item in items]))


def read_qiskit(
    value: Any, seed: int, before_readout: bool | None, undo_layout: bool | None = None
) -> CheckMatrix:
    info = require("qiskit.quantum_info", "qiskit")
    if isinstance(value, require("qiskit", "qiskit").QuantumCircuit):
        return qiskit_circuits.circuit_state(value, seed, before_readout, undo_layout)
    if isinstance(value, info.StabilizerState | info.Clifford):
        clifford = getattr(value, "clifford", value)
        return clifford.stab_x, clifford.stab_z, clifford.stab_phase
    items = [value] if isinstance(value, info.Pauli) else _as_list(value)
    if items and all(isinstance(item, info.Pauli) for item in items):
        value = info.PauliList(items)
    if isinstance(value, info.PauliList):
        return _hermitian(value.x, value.z, np.array([1, -1j, -1, 1j])[value.phase])
    if not items:
        raise InputError(
            "expected a Qiskit StabilizerState, Clifford, QuantumCircuit or PauliList, or a list "
            f"of those, got {type(value).__name__}"
        )
    return _stack(items, lambda item: read_qiskit(item, seed, before_readout, undo_layout))


def stim_tableau(x: Any, z: Any, signs: Any) -> Any:
    stim = require("stim", "stim")
    rows = zip(x == 1, z == 1, np.where(signs, -1, 1).tolist(), strict=True)
    strings = [stim.PauliString.from_numpy(xs=xs, zs=zs, sign=sign) for xs, zs, sign in rows]
    return stim.Tableau.from_stabilizers(strings)


def qiskit_state(x: Any, z: Any, signs: Any) -> Any:
    info = require("qiskit.quantum_info", "qiskit")
    x2x, x2z, z2x, z2z, x_signs, z_signs = stim_tableau(x, z, signs).to_numpy()
    tableau = np.block([[x2x, x2z, x_signs[:, None]], [z2x, z2z, z_signs[:, None]]])
    return info.StabilizerState(info.Clifford(tableau, validate=False), validate=False)


def each_state(convert: Callable[..., Any], ndim: int, *arrays: Any) -> Any:
    """`convert` of one state's arrays, in lists nested over `ndim` batch axes."""
    if ndim == 0:
        return convert(*map(np.asarray, arrays))
    entries = zip(*map(np.asarray, arrays), strict=True)
    return [each_state(convert, ndim - 1, *entry) for entry in entries]


def _as_list(value: Any) -> list[Any]:
    plain = np.iterable(value) and not isinstance(value, str | bytes)
    foreign = any(comes_from(value, library) for library in ("stim", "qiskit", "numpy"))
    return list(value) if plain and not foreign else []


def _hermitian(x: Any, z: Any, phases: Any) -> CheckMatrix:
    if phases.imag.any():
        row = np.flatnonzero(phases.imag)[0]
        raise InputError(f"generator {row} is not Hermitian: its phase must be + or -, not i")
    return x, z, phases.real < 0


def _stack(items: list[Any], read: Callable[[Any], CheckMatrix]) -> CheckMatrix:
    parts = list(map(read, items))
    for position, (x, _, _) in enumerate(parts):
        if x.shape != parts[0][0].shape:
            raise InputError(
                f"a batch needs states of one size, but entry {position} has generators of shape "
                f"{x.shape} and entry 0 of {parts[0][0].shape}"
            )
    x, z, signs = map(np.stack, zip(*parts, strict=True))
    return x, z, signs
