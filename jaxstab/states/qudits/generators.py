"""From a user's generators or checks to the graph form of a state."""

from typing import Any

import numpy as np

from jaxstab.base.checks import broadcast_batches, first_index, in_batch, is_traced
from jaxstab.base.types import AnyArray
from jaxstab.errors import InputError
from jaxstab.runtime.arrays import broadcast
from jaxstab.runtime.tracing import eager_if_known
from jaxstab.states import logical as options
from jaxstab.states.qudits import graph_form, validation
from jaxstab.states.qudits.graph_form import GraphForm
from jaxstab.states.qudits.purification import purified
from jaxstab.states.qudits.validation import as_residues, free_ranks


def of_check_matrix(x: Any, z: Any, d: int, purify: bool) -> GraphForm:
    """For the arguments of `QuditState.from_check_matrix`."""
    x, z = as_residues(x, "x", d), as_residues(z, "z", d)
    *_, rows, size = x.shape
    if z.shape[-2:] != (rows, size):
        raise InputError(f"x and z must share a shape, got {x.shape} and {z.shape}")
    batch = broadcast_batches(x=x.shape[:-2], z=z.shape[:-2])
    if is_traced((x, z)):
        if purify:
            options.refuse_traced_purification("qudits")
        if rows < size:
            validation.refuse_too_few(f"{size} qudits need {size}, got {rows}")
        return graph_form.from_generators(x, z, d=d)

    x, z = (_with_a_row(broadcast(part, (*batch, rows, size))) for part in (x, z))
    with eager_if_known():
        validation.check_commutation(x, z, d)
        joined = np.concatenate([x, z], -1)
        if purify:
            logical_counts = size - free_ranks(joined, d, "generator").min(0)
            x, z = purified(x, z, d, options.count_references(logical_counts, purify, "qudits"))
        elif rows < size:
            validation.refuse_too_few(f"{size} qudits need {size}, got {rows}")
        else:
            validation.check_complete(joined, d)
        return graph_form.from_generators(x, z, d=d)


def of_code(hx: Any, hz: Any, d: int, logical: str | None, purify: bool) -> GraphForm:
    """For the arguments of `QuditState.from_css`."""
    options.check_code_options(hz is not None, logical, purify, "qudits")
    hx = _with_a_row(as_residues(hx, "hx", d))
    if hz is None:
        return _logical_state(hx, d, "zero")

    hz = _with_a_row(as_residues(hz, "hz", d))
    size = hx.shape[-1]
    if hz.shape[-1] != size:
        raise InputError(f"hx has {size} qudits, but hz has {hz.shape[-1]}")
    batch = broadcast_batches(hx=hx.shape[:-2], hz=hz.shape[:-2])
    hx, hz = (broadcast(checks, batch + checks.shape[-2:]) for checks in (hx, hz))
    if not is_traced((hx, hz)):
        _check_commutation(hx, hz, d)
    elif logical is None:
        options.refuse_traced_checks()
    if logical is not None:
        return _logical_state(hx if logical == "zero" else hz, d, logical)

    with eager_if_known():
        ranks = free_ranks(hx, d, "check") + free_ranks(hz, d, "Z check")
        references = options.count_references(size - ranks.min(0), purify, "qudits")
        x = np.concatenate([hx, np.zeros_like(hz)], -2)
        z = np.concatenate([np.zeros_like(hx), hz], -2)
        return graph_form.from_generators(*purified(x, z, d, references), d=d)


def _logical_state(checks: AnyArray, d: int, logical: str) -> GraphForm:
    with eager_if_known(checks):
        if not is_traced(checks):
            free_ranks(checks, d, "check" if logical == "zero" else "Z check")
        return graph_form.from_checks(checks, d=d, logical=logical)


def _with_a_row(rows: AnyArray) -> AnyArray:
    """The eliminations need a row, and the identity changes no group."""
    *batch, count, size = rows.shape
    return rows if count else np.zeros((*batch, 1, size), np.uint32)


def _check_commutation(hx: AnyArray, hz: AnyArray, d: int) -> None:
    overlaps = validation.products(hx, hz, d)
    if index := first_index(overlaps):
        *_, x_row, z_row = index
        raise InputError(
            f"row {x_row} of hx and row {z_row} of hz do not commute: their inner product is "
            f"{overlaps[index]} modulo {d}{in_batch(index[:-2])}",
            [x_row, z_row],
        )
