"""Graph states as amplitudes."""

import numpy as np

# +X, -X, +Y, -Y, +Z, -Z
KETS = np.array([[1, 1], [1, -1], [1, 1j], [1, -1j], [2**0.5, 0], [0, 2**0.5]]) / 2**0.5


def vector(adjacency):
    """Each basis state has the sign (-1)^(edges between its ones)."""
    size = len(adjacency)
    bits = np.arange(2**size)[:, None] >> np.arange(size)[::-1] & 1
    return (-1.0) ** (bits @ np.triu(adjacency) * bits).sum(1) / 2 ** (size / 2)


def all_graphs(size):
    pairs = size * (size - 1) // 2
    upper = np.zeros((2**pairs, size, size), np.uint8)
    upper[:, *np.triu_indices(size, 1)] = np.arange(2**pairs)[:, None] >> np.arange(pairs) & 1
    return upper | upper.swapaxes(1, 2)


def random_graphs(rng, count, size):
    upper = np.triu(rng.random((count, size, size)) < rng.random((count, 1, 1)), 1)
    return (upper | upper.swapaxes(1, 2)).astype(np.uint8)


def complemented(graph, vertex):
    return graph ^ np.outer(graph[vertex], graph[vertex]) ^ np.diag(graph[vertex])


def orbit(graph):
    """The bytes of every graph that local complementations reach."""
    found, waiting = {graph.tobytes()}, [graph]
    while waiting:
        last = waiting.pop()
        for other in (complemented(last, vertex) for vertex in range(len(graph))):
            if other.tobytes() not in found:
                found.add(other.tobytes())
                waiting.append(other)
    return found
