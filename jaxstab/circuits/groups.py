"""The groups of qubits that gates, measurements and noise act on.

Known values are checked. Traced ones cannot be, so an invalid operation is skipped instead, and the
state stays a state.
"""

from typing import Any

import numpy as np
from jax import Array

from jaxstab.base.checks import (
    as_bits,
    as_integers,
    broadcast_batches,
    check_qubit_lists,
    in_batch,
    is_traced,
)
from jaxstab.base.types import AnyArray, Shape
from jaxstab.bits.matrices import place_rows, select_rows
from jaxstab.errors import InputError, warn
from jaxstab.runtime.batching import batched
from jaxstab.runtime.paths import eager_if_known, take, xp, zeros_from
from jaxstab.runtime.programs import program
from jaxstab.states.base import StateOfQubits

# Up to this size, comparing all pairs in a group is faster than sorting it.
_FEW_QUBITS = 16


def as_operations(
    state: StateOfQubits, qubits: Any, size: int, where: Any, **shapes: Shape
) -> tuple[AnyArray, AnyArray, Shape]:
    """The m groups of `size` qubits, (..., m, size), which are wanted, and the shape (..., m).

    `shapes` has that of each other argument, up to its axis of groups.
    """
    advice = "where= is a mask, and for a rate p, pass jax.random.bernoulli(key, p, shape)"
    wanted, groups = as_bits(where, "where", advice=advice), _as_groups(state, qubits, size)
    shape = _batch_shape(state, groups, **shapes, where=wanted.shape)
    if is_traced(groups) or not _are_all_valid(groups, wanted, state.num_qubits):
        return *_skip_invalid(groups, wanted, num_qubits=state.num_qubits), shape
    return groups.astype(np.int32), wanted, shape


def as_distinct_qubits(qubits: AnyArray, num_qubits: int, advice: str = "") -> AnyArray:
    """Lists of qubits to remove, as int32 (..., k).

    The size of the result is fixed, so a traced entry that is invalid cannot be skipped. It stands
    for the last qubit that is not listed.
    """
    if is_traced(qubits):
        return _replace_invalid(qubits, num_qubits=num_qubits)
    check_qubit_lists(qubits, num_qubits, in_batch, advice)
    return qubits.astype(np.int32)


def fill_groups(qubits: AnyArray, weights: list[int]) -> AnyArray:
    """Consecutive groups of different `weights`, each filled up with other qubits to one size."""
    size, starts = max(weights), np.cumsum([0, *weights[:-1]])[:, None]
    is_given = np.arange(size) < np.array(weights)[:, None]
    groups = qubits[..., starts + np.arange(size) * is_given]
    library: Any = xp if is_traced(groups) else np
    with eager_if_known(groups):
        spare = _replace_invalid(library.where(is_given, groups, size), num_qubits=size)
    filled = library.where(is_given, groups, library.asarray(spare).astype(groups.dtype))
    return filled.reshape(*qubits.shape[:-1], len(weights) * size)


def as_mask(qubits: Array, values: Array, size: int) -> Array:
    """Inside a batched function: `values` at `qubits`, both (batch, k), in rows of `size` zeros."""
    return place_rows(values[..., None], qubits, size)[..., 0]


def _as_groups(state: StateOfQubits, qubits: Any, size: int) -> AnyArray:
    listed = as_integers(np.arange(state.num_qubits) if qubits is None else qubits, "qubits")
    *batch, count = listed.shape or (1,)
    if count % size:
        raise InputError(f"an operation on {size} qubits needs whole groups, got {count} qubits")
    is_array = qubits is None or hasattr(qubits, "shape")
    if not is_array and len(batch) == 1 and count == size and batch[0]:
        flat = str(listed.ravel()[:8].tolist() if isinstance(listed, np.ndarray) else "[a, b, ...]")
        warn(
            f"a list of {batch[0]} groups of qubits gives a batch of {batch[0]} states, with one "
            f"group each; to act on all in turn, pass them flat, as in {flat}, and for a batch, "
            "pass an array"
        )
    return listed.reshape(*batch, count // size, size)


def _batch_shape(state: StateOfQubits, groups: AnyArray, **shapes: Shape) -> Shape:
    count = groups.shape[-2]
    for name, shape in shapes.items():
        if shape[-1:] not in [(), (1,), (count,)]:
            raise InputError(
                f"{name} has {shape[-1]} entries for {count} groups of qubits; to give one to each "
                "state, add an axis of length 1 after its batch axes"
            )
    batches = {name: shape[:-1] for name, shape in shapes.items()}
    return (*broadcast_batches(state=state.shape, qubits=groups.shape[:-2], **batches), count)


def _are_all_valid(groups: AnyArray, wanted: AnyArray, num_qubits: int) -> bool:
    """Refuses an invalid group, unless it is known not to be wanted."""

    def check(groups: AnyArray) -> None:
        check_qubit_lists(
            groups,
            num_qubits,
            lambda at: f" in group {at[-1]}{in_batch(at[:-1])}",
            "; to leave such groups out, pass where=",
        )

    try:
        check(groups)
        return True
    except InputError:
        if is_traced(wanted):
            raise
    check(np.where(wanted[..., None], groups, np.arange(groups.shape[-1])))
    return False


@program
def _skip_invalid(groups: Array, wanted: Array, *, num_qubits: int) -> tuple[Array, Array]:
    groups, size = _narrowed(groups, num_qubits), groups.shape[-1]
    if size <= _FEW_QUBITS:
        is_earlier = np.tri(size, k=-1, dtype=bool)
        repeats = ((groups[..., None] == groups[..., None, :]) & is_earlier).any((-2, -1))
    else:
        repeats = (xp.diff(xp.sort(groups)) == 0).any(-1)
    is_valid = (groups < num_qubits).all(-1) & ~repeats
    return xp.where(is_valid[..., None], groups, 0), wanted & is_valid


@batched(qubits="int[k]")
def _replace_invalid(qubits: Array, *, num_qubits: int) -> Array:
    qubits, count = _narrowed(qubits, num_qubits), qubits.shape[-1]
    # Of the entries that name one qubit, only one finds its own number there afterwards.
    numbers = zeros_from(qubits) + xp.arange(1, count + 1, dtype=xp.int32)
    owners = as_mask(qubits, numbers, num_qubits)
    is_valid = (qubits < num_qubits) & (take(owners, qubits, axis=1) == numbers)
    from_last = zeros_from(owners) + xp.arange(num_qubits, dtype=xp.int32)[::-1]
    spare = select_rows(from_last[..., None], owners[:, ::-1] == 0, count)[..., 0]
    return xp.where(is_valid, qubits, take(spare, xp.cumsum(~is_valid, -1) - 1, axis=1))


def _narrowed(qubits: Array, num_qubits: int) -> Array:
    """As int32, with `num_qubits` for whatever is out of range or would wrap into it."""
    narrow = qubits.astype(xp.int32)
    is_inside = (narrow.astype(qubits.dtype) == qubits) & (narrow >= 0) & (narrow < num_qubits)
    return xp.where(is_inside, narrow, num_qubits)
