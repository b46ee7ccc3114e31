"""The pieces of four parties, written out from their definition, and products of them."""

import numpy as np

from tests.oracles import gf2


def companion(polynomial):
    degree = polynomial.bit_length() - 1
    matrix = np.eye(degree, k=-1, dtype=int)
    matrix[:, -1] = [polynomial >> j & 1 for j in range(degree)]
    return matrix


def multiply(*polynomials):
    product = np.ones(1, int)
    for polynomial in polynomials:
        product = np.convolve(product, [int(digit) for digit in f"{polynomial:b}"]) % 2
    return int("".join(map(str, product)), 2)


def words(num_qubits, polynomial=None):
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
        parts = x, y, x + y, x + y @ companion(polynomial).T
    else:
        parts = x, x + y_first, x + y_last, x + y_first + y_last
    return [part % 2 for part in parts]


def graph_of(parts):
    """A graph with the entanglement of the uniform sum over those words, and its labels."""
    code = gf2.echelon(np.hstack(parts).astype(np.uint8))
    graph = np.zeros((code.shape[1],) * 2, np.uint8)
    graph[code.argmax(1)] = code
    np.fill_diagonal(graph, 0)
    return graph | graph.T, np.repeat(range(4), [part.shape[1] for part in parts])


def entropies(graph, labels):
    """Of A, B, C, D, AB, AC and AD."""
    regions = [np.isin(labels, parties) for parties in (0, 1, 2, 3, (0, 1), (0, 2), (0, 3))]
    return tuple(gf2.rank(graph[np.ix_(region, ~region)]) for region in regions)


def disguised_product(rng, graphs):
    """The x and z of a product of labelled graphs, after random Cliffords inside the parties.

    The qubits are shuffled, and the generators mixed. The labels come third.
    """
    labels = np.concatenate([own for _, own in graphs])
    size, start = len(labels), 0
    x, z = np.eye(size, dtype=np.uint8), np.zeros((size, size), np.uint8)
    for graph, _ in graphs:
        z[start : start + len(graph), start : start + len(graph)] = graph
        start += len(graph)
    for _ in range(4 * size.bit_length()):
        h, s = rng.random((2, size)) < 0.5
        x[:, h], z[:, h] = z[:, h], x[:, h]
        z[:, s] ^= x[:, s]
        for party in range(4):
            qubits = rng.permutation(np.flatnonzero(labels == party))
            controls, targets = qubits[: len(qubits) // 2 * 2].reshape(2, -1)
            x[:, targets] ^= x[:, controls]
            z[:, controls] ^= z[:, targets]
        sources, targets = rng.permutation(size)[: size // 2 * 2].reshape(2, -1)
        x[targets] ^= x[sources]
        z[targets] ^= z[sources]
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
