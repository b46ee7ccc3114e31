"""NetworkX graphs to adjacency matrices and local Cliffords, and back."""

import re
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxstab.base.checks import check_bit_matrix
from jaxstab.base.extras import comes_from, require
from jaxstab.errors import InputError, warn

# A vertex's gates, as a product such as "HSZ".
_ATTRIBUTE = "clifford"
_ADVICE = "to choose the order, number them with networkx.relabel_nodes"


def are_graphs(value: Any) -> bool:
    """Whether this is a NetworkX graph, or a list of them."""
    items = value if isinstance(value, list | tuple) and value else [value]
    return all(comes_from(item, "networkx") and hasattr(item, "adj") for item in items)


def read_graphs(value: Any) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """The adjacency, (..., V, V), and the gates (h, s, z), (3, ..., V)."""
    if not isinstance(value, list | tuple):
        return _read_graph(value)
    adjacencies, gates = zip(*map(_read_graph, _as_batch(value)), strict=True)
    return np.stack(adjacencies), np.stack(gates, 1)


def _as_batch(value: Any) -> Any:
    for position, graph in enumerate(value):
        if len(graph) != len(value[0]):
            raise InputError(
                f"a batch needs graphs of one size, but graph {position} has {len(graph)} "
                f"vertices and graph 0 has {len(value[0])}"
            )
    check_bit_matrix((len(value), len(value[0]), len(value[0])), "the graphs' adjacency")
    orders = {tuple(_in_order(graph, quietly=True)) for graph in value}
    if len(orders) > len(set(map(frozenset, orders))):
        warn(f"the graphs have the same vertices in different orders; {_ADVICE}")
    return value


def read_weights(value: Any, d: int) -> NDArray[np.uint32]:
    """The weight between each two vertices modulo d, (..., V, V). Parallel edges add up."""
    if isinstance(value, list | tuple):
        return np.stack([read_weights(graph, d) for graph in _as_batch(value)])
    qudit = _number_vertices(value, entry_bytes=8)
    weights = np.zeros((len(qudit), len(qudit)), np.uint32)
    for u, v, weight in value.edges(data="weight", default=1):
        if not _is_whole(weight):
            raise InputError(f"the weight of {(u, v)} must be a whole number, got {weight!r}")
        # In Python's integers, which never wrap.
        total = (int(weights[qudit[u], qudit[v]]) + int(weight)) % d
        weights[qudit[u], qudit[v]] = weights[qudit[v], qudit[u]] = total
    return weights


def has_whole_weights(graph: Any) -> bool:
    """Whether some edge has a weight, and every weight is a whole number."""
    weights = [weight for _, _, weight in graph.edges(data="weight") if weight is not None]
    return bool(weights) and all(map(_is_whole, weights))


def _is_whole(weight: Any) -> bool:
    if isinstance(weight, float | np.floating):
        # Past its mantissa, a float no longer says which integer was meant.
        exact = 2.0 ** np.finfo(type(weight)).nmant
        return abs(float(weight)) <= exact and float(weight).is_integer()
    return isinstance(weight, Real | np.bool_) and weight == int(weight)  # type: ignore[arg-type]


def _number_vertices(graph: Any, entry_bytes: int = 1) -> dict[Any, int]:
    if graph.is_directed():
        raise InputError("a graph state needs an undirected graph; see graph.to_undirected()")
    check_bit_matrix((len(graph), len(graph) * entry_bytes), "the graph's adjacency")
    return {node: number for number, node in enumerate(_in_order(graph))}


def write_graph(adjacency: Any, *gates: Any) -> Any:
    graph = require("networkx", "networkx").Graph()
    for vertex, bits in enumerate(zip(*gates, strict=True)):
        product = "".join(letter for letter, bit in zip("HSZ", bits, strict=True) if bit)
        graph.add_node(vertex, **{_ATTRIBUTE: product})
    graph.add_edges_from(np.argwhere(np.triu(adjacency)).tolist())
    return graph


def _read_graph(graph: Any) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    qubit = _number_vertices(graph)
    adjacency, gates = np.zeros((len(qubit),) * 2, bool), np.zeros((3, len(qubit)), bool)
    for u, v in graph.edges():
        if u == v:
            raise InputError(f"the graph has a loop at vertex {u!r}")
        if adjacency[qubit[u], qubit[v]]:
            raise InputError(f"the graph has several edges between {u!r} and {v!r}")
        adjacency[qubit[u], qubit[v]] = adjacency[qubit[v], qubit[u]] = True
    if absent := [edge[:2] for edge in graph.edges(data="weight") if np.array_equal(edge[2], 0)]:
        warn(f"weights are ignored, so {absent[0]} is an edge, though its weight is 0")
    for node, product in graph.nodes(data=_ATTRIBUTE, default=""):
        if not (isinstance(product, str) and re.fullmatch("H?S?Z?", product)):
            raise InputError(
                f'{_ATTRIBUTE} of vertex {node!r} must be part of "HSZ", got {product!r}'
            )
        gates[:, qubit[node]] = [letter in product for letter in "HSZ"]
    return adjacency, gates


def _in_order(graph: Any, quietly: bool = False) -> list[Any]:
    """NetworkX lists vertices as edges first mention them, which would scramble numbered ones."""
    nodes = list(graph)
    numbers = list(map(_as_number, nodes))
    if None not in numbers and len(set(numbers)) == len(nodes):
        return [node for _, node in sorted(zip(numbers, nodes, strict=True))]
    # Names such as q0 or (0, 1) suggest an order, but their user may have meant the graph's.
    names = list(map(str, nodes))
    indices = [[int(digits) for digits in re.findall("-?[0-9]{1,18}", name)] for name in names]
    alike = len({re.sub("-?[0-9]+", "", name) for name in names}) == 1
    if alike and indices != sorted(indices) and not quietly:
        shown = ", ".join(map(repr, nodes[:6])) + (", ..." if len(nodes) > 6 else "")
        warn(f"vertices become qubits in the graph's own order, which is {shown}; {_ADVICE}")
    return nodes


def _as_number(node: Any) -> int | None:
    """Of a vertex such as 2, 2.0 or "2", as NetworkX reads them from files."""
    text = node.decode(errors="replace") if isinstance(node, bytes) else str(node)
    found = re.fullmatch(r"\s*(-?[0-9]{1,18})(\.0*)?\s*", text)
    return int(node) if isinstance(node, Integral) else int(found[1]) if found else None
