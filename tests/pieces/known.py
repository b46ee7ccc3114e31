"""States whose pieces are known, because they were built from them."""

from collections import Counter

import numpy as np

import jaxstab as js
from tests.oracles import pieces as oracle
from tests.oracles import qudits, states

# Irreducible polynomials for each p, other than x and x - 1.
PRIMES = {
    # x² + x + 1, both cubics, and two of degree 4.
    2: (0b111, 0b1011, 0b1101, 0b10011, 0b11111),
    # x + 1, x² + 1, x² + x + 2 and x³ + 2x + 1.
    3: (4, 10, 14, 34),
    # x + 1, x + 2, x + 3 and x² + 2.
    5: (6, 7, 8, 27),
    # x + 1, x + 4 and x² + 1.
    7: (8, 11, 50),
    # x + 5, x + 16,000 and x² - 2, since 16,381 is 5 modulo 8.
    16381: (16386, 32381, 16381**2 + 16379),
}


def power(prime, exponent, p=2):
    return oracle.multiply(*[prime] * exponent, p=p)


def chain(num_qubits, order=(0, 1, 2, 3), has_weak_cut=False, p=2):
    """A piece without a polynomial, with its parties in this order."""
    parts = oracle.words(num_qubits, p ** (num_qubits // 4) if has_weak_cut else None, p)
    return oracle.graph_of([parts[party] for party in order], p), None


def perfect(prime, exponent=1, p=2):
    f = power(prime, exponent, p)
    return oracle.graph_of(oracle.words(4 * (len(oracle.digits(f, p)) - 1), f, p), p), f


def random_piece(rng, most_qubits, p=2):
    if most_qubits >= 16 and rng.random() < 0.3:
        return perfect(int(rng.choice(PRIMES[p])), int(rng.integers(1, most_qubits // 16 + 1)), p)
    size = int(rng.integers(1, most_qubits + 1))
    return chain(size, rng.permutation(4), size % 4 == 0 and rng.random() < 0.6, p)


def disguised(rng, graphs, num_parties, d=None):
    """The product of labelled graphs and its partition: of qubits with signs, or of qudits."""
    x, z, labels = oracle.disguised_product(rng, graphs, d or 2)
    partition = js.Partition.from_labels(labels, num_parties)
    if d:
        return js.qudits.QuditState.from_check_matrix(x, z, d), partition
    return js.StabilizerState.from_check_matrix(x, z, rng.integers(2, size=len(x))), partition


def product(rng, pieces, num_qubits=0, d=None):
    """The state and partition, filled up with unentangled qubits to share compiled shapes."""
    missing = num_qubits - sum(len(labels) for (_, labels), _ in pieces)
    return disguised(rng, [graph for graph, _ in [*pieces, *[chain(1)] * missing]], 4, d)


def expected(pieces, p=2):
    """Each piece by its parties' sizes, its entropies and its polynomial."""
    return Counter(
        (tuple(np.bincount(graph[1], minlength=4)), oracle.entropies(*graph, p), f)
        for graph, f in pieces
    )


def check_gates(state, partition, gates, after):
    """That they stay inside the parties and turn the state into the other: in Stim, or modulo p."""
    labels, d = np.asarray(partition.labels), getattr(state, "d", 2)
    assert len(gates) == partition.num_parties
    rows = qudits.after_tableaux(*state.to_check_matrix()[:2], labels, gates, d)
    wanted = np.hstack(after.to_check_matrix()[:2])
    np.testing.assert_array_equal(qudits.echelon(rows, d), qudits.echelon(wanted, d))
    if not isinstance(state, js.StabilizerState):
        return
    circuit = gates.to_stim()
    assert states.stabilizes(after.to_paulis(), *states.after(state.to_paulis(), str(circuit)))
    for gate in circuit:
        assert all(len({labels[t.value] for t in group}) == 1 for group in gate.target_groups())
    x2x, x2z, z2x, z2z, *signs = circuit.to_tableau().to_numpy()
    whole = np.column_stack([np.block([[x2x, x2z], [z2x, z2z]]), np.hstack(signs)])
    for party, tableau in enumerate(gates):
        own = np.tile(labels == party, 2)
        np.testing.assert_array_equal(tableau, whole[np.ix_(own, [*own, True])])


def found(decomposition):
    return Counter(
        {
            (tuple(piece.partition.sizes.tolist()), piece.entropies, piece.polynomial): count
            for piece, count in decomposition.items()
        }
    )
