"""Multi-entropies of four parties at n = 1 and between whole n; and five and six parties."""

import itertools
import json
import math
from fractions import Fraction

import jax
import numpy as np
import pytest

import jaxstab as js
from tests.pieces import known


@pytest.fixture(scope="module")
def problem():
    """It has three cycles, one of them long, and a perfect tensor that n = 5 and 15 see."""
    rng = np.random.default_rng(0)
    pieces = [known.chain(size, rng.permutation(4)) for size in (1, 2, 2, 3, 4, 5, 6, 7, 8, 26)]
    return known.product(rng, [*pieces, known.chain(4, has_weak_cut=True), known.perfect(0b111)])


def from_big_graph(state, partition, n):
    """E_n and the genuine multi-entropy, by their definitions."""

    def normalised(merged):
        q = max(merged) + 1
        parties = js.Partition.from_labels(np.array(merged)[partition.labels], q)
        z = js.evaluate(state, parties, js.invariants.multi_entropy(n, q), "fourier")
        return Fraction(int(z.log2), (1 - n) * n ** (q - 2))

    whole = normalised([0, 1, 2, 3])
    pairs = sum(
        normalised(np.insert(range(3), b, a)) for a, b in itertools.combinations(range(4), 2)
    )
    singles = sum(normalised(row) for row in np.eye(4, dtype=int))
    return n**2 * whole, whole - pairs / 3 + singles / 3


def through(points, x):
    """The polynomial through these points, at x."""
    return sum(
        y * math.prod(Fraction(x - k, n - k) for k in points if k != n) for n, y in points.items()
    )


def test_it_is_the_branch_of_generic_odd_n(problem):
    # E_n and n² times the genuine part are quadratic in n, as the fourth point shows.
    exact = {n: from_big_graph(*problem, n) for n in (3, 7, 11, 19)}
    whole = {n: value for n, (value, _) in exact.items()}
    genuine = {n: n**2 * value for n, (_, value) in exact.items()}
    for points in (whole, genuine):
        last = points.pop(19)
        assert through(points, 19) == last
    for n in (1, Fraction(1, 2), Fraction(5, 2), Fraction(41, 4)):
        assert js.multi_entropy(*problem, n) == float(through(whole, n))
        assert js.multi_entropy(*problem, n, normalized=True) == float(through(whole, n) / n**2)
        assert js.genuine_multi_entropy(*problem, n) == float(through(genuine, n) / n**2)
    # A whole n gives the exact value, which is off that branch here.
    for n in (4, 5):
        value = js.multi_entropy(*problem, float(n))
        assert value == float(from_big_graph(*problem, n)[0]) != float(through(whole, n))


def test_the_limit_counts_cycles(problem):
    state, parties = problem
    i3 = int(js.tripartite_information(state, *(parties.labels == a for a in range(3))))
    assert js.genuine_multi_entropy(*problem, 1) == (i3 + 2 * 3) / 3
    assert js.genuine_multi_entropy(*problem, 1, a=Fraction(1, 3)) == 2
    limit = jax.jit(js.genuine_multi_entropy, static_argnums=2)(*problem, 1)
    assert limit == pytest.approx((i3 + 6) / 3)


def test_an_array_of_n_may_mix_both(problem):
    indices = np.array([[1, 1.5], [4, 5], [4, 0.5]])
    expected = [[js.genuine_multi_entropy(*problem, n) for n in row] for row in indices.tolist()]
    assert js.genuine_multi_entropy(*problem, indices).tolist() == expected
    with pytest.raises(js.InputError, match="cannot be traced for 4 parties"):
        jax.jit(js.multi_entropy)(*problem, 1.5)


def test_by_name(problem, command, write):
    state, parties = problem
    js.save("state.txt", state)
    write("labels.txt", " ".join(map(str, parties.labels)))
    names = ["genuine-multi-entropy:1", "multi-entropy:1.5", "genuine-multi-entropy:7/2"]
    line = "evaluate state.txt --labels labels.txt --format json"
    (row,) = json.loads(command(" --measure ".join([line, *names])).out)
    expected = [
        js.genuine_multi_entropy(*problem, 1),
        js.multi_entropy(*problem, 1.5),
        js.genuine_multi_entropy(*problem, 3.5),
    ]
    assert [row[name] for name in names] == expected
    ghz = "evaluate --model ghz:5 --format csv --measure multi-entropy:1.5"
    assert [command(f"{ghz}@{q}").out.split(",")[-1] for q in (2, 3)] == ["1\n", "2.5\n"]
    assert "integer N of 2 or more for more than 4 parties" in command(f"{ghz}@5", 2).err
    composite = "evaluate --model toric-code:2 --dimension 6 --measure multi-entropy:1@4"
    assert "n, at d = 6, must be at least 2" in command(composite, 2).err


def test_in_an_ensemble():
    """Of the 36,720 states of four qubits, 15,552 are 4-cycles and 2,592 are GHZ states."""
    name = "genuine-multi-entropy:1"
    found = js.ensembles.run("uniform", name, qubits=4, parties=4, samples=4000).distribution(name)
    # (I3 + 2c) / 3 is (-1 + 2) / 3 for the one, and 1/3 for the other too.
    assert set(found.counts) == {0, Fraction(1, 3)}
    assert abs(found.mean - (15_552 + 2_592) / 36_720 / 3) < 4 * found.standard_error


@pytest.mark.parametrize(
    ("state", "n", "expected"),
    [
        (js.models.ghz(5).state, 3, Fraction(5, 216)),
        (js.models.cluster(5, periodic=True).state, 3, Fraction(-5, 72)),
        (js.models.ghz(5).state, 2, 0),
        (js.models.cluster(5, periodic=True).state, 2, 0),
    ],
)
def test_known_values_of_five_parties(state, n, expected):
    singles = js.Partition.from_sizes([1] * 5)
    assert js.genuine_multi_entropy(state, singles, n) == float(expected)


@pytest.mark.parametrize(("q", "n"), [(5, 3), (5, 4), (6, 2), (6, 3)])
def test_a_product_across_any_split_has_none(rng, q, n):
    singles = js.Partition.from_sizes([1] * q)
    for size in range(1, q // 2 + 1):
        halves = [js.models.cluster(own, periodic=own > 2).state for own in (size, q - size)]
        order = js.Partition.from_labels(rng.permutation(q))
        assert js.genuine_multi_entropy(js.tensor_product(*halves), order, n) == 0
    if n > 2:
        assert js.genuine_multi_entropy(js.models.ghz(q).state, singles, n) != 0


def test_six_parties_of_ghz_by_stirling_numbers(command):
    """Merged into k parties, GHZ has S = (n^(k-1) - 1) / ((n - 1) n^(k-2))."""
    ways, n = {2: 31, 3: 90, 4: 65, 5: 15, 6: 1}, 3
    expected = sum(
        count * (-1) ** k * math.factorial(k - 1) * Fraction(n ** (k - 1) - 1, 2 * n ** (k - 2))
        for k, count in ways.items()
    ) / math.factorial(5)
    singles = js.Partition.from_sizes([1] * 6)
    assert js.genuine_multi_entropy(js.models.ghz(6).state, singles, n) == float(expected)
    printed = command("evaluate --model ghz:6 --parties 6 --measure genuine-multi-entropy:3").out
    assert printed.split()[-1] == str(expected)
    with pytest.raises(js.InputError, match="a weighs I3, which needs 4 parties"):
        js.genuine_multi_entropy(js.models.ghz(6).state, singles, n, a=0.5)


def test_six_parties_may_have_no_multi_entropy():
    neighbours = ["1 2 5 7 10", "2 4 5 7", "3 4", "4 6 8 9 11", "5 7 8 9 10 11", "8 9 10 11"]
    neighbours += ["10 11", "8 11", "11", "", "11"]
    graph = np.zeros((12, 12), int)
    for vertex, later in enumerate(neighbours):
        graph[vertex, list(map(int, later.split()))] = 1
    problem = js.StabilizerState.from_graph(graph | graph.T), js.Partition.from_sizes([2] * 6)
    assert js.evaluate(*problem, js.invariants.multi_entropy(4, 6), "elimination").sign == 0
    for function in (js.multi_entropy, js.genuine_multi_entropy):
        with pytest.warns(RuntimeWarning, match="not finite for 1 of 1 states"):
            assert function(*problem, 4) == np.inf
