"""Multi-invariants from amplitudes."""

import itertools
import math

import numpy as np

from tests.oracles import states


def by_definition(vector, dims, permutations):
    """One term for each basis state of the kets. On party a, ket i meets bra σ_a[i]."""
    psi, replicas = np.reshape(vector, dims), len(permutations[0])
    total = 0
    for kets in itertools.product(np.ndindex(*dims), repeat=replicas):
        bras = np.empty((replicas, len(dims)), int)
        for party, permutation in enumerate(permutations):
            for i in range(replicas):
                bras[permutation[i], party] = kets[i][party]
        total += math.prod(
            psi[ket] * psi[tuple(bra)].conj() for ket, bra in zip(kets, bras, strict=True)
        )
    return total


def by_einsum(psi, permutations):
    """The same sum for a tensor with one axis per party, in an order that NumPy chooses."""
    parties, replicas = np.shape(permutations)
    operands = []
    for i in range(replicas):
        operands += [psi, [int(a * replicas + permutations[a][i]) for a in range(parties)]]
        operands += [psi.conj(), [a * replicas + i for a in range(parties)]]
    return np.einsum(*operands, [], optimize=("greedy", 2**26))


def of_state(paulis, labels, permutations):
    """(sign, log2) of a stabilizer state's invariant, from Stim's amplitudes."""
    psi = states.vector(paulis).reshape((2,) * len(labels)).transpose(np.argsort(labels))
    psi = psi.reshape(2 ** np.bincount(labels, minlength=len(permutations)))
    value = by_einsum(psi, permutations)
    if abs(value) < 1e-13:
        return 0, 0
    sign, log2 = int(np.sign(value.real)), round(math.log2(abs(value)))
    assert abs(value / (sign * 2.0**log2) - 1) < 1e-6
    return sign, log2


def haar_mean(dims, permutations):
    """Σ_π Π_a d_a^cycles(σ_a π) / (d (d + 1) … (d + n - 1))."""
    replicas = len(permutations[0])
    total = sum(
        math.prod(
            dim ** _count_cycles([sigma[k] for k in pi])
            for dim, sigma in zip(dims, permutations, strict=True)
        )
        for pi in itertools.permutations(range(replicas))
    )
    return total / math.prod(math.prod(dims) + k for k in range(replicas))


def _count_cycles(permutation):
    unseen, cycles = set(permutation), 0
    while unseen:
        k, cycles = min(unseen), cycles + 1
        while k in unseen:
            unseen.remove(k)
            k = permutation[k]
    return cycles
