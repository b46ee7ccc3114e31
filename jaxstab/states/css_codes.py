"""The generators of a state in a CSS code, from the code's checks."""

from typing import Any, NoReturn

import numpy as np
from jax import Array

from jaxstab import kernels
from jaxstab.algebra import linalg
from jaxstab.algebra.linalg import BITS
from jaxstab.base.checks import (
    TO_SPARSE,
    as_bits,
    broadcast_batches,
    check_bit_matrix,
    check_states,
    first_index,
    in_batch,
    is_traced,
)
from jaxstab.base.types import AnyArray
from jaxstab.bits.matrices import MATRIX, products_bytes
from jaxstab.bits.words import first_set_bit, pack, packed_bytes, unpack
from jaxstab.errors import InputError
from jaxstab.runtime.batching import batched
from jaxstab.runtime.paths import broadcast, xp
from jaxstab.states.generators import Generators
from jaxstab.states.logical import check_code_options, count_references, refuse_traced_checks


def code_state(hx: Any, hz: Any, logical: str | None, purify: bool) -> Generators:
    """The checked arguments of `StabilizerState.from_css`, as generators."""
    check_code_options(hz is not None, logical, purify, "qubits")
    x, z, num_qubits = pack_checks(hx, hz, TO_SPARSE)
    if hz is None:
        return logical_state(x, num_qubits=num_qubits, logical="zero")
    if logical is None and is_traced((x, z)):
        refuse_traced_checks()
    if logical is not None:
        return logical_state(x if logical == "zero" else z, num_qubits=num_qubits, logical=logical)

    references = count_references(count_logical_qubits(x, z, num_qubits), purify, "qubits")
    if references == 0:
        return logical_state(x, num_qubits=num_qubits, logical="zero")
    checks = _with_references(x, z, num_qubits, references)
    return logical_state(pack(checks), num_qubits=checks.shape[-1], logical="zero")


def pack_checks(hx: Any, hz: Any, advice: str) -> tuple[Array, Any, int]:
    """With one batch shape, and their number of qubits. `advice` is for too many of those."""
    hx = _as_checks(hx, "hx")
    check_states(num_qubits := hx.shape[-1], hx.shape[:-2], advice)
    if hz is None:
        return pack(hx), None, num_qubits
    hz = _as_checks(hz, "hz")
    if hz.shape[-1] != num_qubits:
        raise InputError(f"hx has {num_qubits} qubits, but hz has {hz.shape[-1]}")
    batch = broadcast_batches(hx=hx.shape[:-2], hz=hz.shape[:-2])
    x, z = (pack(broadcast(h, batch + h.shape[-2:])) for h in (hx, hz))
    if not is_traced((x, z)):
        _check_commutation(x, z)
    return x, z, num_qubits


def count_logical_qubits(x: Array, z: Array, num_qubits: int) -> AnyArray:
    return num_qubits - np.asarray(kernels.rank(x)) - np.asarray(kernels.rank(z))


@batched(
    checks=MATRIX, largest=lambda rows, num_qubits: packed_bytes(max(rows, num_qubits), num_qubits)
)
def logical_state(checks: Array, *, num_qubits: int, logical: str) -> Generators:
    """The packed checks, of X for "zero" or Z for "plus", and every commuting dual string."""
    own, dual = BITS.span_and_complement(checks, num_qubits)
    x, z = (own, dual) if logical == "zero" else (dual, own)
    return Generators(x, z, xp.zeros_like(own[..., 0], bool))


def _as_checks(checks: Any, name: str) -> AnyArray:
    bits = as_bits(checks, name)
    if bits.ndim < 2 or bits.shape[-1] == 0:
        raise InputError(
            f"{name} must have shape (..., checks, qubits) with at least one qubit, "
            f"got {bits.shape}"
        )
    return bits


def _check_commutation(x: Array, z: Array) -> None:
    partners = np.asarray(_first_partners(x, z))
    if index := first_index(partners < z.shape[-2]):
        refuse_anticommuting_checks(index[-1], int(partners[index]), in_batch(index[:-1]))


def refuse_anticommuting_checks(x_row: int, z_row: int, place: str = "") -> NoReturn:
    raise InputError(
        f"row {x_row} of hx and row {z_row} of hz anticommute: they share an odd number of "
        f"qubits{place}",
        [x_row, z_row],
    )


@batched(x="uint32[left_rows, words]", z="uint32[right_rows, words]", largest=products_bytes)
def _first_partners(x: Array, z: Array) -> Array:
    return first_set_bit(kernels.inner_products(x, z))


def _with_references(x: Array, z: Array, num_qubits: int, count: int) -> AnyArray:
    """The X checks, and each logical X joined to a new qubit, as bits (..., rows, V + count)."""
    *batch, rows, _ = x.shape
    check_bit_matrix((*batch, rows + count, num_qubits + count), "the purified checks")
    commuting = linalg.null_space(z, num_qubits)
    # Those that are no product of checks and earlier ones are the logical operators.
    reduced = np.asarray(kernels.reduce_rows(np.concatenate([x, commuting], -2)))
    operators = np.asarray(unpack(commuting, num_qubits))[reduced[..., rows:, :].any(-1)]
    checks = np.zeros((*batch, rows + count, num_qubits + count), bool)
    checks[..., :rows, :num_qubits] = unpack(x, num_qubits)
    checks[..., rows:, :num_qubits] = operators.reshape(*batch, count, num_qubits)
    checks[..., rows:, num_qubits:] = np.eye(count)
    return checks
