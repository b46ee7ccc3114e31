import functools
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest

import jaxstab as js
from jaxstab.ensembles import entropy_distribution, haar_mean
from tests.oracles import contraction
from tests.oracles import states as oracle


@functools.cache
def all_three_qubit_states():
    """One of each, but for signs: whatever H, S and CX can reach."""
    gates = [f"{name} {a}" for name in "HS" for a in range(3)] + ["CX 0 1", "CX 1 2"]
    found, new = set(), {("ZII", "IZI", "IIZ")}
    while new:
        found |= new
        reached = (oracle.canonical(oracle.after(paulis, gate)) for paulis in new for gate in gates)
        new = {tuple(pauli[1:] for pauli in paulis) for paulis in reached} - found
    assert len(found) == 1080 // 8
    return sorted(found)


def test_entropy_distributions():
    assert entropy_distribution(4, 2) == {0: 5 / 51, 1: 30 / 51, 2: 16 / 51}
    counts = Counter(oracle.schmidt_entropy(paulis, [0]) for paulis in all_three_qubit_states())
    assert entropy_distribution(3, 2) == {entropy: n / 135 for entropy, n in counts.items()}
    assert entropy_distribution(9, 0) == {0: 1}


@pytest.mark.parametrize(("a", "b"), [(7, 9), (500, 500), (3, 65_533)])
def test_the_mean_purity_is_lubkins(a, b):
    purity = Fraction(2**a + 2**b, 2 ** (a + b) + 1)
    assert haar_mean([a, b], js.invariants.renyi(2)) == purity
    mean = sum(chance * 2.0**-entropy for entropy, chance in entropy_distribution(a + b, a).items())
    assert mean == pytest.approx(float(purity), rel=1e-14, abs=0)


@pytest.mark.parametrize(
    ("labels", "permutations"),
    [
        ([0, 1, 2], [[1, 2, 0], [2, 0, 1], [0, 1, 2]]),
        ([0, 0, 2], [[1, 0, 2], [2, 0, 1], [1, 2, 0]]),
    ],
)
def test_haar_means_are_those_over_all_states(labels, permutations):
    values = [contraction.of_state(s, labels, permutations) for s in all_three_qubit_states()]
    expected = sum(sign * Fraction(2) ** log2 for sign, log2 in values) / len(values)
    assert haar_mean(np.bincount(labels), js.Invariant(permutations)) == expected


def test_bad_input():
    with pytest.raises(js.InputError, match="up to 3 replicas"):
        haar_mean([1, 1], js.invariants.renyi(4))
    with pytest.raises(js.InputError, match="is for 3 parties"):
        haar_mean([1, 1], js.invariants.kempe())
    with pytest.raises(js.InputError, match="only 4 qubits"):
        entropy_distribution(4, 5)
