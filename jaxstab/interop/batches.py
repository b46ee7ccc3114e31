"""Nested lists of Stim's or Qiskit's objects, read as a batch with a seed for each circuit."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from jaxstab.base.checks import as_count
from jaxstab.base.extras import comes_from
from jaxstab.errors import InputError, collecting_warnings, warn
from jaxstab.interop.trajectories import CheckMatrix

# One seed for all circuits, or one for each, nested as they are.
Seeds = int | Iterable[Any]

# Each other seed changes a random state with probability 1/2 or more.
_OTHER_SEEDS = 16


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
