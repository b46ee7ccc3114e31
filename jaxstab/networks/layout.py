"""A network's graph and open legs, as a user gives them."""

from collections import Counter
from collections.abc import Hashable, Mapping
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from jaxstab.base import limits
from jaxstab.base.checks import as_count, is_traced
from jaxstab.errors import InputError, warn
from jaxstab.interop.networkx_graphs import are_graphs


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
        kind = type(graph).__name__
        raise InputError(f"graph must be a NetworkX graph or a list of edges, got {kind}")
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
