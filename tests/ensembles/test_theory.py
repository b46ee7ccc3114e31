"""Exact statistics of uniform states: against all states, against each other, against samples."""

import functools
import io
import itertools
import json
import math
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest
from scipy import stats

import jaxstab as js
from jaxstab import invariants, plot
from jaxstab.ensembles import entropy_distribution, exact_mean, haar_mean, run
from jaxstab.ensembles.theory import means
from tests.marks import slow
from tests.oracles import contraction, qudits
from tests.oracles import states as oracle


@functools.cache
def all_states(size):
    """One of each, but for signs: whatever H, S and CX can reach."""
    gates = ["H 0", "S 0", *(f"CX {a} {(a + 1) % size}" for a in range(size))]
    found, new = set(), {tuple("I" * a + "Z" + "I" * (size - 1 - a) for a in range(size))}
    while new:
        found |= new
        reached = (oracle.canonical(oracle.after(paulis, gate)) for paulis in new for gate in gates)
        new = {tuple(pauli[1:] for pauli in paulis) for paulis in reached} - found
    assert len(found) == math.prod(2**k + 1 for k in range(1, size + 1))
    return sorted(found)


def test_entropy_distributions():
    assert entropy_distribution(4, 2) == {0: 5 / 51, 1: 30 / 51, 2: 16 / 51}
    counts = Counter(oracle.schmidt_entropy(paulis, [0]) for paulis in all_states(3))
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
    values = [contraction.of_state(s, labels, permutations) for s in all_states(3)]
    expected = sum(sign * Fraction(2) ** log2 for sign, log2 in values) / len(values)
    assert haar_mean(np.bincount(labels), js.Invariant(permutations)) == expected


def test_bad_input():
    with pytest.raises(js.InputError, match="up to 3 replicas"):
        haar_mean([1, 1], js.invariants.renyi(4))
    with pytest.raises(js.InputError, match="is for 3 parties"):
        haar_mean([1, 1], js.invariants.kempe())
    with pytest.raises(js.InputError, match="only 4 qubits"):
        entropy_distribution(4, 5)
    with pytest.raises(js.InputError, match="needs a prime d"):
        exact_mean([1, 1], invariants.renyi(2), 4)
    with pytest.raises(js.InputError, match="is for 3 parties"):
        exact_mean([1, 1], invariants.kempe())


def theory(measures, sizes, p=None, samples=1, **options):
    parameters = {"dimension": p} if p else {}
    parties = js.Partition.from_sizes(sizes)
    return run(
        "uniform",
        measures,
        qubits=sum(sizes),
        parties=parties,
        parameters=parameters,
        samples=samples,
        **options,
    )


def log_z(paulis, labels, invariant):
    sign, log2 = contraction.of_state(paulis, labels, invariant.permutations.tolist())
    assert sign == 1
    return log2


@pytest.mark.parametrize("sizes", [(1, 1, 1), (0, 2, 1), slow((1, 2, 1))])
def test_distributions_are_those_of_all_states(sizes):
    labels = np.repeat(range(3), sizes).tolist()
    regions = [[q for q, own in enumerate(labels) if own in union] for union in ([0], [1], [0, 1])]

    def values(paulis):
        a, b, both = (oracle.schmidt_entropy(paulis, region) for region in regions)
        kempe = log_z(paulis, labels, invariants.kempe())
        # The Kempe invariant is 2^-2 for a GHZ state or a Bell pair, which hold 3 and 2 bits.
        ghz = a + b + both + kempe
        return {
            "entropy": a,
            "mutual-information": a + b - both,
            "ghz": ghz,
            "negativity": Fraction(a + b - both - ghz, 2),
            "kempe": kempe,
            "partial-transpose:4": log_z(paulis, labels, invariants.partial_transpose(4)),
            "multi-entropy:2": -log_z(paulis, labels, invariants.multi_entropy(2, 3)),
            "genuine-multi-entropy:3": Fraction(-ghz, 6),
        }

    rows = list(map(values, all_states(sum(sizes))))
    for found in theory(list(rows[0]), sizes).distributions:
        counts = Counter(row[found.measure] for row in rows)
        assert found.exact_probabilities == {v: n / len(rows) for v, n in counts.items()}
        assert list(found.exact_probabilities) == sorted(counts)


def test_the_distribution_of_all_states_of_three_qutrits():
    """Each is a graph with loops after one of 8 sets of Fourier gates, or after several."""
    weights = Counter()
    for entries in itertools.product(range(3), repeat=6):
        graph = np.zeros((3, 3), int)
        graph[np.triu_indices(3)] = entries
        graph = graph + np.triu(graph, 1).T
        subsets = [list(own) for k in range(4) for own in itertools.combinations(range(3), k)]
        ways = sum(round(np.linalg.det(graph[np.ix_(own, own)])) % 3 != 0 for own in subsets)
        vector = qudits.graph_vector(graph - np.diag(graph.diagonal()), 3)
        entropies = [round(qudits.entropy(vector, 3, np.arange(3) == a)) for a in range(3)]
        weights[int(sum(entropies) == 3)] += Fraction(8, ways)
    assert weights.total() == 4 * 10 * 28
    found = theory("ghz", (1, 1, 1), 3).distribution("ghz")
    assert found.exact_probabilities == {ghz: float(n / 1120) for ghz, n in weights.items()}


def test_known_values():
    results = theory(["ghz", "negativity"], (2, 2, 2))
    assert [d.exact_mean for d in results.distributions] == pytest.approx(
        [1770 / 2431, 98 / 187], 1e-15
    )
    assert theory("ghz", (2, 2, 2), 3).distributions[0].exact_mean == pytest.approx(
        781440 / 1278011
    )
    chances = theory("ghz", (16, 16, 16)).distributions[0].exact_probabilities
    assert [round(chances[ghz], 6) for ghz in (0, 2, 4)] == [0.419416, 0.559196, 0.021299]
    assert exact_mean([2, 2, 2], invariants.partial_transpose(4)) == Fraction(101, 4862)
    four = js.Invariant([[0, 1, 2, 3], [1, 0, 3, 2], [2, 3, 0, 1], [1, 2, 3, 0]])
    assert exact_mean([1, 1, 1, 1], four) == Fraction(23, 170)


@pytest.mark.parametrize(("p", "sizes"), [(None, (3, 2, 4)), (3, (2, 2, 3)), slow(5, (1, 3, 2))])
def test_every_named_measure_agrees_with_the_sampler(p, sizes):
    names = "ghz entropy mutual-information negativity entropy-profile pieces renyi:3@2 kempe"
    names += " multi-entropy:3 multi-entropy:1.5 genuine-multi-entropy:4 realignment:2 coxeter:A3"
    names += " reflected-entropy:2,3 partial-transpose:3 negativity@5 entropy@1" + " fattal" * (
        not p
    )
    results = theory(names.split(), sizes, p, 6000, random_parties=True)
    for found in (entry for d in results.distributions for entry in (d if d.shape else [d])):
        chances = found.exact_probabilities
        assert math.fsum(chances.values()) == pytest.approx(1, abs=1e-15)
        assert found.counts.keys() <= chances.keys()
        for value, chance in chances.items():
            assert stats.binomtest(found.counts.get(value, 0), 6000, chance).pvalue > 1e-5, found


def test_measures_of_more_parties_have_no_distribution():
    measures = {name: name for name in ("i3", "pieces")}
    measures["z"] = js.Invariant([[0, 1, 2], [1, 2, 0], [2, 0, 1], [1, 0, 2]])
    results = theory(measures | {"own": lambda state, _: js.entropy(state, [0])}, (1, 1, 1, 1))
    assert [found.exact_mean for found in results.distributions] == [None] * 4
    # Only the invariant has a mean of Z.
    assert [d.exact_log2_mean_z is None for d in results.distributions] == [True, True, False, True]


def law_in_fractions(sizes, p):
    """Each count of GHZ states and of Bell pairs AB, BC and AC, with its chance, by orbits."""

    def linear(k):
        return math.prod(p**k - p**j for j in range(k))

    def symplectic(k):
        return p ** (k * k) * math.prod(p ** (2 * j) - 1 for j in range(1, k + 1))

    whole = Fraction(
        math.prod(map(symplectic, sizes)), math.prod(p**k + 1 for k in range(1, sum(sizes) + 1))
    )
    for ghz, ab, bc, ac in itertools.product(range(max(sizes) + 1), repeat=4):
        entropies = ghz + ab + ac, ghz + ab + bc, ghz + bc + ac
        idle = [size - own for size, own in zip(sizes, entropies, strict=True)]
        if min(idle) >= 0:
            fixing = linear(ghz) * p ** (ghz * (ghz + 1 + 2 * (ab + bc + ac)))
            fixing *= math.prod(map(symplectic, (ab, bc, ac)))
            for u, own in zip(idle, entropies, strict=True):
                fixing *= linear(u) * p ** (u * (u + 1) // 2 + 2 * u * own)
            yield (ghz, ab, bc, ac), whole / fixing


@pytest.mark.parametrize(
    ("p", "sizes"), [(2, (4, 6, 3)), (2, (1, 0, 5)), (3, (3, 3, 2)), (7, (2, 1, 2))]
)
def test_the_mean_of_three_parties_is_the_sum_over_their_law(rng, p, sizes):
    law = dict(law_in_fractions(sizes, p))
    assert sum(law.values()) == 1
    for n in (1, 2, 3, 5, 9, 30):
        invariant = js.Invariant([rng.permutation(n) for _ in range(3)])
        costs = [
            n - invariants.count_components(invariant, own)
            for own in [None, (0, 1), (1, 2), (0, 2)]
        ]
        expected = sum(chance / p ** int(np.dot(costs, counts)) for counts, chance in law.items())
        assert exact_mean(sizes, invariant, p) == expected


def test_the_rarest_counts_of_large_parties_are_right_to_the_last_bit():
    expected = Counter()
    for (ghz, *_), chance in law_in_fractions((11, 10, 12), 101):
        expected[ghz] += chance
    found = theory("ghz", (11, 10, 12), 101).distributions[0].exact_probabilities
    assert found == {ghz: float(chance) for ghz, chance in expected.items()}
    assert min(found.values()) < 1e-90


@pytest.mark.parametrize("n", range(1, 8))
def test_the_two_formulas_for_the_mean_agree(rng, n):
    assert len(means._list_subspaces(n)) == [1, 2, 6, 30, 270, 4590, 151_470][n - 1]
    for sizes in ([1, 1, 0], [2, 5, 3], [1000, 900, 1100]):
        invariant = js.Invariant([rng.permutation(n) for _ in range(3)])
        assert exact_mean(sizes, invariant) == means._mean_of_many(sizes, invariant, 2**40)
        assert n > 3 or exact_mean(sizes, invariant) == haar_mean(sizes, invariant)


@pytest.mark.slow
@pytest.mark.parametrize("n", [4, 5, 6])
def test_the_mean_of_four_parties_is_that_over_all_states(rng, n):
    for _ in range(2):
        permutations = [rng.permutation(n).tolist() for _ in range(4)]
        values = [contraction.of_state(s, range(4), permutations) for s in all_states(4)]
        expected = sum(sign * Fraction(2) ** log2 for sign, log2 in values) / len(values)
        assert exact_mean([1] * 4, js.Invariant(permutations)) == expected


def test_empty_and_equal_parties_do_not_count_against_the_limit(rng):
    rows = [rng.permutation(9) for _ in range(4)]
    five = js.Invariant([rows[0], rows[1], rows[3], rows[0], rows[2]])
    assert exact_mean([1, 2, 0, 3, 2], five, 3) == exact_mean([4, 2, 2], js.Invariant(rows[:3]), 3)


def test_a_run_reports_the_mean_of_z_where_it_is_cheap():
    results = run("uniform", ["multi-entropy:2", "multi-entropy:3", "multi-entropy:2@4"], qubits=4)
    for found in results.distributions[:2]:
        assert abs(found.mean_z.log2 - found.exact_log2_mean_z) < 4 * found.mean_z.standard_error
    assert results.distributions[2].exact_log2_mean_z is None


def test_theory_is_saved_and_is_added_to_a_run_that_lacks_it(tmp_path):
    measures, path = ["genuine-multi-entropy:3", "pieces", "kempe"], tmp_path / "run.npz"

    def exact(results):
        entries = [own for d in results.distributions for own in (d if d.shape else [d])]
        return [(own.exact_probabilities, own.exact_mean, own.exact_log2_mean_z) for own in entries]

    fresh = theory(measures, (2, 2, 2), samples=8, out=tmp_path)
    assert Fraction(-1, 6) in fresh.distributions[0].exact_probabilities
    assert exact(js.ensembles.load(tmp_path)) == exact(fresh)

    with np.load(path) as archive:
        about, counts = json.loads(archive["about"].item()), archive["counts"]
    for entry in about["distributions"]:
        for name in [name for name in entry if name.startswith("exact")]:
            del entry[name]
    np.savez(path, about=json.dumps(about).encode(), counts=counts)
    assert set(exact(js.ensembles.load(tmp_path))) == {(None, None, None)}
    theory(measures, (2, 2, 2), samples=16, out=tmp_path)
    assert exact(js.ensembles.load(tmp_path)) == exact(fresh)


def test_the_command_and_the_plot_show_it_beside_the_counts(command):
    line = "ensemble --qubits 3 --measure ghz --samples 64"
    *_, head, none, one = map(str.split, command(line).out.splitlines())
    # Of 1,080 states, 432 are GHZ states.
    assert (head[3], none[3], one[3]) == ("exact", "0.60000", "0.40000")
    (result,) = json.loads(command(f"{line} --format json").out)["results"]
    assert result["exact_probabilities"][1] == {"value": 1, "probability": 0.4}
    assert '""1"": 0.4}' in command(f"{line} --format csv").out

    axes = plot.distribution(
        theory("genuine-multi-entropy:3", (1, 1, 1), samples=64).distributions[0]
    )
    axes.figure.savefig(io.BytesIO())
    np.testing.assert_allclose(axes.lines[-1].get_xydata(), [[-1 / 6, 0.4], [0, 0.6]])
