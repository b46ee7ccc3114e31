"""The pieces of four parties, written out from their definition, and products of them.

Digit j of a polynomial, in base p, is its coefficient of x^j.
"""

import numpy as np

from tests.oracles import gf2, qudits


def digits(polynomial, p):
    return [polynomial % p, *digits(polynomial // p, p)] if polynomial else []


def companion(polynomial, p=2):
    *lower, _ = digits(polynomial, p)
    matrix = np.eye(len(lower), k=-1, dtype=int)
    matrix[:, -1] = np.negative(lower) % p
    return matrix


def multiply(*polynomials, p=2):
    product = np.ones(1, int)
    for polynomial in polynomials:
        product = np.convolve(product, digits(polynomial, p)) % p
    return sum(digit * p**j for j, digit in enumerate(product.tolist()))


def words(num_qubits, polynomial=None, p=2):
    """What A, B, C and D hold, for bit strings x and y: four matrices, with a row for each bit.

    For a multiple of four qubits, no polynomial means the symmetric piece.
    """
    h, extra = divmod(num_qubits, 4)
    lengths = [(h, h if polynomial else h - 1), (h + 1, h), (h + 1, h), (h + 1, h + 1)][extra]
    x, y = np.hsplit(np.eye(sum(lengths), dtype=int), lengths[:1])
    zero = np.zeros((sum(lengths), 1), int)
    y_first, y_last = np.hstack([y, zero]), np.hstack([zero, y])
    if extra == 1:
        parts = x, y, y + x[:, :-1], y + x[:, 1:]
    elif extra == 2:
        parts = x, y, y + x[:, :-1], x + y_last
    elif extra == 3:
        parts = x, y, x + y, x[:, :-1] + y[:, 1:]
    elif polynomial:
        parts = x, y, x + y, x + y @ companion(polynomial, p).T
    else:
        parts = x, x + y_first, x + y_last, x + y_first + y_last
    return [part % p for part in parts]


def graph_of(parts, p=2):
    """A graph with the entanglement of the uniform sum over those words, and its labels."""
    code = qudits.echelon(np.hstack(parts), p)
    graph = np.zeros((code.shape[1],) * 2, int)
    graph[(code != 0).argmax(1)] = code
    np.fill_diagonal(graph, 0)
    return graph + graph.T, np.repeat(range(len(parts)), [part.shape[1] for part in parts])


def ghz(parties):
    """A star, with a vertex in each of these parties."""
    graph = np.zeros((len(parties),) * 2, int)
    graph[0, 1:] = graph[1:, 0] = 1
    return graph, np.array(parties)


def ring(parties):
    """From five parties on, it has no stabilizer on two of them, and so nothing splits off."""
    graph = np.roll(np.eye(len(parties), dtype=int), 1, 0)
    return graph + graph.T, np.array(parties)


def entropies(graph, labels, p=2):
    """Of A, B, C, D, AB, AC and AD."""
    regions = [np.isin(labels, parties) for parties in (0, 1, 2, 3, (0, 1), (0, 2), (0, 3))]
    return tuple(len(qudits.echelon(graph[np.ix_(own, ~own)], p)) for own in regions)


def disguised_product(rng, graphs, p=2):
    """The x and z of a product of labelled graphs, after random Cliffords inside the parties.

    The qubits are shuffled, and the generators mixed. The labels come third.
    """
    labels = np.concatenate([own for _, own in graphs])
    size, start, dtype = len(labels), 0, np.int8 if p < 8 else np.int32
    x, z = np.eye(size, dtype=dtype), np.zeros((size, size), dtype)
    for graph, _ in graphs:
        z[start : start + len(graph), start : start + len(graph)] = graph
        start += len(graph)
    for _ in range(4 * size.bit_length()):
        h = rng.random(size) < 0.5
        x[:, h], z[:, h] = -z[:, h], x[:, h]
        z += rng.integers(p, size=size, dtype=dtype) * x
        for party in np.unique(labels):
            qubits = rng.permutation(np.flatnonzero(labels == party))
            controls, targets = qubits[: len(qubits) // 2 * 2].reshape(2, -1)
            x[:, targets] += x[:, controls]
            z[:, controls] -= z[:, targets]
        x, z = x % p, z % p
        sources, targets = rng.permutation(size)[: size // 2 * 2].reshape(2, -1)
        x[targets], z[targets] = (x[targets] + x[sources]) % p, (z[targets] + z[sources]) % p
    order = rng.permutation(size)
    return x[:, order], z[:, order], labels[order]


def followed_chains(graph, labels, stages):
    """The counts of `follow_chains`, row by row, and the echelon form of all heads."""
    size = len(graph)

    def as_integer(bits):
        return sum(int(bit) << j for j, bit in enumerate(bits))

    def syndrome(head, region):
        chosen = np.array([head >> j & 1 for j in range(size)])
        return as_integer(chosen @ (graph * (region[:, None] != region)) % 2)

    def insert(span, row):
        while row & -row in span:
            row ^= span[row & -row]
        if row:
            span[row & -row] = row
        return row

    def heads_among(rows):
        return [row >> size for row in rows if row and row % (1 << size) == 0]

    cut, heads, counts = {}, [], []
    for side in (labels < 2, labels >= 2):
        units = [1 << u for u in np.flatnonzero(side).tolist()]
        heads.append(heads_among([insert(cut, syndrome(u, side) | u << size) for u in units]))
    spans = [dict(cut), dict(cut)]
    for stage in range(stages):
        counts.append([])
        for side, span in enumerate(spans):
            whole = [insert(span, head << size) or stage == 0 for head in heads[side]]
            halves = [insert(span, syndrome(head, labels == 2 * side)) for head in heads[side]]
            heads[side] = heads_among(halves)
            ranks = [sum(map(bool, rows)) for rows in (whole, halves)]
            counts[-1].append([len(whole), *ranks, len(heads[side])])
        heads.reverse()
    found = [[head >> j & 1 for j in range(size)] for head in heads_among(spans[0].values())]
    return counts, gf2.echelon(np.array(found, np.uint8).reshape(-1, size))
