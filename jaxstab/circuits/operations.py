"""Gates, measurements and noise for a user's own circuits.

Each call takes m operations of one size k, which act in order on consecutive groups of `qubits`.
An argument that may differ between them has an axis of length m, or 1, after its batch axes.
"""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np
from jax import Array

from jaxstab import kernels
from jaxstab.base.checks import (
    as_bits,
    as_num_qubits,
    as_shape,
    check_states,
    first_index,
    in_batch,
    is_traced,
)
from jaxstab.base.types import AnyArray, ArrayLike, Shape, ShapeLike
from jaxstab.bits.matrices import keep_rows, place_rows
from jaxstab.bits.words import pack, packed_bytes
from jaxstab.circuits.cliffords import as_tableaux, skip_unless_clifford
from jaxstab.circuits.groups import as_operations
from jaxstab.circuits.products import PlacedProducts, X, Z, place_products
from jaxstab.errors import Fault, InputError
from jaxstab.kernels.portable.circuits import DEPHASE, LOGICAL, MEASURE
from jaxstab.runtime.batching import batched, fill_chunk
from jaxstab.runtime.paths import keep_small, scan, xp, zeros_from
from jaxstab.runtime.programs import program
from jaxstab.sampling.keys import DRAW_BYTES, Keys, as_key
from jaxstab.states.generators import Generators, conjugated
from jaxstab.states.mixed import MIXED, MixedState, QubitState, as_mixed, parts_of
from jaxstab.states.state import STATE, StabilizerState, generators_of, zero_states
from jaxstab.states.verbs import require_state

Qubits = TypeVar("Qubits", StabilizerState, MixedState)

# Each channel as requests in turn, on the codes of Paulis. An erased qubit can give the outcome 0.
STEPS = {
    "erase": [(DEPHASE, Z), (DEPHASE, X)],
    "reset": [(DEPHASE, Z), (DEPHASE, X), (MEASURE, Z)],
}


class Measurement(NamedTuple):
    """The `state` afterwards. `outcomes`, true for eigenvalue -1, and `random` are (..., m)."""

    state: Any
    outcomes: Array
    random: Array


def zeros(num_qubits: int, shape: ShapeLike = ()) -> StabilizerState:
    """A batch of `shape` copies of |0…0>, on `num_qubits` qubits.

    >>> js.circuits.zeros(2).to_paulis()
    ['+ZI', '+IZ']
    """
    size, shape = as_num_qubits(num_qubits), as_shape(shape)
    check_states(size, shape)
    return zero_states(num_qubits=size, shape=shape)


def apply(
    state: Qubits,
    gate: str | ArrayLike,
    qubits: ArrayLike | None = None,
    *,
    where: ArrayLike = True,
) -> Qubits:
    """U|ψ> or UρU†, for a Clifford gate on each group of k `qubits` in turn.

    `gate` is any of Stim's names, such as "H" or "CX", a tableau (2k, 2k + 1), or one for each
    group, (..., m, 2k, 2k + 1). Its rows are the images of each X and then each Z, as [x|z|sign].
    Stim's Tableau and Qiskit's Clifford serve as tableaux.
    `qubits`, (..., m k), defaults to all. Groups are skipped unless `where`, (..., m).

    A group that repeats a qubit or is out of range is an error, and so is a gate that is not
    Clifford. A traced call cannot raise those, and skips the group.

    The result is the new state; `state` itself never changes.

    >>> plus = js.circuits.apply(js.circuits.zeros(3), "H", [0])
    >>> js.circuits.apply(plus, "CX", [0, 1, 1, 2]).to_paulis()
    ['+XXX', '+ZZI', '+IZZ']
    """
    require_state(state, "circuits.apply")
    tableaux = as_tableaux(gate)
    size = tableaux.shape[-1] // 2
    groups, wanted, shape = as_operations(state, qubits, size, where, gate=tableaux.shape[:-2])
    if is_traced(tableaux):
        wanted = skip_unless_clifford(tableaux, wanted)
    return _apply(state, groups, tableaux, wanted, shape=shape)


def measure(
    state: QubitState,
    pauli: str | ArrayLike,
    qubits: ArrayLike | None = None,
    *,
    key: Array | None = None,
    outcomes: ArrayLike | None = None,
    where: ArrayLike = True,
) -> Measurement:
    """(1 ± P)|ψ>, normalised, for a Pauli product P on each group of k `qubits` in turn.

    `pauli` is a string such as "Z" or "-XX", or codes 0 to 3 for I, X, Y, Z: (k,), or (..., m, k).
    Stim's and Qiskit's Paulis serve too, and so does a list with a product for each group.
    Those may differ in length, and each then takes as many of the qubits as it has letters.
    `qubits` and `where` are as in `apply`; a skipped group reports outcome 0. A sparse string, such
    as "Z0*Z3", names its own qubits, and so does a string with a letter for every qubit.

    Either draw outcomes with `key`, or force `outcomes`, (..., m). An impossible one is an error.
    A traced call cannot raise it: there the certain outcome stands, and is the one reported.

    `state` is |ψ>, or a mixed state, and itself never changes.

    >>> bell = js.StabilizerState.from_paulis(["XX", "ZZ"])
    >>> after, outcomes, random = js.circuits.measure(bell, "Z", [0, 1], outcomes=[1, 1])
    >>> after.to_paulis(), random.tolist()
    (['-ZI', '+ZZ'], [True, False])
    """
    require_state(state, "circuits.measure")
    if (key is None) == (outcomes is None):
        raise InputError("pass either key=, to draw the outcomes, or outcomes=, to force them")
    forced = as_bits(False if outcomes is None else outcomes, "outcomes", "0 for +1 or 1 for -1")
    products, shape = place_products(state, pauli, qubits, where, outcomes=forced.shape)
    result = _measure(state, products, forced if key is None else as_key(key), shape=shape)

    if key is None and not is_traced(result):
        found = np.asarray(result.outcomes)
        if index := first_index((found != forced) & products.wanted):
            raise InputError(
                f"measurement {index[-1]} is certain to give {found[index]:d}, so the other "
                f"outcome cannot be forced{in_batch(index[:-1])}",
                fault=Fault.ONLY_IF_EAGER,
            )
    return result


@program
def _apply(state: Any, groups: Array, tableaux: Array, wanted: Array, *, shape: Shape) -> Any:
    if isinstance(state, MixedState):
        pure, logical = parts_of(state)
        after = _apply(pure, groups, tableaux, wanted, shape=shape)
        # The marks take the batch axes of the new state.
        return MixedState(after, logical | zeros_from(generators_of(after).signs))
    count = shape[-1]
    _keep_small(state, shape)
    conjugate = (
        _conjugate if groups.shape[-1] <= kernels.MOST_GATE_QUBITS else _conjugate_by_products
    )
    return conjugate(state, groups, _for_each(tableaux, count, 1, 1), _for_each(wanted, count))


_GATES = {"groups": "int[m, k]", "tableaux": "bool[m, images, image_bits]", "wanted": "bool[m]"}


@batched(state=STATE, **_GATES, largest=None)
def _conjugate(
    state: StabilizerState, groups: Array, tableaux: Array, wanted: Array
) -> StabilizerState:
    after = kernels.apply_gates(generators_of(state), groups, tableaux, wanted)
    return StabilizerState(Generators(*after))


@batched(state=STATE, **_GATES, largest=lambda V, images: packed_bytes(V + images, 2 * V))
def _conjugate_by_products(
    state: StabilizerState, groups: Array, tableaux: Array, wanted: Array
) -> StabilizerState:
    """For large gates: the generators' columns on a group are multiplied by its whole tableau."""
    start, *gates = fill_chunk(generators_of(state), groups, tableaux, wanted)
    size, k = state.num_qubits, groups.shape[-1]

    def apply_one(before: Generators, gate: Sequence[Array]) -> tuple[Generators, None]:
        qubits, tableau, is_wanted = gate
        x, z = (kernels.take_columns(half, qubits, size) for half in before[:2])
        images = Generators(pack(tableau[..., :k]), pack(tableau[..., k:-1]), tableau[..., -1])
        after = conjugated(Generators(x, z, before.signs), images)

        def spread(change: Array) -> Array:
            by_qubit = keep_rows(kernels.transpose(change, width=k), is_wanted[:, None])
            return kernels.transpose(place_rows(by_qubit, qubits, size), width=size)

        signs = xp.where(is_wanted[:, None], after.signs, before.signs)
        return Generators(
            before.x ^ spread(x ^ after.x), before.z ^ spread(z ^ after.z), signs
        ), None

    return StabilizerState(scan(apply_one, start, [own.swapaxes(0, 1) for own in gates])[0])


@program
def _measure(
    state: QubitState, products: PlacedProducts, coins: Array | Keys, *, shape: Shape
) -> Measurement:
    groups, codes, negative, wanted = products
    _keep_small(state, shape)
    if isinstance(coins, Keys):
        coins = coins.bits(shape) & 1 == 1
    count = shape[-1]
    requests = _for_each(codes, count, 1), _for_each(coins ^ negative, count)
    if isinstance(state, MixedState):
        asked = _for_each(wanted, count) * np.uint8(MEASURE)
        after, outcomes, random = change_mixed(state, groups, *requests, asked)
    else:
        after, outcomes, random = _collapse(state, groups, *requests, _for_each(wanted, count))
    return Measurement(after, outcomes ^ (wanted & negative), random)


@batched(
    state=STATE,
    groups="int[m, k]",
    codes="int[m, k]",
    coins="bool[m]",
    wanted="bool[m]",
)
def _collapse(
    state: StabilizerState, groups: Array, codes: Array, coins: Array, wanted: Array
) -> Measurement:
    after, *found = kernels.measure_paulis(generators_of(state), groups, codes, coins, wanted)
    return Measurement(StabilizerState(Generators(*after)), *found)


@batched(
    state=MIXED,
    groups="int[m, k]",
    codes="int[m, k]",
    coins="bool[m]",
    requests="int[m]",
)
def change_mixed(
    state: MixedState, groups: Array, codes: Array, coins: Array, requests: Array
) -> Measurement:
    """Measures or dephases each Pauli in turn, as `kernels.measure_paulis` is asked to."""
    pure, logical = parts_of(state)
    x, z, signs = generators_of(pure)
    marks = signs.astype(xp.uint8) | logical * np.uint8(LOGICAL)
    (x, z, marks), *found = kernels.measure_paulis((x, z, marks), groups, codes, coins, requests)
    pure = StabilizerState(Generators(x, z, marks & 1 == 1))
    return Measurement(MixedState(pure, marks >= LOGICAL), *found)


def _keep_small(state: QubitState, shape: Shape) -> None:
    size = state.num_qubits
    keep_small(math.prod(shape[:-1]), packed_bytes(2 * size, size) + DRAW_BYTES * shape[-1])


def _for_each(array: AnyArray, *shape: int) -> Array:
    """Repeat an argument that all groups share, by broadcasting it against `shape`."""
    return xp.broadcast_to(array, xp.broadcast_shapes(array.shape, shape))


def noise(
    state: QubitState,
    kind: str | ArrayLike,
    qubits: ArrayLike | None = None,
    where: ArrayLike = True,
) -> MixedState:
    """`state` after one `kind` of noise on each group of `qubits` in turn, which default to all.

    - A Pauli product P, such as "Z" or "ZZ", dephases fully: ρ → (ρ + PρP) / 2. It may have any
      form that `measure` takes.
    - "erase" leaves each qubit maximally mixed, and "reset" leaves it |0>.

    Groups are skipped unless `where`, (..., m). The result is a MixedState on the same qubits,
    whether `state` is pure or mixed. Its batch axes are those of all arguments.

    >>> js.circuits.noise(js.models.bell().state, "Z", [0])
    MixedState.from_paulis(['+ZZ'])
    >>> js.circuits.noise(js.StabilizerState.from_paulis(["XI", "IX"]), "ZZ", [0, 1])
    MixedState.from_paulis(['+XX'])
    """
    require_state(state, "circuits.noise")
    if isinstance(kind, str) and kind in STEPS:
        groups, wanted, shape = as_operations(state, qubits, 1, where)
        return _erase(state, groups, wanted, channel=kind, shape=shape)
    if isinstance(kind, str) and re.search("[A-HJ-W]", kind.upper()):
        raise InputError(
            f"unknown noise {kind!r}; choose from X, Y, Z, {', '.join(STEPS)}, or any Pauli product"
        )
    products, shape = place_products(state, kind, qubits, where)
    return _dephase(state, products, shape=shape)


@program
def _dephase(state: QubitState, products: PlacedProducts, *, shape: Shape) -> MixedState:
    _keep_small(state, shape)
    count = shape[-1]
    codes, asked = _for_each(products.codes, count, 1), _for_each(products.wanted, count)
    requests = codes, np.zeros(count, bool), asked * np.uint8(DEPHASE)
    return change_mixed(as_mixed(state), products.groups, *requests).state


@program
def _erase(
    state: QubitState, groups: Array, wanted: Array, *, channel: str, shape: Shape
) -> MixedState:
    _keep_small(state, shape)
    steps = STEPS[channel]
    return take_steps(state, groups, steps, [_for_each(wanted, shape[-1])] * len(steps))


def take_steps(
    state: QubitState, groups: Array, steps: Sequence[tuple[int, int]], wanted: Sequence[Array]
) -> MixedState:
    """Inside a program: each step in turn on single qubits, (..., m, 1), where it is wanted."""
    requests, paulis = zip(*steps, strict=True)
    asked = [own * np.uint8(request) for own, request in zip(wanted, requests, strict=True)]
    codes = np.repeat(np.array(paulis, np.int32), groups.shape[-2])[:, None]
    groups, coins = xp.concatenate([groups] * len(steps), -2), np.zeros(len(codes), bool)
    return change_mixed(as_mixed(state), groups, codes, coins, xp.concatenate(asked, -1)).state
