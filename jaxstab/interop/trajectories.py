"""What circuits from Stim and from Qiskit share: a simulator, and batches with seeds."""

from collections.abc import Callable, Iterable, Set
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from jaxstab.base import limits
from jaxstab.base.checks import FEWER_QUBITS, as_count, describe_count
from jaxstab.base.extras import comes_from, require
from jaxstab.errors import InputError, LimitError, collecting_warnings, warn

CheckMatrix = tuple[NDArray[np.bool_], NDArray[np.bool_], NDArray[np.bool_]]

_MOST_SHOWN = 16

# One seed for all circuits, or one for each, nested as they are.
Seeds = int | Iterable[Any]

# Each other seed changes a random state with probability 1/2 or more.
_OTHER_SEEDS = 16


def new_simulator(num_qubits: int, operations: int, seed: int) -> Any:
    """A Stim simulator in |0…0>, if a circuit of this size is within the limits."""
    if num_qubits == 0:
        raise InputError("the circuit has no qubits")
    as_count(
        num_qubits,
        "the number of qubits in the circuit",
        maximum=limits.CIRCUIT_QUBITS,
        advice=FEWER_QUBITS,
    )
    if operations > (most := min(limits.CIRCUIT_OPERATIONS, limits.CIRCUIT_WORK // num_qubits)):
        raise LimitError(
            f"the circuit unrolls to {describe_count(operations)} operations, above the limit of "
            f"{most:,} for {num_qubits:,} qubits; repeat fewer times, or simulate it in Stim and "
            "pass the simulator"
        )
    seed = as_count(seed, "seed", maximum=2**32 - 1)
    simulator = require("stim", "stim").TableauSimulator(seed=seed)
    simulator.set_num_qubits(num_qubits)
    return simulator


def list_qubits(qubits: Set[int]) -> str:
    """For a message."""
    shown = ", ".join(map(str, sorted(qubits)[:_MOST_SHOWN]))
    more = f" and {len(qubits) - _MOST_SHOWN} more" if len(qubits) > _MOST_SHOWN else ""
    return f"qubit{'s' * (len(qubits) > 1)} {shown}{more}"


def simulator_state(simulator: Any) -> CheckMatrix:
    # A simulator holds the inverse of the tableau that prepares its state.
    return tableau_state(simulator.current_inverse_tableau().inverse())


def tableau_state(tableau: Any) -> CheckMatrix:
    """The images of each Z stabilize what the tableau makes of |0…0>."""
    _, _, x, z, _, signs = tableau.to_numpy()
    return x, z, signs


class Library(NamedTuple):
    # Gives the rows of one state, from an object or a list of Paulis, and a seed.
    read_one: Callable[[Any, int], CheckMatrix]
    pauli_type: type
    circuit_type: type


class _Trajectory(NamedTuple):
    circuit: Any
    seed: Any
    rows: CheckMatrix


def read_batch(value: Any, seeds: Seeds, library: Library) -> CheckMatrix:
    # The circuits that took a seed which was given for a whole list.
    sharing: list[_Trajectory] = []

    def read(value: Any, seed: Any, is_shared: bool) -> CheckMatrix:
        items, has_several_seeds = _as_list(value), np.iterable(seed) and not isinstance(seed, str)
        if not items or all(isinstance(item, library.pauli_type) for item in items):
            one, is_circuit = items or value, isinstance(value, library.circuit_type)
            if has_several_seeds:
                return _stack([read(one, own, False) for own in seed])
            rows = library.read_one(one, seed)
            if is_circuit and is_shared:
                sharing.append(_Trajectory(value, seed, rows))
            return rows
        if not has_several_seeds:
            return _stack([read(item, seed, True) for item in items])
        if len(own_seeds := list(seed)) != len(items):
            raise InputError(
                f"seed must be one integer, or one for each of the {len(items)} entries of the "
                f"list, but it has {len(own_seeds)}"
            )
        return _stack([read(item, own, False) for item, own in zip(items, own_seeds, strict=True)])

    rows = read(value, seeds, False)
    _warn_of_copies(sharing, library)
    return rows


def _warn_of_copies(trajectories: list[_Trajectory], library: Library) -> None:
    """A circuit that is listed many times was probably meant to run anew each time."""
    first_with: dict[tuple[int, bytes], _Trajectory] = {}
    tried = set()
    for trajectory in trajectories:
        key = as_count(trajectory.seed, "seed"), _as_bytes(trajectory.rows)
        first = first_with.setdefault(key, trajectory)
        if first is trajectory or key in tried or first.circuit != trajectory.circuit:
            continue
        tried.add(key)
        if _depends_on_seed(trajectory, library):
            warn(
                "the list repeats a circuit with random outcomes, and its copies share one seed, "
                "so they all give the same trajectory; for independent ones, pass a seed for each "
                "entry, as in seed=range(len(circuits))"
            )
            return


def _depends_on_seed(trajectory: _Trajectory, library: Library) -> bool:
    with collecting_warnings():
        others = (library.read_one(trajectory.circuit, seed) for seed in range(_OTHER_SEEDS))
        return any(_as_bytes(rows) != _as_bytes(trajectory.rows) for rows in others)


def _as_bytes(rows: CheckMatrix) -> bytes:
    return b"".join(np.packbits(part).tobytes() for part in rows)


def _as_list(value: Any) -> list[Any]:
    is_plain = np.iterable(value) and not isinstance(value, str | bytes)
    is_foreign = any(comes_from(value, library) for library in ("stim", "qiskit", "numpy"))
    return list(value) if is_plain and not is_foreign else []


def _stack(parts: list[CheckMatrix]) -> CheckMatrix:
    if not parts:
        raise InputError("seed must be one integer, or list at least one")
    for position, (x, _, _) in enumerate(parts):
        if x.shape != parts[0][0].shape:
            raise InputError(
                f"a batch needs states of one size, but entry {position} has generators of shape "
                f"{x.shape} and entry 0 of {parts[0][0].shape}"
            )
    x, z, signs = map(np.stack, zip(*parts, strict=True))
    return x, z, signs
