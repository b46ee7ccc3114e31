"""States whose pieces are known, because they were built from them."""

from collections import Counter

import numpy as np

import jaxstab as js
from tests.oracles import pieces as oracle

# x² + x + 1, both cubics, and two of degree 4.
PRIMES = (0b111, 0b1011, 0b1101, 0b10011, 0b11111)


def power(prime, exponent):
    return oracle.multiply(*[prime] * exponent)


def chain(num_qubits, order=(0, 1, 2, 3), has_weak_cut=False):
    """A piece without a polynomial, with its parties in this order."""
    parts = oracle.words(num_qubits, 1 << num_qubits // 4 if has_weak_cut else None)
    return oracle.graph_of([parts[party] for party in order]), None


def perfect(prime, exponent=1):
    f = power(prime, exponent)
    return oracle.graph_of(oracle.words(4 * (f.bit_length() - 1), f)), f


def random_piece(rng, most_qubits):
    if most_qubits >= 16 and rng.random() < 0.3:
        return perfect(int(rng.choice(PRIMES)), rng.integers(1, most_qubits // 16 + 1))
    size = int(rng.integers(1, most_qubits + 1))
    return chain(size, rng.permutation(4), size % 4 == 0 and rng.random() < 0.6)


def product(rng, pieces, num_qubits=0):
    """The state and partition, filled up with unentangled qubits to share compiled shapes."""
    missing = num_qubits - sum(len(labels) for (_, labels), _ in pieces)
    graphs = [graph for graph, _ in [*pieces, *[chain(1)] * missing]]
    x, z, labels = oracle.disguised_product(rng, graphs)
    signs = rng.integers(2, size=len(labels))
    return js.StabilizerState.from_check_matrix(x, z, signs), js.Partition.from_labels(labels, 4)


def expected(pieces):
    """Each piece by its parties' sizes, its entropies and its polynomial."""
    return Counter(
        (tuple(np.bincount(graph[1], minlength=4)), oracle.entropies(*graph), f)
        for graph, f in pieces
    )


def found(decomposition):
    return Counter(
        {
            (tuple(piece.partition.sizes.tolist()), piece.entropies, piece.polynomial): count
            for piece, count in decomposition.items()
        }
    )
