"""A network as one list of Pauli measurements, on a register that holds only the open legs.

Measuring a tensor's generators on some free qubits makes that tensor there. Measuring XX and ZZ on
two qubits contracts them, and frees both for a later tensor.
"""

import functools
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from jaxstab.base import limits
from jaxstab.base.checks import as_count
from jaxstab.networks.layout import Layout

_X, _Z = 1, 3


class Schedule(NamedTuple):
    """m measurements of up to k letters, where the largest tensor has k qubits. All are int32."""

    qubits: Any  # (m, k)
    # (m, k): the codes of a contraction, or -1 where the letter is that of a generator.
    letters: Any
    generators: Any  # (m,): row r of the tensor at vertex v is number v k + r.
    open_qubits: Any  # where the boundary ends up


@functools.lru_cache(maxsize=8)
def make_schedule(layout: Layout, bond_qubits: int) -> tuple[Schedule, int]:
    """Also gives the qubits in the register."""
    # Leg 2e and leg 2e + 1 are the ends of edge e, and the open legs follow.
    owners = np.concatenate([np.ravel(layout.edges), layout.boundary]).astype(int)
    degrees = np.bincount(owners, minlength=layout.num_vertices)
    size, bonds = bond_qubits * int(degrees.max()), 2 * len(layout.edges)
    as_count(
        bond_qubits * (len(owners) + bonds) * size,
        "the measurements that contract a network, times the qubits of its largest tensor,",
        maximum=limits.NETWORK_LETTERS,
        advice="take fewer vertices or narrower bonds",
    )
    order = min(_orders(layout), key=lambda order: _most_open_legs(layout, degrees, order))
    register = as_count(
        bond_qubits * _most_open_legs(layout, degrees, order),
        "the number of qubits that are open at once in a network",
        maximum=limits.NETWORK_QUBITS,
        advice="take narrower bonds, a smaller boundary, or a graph with smaller cuts",
    )

    legs_of = np.split(np.argsort(owners, stable=True), np.cumsum(degrees)[:-1])
    free = list(np.arange(register).reshape(-1, bond_qubits))
    held: dict[int, Any] = {}
    rows: list[tuple[Any, int, int]] = []
    for vertex in order[degrees[order] > 0].tolist():
        legs = legs_of[vertex].tolist()
        held |= {leg: free.pop() for leg in legs}
        qubits = np.concatenate([held[leg] for leg in legs])
        rows += [(qubits, -1, vertex * size + row) for row in range(len(qubits))]
        for leg in legs:
            if leg < bonds and leg in held and leg ^ 1 in held:
                free += (ends := [held.pop(leg), held.pop(leg ^ 1)])
                rows += [(pair, code, 0) for pair in np.transpose(ends) for code in (_X, _Z)]

    targets, letters = np.zeros((2, len(rows), size), np.int32)
    for number, (qubits, code, _) in enumerate(rows):
        targets[number, : len(qubits)], letters[number, : len(qubits)] = qubits, code
    generators = np.array([number for *_, number in rows], np.int32)
    open_qubits = np.concatenate([held[leg] for leg in range(bonds, len(owners))])
    return Schedule(targets, letters, generators, open_qubits.astype(np.int32)), register


def _orders(layout: Layout) -> list[NDArray[np.intp]]:
    """Ways to take the vertices: as given, by breadth, which suits lattices, and by depth."""
    from scipy.sparse import coo_array, csgraph

    count, (u, v) = layout.num_vertices, np.array(layout.edges, np.int32).reshape(-1, 2).T
    graph = coo_array((np.ones(len(u)), (u, v)), (count, count)).tocsr()
    by_breadth = csgraph.reverse_cuthill_mckee(graph)
    by_depth = csgraph.depth_first_order(graph, by_breadth[0], False, return_predecessors=False)
    rest = by_breadth[~np.isin(by_breadth, by_depth)]
    return [np.arange(count), by_breadth, np.concatenate([by_depth, rest])]


def _most_open_legs(layout: Layout, degrees: NDArray[np.intp], order: NDArray[np.intp]) -> int:
    """An edge closes two legs, once the later of its vertices is made."""
    later = np.argsort(order)[np.array(layout.edges, int).reshape(-1, 2)].max(-1)
    closed = 2 * np.bincount(later, minlength=len(order))
    return int((np.cumsum(degrees[order] - closed) + closed).max())
