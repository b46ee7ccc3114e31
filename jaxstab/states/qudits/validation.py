"""Turns a user's integers into residues, or says why they are no state that jaxstab covers."""

import math
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from jaxstab.algebra.modular import factors_of, multiply_on_host
from jaxstab.base import limits
from jaxstab.base.checks import (
    as_array,
    as_count,
    check_field,
    check_memory,
    first_index,
    flat_rows,
    in_batch,
    is_traced,
)
from jaxstab.base.types import AnyArray, Shape
from jaxstab.errors import Fault, InputError, option
from jaxstab.kernels.modular import MATRIX
from jaxstab.runtime.batching import batched
from jaxstab.runtime.paths import xp


def as_residues(value: Any, name: str, d: int) -> AnyArray:
    """A matrix of whole numbers, of any sign and size, modulo d: uint32 (..., rows, V)."""
    check_field(value, name, d)
    array = as_array(_without_overflow(value, d), name)
    if array.ndim < 2 or array.shape[-1] == 0:
        raise InputError(f"{name} must have shape (..., rows, qudits), got {array.shape}")
    as_count(array.shape[-1], "the number of qudits", maximum=limits.QUDITS)
    if array.dtype.kind == "c":
        raise InputError(f"{name} must be whole numbers, got {array.dtype}")
    if array.dtype.kind == "f" and not is_traced(array):
        exact = 2.0 ** np.finfo(array.dtype).nmant
        if index := first_index((np.round(array) != array) | np.greater(np.abs(array), exact)):
            raise InputError(
                f"{name} must be whole numbers, but entry {list(index)} is {array[index]}"
            )
    # A narrow type may not hold d.
    wide = array.astype(np.int32) if array.dtype.itemsize < 4 else array
    return (wide % d).astype(np.uint32)


def _without_overflow(value: Any, d: int) -> Any:
    """Reduce integers modulo d where NumPy would wrap, round or refuse them."""
    if hasattr(value, "tocoo") and value.dtype.kind in "iu":
        # SciPy adds up repeated entries in the matrix's own type.
        entries = value.tocoo()
        wide = entries.data if entries.dtype.itemsize == 8 else entries.data.astype(np.int64)
        return type(entries)(((wide % d).astype(np.int64), entries.coords), entries.shape)
    if isinstance(value, np.ndarray) and value.dtype == object:
        return _without_overflow(value.tolist(), d)
    if isinstance(value, list | tuple):
        return [entry % d if type(entry) is int else _without_overflow(entry, d) for entry in value]
    return int(value) % d if isinstance(value, np.integer) else value


def check_qudit_states(num_qudits: int, shape: Shape = ()) -> None:
    """Refuse states that are too large, before they are made from something smaller."""
    as_count(num_qudits, "the number of qudits", maximum=limits.QUDITS)
    count = math.prod(shape)
    task = f"a batch of {count:,} states of {num_qudits:,} qudits"
    check_memory(4 * count * num_qudits**2, task, "take fewer at once", limits.STATE_BYTES)


def check_graph(weights: AnyArray, d: int) -> None:
    if weights.shape[-1] != weights.shape[-2]:
        raise InputError(f"weights must be square, got shape {weights.shape}")
    if is_traced(weights):
        return
    if index := first_index(weights != weights.swapaxes(-1, -2)):
        *batch, u, v = index
        raise InputError(
            f"weights are not symmetric modulo {d}: entry [{u}, {v}] is {weights[index]} but "
            f"[{v}, {u}] is {weights[(*batch, v, u)]}{in_batch(index[:-2])}",
            flat_rows(weights.shape[:-1], index[:-2], u, v),
        )
    if index := first_index(weights.diagonal(axis1=-2, axis2=-1)):
        raise InputError(
            f"weights have a loop at vertex {index[-1]}{in_batch(index[:-1])}",
            flat_rows(weights.shape[:-1], index[:-1], index[-1]),
        )


def check_commutation(x: Any, z: Any, d: int) -> None:
    overlaps = multiply_on_host(x, z.mT, d)
    commutators = (overlaps - overlaps.swapaxes(-1, -2)) % d
    if index := first_index(commutators):
        *_, first, second = index
        raise InputError(
            f"generators {first} and {second} do not commute: x·z' - z·x' is "
            f"{commutators[index]} modulo {d}{in_batch(index[:-2])}",
            flat_rows(x.shape[:-1], index[:-2], first, second),
            fault=Fault.INCONSISTENT,
        )


def check_complete(rows: Any, d: int) -> None:
    """Commuting rows [x | z] must span d^V strings, and do so freely."""
    size, all_exponents = rows.shape[-1] // 2, _exponents(rows, d=d)
    for factor, exponents in zip(factors_of(d), all_exponents, strict=True):
        total = np.asarray(exponents).sum(-1)
        if (index := first_index(total < size * factor.power)) is not None:
            refuse_too_few(
                f"modulo {factor.modulus}, {size} qudits need a group of "
                f"{factor.prime}^{size * factor.power} strings, but these generate only "
                f"{factor.prime}^{total[index]}{in_batch(index)}"
            )
    _check_orders(all_exponents, d, "generator")


def refuse_too_few(cause: str) -> NoReturn:
    raise InputError(
        f"too few generators: {cause}",
        advice=f"add more, or pass {option('purify', True)} to append reference qudits",
    )


def free_ranks(rows: Any, d: int, name: str) -> NDArray[np.int64]:
    """How many rows are independent modulo each prime of d, (primes, ...). `name` names a row."""
    all_exponents = _exponents(rows, d=d)
    _check_orders(all_exponents, d, name)
    return np.stack([np.count_nonzero(exponents, axis=-1) for exponents in all_exponents])


def _check_orders(all_exponents: list[Any], d: int, name: str) -> None:
    """Refuse a group that needs a generator whose order is less than a prime power of d."""
    for factor, found in zip(factors_of(d), all_exponents, strict=True):
        exponents = np.asarray(found)
        if index := first_index((exponents > 0) & (exponents < factor.power)):
            raise InputError(
                f"{name} {index[-1]} has order {factor.prime ** exponents[index]} modulo "
                f"{factor.modulus}, once others are divided out{in_batch(index[:-1])}. Such a "
                "state, like that of X^2 and Z^2 at d = 4, is no graph state, and is not covered",
                flat_rows(exponents.shape, index[:-1], index[-1]),
            )


@batched(matrices=MATRIX, largest=lambda rows, columns: 4 * rows * columns)
def _exponents(matrices: Any, *, d: int) -> list[Any]:
    return [factor.row_exponents(xp.asarray(matrices)) for factor in factors_of(d)]
