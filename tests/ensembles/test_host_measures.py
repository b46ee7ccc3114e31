"""Measures that run in plain Python, and the named measure of pieces."""

import io
import random
from collections import Counter
from fractions import Fraction

import jax
import numpy as np
import pytest

import jaxstab as js
from jaxstab import plot
from jaxstab.ensembles import host_measure, run
from jaxstab.qudits import QuditState
from tests.oracles import pieces
from tests.oracles import states as oracle

FAMILIES = ["unentangled", "Bell", "GHZ", "4-cycle", "chain", "perfect tensor"]


def test_it_gets_each_sample_with_its_partition_between_traced_measures():
    def by_schmidt(state, partition):
        region = np.flatnonzero(np.asarray(partition.labels) == 0)
        entropy = oracle.schmidt_entropy(state.to_paulis(), region)
        return entropy if entropy % 2 else Fraction(entropy)

    measures = {"a": "ghz", "host": host_measure(by_schmidt), "b": "entropy"}
    results = run(
        "uniform", measures, qubits=5, random_parties=True, samples=40, piece=16, keep_samples=True
    )
    table = results.table()
    assert list(table) == ["qubits", "sample", "a", "host", "b"]
    np.testing.assert_array_equal(table["host"], table["b"])
    assert len(set(table["host"])) > 1


def test_invariants_arrays_and_large_numbers():
    measures = {
        "z": host_measure(lambda *given: js.evaluate(*given, js.invariants.kempe())),
        "kempe": "kempe",
        "array": host_measure(lambda state, _: [2**40 + 1, 0.1, True]),
    }
    z, kempe, array = run("uniform", measures, qubits=3, samples=20).distributions
    assert (z.counts, z.mean_z) == (kempe.counts, kempe.mean_z)
    assert array.mean.tolist() == [2**40 + 1, 0.1, 1]


def test_global_generators_are_seeded_for_each_sample_so_a_run_resumes(tmp_path):
    measures = {"coin": host_measure(lambda *_: random.random() + np.random.rand())}  # noqa: NPY002
    before = random.getstate()
    run("uniform", measures, qubits=3, samples=5, out=tmp_path)
    resumed = run("uniform", measures, qubits=3, samples=12, out=tmp_path, piece=4)
    assert resumed == run("uniform", measures, qubits=3, samples=12)
    assert len(resumed.distributions[0].counts) == 12
    assert random.getstate() == before


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda *_: "three", "in sample 0 of measure 'm', a host measure must give a real number"),
        (lambda *_: [[1], [1, 2]], "must give a real number"),
        (lambda *_: 1j, "got complex"),
        (lambda *_: 2**53 + 1, "which a float cannot hold exactly"),
        (lambda *_: 2**80, "which a float cannot hold exactly"),
        (lambda *_: float("nan"), "measure 'm' is nan for sample 0"),
        (lambda *given: [1] * len(js.decompose(*given)), r"gives numbers of shape .* for sample"),
        ("ghz", "host_measure needs a function"),
    ],
)
def test_bad_measures(function, message):
    with pytest.raises(js.InputError, match=message):
        run("uniform", {"m": host_measure(function)}, qubits=3, samples=20)


@pytest.mark.parametrize("p", [2, 3])
def test_the_pieces_of_a_state_that_was_built_from_them(rng, p):
    tensor = pieces.words(8, 0b111, p) if p == 2 else pieces.words(4, 4, p)
    parts = [pieces.ghz(own) for own in ([2], [0, 1], [1, 3], [0, 1, 2], [0, 1, 2, 3], [1, 2, 3])]
    parts += [
        pieces.graph_of(own, p) for own in (pieces.words(5, p=p), pieces.words(7, p=p), tensor)
    ]
    x, z, labels = pieces.disguised_product(rng, parts, p)
    state = (
        js.StabilizerState.from_check_matrix(x, z)
        if p == 2
        else QuditState.from_check_matrix(x, z, p)
    )
    found = run(
        lambda key: js.stack([state] * 2),
        "pieces",
        parties=js.Partition.from_labels(labels),
        samples=2,
    )
    assert found.distribution("pieces").mean.tolist() == [[1, 2, 3, 0, 2, 1]] * 2
    assert [row["index"] for row in found.rows()][6:] == [(1, family) for family in FAMILIES]


def test_fewer_parties_and_an_environment():
    state = js.StabilizerState.from_paulis(oracle.ghz_groups(6, [0, 2, 4], [1, 3]))
    results = run(lambda key: state, ["pieces", "pieces@2", "pieces@1"], samples=2)
    assert [d.mean.tolist()[:3] for d in results.distributions] == [[1, 1, 1], [2, 2, 0], [6, 0, 0]]
    noisy = js.circuits.noise(state, "Z", [0])
    assert run(lambda key: noisy, "pieces", samples=2).distribution("pieces[GHZ]").mean == 1


def test_tables_and_plots_name_the_families(command, write):
    command("ensemble --qubits 8 --measure pieces@4 --samples 30 --keep-samples --out run")
    results = js.ensembles.load("run")
    found = results.distribution("pieces@4")
    states = js.random_states(jax.random.key(0), 8, 30)
    each = [js.decompose(state, js.Partition.from_sizes([2] * 4)).items() for state in states]
    bells = [sum(n for piece, n in own if piece.family == "Bell") for own in each]
    for entry in (found["Bell"], found[1], results.distribution("pieces@4[Bell]")):
        assert (entry.measure, entry.counts) == ("pieces@4[Bell]", Counter(bells))
    assert results.table()["pieces@4[Bell]"].tolist() == bells
    assert [row["index"] for row in results.rows()] == FAMILIES
    assert "perfect tensor" in command("report run").out
    with pytest.raises(IndexError):
        found["W"]

    figure = plot.overview(results)
    figure.savefig(io.BytesIO())
    assert [label.get_text() for label in figure.axes[0].get_xticklabels()] == FAMILIES
    printed = command("evaluate --model ghz:4 --measure pieces@4 --format csv").out.splitlines()
    assert printed[0].split(",")[2:] == [f"pieces@4[{family}]" for family in FAMILIES]
    assert printed[1].endswith("0,0,1,0,0,0")
    for name, message in [
        ("pieces@5", "is for 1 to 4 parties"),
        ("pieces:3", "must have the form"),
    ]:
        assert message in command(f"evaluate --model ghz:5 --measure {name}", status=2).err
