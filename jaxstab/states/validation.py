"""Turns a user's rows into one independent generator per qubit, or says why they are no state."""

from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np
from jax import Array

from jaxstab import kernels
from jaxstab.base.checks import (
    FEWER_QUBITS,
    as_bits,
    broadcast_batches,
    check_states,
    first_index,
    flat_rows,
    in_batch,
    is_traced,
)
from jaxstab.base.types import ArrayLike, Shape
from jaxstab.bits.matrices import keep_rows, products_bytes, select_rows
from jaxstab.bits.words import first_set_bit, pack, unpack
from jaxstab.errors import Fault, InputError, option
from jaxstab.runtime.batching import batched
from jaxstab.runtime.paths import broadcast, eager_if_known, xp
from jaxstab.runtime.programs import program
from jaxstab.states.generators import GENERATORS, Generators, commutation_matrix, product_phases
from jaxstab.states.logical import purified, refuse_traced_purification
from jaxstab.states.paulis import format_paulis

_MAX_QUOTED_ROWS = 8
_MAX_QUOTED_QUBITS = 40


def as_rows(
    x: ArrayLike, z: ArrayLike, signs: ArrayLike | None, advice: str = FEWER_QUBITS
) -> tuple[Generators, int]:
    """A user's check matrix in packed form, and its number of qubits. `advice` is for too many."""
    x, z = as_bits(x, "x"), as_bits(z, "z")
    if x.ndim < 2 or x.shape[-2:] != z.shape[-2:] or x.shape[-1] == 0:
        raise InputError(
            "x and z must share a shape (..., generators, qubits) with at least one qubit, "
            f"got {x.shape} and {z.shape}"
        )
    *_, rows, num_qubits = x.shape
    check_states(num_qubits, advice=advice)
    negative = as_bits(np.zeros(rows) if signs is None else signs, "signs", "0 for + or 1 for -")
    if negative.shape[-1:] != (rows,):
        raise InputError(f"{rows} generators need {rows} signs, got shape {negative.shape}")
    batch = broadcast_batches(x=x.shape[:-2], z=z.shape[:-2], signs=negative.shape[:-1])

    with eager_if_known(x, z, negative):
        x, z = (broadcast(bits, (*batch, rows, num_qubits)) for bits in (x, z))
        return _packed(x, z, broadcast(negative, (*batch, rows))), num_qubits


@program
def _packed(x: Array, z: Array, signs: Array) -> Generators:
    return Generators(pack(x), pack(z), signs)


def state_generators(
    rows: Generators, num_qubits: int, *, signed: bool, purify: bool
) -> Generators:
    """The independent rows, in order. Redundant ones must agree in sign, if `signed`."""
    num_rows = rows.x.shape[-2]
    if is_traced(rows):
        if purify:
            refuse_traced_purification("qubits")
        if num_rows < num_qubits:
            _refuse_too_few(f"{num_rows} generators", num_qubits)
        if num_rows == num_qubits:
            return rows
        return select_generators(rows, _survey(rows)[1], size=num_qubits)

    independent = find_independent(rows, num_qubits, signed=signed)
    ranks = independent.sum(-1)
    short = first_index(ranks < num_qubits)
    if short is None and num_rows == num_qubits:
        return rows
    if short is None:
        return select_generators(rows, independent, size=num_qubits)
    if not purify:
        _refuse_too_few(f"{ranks[short]} independent generators{in_batch(short)}", num_qubits)
    if other := first_index(ranks != ranks[short]):
        raise InputError(
            f"{option('purify', True)} would give states of different sizes: {ranks[short]} "
            f"independent generators{in_batch(short)}, but {ranks[other]}{in_batch(other)}"
        )
    return purified(select_generators(rows, independent, size=int(ranks[short])), num_qubits)


def find_independent(rows: Generators, num_qubits: int, *, signed: bool) -> Any:
    """Which rows add to the earlier ones. Unless they are traced, all must be able to stabilize."""
    if is_traced(rows):
        return _survey(rows)[1]
    partners, independent = map(np.asarray, _survey(rows))
    if index := first_index(partners < rows.x.shape[-2]):
        _refuse(rows, num_qubits, index[:-1], [index[-1], partners[index]], "anticommute")
    if signed and not independent.all():
        _check_signs(rows, num_qubits)
    return independent


def _refuse_too_few(found: str, num_qubits: int) -> NoReturn:
    raise InputError(
        f"too few generators: {num_qubits} qubits need {num_qubits}, got {found}; "
        f"add more, or pass {option('purify', True)} to append reference qubits",
        fault=Fault.TOO_FEW,
    )


def _check_signs(rows: Generators, num_qubits: int) -> None:
    minus_identity = np.asarray(rows.signs) & ~np.concatenate([rows.x, rows.z], -1).any(-1)
    if index := first_index(minus_identity):
        _refuse(rows, num_qubits, index[:-1], [index[-1]], "is -I, which stabilizes no state")
    relations = np.asarray(_contradictions(rows))
    if index := first_index(relations.any(-1)):
        members = np.flatnonzero(unpack(relations[index], rows.x.shape[-2])).tolist()
        _refuse(rows, num_qubits, index[:-1], members, "contradict each other: their product is -I")


def _refuse(
    rows: Generators, num_qubits: int, batch_index: Shape, members: list[int], cause: str
) -> NoReturn:
    noun, fault = ("generators", Fault.INCONSISTENT) if len(members) > 1 else ("generator", None)
    named = f"{noun} {_quote(rows, num_qubits, batch_index, members)}"
    witnesses = flat_rows(rows.signs.shape, batch_index, *members)
    raise InputError(f"{named} {cause}{in_batch(batch_index)}", witnesses, fault=fault)


def _quote(rows: Generators, num_qubits: int, batch_index: Shape, members: list[int]) -> str:
    """Rows by number and, unless they are long, by Pauli string."""

    def name(member: int) -> str:
        if num_qubits > _MAX_QUOTED_QUBITS:
            return str(member)
        x, z, sign = (np.asarray(array)[batch_index][[member]] for array in rows)
        (string,) = format_paulis(unpack(x, num_qubits), unpack(z, num_qubits), sign)
        return f"{member} ({string})"

    return list_names(members, name)


def list_names(members: list[int], name: Callable[[int], str]) -> str:
    """The first few by name, and a count of the rest."""
    names = [name(member) for member in members[:_MAX_QUOTED_ROWS]]
    if len(members) > len(names):
        names.append(f"{len(members) - len(names)} more")
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def _pairs_bytes(rows: int) -> int:
    return products_bytes(rows, rows)


@batched(given=GENERATORS, largest=_pairs_bytes)
def _survey(given: Generators) -> tuple[Array, Array]:
    """For each row: the first that it anticommutes with, and whether it adds to earlier rows."""
    reduced = kernels.reduce_rows(xp.concatenate([given.x, given.z], -1))
    return first_set_bit(commutation_matrix(given.x, given.z)), reduced.any(-1)


@batched(given=GENERATORS, largest=_pairs_bytes)
def _contradictions(given: Generators) -> Array:
    """Packed choices of rows whose product is -I; all zero if there is none."""
    choices = kernels.relations(xp.concatenate([given.x, given.z], -1))
    return keep_rows(choices, product_phases(given, choices) == 2)


@batched(given=GENERATORS, wanted="bool[rows]")
def select_generators(given: Generators, wanted: Array, *, size: int) -> Generators:
    """The `size` rows where `wanted` is true, in order."""
    x, z, signs = (select_rows(a, wanted, size) for a in (given.x, given.z, given.signs[..., None]))
    return Generators(x, z, signs[..., 0])
