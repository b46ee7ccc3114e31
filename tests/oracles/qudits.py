"""Qudit states as amplitudes, and their check matrices under local gates."""

import functools
import itertools
import json
import math
from pathlib import Path

import numpy as np

# From an independent implementation.
CASES = json.loads((Path(__file__).parent / "qudit-cases.json").read_text())
# Five qutrits, and five permutations, for which Z = i · 3^(-19/2).
WITH_A_PHASE = np.array(
    [[0, 1, 0, 1, 1], [1, 0, 0, 2, 1], [0, 0, 0, 1, 1], [1, 2, 1, 0, 2], [1, 1, 1, 2, 0]]
)
PHASE_PERMUTATIONS = [list(map(int, row)) for row in ["01234", "10432", "42031", "23104", "04312"]]


def random_graph(rng, size, d, *batch):
    """Many of its weights share a factor with d."""
    divisors = [k for k in range(1, d) if d % k == 0]
    weights = rng.integers(d, size=(*batch, size, size)) * rng.choice(
        divisors, (*batch, size, size)
    )
    upper = np.triu(weights % d, 1)
    return upper + upper.mT


def graph_vector(weights, d):
    digits = np.indices((d,) * len(weights)).reshape(len(weights), -1)
    exponents = (np.triu(weights) @ digits * digits).sum(0)
    return np.exp(2j * np.pi * exponents / d) / d ** (len(weights) / 2)


def stabilized_vector(x, z, d):
    """A joint eigenvector of the generators. Which one it is changes only local Pauli gates."""
    shift, clock = np.roll(np.eye(d), 1, 0), np.diag(np.exp(2j * np.pi * np.arange(d) / d))
    power = np.linalg.matrix_power
    mixture = sum(
        weight
        * functools.reduce(
            np.kron, [power(shift, a) @ power(clock, b) for a, b in zip(*row, strict=True)]
        )
        for weight, *row in zip(
            np.random.default_rng(0).normal(size=(len(x), 2)) @ [1, 1j], x % d, z % d, strict=True
        )
    )
    return np.linalg.eigh(mixture + mixture.conj().T)[1][:, 0]


def by_party(vector, d, labels, num_parties):
    """The amplitudes with one axis for each party."""
    tensor = vector.reshape((d,) * len(labels)).transpose(np.argsort(labels, stable=True))
    return tensor.reshape(d ** np.bincount(labels, minlength=num_parties))


def entropy(vector, d, region):
    values = np.linalg.svd(by_party(vector, d, 1 - np.asarray(region, int), 2), compute_uv=False)
    return np.log((values > 1e-9).sum()) / np.log(d)


def disguised(rng, weights, d):
    """(x, z) of a graph state after random local Clifford gates, with its generators mixed."""
    size = len(weights)
    x, z = np.eye(size, dtype=int), np.array(weights)
    for _ in range(3):
        x, z = -(z + rng.integers(d, size=size) * x) % d, x
    rows = np.hstack([x, z])
    for target, source in itertools.permutations(range(size), 2):
        rows[target] = (rows[target] + rng.integers(d) * rows[source]) % d
    return np.hsplit(rows, 2)


def span(rows, d):
    """Every combination of the rows."""
    choices = np.indices((d,) * len(rows)).reshape(len(rows), -1).T
    return frozenset(map(tuple, (choices @ rows % d).tolist()))


def echelon(matrix, p):
    """The reduced rows that are not zero, modulo a prime."""
    rows, count = np.array(matrix, np.int32) % p, 0
    for column in range(rows.shape[1]):
        if (found := np.flatnonzero(rows[count:, column])).size:
            rows[[count, count + found[0]]] = rows[[count + found[0], count]]
            rows[count] = rows[count] * pow(int(rows[count, column]), -1, p) % p
            others = np.setdiff1d(np.flatnonzero(rows[:, column]), count)
            rows[others] = (rows[others] - np.outer(rows[others, column], rows[count])) % p
            count += 1
    return rows[:count]


def after_tableaux(x, z, labels, tableaux, p):
    """[x | z] after a tableau on each party, whose rows must commute as X and Z do."""
    rows = np.hstack([x, z]).astype(np.int64)
    for party, tableau in enumerate(tableaux):
        own, half = np.tile(np.equal(labels, party), 2), len(tableau) // 2
        images = tableau[:, : 2 * half].astype(np.int64)
        form = np.eye(2 * half, k=half, dtype=int) - np.eye(2 * half, k=-half, dtype=int)
        assert not ((images @ form @ images.T - form) % p).any()
        rows[:, own] = rows[:, own] @ images % p
    return rows


def inverses(modulus):
    return np.array(
        [pow(a, -1, modulus) if math.gcd(a, modulus) == 1 else 0 for a in range(modulus)]
    )


def eliminated(matrix, modulus):
    """Each row in turn scales its first unit to 1, and clears it from the rows without a pivot."""
    matrix, width = matrix.astype(np.int64) % modulus, matrix.shape[1]
    pivots = np.full(len(matrix), width)
    for top, row in enumerate(matrix):
        for pivot in np.flatnonzero(np.gcd(row, modulus) == 1)[:1]:
            row[:], pivots[top] = row * pow(int(row[pivot]), -1, modulus) % modulus, pivot
            free = pivots == width
            matrix[free] = (matrix[free] - np.outer(matrix[free, pivot], row)) % modulus
    return matrix, pivots


def split_form(form, modulus):
    """Schur complements of invertible blocks, for each variable in turn; and the blocks."""
    form, blocks = form.astype(np.int64) % modulus, np.zeros((len(form), 3), int)
    for i in range(len(form)):
        units = np.flatnonzero(np.gcd(form[i], modulus) == 1)
        if i in units:
            rows, blocks[i], adjugate = form[[i]], (form[i, i], 0, 1), np.ones((1, 1), int)
        elif units.size:
            rows = form[[i, j := units[0]]]
            a, b, c = blocks[i] = form[i, i], form[i, j], form[j, j]
            adjugate = np.array([[c, -b], [-b, a]])
        else:
            continue
        a, b, c = blocks[i].tolist()
        inverse = adjugate * pow(a * c - b * b, -1, modulus) % modulus
        form = (form - rows.T @ (inverse @ rows % modulus)) % modulus
    return form, blocks
