"""Purifies a code space of qudits, by pairing each logical qudit with a new reference qudit."""

import numpy as np
from numpy.typing import NDArray

from jaxstab.algebra import modular
from jaxstab.algebra.modular import Factor
from jaxstab.base.types import AnyArray
from jaxstab.states.qudits.validation import check_qudit_states

Rows = NDArray[np.int64]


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


def _new_rows(stabilizers: AnyArray, factor: Factor, references: int) -> NDArray[np.uint32]:
    """Two generators for each reference, modulo one prime power: (2 references, X or Z, qudits)."""
    size = stabilizers.shape[-1] // 2
    pairs = _symplectic_pairs(_logical_operators(stabilizers, factor.modulus), factor)
    rows = np.zeros((references, 2, 2, size + references), np.uint32)
    for j, pair in enumerate(pairs):
        rows[j, :, :, :size] = np.reshape(pair, (2, 2, size))
        rows[j, 0, 0, size + j] = 1
    for j in range(references):
        rows[j, 1, 1, size + j] = factor.modulus - 1
    return rows.reshape(2 * references, 2, size + references)


def _logical_operators(stabilizers: AnyArray, modulus: int) -> Rows:
    """Rows [x | z] that, with the stabilizers, generate every string that commutes with them."""
    partners = _turned(np.asarray(stabilizers, np.int64)) % modulus
    _, complement = modular.span_and_complement(partners.astype(np.uint32), modulus=modulus)
    commuting = np.asarray(complement)
    _, pivots = modular.eliminate(np.concatenate([stabilizers, commuting]), modulus=modulus)
    is_new = np.asarray(pivots)[len(stabilizers) :] < stabilizers.shape[-1]
    return commuting[is_new].astype(np.int64)


def _symplectic_pairs(rows: Rows, factor: Factor) -> list[tuple[Rows, Rows]]:
    """Gram-Schmidt: pairs (X̄, Z̄) whose commutator is 1, and that commute with the other pairs."""
    modulus, pairs = factor.modulus, []
    while len(rows):
        # A view of the first row would keep all the rows of this step alive.
        first, rows = rows[0].copy(), rows[1:]
        with_first = rows @ _turned(first) % modulus
        # The commutator of logical operators is non-degenerate, so one of these is invertible.
        partner = np.flatnonzero(with_first % factor.prime)[0]
        second = rows[partner] * pow(int(with_first[partner]), -1, modulus) % modulus
        with_second = rows @ _turned(second) % modulus
        rows = (rows - np.outer(with_first, second) + np.outer(with_second, first)) % modulus
        rows = np.delete(rows, partner, axis=0)
        pairs.append((first, second))
    return pairs


def _turned(rows: Rows) -> Rows:
    """[-z | x]. Its inner product with [x' | z'] is the commutator x·z' - z·x'."""
    x, z = np.split(rows, 2, -1)
    return np.concatenate([-z, x], -1)
