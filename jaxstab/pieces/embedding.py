"""Finds the operators of one piece of four parties, inside a state that is known to have it.

A piece is a CSS state. An *embedding* of its X checks gives each of its qubits an operator of that
qubit's party, such that every check becomes a stabilizer. That is a linear condition, and so is the
same for its Z checks. Two embeddings whose commutators form an invertible matrix are the piece's
Xs and Zs, up to a change of basis. docs/four-party-proof.md proves that they exist.
"""

import functools
import operator
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from jaxstab.algebra.host import HostMatrix, Indices, split, stack
from jaxstab.pieces.piece import EVERYONE, Piece, code_of, labels_of, socle_of
from jaxstab.pieces.remainder import Party, Qubits, Remainder

# For each qubit of the piece, a matrix whose row k is that qubit's operator in embedding k.
Embeddings = list[HostMatrix]


def find_piece(remainder: Remainder, piece: Piece) -> dict[int, Qubits]:
    """One copy. This takes least memory if the remainder has no smaller piece."""
    labels, x_checks = labels_of(piece), HostMatrix.of(remainder.algebra, code_of(piece))
    syndromes = [party.syndromes for party in remainder.parties]
    of_x = _find_embeddings(x_checks, labels, syndromes)
    of_z = _find_embeddings(x_checks.null_space(), labels, syndromes)
    x_choice, z_choice = _choose_pair(remainder.parties[0], of_x, of_z, socle_of(piece))

    found = {}
    for number in EVERYONE:
        qubits = np.flatnonzero(labels == number)
        xs = stack([of_x[qubit][[x_choice]] for qubit in qubits])
        zs = stack([of_z[qubit][[z_choice]] for qubit in qubits])
        dual_zs = remainder.parties[number].commutators(xs, zs).T.inverse() @ zs
        found[number] = Qubits(xs, dual_zs)
    return _with_commuting_xs(remainder.parties, found, x_checks, labels)


def _choose_pair(
    party: Party, of_x: Embeddings, of_z: Embeddings, socle: list[int]
) -> tuple[int, int]:
    """The first two whose commutators are invertible. Party A's first qubits are enough to tell."""
    terms = (operators.scaled(factor) for operators, factor in zip(of_x, socle, strict=False))
    pairing = party.commutators(functools.reduce(operator.add, terms), of_z[0])
    x_choice, z_choice = np.argwhere(pairing.entries())[0]
    return x_choice, z_choice


def _with_commuting_xs(
    parties: list[Party], found: dict[int, Qubits], x_checks: HostMatrix, labels: Indices
) -> dict[int, Qubits]:
    """Add Zs to the Xs, so that those commute and the X checks stay stabilizers.

    Only the chains of 4h qubits that treat all parties alike can need this.
    """
    faults = [parties[number].commutators(xs, xs) for number, (xs, _) in found.items()]
    if not any(fault.any() for fault in faults):
        return found
    # The Zs to add are an embedding of the X checks in the piece's own Z checks.
    sizes = list(map(len, faults))
    additions = _find_embeddings(x_checks, labels, split(x_checks.T, sizes))
    equations, targets, start = [], [], 0
    for size, fault in zip(sizes, faults, strict=True):
        # Adding Σ_j b_ij Z_j to each X_i takes b_ij - b_ji from the commutator of X_i and X_j.
        entries = stack([own.T for own in additions[start : start + size]])
        rows, columns = np.triu_indices(size, 1)
        equations.append(entries[size * rows + columns] - entries[size * columns + rows])
        targets.append(fault.entries()[rows, columns])
        start += size
    weights = stack(equations).T.express(HostMatrix.of(x_checks.algebra, np.hstack(targets)[None]))

    result, chosen = {}, (weights @ own for own in additions)
    for number, (xs, zs) in found.items():
        result[number] = Qubits(xs + stack([next(chosen) for _ in range(len(xs))]) @ zs, zs)
    return result


def _find_embeddings(
    checks: HostMatrix, labels: Indices, syndromes: Sequence[HostMatrix]
) -> Embeddings:
    """A basis of all ways to give each qubit an operator, such that no check has a syndrome.

    A piece is a chain, in which each check joins a few qubits that lie close together. So this
    walks along the chain, and holds a basis of the solutions so far. Of each it needs only the sums
    of syndromes for the checks that are open: those that have begun, and have not yet ended.
    """
    algebra, width = checks.algebra, syndromes[0].width
    order = np.argsort(np.arange(len(labels)) - np.searchsorted(labels, labels), kind="stable")
    entries = _with_short_spans(checks.columns(order))
    ending_at = {int(np.flatnonzero(row)[-1]): check for check, row in enumerate(entries)}

    open_sums: dict[int, HostMatrix] = {}
    steps, count = [], 0
    for place, own in enumerate(syndromes[party] for party in labels[order]):
        # Each operator on this qubit is a new solution.
        for check in {*open_sums, *np.flatnonzero(entries[:, place]).tolist()}:
            so_far = open_sums.get(check, HostMatrix.zeros(algebra, count, width))
            open_sums[check] = stack([so_far, own.scaled(entries[check, place])])
        count, kept = count + len(own), None
        if place in ending_at:
            kept = open_sums.pop(ending_at[place]).relations()
            open_sums, count = {check: kept @ sums for check, sums in open_sums.items()}, len(kept)
        steps.append((kept, len(own)))

    # Going back, each solution turns out to be a combination of those of the step before.
    combinations, found = HostMatrix.identity(algebra, count), []
    for kept, new in reversed(steps):
        if kept is not None:
            combinations = kept.T @ combinations
        combinations, on_qubit = split(combinations, [len(combinations) - new, new])
        found.append(on_qubit.T)
    return [found[::-1][place] for place in np.argsort(order)]


def _with_short_spans(checks: HostMatrix) -> NDArray[np.int32]:
    """Rows of the same span that all begin in different columns, and all end in different ones.

    Then the fewest possible are open at each column.
    """
    rows, p = checks.echelon()[0].entries().astype(np.int32), checks.algebra.prime
    for last in reversed(range(len(rows))):
        # The rows that begin earlier lose nothing if this one clears its last column from them.
        end = np.flatnonzero(rows[last])[-1]
        earlier = np.flatnonzero(rows[:last, end])
        factors = rows[earlier, end] * pow(int(rows[last, end]), -1, p) % p
        rows[earlier] = (rows[earlier] - np.outer(factors, rows[last])) % p
    return rows
