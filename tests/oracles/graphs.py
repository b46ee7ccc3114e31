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


def product_overlap(graph, eigenstates):
    """[zero, log2 |a|², phase in eighths] of a = <e_0 e_1 …|G>, as a Gauss sum Σ_x i^Q(x)."""
    is_one, is_left = eigenstates == 5, eigenstates < 4
    eighths, log2 = 2 * int(graph[is_one][:, is_one].sum()), -len(graph) - int(is_left.sum())
    linear = np.array([0, 2, 3, 1, 0, 0])[eigenstates] + 2 * graph[is_one].sum(0, dtype=int)
    edges = graph.astype(bool)

    def take(u):
        is_left[u] = False
        return edges[u] & is_left, int(linear[u] % 4)

    while is_left.any():
        odd = np.flatnonzero(is_left & (linear % 2 == 1))
        a, alpha = take(odd[-1] if odd.size else np.flatnonzero(is_left)[-1])
        if odd.size:
            edges[a] ^= a
            linear, eighths, log2 = linear - alpha * a, eighths + 2 - alpha, log2 + 1
            continue
        log2 += 2
        if not a.any() and alpha:
            return [1, 0, 0]
        if a.any():
            b, beta = take(np.flatnonzero(a)[-1])
            edges[a] ^= b
            edges[b] ^= a
            linear, eighths = linear + 2 * (a & b) + alpha * b + beta * a, eighths + alpha * beta
    return [0, log2, eighths % 8]
