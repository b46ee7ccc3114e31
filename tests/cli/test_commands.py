import csv
import json
import os
import subprocess
import sys
from collections import Counter

import jax
import pytest
from scipy import stats

import jaxstab as js
from jaxstab.cli import main
from jaxstab.cli.statistics import Statistics
from jaxstab.ensembles import uniform
from jaxstab.ensembles.histogram import Histogram
from jaxstab.ensembles.observables import parse_observable
from tests.oracles import contraction
from tests.oracles import states as oracle

SMALL = "ensemble --qubits 3 --measure ghz --samples 4000"


@pytest.fixture
def command(capsys):
    def run(line, status=0):
        assert main(line.split()) == status
        return capsys.readouterr()

    return run


def test_each_measure_matches_the_amplitudes_of_the_same_states(command, monkeypatch):
    # Two whole pieces and a short one.
    monkeypatch.setattr(uniform, "_MAX_PIECE", 32)
    measures = "--measure entropy --measure kempe --measure multi-entropy:2 --measure ghz"
    out, err = command(f"ensemble --qubits 5 {measures} --samples 70 --seed 7 --format json")
    result = json.loads(out)
    assert (result["party_sizes"], result["samples"], result["seed"]) == ([2, 2, 1], 70, 7)
    assert "70/70" in err

    def expected(paulis):
        labels = [0, 0, 1, 1, 2]
        entropies = [oracle.schmidt_entropy(paulis, party) for party in ([0, 1], [2, 3], [4])]
        _, kempe = contraction.of_state(paulis, labels, [[1, 2, 0], [2, 0, 1], [0, 1, 2]])
        _, square = contraction.of_state(paulis, labels, [[1, 0, 3, 2], [2, 3, 0, 1], range(4)])
        # A Bell pair takes 2 from log2 Z and adds 2 to the entropies. A GHZ state takes 2, adds 3.
        return entropies[0], kempe, -square, sum(entropies) + kempe

    columns = zip(
        *map(expected, js.random_states(jax.random.key(7), 5, 70).to_paulis()), strict=True
    )
    for found, values in zip(result["measures"], columns, strict=True):
        assert {row["value"]: row["count"] for row in found["distribution"]} == Counter(values)
        assert found["mean"] == pytest.approx(sum(values) / 70)
        assert found["standard_error"] == pytest.approx(stats.sem(values))


def test_table_and_csv_show_one_distribution(command):
    rows = list(csv.DictReader(command(f"{SMALL} --format csv").out.splitlines()))
    assert [row["value"] for row in rows] == ["0", "1"]
    mean, error = float(rows[0]["mean"]), float(rows[0]["standard_error"])
    assert abs(mean - 2 / 5) < 4 * error

    lines = command(SMALL).out.splitlines()
    assert lines[0] == "4000 uniform states of 3 qubits, in parties of 1+1+1, seed 0"
    assert f"mean {mean:.4f}, standard error {error:.4f}" in lines
    assert [line.split()[:2] for line in lines[-2:]] == [[r["value"], r["count"]] for r in rows]


def test_values_without_a_logarithm_are_shown_apart():
    histogram = Histogram()
    histogram.add([-2, 0, 0, -3], [1, 0, 0, -1])
    statistics = Statistics([1, 1, 1], 4, 0, [(parse_observable("kempe", 3), histogram)])
    lines = statistics.render("table").splitlines()
    assert "mean -2, standard error undefined, over the 1 states with Z > 0" in lines
    assert [line.split()[:4] for line in lines[-2:]] == [list("Z=02"), list("Z<01")]
    (measure,) = json.loads(statistics.render("json"))["measures"]
    assert (measure["zero"], measure["negative"], measure["standard_error"]) == (2, 1, None)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "required: COMMAND"),
        ("ensemble --qubits 3", "required: --measure"),
        ("ensemble --qubits many --measure ghz", "invalid int value: 'many'"),
        ("ensemble --qubits 0 --measure ghz", "--qubits must be at least 1, got 0"),
        ("ensemble --qubits 1000000 --measure ghz", "above the limit of 65,536"),
        (f"{SMALL} --sample 5", "unrecognized arguments"),
        (f"{SMALL} --samples 0", "--samples must be at least 1"),
        (f"{SMALL} --seed -1", "--seed must be at least 0"),
        (f"{SMALL} --seed {2**32}", "--seed is 4,294,967,296, above the limit"),
        (f"{SMALL} --parties 4", "for 3 parties, but the partition has 4"),
        (f"{SMALL} --measure purity", "unknown measure 'purity'; choose from ghz"),
        (f"{SMALL} --measure multi-entropy", "needs an integer N"),
        (f"{SMALL} --measure multi-entropy:1", "N of 2 or more"),
        ("ensemble --qubits 4 --parties 4 --measure multi-entropy:99", "3,881,196 vertices"),
        ("ensemble --qubits 4 --parties 2 --measure kempe", "kempe() is for 3 parties"),
    ],
)
def test_bad_input_is_one_line(command, line, message):
    out, err = command(line, status=2)
    assert out == ""
    assert err.startswith("jaxstab: error: ")
    assert message in err
    assert err.count("\n") == 1


@pytest.mark.parametrize(
    ("error", "status", "message"),
    [(KeyboardInterrupt, 130, "interrupted"), (MemoryError, 1, "out of memory")],
)
def test_a_run_cut_short_is_one_line(command, monkeypatch, error, status, message):
    def fail(*_):
        raise error

    monkeypatch.setattr(uniform.UniformEnsemble, "__init__", fail)
    assert command(SMALL, status).err == f"jaxstab: error: {message}\n"


def test_a_closed_pipe_is_silent(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "wb") as output:
        line = [sys.executable, "-m", "jaxstab", "info"]
        variables = os.environ | {"XDG_CACHE_HOME": str(tmp_path)}
        run = subprocess.run(
            line, env=variables, stdout=output, stderr=subprocess.PIPE, check=False
        )
    assert (run.returncode, run.stderr) == (141, b"")


def test_info_says_which_kernels_and_why(python):
    run = python(
        "-m", "jaxstab", "info", "--format", "json", JAXSTAB_KERNELS="portable", JAX_PLATFORMS="cpu"
    )
    facts = json.loads(run.stdout)
    assert (facts["kernels"], facts["reason"]) == ("portable", "forced by JAXSTAB_KERNELS=portable")
    assert (facts["jaxstab"], facts["jax"]) == (js.__version__, jax.__version__)


def test_a_bad_setting_has_no_traceback(python):
    run = python("-m", "jaxstab", "info", JAXSTAB_KERNELS="fast")
    assert run.returncode == 2
    assert run.stderr.startswith("jaxstab: error: JAXSTAB_KERNELS=fast is not one of")
    assert run.stderr.count("\n") == 1


def test_a_second_run_takes_its_program_from_the_cache(python, tmp_path):
    line = ["-m", "jaxstab", "ensemble", "--qubits", "2", "--measure", "entropy", "--samples", "9"]
    first, second = (python(*line, JAX_LOG_COMPILES="1") for _ in range(2))
    hit = "cache hit for 'jit_measure'"
    assert (hit in first.stderr, hit in second.stderr) == (False, True)
    assert first.stdout == second.stdout
    assert any((tmp_path / "jaxstab").iterdir())


def test_the_command_runs_where_it_can_keep_no_cache(python, tmp_path):
    (tmp_path / "jaxstab").write_text("a file in the way")
    run = python("-m", "jaxstab", "info")
    assert (run.returncode, run.stderr) == (0, "")
    assert (tmp_path / "jaxstab").read_text() == "a file in the way"
