"""Splits unentangled qubits, Bell pairs and GHZ states off a state of any number of parties.

The first two are the GHZ states of one party and of two. Each has the stabilizers X…X and Z Z⁻¹.
docs/algorithms.md explains the method.
"""

import functools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from jaxstab.algebra.host import HostMatrix, stack
from jaxstab.pieces.remainder import Qubits, Remainder

# The parties that were taken in, those that are undecided, and the Xs and Zs that remain possible.
_Branch = tuple[list[int], list[int], HostMatrix, HostMatrix]


class Copies(NamedTuple):
    """Some GHZ states of the same parties. The first party's qubits of all of them come first."""

    parties: tuple[int, ...]
    qubits: Qubits

    @property
    def number(self) -> int:
        return len(self.qubits.xs) // len(self.parties)


def take_ghz_states(remainder: Remainder, most_parties: int | None = None) -> list[Copies]:
    """All that have at most so many parties. Without a bound, this leaves the state's core."""
    found = []

    def take(factor: dict[int, Qubits]) -> None:
        if any(len(qubits.xs) for qubits in factor.values()):
            found.append(Copies(tuple(factor), remainder.take(factor)))

    everyone = range(len(remainder.parties))
    for party in everyone:
        take(_find_unentangled(remainder, party))
    for party in everyone:
        neighbours = _find_neighbours(remainder, party)
        if not _may_share_any(remainder, party, neighbours):
            continue
        for other in neighbours:
            take(_find_bell_pairs(remainder, party, other))
        for parties in sorted(_find_sets(remainder, party, neighbours)):
            if most_parties is None or len(parties) <= most_parties:
                take(_find_ghz_states(remainder, parties))
    return found


def _find_unentangled(remainder: Remainder, number: int) -> dict[int, Qubits]:
    party, (xs,) = remainder.parties[number], remainder.stabilizers([number])
    zs = (xs @ party.form).T.express(HostMatrix.identity(remainder.algebra, len(xs)))
    # Adding stabilizers to their partners makes those commute with each other.
    return {number: Qubits(xs, zs - party.commutators(zs, zs).above_diagonal() @ xs)}


def _find_neighbours(remainder: Remainder, number: int) -> list[int]:
    """The later parties that share a stabilizer with this one, and with no third party."""
    own, *later = (party.syndromes for party in remainder.parties[number:])
    heights = np.array(list(map(len, later)), int)
    if not (len(own) and heights.any()):
        return []
    # The syndromes of such a party become dependent, once those of this one are divided out.
    quotient, starts = stack(later).modulo(own), np.cumsum(heights) - heights
    ranks = heights.copy()
    for height in np.unique(heights[heights > 0]):
        alike = heights == height
        ranks[alike] = quotient.ranks(starts[alike, None] + np.arange(height))
    return (number + 1 + np.flatnonzero(ranks < heights)).tolist()


def _may_share_any(remainder: Remainder, first: int, neighbours: list[int]) -> bool:
    """The X and the Z of a pair or a GHZ state are halves of stabilizers among the neighbours."""
    if not neighbours:
        return False
    halves = next(remainder.stabilizers([first, *neighbours]))
    return remainder.parties[first].commutators(halves, halves).any()


def _find_bell_pairs(remainder: Remainder, first: int, second: int) -> dict[int, Qubits]:
    """Each is two stabilizers of these parties, whose halves do not commute."""
    on_first, on_second = remainder.stabilizers([first, second])
    form = remainder.parties[first].commutators(on_first, on_first)
    # An alternating form is invertible on any basis of its rows.
    chosen = form.spanning_rows()
    ones = HostMatrix.identity(remainder.algebra, len(form))
    xs, zs = ones[chosen].paired_up(form[chosen].columns(chosen))
    return {
        first: Qubits(xs @ on_first, zs @ on_first),
        second: Qubits(xs @ on_second, -zs @ on_second),
    }


def _find_sets(remainder: Remainder, first: int, neighbours: list[int]) -> Iterator[list[int]]:
    """The sets of parties with a GHZ state that begin with `first`, which must have no pairs.

    The search takes each neighbour in or leaves it out. A branch goes on only while some Z on the
    first party has a Z Z⁻¹ with all that were taken in, and fails to commute with some stabilizer
    that avoids all that were left out. Such Zs of different branches are independent, so at no
    depth are there more branches than the first party has operators.
    """
    party = remainder.parties[first]
    links = {other: next(remainder.stabilizers([first, other])) for other in neighbours}
    undecided = [other for other in neighbours if len(links[other])]

    def find_xs(others: list[int]) -> HostMatrix:
        return next(remainder.stabilizers([first, *others]))

    any_z = HostMatrix.identity(remainder.algebra, len(party.form))
    branches: list[_Branch] = [([], undecided, find_xs(undecided), any_z)]
    while branches:
        taken_in, undecided, xs, zs = branches.pop()
        if not party.commutators(xs, zs).any():
            continue
        if not undecided:
            yield [first, *taken_in]
            continue
        other, *rest = undecided
        linked = _intersect(zs, links[other])
        branches.append(([*taken_in, other], rest, xs, linked))
        # A Z that has a link to a party commutes with every stabilizer that avoids that party.
        if len(linked) < len(zs):
            branches.append((taken_in, rest, find_xs(taken_in + rest), zs))


def _find_ghz_states(remainder: Remainder, parties: list[int]) -> dict[int, Qubits]:
    first, *others = parties
    links = [tuple(remainder.stabilizers([first, other])) for other in others]
    first_zs = functools.reduce(_intersect, (on_first for on_first, _ in links))
    first_xs, *other_xs = remainder.stabilizers(parties)

    # Choose as many of the X…X and of the Zs as pair up, and make them dual bases.
    pairing = remainder.parties[first].commutators(first_xs, first_zs)
    rows = pairing.spanning_rows()
    by_z = pairing[rows].T
    columns = by_z.spanning_rows()
    first_xs, first_zs = first_xs[rows], by_z[columns].inverse() @ first_zs[columns]

    found = {}
    for other, (on_first, on_other), xs in zip(others, links, other_xs, strict=True):
        xs, zs = xs[rows], -on_first.express(first_zs) @ on_other
        # Adding Z Z⁻¹ makes the Xs of different copies commute here, and so at last on the first.
        added = remainder.parties[other].commutators(xs, xs).above_diagonal()
        found[other], first_xs = Qubits(xs + added @ zs, zs), first_xs - added @ first_zs
    return {first: Qubits(first_xs, first_zs), **found}


def _intersect(first: HostMatrix, second: HostMatrix) -> HostMatrix:
    """A basis of what two bases both span."""
    return stack([first, second]).relations().columns(slice(len(first))) @ first
