"""Noise that takes stabilizer states to mixed ones."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from jax import Array

from jaxstab.base.types import ArrayLike, Shape
from jaxstab.bits.words import packed_bytes
from jaxstab.circuits.groups import as_operations
from jaxstab.circuits.operations import change_mixed
from jaxstab.errors import InputError
from jaxstab.kernels.portable.circuits import DEPHASE, MEASURE
from jaxstab.runtime.arrays import xp
from jaxstab.runtime.paths import keep_small
from jaxstab.runtime.programs import program
from jaxstab.states.mixed import MixedState, QubitState, as_mixed
from jaxstab.states.verbs import require_state

_X, _Y, _Z = 1, 2, 3
# Each kind as requests in turn, on the codes of Paulis. An erased qubit can give the outcome 0.
STEPS = {
    "X": [(DEPHASE, _X)],
    "Y": [(DEPHASE, _Y)],
    "Z": [(DEPHASE, _Z)],
    "erase": [(DEPHASE, _Z), (DEPHASE, _X)],
    "reset": [(DEPHASE, _Z), (DEPHASE, _X), (MEASURE, _Z)],
}


def noise(
    state: QubitState, kind: str, qubits: ArrayLike | None = None, where: ArrayLike = True
) -> MixedState:
    """`state` after one `kind` of noise on each of m `qubits`, (..., m), which defaults to all.

    - "X", "Y" and "Z" dephase fully: ρ → (ρ + PρP) / 2.
    - "erase" leaves the qubit maximally mixed, and "reset" leaves it |0>.

    Qubits are skipped unless `where`, (..., m). The result is a MixedState on the same qubits,
    whether `state` is pure or mixed. Its batch axes are those of all arguments.

    >>> js.circuits.noise(js.models.bell().state, "Z", [0])
    MixedState.from_paulis(['+ZZ'])
    """
    require_state(state, "circuits.noise")
    if not isinstance(kind, str) or kind not in STEPS:
        raise InputError(f"unknown noise {kind!r}; choose from {', '.join(STEPS)}")
    groups, wanted, shape = as_operations(state, qubits, 1, where)
    return _noise(state, groups, wanted, kind=kind, shape=shape)


@program
def _noise(
    state: QubitState, groups: Array, wanted: Array, *, kind: str, shape: Shape
) -> MixedState:
    keep_small(math.prod(shape[:-1]), packed_bytes(2 * state.num_qubits, state.num_qubits))
    wanted = xp.broadcast_to(wanted, xp.broadcast_shapes(wanted.shape, shape[-1:]))
    return take_steps(state, groups, STEPS[kind], [wanted] * len(STEPS[kind]))


def take_steps(
    state: QubitState, groups: Array, steps: Sequence[tuple[int, int]], wanted: Sequence[Array]
) -> MixedState:
    """Inside a program: each step in turn on single qubits, (..., m, 1), where it is wanted."""
    requests, paulis = zip(*steps, strict=True)
    asked = [own * np.uint8(request) for own, request in zip(wanted, requests, strict=True)]
    codes = np.repeat(np.array(paulis, np.int32), groups.shape[-2])[:, None]
    groups, coins = xp.concatenate([groups] * len(steps), -2), np.zeros(len(codes), bool)
    return change_mixed(as_mixed(state), groups, codes, coins, xp.concatenate(asked, -1)).state
