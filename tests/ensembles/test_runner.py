import re
from collections import Counter
from fractions import Fraction

import jax
import numpy as np
import pytest
from scipy import stats

import jaxstab as js
from jaxstab.ensembles import devices, run
from tests.kernel_choice import using_kernels
from tests.oracles import contraction
from tests.oracles import states as oracle
from tests.oracles.cases import CASES

KEY = jax.random.key(7)


def test_each_measure_matches_the_amplitudes_of_the_same_states():
    def expected(paulis):
        def entropy(*qubits):
            return oracle.schmidt_entropy(paulis, qubits)

        labels = [0, 0, 1, 1, 2]
        a, b, c = entropy(0, 1), entropy(2, 3), entropy(4)
        _, kempe = contraction.of_state(paulis, labels, [[1, 2, 0], [2, 0, 1], [0, 1, 2]])
        _, square = contraction.of_state(paulis, labels, [[1, 0, 3, 2], [2, 3, 0, 1], range(4)])
        # A Bell pair takes 2 from log2 Z and adds 2 to the entropies. A GHZ state takes 2, adds 3.
        ghz = a + b + c + kempe
        i3 = a + entropy(2) + entropy(3) + c - entropy(0, 1, 2) - entropy(0, 1, 3) - b
        return {
            "entropy": a,
            "kempe": kempe,
            "multi-entropy:2": -square,
            "ghz": ghz,
            "mutual-information": a + b - c,
            "negativity": (a + b - c - ghz) // 2,
            "renyi:3@2": entropy(0, 1, 2),
            "i3@4": i3,
            "genuine-multi-entropy:3": Fraction(-ghz, 6),
            "genuine-multi-entropy:3@4": Fraction(i3, 9),
        }

    samples = list(map(expected, js.random_states(KEY, 5, 70).to_paulis()))
    # Two whole chunks and a short one.
    results = run("uniform", samples[0].keys(), qubits=5, samples=70, seed=7, piece=32)
    for row, found in zip(results.rows(), results.distributions, strict=True):
        values = [sample[found.measure] for sample in samples]
        assert found.counts == Counter(values), found.measure
        assert row["standard_error"] == pytest.approx(stats.sem(np.array(values, float)))
    assert results.distribution("i3@4").party_sizes == [2, 1, 1, 1]


def test_uniform_states_agree_with_their_exact_references():
    results = run("uniform", ["entropy@2", "kempe"], qubits=[4, 9], samples=20_000)
    assert results.distribution("entropy@2", qubits=4).exact_mean == pytest.approx(62 / 51)
    for row in results.rows():
        if row["measure"] == "kempe":
            assert abs(row["log2_mean_z"] - row["exact_log2_mean_z"]) < 4 * row["log2_mean_z_error"]
            assert row["mean_log2_z"] < row["log2_mean_z"]
        else:
            assert abs(row["mean"] - row["exact_mean"]) < 4 * row["standard_error"]


@pytest.mark.parametrize(
    ("source", "draw"),
    [
        ("graph", lambda p: js.random_graph_states(KEY, 6, p, 40)),
        ("css", lambda p: js.random_css_states(KEY, 6, 3, p, 40)),
        ("monitored", lambda p: js.circuits.monitored(KEY, 6, 24, p, 40)),
    ],
)
def test_samples_are_those_of_the_public_samplers(source, draw):
    options = {"qubits": 6, "parties": 2, "random_parties": True, "samples": 40, "seed": 7}
    results = run(source, "entropy", parameters={"p": np.linspace(0.1, 0.4, 4)}, **options)
    regions = np.asarray(js.random_partitions(KEY, [3, 3], 40).labels) == 0
    found = results.distribution("entropy", p=0.3)
    expected = map(oracle.schmidt_entropy, draw(0.3).to_paulis(), map(np.flatnonzero, regions))
    assert found.counts == Counter(expected)
    assert found.exact_mean is None


@pytest.mark.parametrize("sign", [0, -1])
def test_a_users_source_and_measures_with_z_that_is_not_positive(sign):
    case = min((c for c in CASES if c["sign"] == sign), key=lambda c: len(c["labels"]))
    size, invariant = len(case["labels"]), js.Invariant(case["permutations"])
    pair = js.stack([js.StabilizerState.from_paulis(case["paulis"]), js.circuits.zeros(size)])
    measures = {
        "invariant": invariant,
        "function": lambda state, parties: js.evaluate(state, parties, invariant),
        "real": lambda state, parties: 0.25 * state.to_check_matrix()[0].any(),
    }

    def coin(key):
        return jax.random.bits(key, dtype="uint32") % 2

    parties = js.Partition.from_labels(case["labels"], invariant.num_parties)
    results = run(lambda key: pair[coin(key)], measures, parties=parties, samples=16, seed=7)
    products = sum(int(coin(jax.random.fold_in(KEY, i))) for i in range(16))
    for name in ("invariant", "function"):
        found = results.distribution(name)
        assert found.counts == {0: products}
        assert [found.negative, found.zero][sign + 1] == 16 - products > 0
        mean = (products + (16 - products) * sign * 2.0 ** (case["log2"] or 0)) / 16
        assert found.mean_z[:2] == pytest.approx((1, np.log2(mean)))
    assert results.distribution("real").counts == {0: products, 0.25: 16 - products}


def test_a_costly_measure_sees_only_the_entangled_qubits(monkeypatch):
    sizes, keep = [], devices.keep_qubits
    monkeypatch.setattr(
        devices, "keep_qubits", lambda *given: sizes.append(given[2]) or keep(*given)
    )
    invariant = js.Invariant([np.roll(np.arange(7), k * k) for k in range(4)])
    options = {"qubits": 65, "parameters": {"p": 0.06, "depth": 9}, "parties": 4}
    results = run("monitored", {"m": invariant}, **options, samples=32, seed=7)
    assert sizes == [33]
    states = js.circuits.monitored(KEY, 65, 9, 0.06, 32)
    z = js.evaluate(states, js.Partition.from_sizes([17, 16, 16, 16]), invariant, "projection")
    assert results.distribution("m").counts == Counter(z.log2[z.sign > 0].tolist())


def test_chunks_kernels_and_64_bit_mode_change_nothing(tmp_path):
    def saved(name, **options):
        sweep = {"qubits": 33, "parameters": {"p": 0.1, "depth": 40}, "samples": 50}
        run("monitored", ["ghz", "kempe"], **sweep, out=tmp_path / name, **options)
        return (tmp_path / name / "run.npz").read_bytes()

    plain = saved("plain")
    with using_kernels("portable"), jax.enable_x64(True):
        assert saved("other", piece=7) == plain


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"source": "haar"}, "unknown source 'haar'"),
        ({"qubits": None}, "the uniform source needs qubits"),
        ({"qubits": []}, "qubits has no values"),
        ({"qubits": range(1, 10**9)}, "above the limit of 10,000"),
        ({"parameters": [0.1]}, "parameters must be like"),
        ({"source": "monitored", "parameters": {"p": 0, "depth": "deep"}}, "must be an integer"),
        ({"source": len, "parameters": {"mean": 1}}, "cannot be named 'mean'"),
        ({"source": len, "parameters": {"x": float("nan")}}, "must be finite"),
        ({"source": lambda key, size: js.random_states(key, size, 0)}, "at least one state"),
        ({"measures": []}, "no measure was given"),
        ({"measures": [js.invariants.kempe()]}, 'pass {"name": '),
        ({"measures": {"m": 3}}, "a name, an Invariant or a function"),
        ({"measures": {"m": js.ghz_decomposition}}, "one array of those, or one InvariantValue"),
        ({"measures": {"m": lambda *_: float("inf")}}, "'m' is inf for sample 0"),
        ({"measures": "genuine-multi-entropy:2@7"}, "for 3 to 6 parties"),
        ({"parties": [1, 2]}, "unless a Partition, must be an integer"),
        ({"piece": 0}, "piece must be at least 1"),
        ({"out": 3}, "the path of a folder"),
    ],
)
def test_bad_input(changes, message):
    with pytest.raises(js.InputError, match=re.escape(message)):
        run(**{"source": "uniform", "measures": "ghz", "qubits": 3, "samples": 2} | changes)
