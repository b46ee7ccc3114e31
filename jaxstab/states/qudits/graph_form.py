"""From a user's generators or checks to the graph form of a state, and back.

Generators that stay independent modulo each prime of d are a graph state, up to local gates. The
gates are chosen prime by prime: a phase gate on each qudit, which is a loop of the graph, and a
Fourier gate on some.
"""

from typing import Any, NamedTuple

import numpy as np
from jax import Array
from numpy.typing import NDArray

from jaxstab.algebra import modular
from jaxstab.algebra.modular import Residues, combine, factors_of
from jaxstab.base.checks import broadcast_batches, first_index, in_batch, is_traced
from jaxstab.base.types import AnyArray
from jaxstab.bits.matrices import place_rows
from jaxstab.errors import InputError
from jaxstab.kernels.modular import MATRIX
from jaxstab.runtime.batching import batched, fill_chunk
from jaxstab.runtime.paths import broadcast, eager_if_known, xp
from jaxstab.runtime.programs import run_on_host
from jaxstab.states import logical as options
from jaxstab.states.qudits import validation
from jaxstab.states.qudits.validation import as_residues, check_qudit_states, free_ranks

Rows = NDArray[np.int64]


class GraphForm(NamedTuple):
    """Generator u is X_u Π_v Z_v^weights[u, v], with (x, z) then turned to (-z, x) on some qudits.

    Bit k of `turned`, (..., V), says whether that holds modulo the k-th prime power of d.
    """

    weights: Array
    turned: Array


# One state, as `batched` takes it.
QUDITS = ("uint32[V, V]", "uint32[V]")


@batched(x=MATRIX, z=MATRIX, largest=lambda rows, columns: 8 * max(rows, columns) * columns)
def from_generators(x: Array, z: Array, *, d: int) -> GraphForm:
    """The graph form, which is the same for all generators of one group."""
    (x, z), size = fill_chunk(x, z), x.shape[-1]
    weights, turned = [], xp.zeros_like(x[:, 0])
    for k, factor in enumerate(factors_of(d)):
        # Scanning Z from the last qudit, rows without X pivot exactly where X has no pivot.
        reduced, pivots = factor.reduce_rows(xp.concatenate([x, z[..., ::-1]], -1))
        # So each qudit has one row with a pivot on it, in X or in Z. Put that row in its place.
        pivot_qudits = xp.minimum(pivots, 2 * size - 1 - pivots)
        places = xp.where(pivots < 2 * size, pivot_qudits, size)
        own_x, reversed_z = xp.split(place_rows(reduced, places, size), 2, -1)
        on_z = place_rows((pivots >= size)[..., None], places, size)[..., 0]
        # A Fourier gate on the qudits with a pivot in Z makes X the identity, and Z the graph.
        turned_z = factor.negative(own_x)
        weights.append(xp.where(on_z[:, None], turned_z, reversed_z[..., ::-1]))
        turned = turned | on_z.astype(xp.uint32) << k
    return GraphForm(combine(weights, d), turned)


@batched(form=QUDITS, largest=lambda V: 4 * V * V)
def to_generators(form: GraphForm, *, d: int) -> tuple[Array, Array]:
    """x and z, as int32."""
    ones, parts = xp.eye(form.turned.shape[-1], dtype=xp.uint32), []
    for k, factor in enumerate(factors_of(d)):
        turned, weights = form.turned[:, None] >> k & 1 == 1, form.weights % factor.modulus
        x = xp.where(turned, factor.negative(weights), ones)
        parts.append(xp.stack([x, xp.where(turned, ones, weights)]))
    x, z = combine(parts, d).astype(xp.int32)
    return x, z


@batched(checks=MATRIX, largest=lambda rows, columns: 8 * max(rows, columns) * columns)
def from_checks(checks: Array, *, d: int, logical: str) -> GraphForm:
    """The span of the checks, of X for "zero" or Z for "plus", and all commuting duals."""
    parts = [factor.span_and_complement(checks, checks.shape[-1]) for factor in factors_of(d)]
    own, dual = (combine(residues, d) for residues in zip(*parts, strict=True))
    x, z = (own, dual) if logical == "zero" else (dual, own)
    return from_generators(x, z, d=d)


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
        return from_generators(x, z, d=d)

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
        return from_generators(x, z, d=d)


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
        return from_generators(*purified(x, z, d, references), d=d)


def _logical_state(checks: AnyArray, d: int, logical: str) -> GraphForm:
    with eager_if_known(checks):
        if not is_traced(checks):
            free_ranks(checks, d, "check" if logical == "zero" else "Z check")
        return from_checks(checks, d=d, logical=logical)


def _with_a_row(rows: AnyArray) -> AnyArray:
    """The eliminations need a row, and the identity changes no group."""
    *batch, count, size = rows.shape
    return rows if count else np.zeros((*batch, 1, size), np.uint32)


def _check_commutation(hx: AnyArray, hz: AnyArray, d: int) -> None:
    overlaps = modular.multiply_on_host(hx, hz.mT, d)
    if index := first_index(overlaps):
        *_, x_row, z_row = index
        raise InputError(
            f"row {x_row} of hx and row {z_row} of hz do not commute: their inner product is "
            f"{overlaps[index]} modulo {d}{in_batch(index[:-2])}",
            [x_row, z_row],
        )


def purified(x: AnyArray, z: AnyArray, d: int, references: int) -> tuple[AnyArray, AnyArray]:
    """Commuting, free generators on V + `references` qudits, with X̄_j X_j and Z̄_j Z_j† added.

    If a prime of d has fewer logical qudits than that, its share of the last references is |0>.
    """
    if references == 0:
        return x, z
    *batch, rows, size = x.shape
    check_qudit_states(size + references, tuple(batch))
    whole = np.zeros((*batch, rows + 2 * references, 2, size + references), np.uint32)
    whole[..., :rows, 0, :size], whole[..., :rows, 1, :size] = x, z
    for index in np.ndindex(*batch):
        stabilizers = np.concatenate([x[index], z[index]], -1)
        parts = [_new_rows(stabilizers, factor, references) for factor in modular.factors_of(d)]
        whole[index][rows:] = modular.combine(parts, d)
    return whole[..., 0, :], whole[..., 1, :]


def _new_rows(stabilizers: AnyArray, factor: Residues, references: int) -> NDArray[np.uint32]:
    """Two generators for each reference, modulo one prime power: (2 references, X or Z, qudits)."""
    size = stabilizers.shape[-1] // 2
    logical = _logical_operators(stabilizers, factor)
    form = factor.store(modular.multiply_on_host(_turned(logical), logical.T, factor.modulus))
    pairs = zip(*factor.pair_up(form, factor.store(logical)), strict=True)
    rows = np.zeros((references, 2, 2, size + references), np.uint32)
    for j, pair in enumerate(pairs):
        rows[j, :, :, :size] = np.reshape(pair, (2, 2, size))
        rows[j, 0, 0, size + j] = 1
    for j in range(references):
        rows[j, 1, 1, size + j] = factor.modulus - 1
    return rows.reshape(2 * references, 2, size + references)


def _logical_operators(stabilizers: AnyArray, factor: Residues) -> Rows:
    """Rows [x | z] that, with the stabilizers, generate every string that commutes with them."""
    partners = _turned(np.asarray(stabilizers, np.int64)) % factor.modulus
    commuting = run_on_host(factor.null_space, partners[None].astype(np.uint32), partners.shape[1])
    is_new = run_on_host(factor.spanning_rows, np.concatenate([stabilizers[None], commuting], 1))
    return commuting[is_new[:, len(stabilizers) :]].astype(np.int64)


def _turned(rows: Rows) -> Rows:
    """[-z | x]. Its inner product with [x' | z'] is the commutator x·z' - z·x'."""
    x, z = np.split(rows, 2, -1)
    return np.concatenate([-z, x], -1)
