import csv
import json
import os
import subprocess
import sys
from collections import Counter

import jax
import pytest

import jaxstab as js
from jaxstab.cli import statistics
from tests.ensembles import made_up
from tests.oracles import states as oracle

SMALL = "ensemble --qubits 3 --measure ghz --samples 4000"


def test_table_json_and_csv_show_one_distribution(command):
    out, err = command(f"{SMALL} --format json")
    assert "4000/4000" in err
    (entry,) = json.loads(out)["results"]
    counts = {str(row["value"]): row["count"] for row in entry["distribution"]}
    mean, error = entry["mean"], entry["standard_error"]
    assert (list(counts), mean) == (["0", "1"], counts["1"] / 4000)
    assert abs(mean - 2 / 5) < 4 * error

    (row,) = csv.DictReader(command(f"{SMALL} --format csv").out.splitlines())
    assert json.loads(row["distribution"]) == counts
    assert (float(row["mean"]), row["median"], row["q95"]) == (mean, "0.0", "1.0")

    lines = command(SMALL).out.splitlines()
    assert lines[0] == "4000 samples: uniform source, qubits = 3, seed = 0"
    assert f"mean {mean:.4f}, standard error {error:.4f}; exactly 0.4" in lines
    assert {line.split()[0]: int(line.split()[1]) for line in lines[-2:]} == counts


def test_a_saved_sweep_reports_what_the_run_printed(command, tmp_path):
    line = "ensemble --source monitored --open --qubits 5 --p 0.1:0.3:0.1,1 --depth 3 --seed 7"
    line += f" --parties 2+3 --measure entropy --samples 50 --out {tmp_path}/run"
    for style in ("table", "csv", "json"):
        printed = command(f"{line} --format {style}").out
        assert command(f"report {tmp_path}/run --format {style}").out == printed
        assert str(tmp_path) not in printed

    entries = json.loads(printed)["results"]
    assert [entry["p"] for entry in entries] == [0.1, 0.2, 0.3, 1]
    for entry in entries:
        states = js.circuits.monitored(jax.random.key(7), 5, 3, entry["p"], 50, periodic=False)
        expected = Counter(oracle.schmidt_entropy(paulis, [0, 1]) for paulis in states.to_paulis())
        assert {row["value"]: row["count"] for row in entry["distribution"]} == expected
    command(f"report {tmp_path}/run --plot {tmp_path}/sweep.png")
    assert (tmp_path / "sweep.png").read_bytes().startswith(b"\x89PNG")


def test_values_without_a_logarithm_are_shown_apart():
    found = made_up.distribution([-2, 0, 0, -1], [1, 0, 0, -1], point={"p": 0})
    results = made_up.results([found])
    lines = statistics.render(results, "table").splitlines()
    assert "mean -2, standard error undefined, over the 1 states with Z > 0" in lines
    # The mean is (1/4 - 1/2) / 4.
    assert any(line.startswith("log2 of minus mean Z -4.0,") for line in lines)
    assert [line.split()[:4] for line in lines[-2:]] == [list("Z=02"), list("Z<01")]
    (entry,) = json.loads(statistics.render(results, "json"))["results"]
    assert (entry["zero"], entry["negative"], entry["standard_error"]) == (2, 1, None)

    sweep = made_up.results([found, made_up.distribution([], [], point={"p": 1})])
    _, unfinished, _, _, head, first, second, _ = statistics.render(sweep, "table").splitlines()
    assert unfinished.startswith("Unfinished")
    assert [line.split()[7:9] for line in (head, first)] == [["Z<0", "mean"], ["1", "-2"]]
    assert set(second.split()[2:]) == {"-"}


def test_a_plot_without_matplotlib_gives_the_install_command(command, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert 'pip install ".[plot]"' in command(f"{SMALL} --plot a.png", status=2).err


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "required: COMMAND"),
        ("ensemble --qubits 3", "required: --measure"),
        ("ensemble --qubits many --measure ghz", "'many' is neither a number nor"),
        ("ensemble --qubits 0 --measure ghz", "qubits must be at least 1, got 0"),
        ("ensemble --qubits 1000000 --measure ghz", "above the limit of 65,536"),
        (f"{SMALL} --sample 5", "unrecognized arguments"),
        (f"{SMALL} --samples 0", "samples must be at least 1"),
        (f"{SMALL} --seed -1", "seed must be at least 0"),
        (f"{SMALL} --seed {2**32}", "seed is 4,294,967,296, above the limit"),
        (f"{SMALL} --parties 4", "for 3 parties, but the partition has 4"),
        (f"{SMALL} --measure purity", "unknown measure 'purity'; choose from ghz"),
        (f"{SMALL} --measure multi-entropy", "needs a positive N"),
        (f"{SMALL} --measure multi-entropy:1@5", "N of 2 or more"),
        ("ensemble --qubits 4 --parties 4 --measure multi-entropy:64", "1,048,576 vertices"),
        ("ensemble --qubits 4 --parties 2 --measure kempe", "kempe() is for 3 parties"),
        (f"{SMALL} --qubits 2.5", "2.5 is not an integer"),
        (f"{SMALL} --qubits 8:4:1", "must rise to LAST"),
        (f"{SMALL} --p 0:1:0", "must rise to LAST"),
        (f"{SMALL} --p 0.1", "the uniform source takes qubits, and not p"),
        (f"{SMALL} --source graph", "the graph source needs p"),
        (f"{SMALL} --source graph --p 16", "from 0 to 1, got 16"),
        (f"{SMALL} --parties 1+1", "qubit 2 is in no party"),
        (f"{SMALL} --parties 1,2", "sizes such as 2+2+4"),
        (f"{SMALL} --measure i3", "ask for i3@4"),
        (f"{SMALL} --measure i3@four", "a number of parties after @"),
        (f"{SMALL} --plot figure.doc", "--plot must end in"),
        (f"{SMALL} --plot no/such/figure.png", f"no folder no{os.sep}such"),
        (f"{SMALL} --processes 2", "go together"),
        (f"{SMALL} --coordinator 127.0.0.1 --processes 2 --process-id 0", "HOST:PORT"),
        (f"{SMALL} --coordinator 127.0.0.1:1 --processes 2 --process-id 2", "--process-id is 2"),
        ("report no/such/folder", "there is no saved run"),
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
    def fail(*_, **__):
        raise error

    monkeypatch.setattr(js.ensembles, "run", fail)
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
    hit = "cache hit for 'jit_on_devices'"
    assert (hit in first.stderr, hit in second.stderr) == (False, True)
    assert first.stdout == second.stdout
    assert any((tmp_path / "jaxstab").iterdir())


def test_the_command_runs_where_it_can_keep_no_cache(python, tmp_path):
    (tmp_path / "jaxstab").write_text("a file in the way")
    run = python("-m", "jaxstab", "info")
    assert (run.returncode, run.stderr) == (0, "")
    assert (tmp_path / "jaxstab").read_text() == "a file in the way"


def test_a_cache_that_a_full_disk_cut_short_heals(python, tmp_path):
    line = ["-m", "jaxstab", "evaluate", "--paulis", "XX,ZZ", "--measure", "entropy@2"]
    first = python(*line)
    entries = list((tmp_path / "jaxstab").glob("jit*"))
    assert entries
    for entry in entries:
        os.truncate(entry, 10)
    second = python(*line)
    assert (second.stdout, second.stderr) == (first.stdout, "")
    assert all(entry.stat().st_size > 10 for entry in entries if entry.exists())
    assert "cache hit" in python(*line, JAX_LOG_COMPILES="1").stderr
