"""Argument checks shared by every layer. Shapes are always checked, values when concrete."""

import math
import operator
from collections.abc import Callable
from typing import Any, NoReturn

import jax
import numpy as np

from jaxstab.base import limits
from jaxstab.base.ownership import owned, view_in_numpy
from jaxstab.base.types import AnyArray, Shape, ShapeLike
from jaxstab.errors import InputError, LimitError

FEWER_QUBITS = "number the qubits without gaps, or take a product state factor by factor"
TO_SPARSE = f"{FEWER_QUBITS}, or if the generators are local, use a SparseState"
TO_QUDITS = "for integers modulo d, use jaxstab.qudits"
FROM_SUPPORTS = "if each row lists the qubits of a check, write it as a row of 0s and 1s"
SPLIT_FIELD = "docs/qudits.md shows how to split a qudit over GF(p^m) into m of dimension p"


def is_traced(tree: Any) -> bool:
    """Whether any value is unknown, as under `jit` or `vmap`."""
    return any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(tree))


def first_index(mask: Any) -> Shape | None:
    """Where a mask is first true, if anywhere."""
    mask = np.asarray(mask)
    if not np.count_nonzero(mask):
        return None
    return tuple(int(i) for i in np.unravel_index(mask.argmax(), mask.shape))


def in_batch(index: Shape) -> str:
    """The words that place a witness in its batch."""
    return f" (batch entry {list(index)})" if index else ""


def quote(text: str) -> str:
    return repr(text if len(text) <= 40 else text[:37] + "...")


def describe_count(count: int) -> str:
    """A count that stays readable, however large."""
    return f"{count:,}" if count < 10**12 else f"about 10^{math.log10(count):.0f}"


def as_array(value: Any, name: str) -> AnyArray:
    """An array that the caller cannot change.

    Known values come as a NumPy array, so that checks see them at their full width.
    """
    return owned(_read_array(value, name))


def _read_array(value: Any, name: str) -> AnyArray:
    if isinstance(value, jax.core.Tracer):
        return value
    if hasattr(value, "toarray"):
        check_bit_matrix(value.shape, name)
        value = value.toarray()
    try:
        array = view_in_numpy(value) if isinstance(value, jax.Array) else np.asarray(value)
    except jax.errors.TracerArrayConversionError:
        return jax.numpy.asarray(jax.tree.map(owned, value))
    except ValueError:
        raise InputError(f"{name} must be rectangular, but its rows differ in length") from None
    if array.dtype.kind not in "biufc":
        found = type(value).__name__ if array.ndim == 0 else f"entries of type {array.dtype}"
        raise InputError(f"{name} must be an array of numbers, got {found}")
    return array


def as_bits(value: Any, name: str, meaning: str = "0 or 1", advice: str = "") -> AnyArray:
    """A boolean array from entries that are all 0 or 1."""
    check_field(value, name, 2)
    array = _read_array(value, name)
    if array.dtype == bool:
        return owned(array)
    if isinstance(array, np.ndarray):
        index = first_index((array != 0) & (array != 1))
        if index is not None:
            refuse_entry(name, index, array[index], meaning, advice)
    return array != 0


def refuse_entry(
    name: str, index: Shape, entry: Any, meaning: str = "0 or 1", advice: str = ""
) -> NoReturn:
    """For an entry that is no bit."""
    if name in ("x", "z", "hx", "hz", "adjacency") and entry.dtype.kind in "iu":
        advice = f"{TO_QUDITS}; {FROM_SUPPORTS}" if name in ("hx", "hz") else TO_QUDITS
    place = f"entry {list(index)}" if index else "it"
    raise InputError(f"{name} must be {meaning}, but {place} is {entry}", advice=advice)


def check_field(value: Any, name: str, d: int) -> None:
    """An array of the `galois` package carries its field. Its entries must be integers modulo d."""
    if isinstance(value, list | tuple):
        if value and not isinstance(value[0], int | float):
            for part in value:
                check_field(part, name, d)
        return
    prime, order = (getattr(type(value), trait, None) for trait in ("characteristic", "order"))
    if not (isinstance(value, np.ndarray) and prime and order):
        return
    # The elements below the prime are its integers, in every field of that characteristic.
    if prime != d or (np.asarray(value) >= prime).any():
        raise InputError(
            f"{name} is over GF({order}), which is not the integers modulo {d}",
            advice=f"use jaxstab.qudits with d={prime}" if order == prime else SPLIT_FIELD,
        )


def as_integers(value: Any, name: str) -> AnyArray:
    """An array of integers. Floats and booleans are refused, never rounded or counted."""
    array = as_array(value, name)
    if array.size == 0:
        return array.astype(np.int32)
    if array.dtype.kind not in "iu":
        raise InputError(f"{name} must be integers, got {array.dtype}")
    # Beside any signed integer, uint64 would turn into floats.
    if array.dtype == np.uint64 and (is_traced(array) or array.max() < 2**63):
        return array.astype(np.int64)
    return array


def as_count(
    value: Any, name: str, minimum: int = 0, maximum: int | None = None, advice: str = ""
) -> int:
    """A Python integer within bounds. `advice` is the way out, for one that is too large."""
    if not isinstance(value, int) and is_traced(value):
        raise InputError(f"{name} fixes a shape, so it cannot be traced; make it static")
    try:
        count = operator.index(value)
    except TypeError:
        raise InputError(f"{name} must be an integer, got {value!r}") from None
    if count < minimum:
        raise InputError(f"{name} must be at least {minimum}, got {count}")
    if maximum is not None and count > maximum:
        excess = f"{name} is {describe_count(count)}, above the limit of {maximum:,}"
        raise LimitError(f"{excess}; {advice}" if advice else excess)
    return count


def as_parties(parties: Any, num_parties: int) -> list[int]:
    """A set of parties, in order."""
    if isinstance(parties, str) or not np.iterable(parties):
        raise InputError(f"expected a list of parties, such as [0, 2], got {parties!r}")
    chosen = sorted({as_count(party, "a party") for party in parties})
    if chosen and chosen[-1] >= num_parties:
        raise InputError(f"there is no party {chosen[-1]}: the parties are 0..{num_parties - 1}")
    return chosen


def check_qubit_lists(
    qubits: AnyArray, num_qubits: int, place: Callable[[Shape], str], advice: str = ""
) -> None:
    """Raise unless each last axis holds different qubits of a state. `place` words its index."""
    if index := first_index((qubits < 0) | (qubits >= num_qubits)):
        raise InputError(
            f"there is no qubit {qubits[index]}{place(index[:-1])}: "
            f"the state has qubits 0..{num_qubits - 1}"
        )
    ordered = np.sort(qubits)
    if index := first_index(ordered[..., 1:] == ordered[..., :-1]):
        raise InputError(f"qubit {ordered[index]} is listed twice{place(index[:-1])}{advice}")


def require_type(value: object, wanted: type, name: str, advice: str = "") -> None:
    if not isinstance(value, wanted):
        cause = f"{name} must be of type {wanted.__name__}, got {type(value).__name__}"
        raise InputError(cause, advice=advice)


def common_shape(*shapes: Shape) -> Shape:
    """`np.broadcast_shapes`, which is slow beside a small call that has no batch."""
    return np.broadcast_shapes(*shapes) if any(shapes) else ()


def broadcast_batches(**shapes: Shape) -> Shape:
    """The batch shape that the named arguments broadcast to."""
    try:
        return common_shape(*shapes.values())
    except ValueError:
        listed = ", ".join(f"{name} {shape}" for name, shape in shapes.items())
        raise InputError(f"batch shapes do not broadcast: {listed}") from None


def flat_rows(shape: Shape, batch_index: Shape, *rows: int) -> list[int]:
    """Rows of one entry in a batch of `shape`, (..., rows), counted through the whole batch."""
    return [int(np.ravel_multi_index((*batch_index, row), shape)) for row in rows]


def check_bit_matrix(shape: Shape, name: str) -> None:
    """For a compact description, such as a sparse matrix, before it is written out."""
    size = math.prod(max(1, length) for length in shape)
    task = f"writing out {name}, of shape {shape},"
    check_memory(size, task, "take fewer states at once, or fewer qubits", limits.UNPACKED_BITS)


def check_states(num_qubits: int, shape: Shape = (), advice: str = FEWER_QUBITS) -> None:
    """Before states are made from something smaller than themselves."""
    as_count(num_qubits, "the number of qubits", maximum=limits.QUBITS, advice=advice)
    needed = math.prod(max(1, n) for n in shape) * num_qubits * (1 + 8 * -(-num_qubits // 32))
    task = f"a batch of shape {shape}, of states of {num_qubits:,} qubits,"
    check_memory(needed, task, "take fewer at once, as ensembles.run does", limits.STATE_BYTES)


def check_memory(needed: int, task: str, advice: str, limit: int = limits.DENSE_BYTES) -> None:
    if needed > limit:
        raise LimitError(
            f"{task} needs {describe_count(needed)} bytes, above the limit of {limit:,}; {advice}"
        )


def as_num_qubits(num_qubits: Any) -> int:
    check_states(size := as_count(num_qubits, "num_qubits", minimum=1))
    return size


def as_shape(shape: ShapeLike) -> tuple[int, ...]:
    lengths: Any = shape if np.iterable(shape) else [shape]
    return tuple(as_count(length, "each length in shape") for length in lengths)
