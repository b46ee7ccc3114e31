"""Networks with a uniform random stabilizer state at each vertex.

A uniform state is unchanged by Pauli gates, so the signs of the result are fair coins, whatever
those of the tensors. They are drawn as such, and no outcome of a contraction is needed.
"""

from __future__ import annotations

import functools
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping
from numbers import Integral
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from jax import Array
from numpy.typing import NDArray

from jaxstab import kernels
from jaxstab.algebra import linalg
from jaxstab.base import limits
from jaxstab.base.checks import as_count, is_traced
from jaxstab.base.types import AnyArray, ShapeLike
from jaxstab.bits.matrices import identity
from jaxstab.bits.words import packed_bytes, unpack
from jaxstab.errors import InputError, warn
from jaxstab.interop.networkx_graphs import are_graphs
from jaxstab.runtime.batching import batched
from jaxstab.runtime.paths import xp
from jaxstab.sampling.keys import KEY, Keys, as_key, sample_numbers
from jaxstab.sampling.qubits import uniform_generators
from jaxstab.states.generators import Generators
from jaxstab.states.state import StabilizerState

_X, _Z = 1, 3

if TYPE_CHECKING:
    import networkx


class Layout(NamedTuple):
    """Vertices are numbered from 0. `boundary` has the vertex of each open leg."""

    num_vertices: int
    edges: tuple[tuple[int, int], ...]
    boundary: tuple[int, ...]


def as_layout(graph: Any, boundary: Any) -> Layout:
    if is_traced([graph, boundary] if not isinstance(boundary, Mapping) else graph):
        raise InputError("a network's graph and boundary fix its shape, so they cannot be traced")
    vertices, edges = _read_graph(graph)
    numbers = {vertex: number for number, vertex in enumerate(dict.fromkeys(vertices))}
    legs = _read_boundary(boundary, numbers)
    pairs = tuple((numbers[u], numbers[v]) for u, v in edges)
    return Layout(len(numbers), pairs, tuple(numbers[vertex] for vertex in legs))


def grid(side: int) -> Layout:
    """A square of vertices, with an open leg in place of each missing neighbour, going round."""
    places = np.arange(side**2).reshape(side, side)
    edges = [np.stack([rows[:-1], rows[1:]], -1).reshape(-1, 2) for rows in (places, places.T)]
    boundary = np.concatenate([np.rot90(places, turns)[0] for turns in range(4)])
    pairs = tuple((u, v) for u, v in np.concatenate(edges).tolist())
    return Layout(side**2, pairs, tuple(boundary.tolist()))


def _read_graph(graph: Any) -> tuple[list[Hashable], list[tuple[Hashable, Hashable]]]:
    if not isinstance(graph, list | tuple) and are_graphs(graph):
        if graph.is_directed():
            raise InputError("a network needs an undirected graph; see graph.to_undirected()")
        if any(not np.array_equal(w, 1) for *_, w in graph.edges(data="weight", default=1)):
            warn("weights are ignored; for a wider bond, repeat its edge in a MultiGraph")
        return list(graph), list(graph.edges())
    if isinstance(graph, str | Mapping) or not np.iterable(graph):
        found = type(graph).__name__
        raise InputError(f"graph must be a NetworkX graph or a list of edges, got {found}")
    edges = []
    for position, edge in enumerate(_plain(graph)):
        ends = [*map(_as_vertex, _plain(edge))] if np.iterable(edge) else []
        if len(ends) != 2:
            raise InputError(f"edge {position} must be a pair of vertices, got {edge!r}")
        edges.append((ends[0], ends[1]))
    if any(u != v for u, v in edges) and Counter(edges) == Counter(edge[::-1] for edge in edges):
        warn("every edge is listed in both directions, and so makes two bonds")
    return [vertex for edge in edges for vertex in edge], edges


def _read_boundary(boundary: Any, numbers: dict[Hashable, int]) -> list[Hashable]:
    if isinstance(boundary, str) or not np.iterable(boundary):
        raise InputError(f"boundary must list the vertex of each open leg, got {boundary!r}")
    legs = [*map(_as_vertex, _plain(boundary))]
    # NetworkX's view of vertices is a mapping too, but to their attributes.
    if isinstance(boundary, Mapping) and not hasattr(boundary, "data"):
        counts = [as_count(n, f"the legs of {v!r}", 0, limits.QUBITS) for v, n in boundary.items()]
        legs = [vertex for vertex, count in zip(legs, counts, strict=True) for _ in range(count)]
    if strays := [vertex for vertex in legs if vertex not in numbers]:
        raise InputError(f"the boundary has vertex {strays[0]!r}, which is not in the graph")
    if not legs:
        raise InputError("a network needs an open leg, but the boundary is empty")
    # A set has no order of its own.
    return sorted(legs, key=numbers.__getitem__) if isinstance(boundary, set | frozenset) else legs


def _plain(items: Any) -> Any:
    return items.tolist() if hasattr(items, "tolist") else items


def _as_vertex(name: Any) -> Hashable:
    """Coordinates may come as lists or arrays, and NumPy's integers should read as Python's."""
    if isinstance(name := _plain(name), list | tuple):
        return tuple(map(_as_vertex, name))
    if not isinstance(name, Hashable):
        raise InputError(f"a vertex must be a number, a name or a tuple, got {name!r}")
    return int(name) if isinstance(name, Integral) else name


class Schedule(NamedTuple):
    """m measurements of up to k letters, where the largest tensor has k qubits. All are int32."""

    qubits: Any  # (m, k)
    # (m, k): the codes of a contraction, or -1 where the letter is that of a generator.
    letters: Any
    generators: Any  # (m,): row r of the tensor at vertex v is number v k + r.
    open_qubits: Any  # where the boundary ends up


@functools.lru_cache(maxsize=8)
def make_schedule(layout: Layout, bond_qubits: int) -> tuple[Schedule, int]:
    """One list of Pauli measurements that contracts the network, and the qubits in its register.

    Measuring a tensor's generators on some free qubits makes that tensor there. Measuring XX and ZZ
    on two qubits contracts them, and frees both for a later tensor.
    """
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
            other_end = leg - 1 if leg % 2 else leg + 1
            if leg < bonds and leg in held and other_end in held:
                free += (ends := [held.pop(leg), held.pop(other_end)])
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


def random(
    key: Array,
    graph: networkx.Graph | Iterable[Any],
    boundary: Iterable[Any],
    bond_qubits: int,
    shape: ShapeLike = (),
) -> StabilizerState:
    """A batch of `shape` networks: a uniform state on each vertex, contracted along the edges.

    `graph` is from NetworkX, or lists edges. `boundary` lists the vertex of each open leg, or maps
    vertices to their numbers of open legs. Every leg has `bond_qubits` qubits, and the result has
    those of the open legs, in order. A network that vanishes is treated as in `contract`.

    Entry i, in row-major order, depends only on the key, the network and i.

    >>> js.networks.random(jax.random.key(0), [("a", "b")], ["a", "a", "b"], 4, 100)
    StabilizerState(num_qubits=12, shape=(100,))
    """
    layout, width = as_layout(graph, boundary), as_count(bond_qubits, "bond_qubits", minimum=1)
    return _networks(key, layout, width, sample_numbers(width * len(layout.boundary), shape))


def numbered_grids(
    key: Array, num_qubits: int, numbers: AnyArray, bond_qubits: int
) -> StabilizerState:
    """Square networks with `num_qubits` on their open legs, which go round the four sides."""
    step = 4 * as_count(bond_qubits, "bond_qubits", minimum=1)
    if as_count(num_qubits, "qubits", maximum=limits.NETWORK_QUBITS) % step:
        raise InputError(
            f"a grid of side L has {step} L open qubits when bond_qubits is {bond_qubits}, so "
            f"qubits must be a multiple of {step}, got {num_qubits}"
        )
    return _networks(key, grid(num_qubits // step), bond_qubits, numbers)


def _networks(key: Array, layout: Layout, bond_qubits: int, numbers: AnyArray) -> StabilizerState:
    schedule, register = make_schedule(layout, bond_qubits)
    return _sample(as_key(key), numbers, schedule, vertices=layout.num_vertices, register=register)


def _largest_bytes(schedule: Schedule, vertices: int, register: int) -> int:
    letters = max(schedule.letters.size, vertices * schedule.letters.shape[-1] ** 2)
    return max(4 * letters, packed_bytes(register, 2 * register))


@batched(key=KEY, number="uint32[]", largest=_largest_bytes)
def _sample(
    key: Keys, number: Array, schedule: Schedule, *, vertices: int, register: int
) -> StabilizerState:
    keys, (count, size) = key.fold_in(number), schedule.letters.shape
    # The first qubits of a drawn state, with its first generators, are uniform too.
    numbers = xp.arange(vertices, dtype=xp.uint32)
    each = Keys(keys.data[:, None], keys.generator)
    x, z, _ = uniform_generators(each, numbers, num_qubits=size)
    x, z = (unpack(p.reshape(len(p), vertices * size, -1), size) for p in (x, z))
    drawn = (x ^ 3 * z)[:, schedule.generators].astype(xp.int32)
    codes = xp.where(schedule.letters < 0, drawn, schedule.letters)

    ones, always = identity(register)[None], xp.ones((1, count), bool)
    start = 0 * ones, ones, xp.zeros((1, register), bool)
    (x, z, _), _, _ = kernels.measure_paulis(start, schedule.qubits[None], codes, ~always, always)
    # The other qubits are unentangled. In echelon form, no trace of the schedule is left.
    open_legs = [kernels.take_columns(p, schedule.open_qubits[None], register) for p in (x, z)]
    num_qubits = len(schedule.open_qubits)
    x, z = xp.split(linalg.echelon(xp.concatenate(open_legs, -1))[:, :num_qubits], 2, -1)
    signs = keys.fold_in([vertices]).bits((num_qubits,)) & 1 == 1
    return StabilizerState(Generators(x, z, signs))
