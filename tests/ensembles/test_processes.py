"""However a run is spread out or interrupted, it saves the same bytes."""

import signal
import socket
import sys
from concurrent.futures import ThreadPoolExecutor

import networkx as nx
import numpy as np
import pytest

import jaxstab as js
from jaxstab.cli import main

STUDY = "ensemble --source monitored --qubits 6 --p 0.1,0.2 --measure entropy --random-parties"
STUDY += " --samples 101 --measure entropy-profile --measure pieces@4 --keep-samples"
needs_signals = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such signals")


def free_address():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return f"127.0.0.1:{probe.getsockname()[1]}"


@pytest.fixture
def check_plain(tmp_path, capsys):
    assert main([*STUDY.split(), "--out", str(tmp_path / "plain")]) == 0
    table = capsys.readouterr().out

    def check(printed):
        for file in ("run.npz", "samples-0.bin", "samples-1.bin"):
            plain, found = (tmp_path / name / file for name in ("plain", "run"))
            assert found.read_bytes() == plain.read_bytes()
        assert printed == table

    return check


@pytest.fixture
def start(python, tmp_path):
    def run(options, **variables):
        line = [*STUDY.split(), "--out", tmp_path / "run", *options.split()]
        return python("-m", "tests.ensembles.launcher", *line, JAX_PLATFORMS="cpu", **variables)

    return run


@pytest.fixture
def start_two(start):
    if sys.platform != "linux":
        pytest.skip("keeping JAX's processes on loopback is tried only on Linux")

    def run(*options, **variables):
        address = free_address()

        def process(number):
            line = f"{options[number]} --coordinator {address} --processes 2 --process-id {number}"
            return start(
                line, JAX_COORDINATOR_BIND_ADDRESS=address, no_proxy="127.0.0.1", **variables
            )

        with ThreadPoolExecutor(2) as pool:
            return list(pool.map(process, range(2)))

    return run


# Each chunk flushes its samples, and then the archive that counts them.
@needs_signals
@pytest.mark.parametrize("flush", ["10", "11"])
def test_a_killed_run_resumes(start, check_plain, tmp_path, capsys, flush):
    assert start("--piece 40", KILL_AT_SAVE=flush).returncode == -signal.SIGKILL
    assert [d.samples for d in js.ensembles.load(tmp_path / "run").distributions[::3]] == [101, 40]
    assert main([*STUDY.split(), "--out", str(tmp_path / "run")]) == 0
    check_plain(capsys.readouterr().out)


def test_two_devices(start, check_plain):
    check_plain(start("--piece 30", JAX_NUM_CPU_DEVICES="2").stdout)


def test_two_processes_extend_a_run(start_two, check_plain, tmp_path):
    assert main([*STUDY.split(), "--samples", "40", "--out", str(tmp_path / "run")]) == 0
    first, second = start_two("--piece 30", "--piece 30")
    assert (first.returncode, second.returncode, second.stdout) == (0, 0, ""), first.stderr
    check_plain(first.stdout)


def test_a_host_source_is_the_same_on_two_processes_of_two_devices(start_two, tmp_path):
    first, second = start_two("--piece 30", "--piece 30", HOST_SOURCE="1", JAX_NUM_CPU_DEVICES="2")
    assert (first.returncode, second.returncode) == (0, 0), first.stderr
    source = js.ensembles.host_source(lambda rng, qubits, p: nx.gnp_random_graph(qubits, p))
    options = {"qubits": 6, "parameters": {"p": [0.1, 0.2]}, "random_parties": True, "samples": 101}
    expected = js.ensembles.run(
        source, ["entropy", "entropy-profile", "pieces@4"], keep_samples=True, **options
    )
    found = js.ensembles.load(tmp_path / "run")
    assert found == expected
    np.testing.assert_equal(found.table(), expected.table())


@needs_signals
def test_sigterm_stops_a_run_that_has_a_coordinator(start, tmp_path):
    line = f"--piece 40 --coordinator {free_address()} --processes 1 --process-id 0"
    assert start(line, TERM_AT_SAVE="4", no_proxy="127.0.0.1").returncode == -signal.SIGTERM
    assert [d.samples for d in js.ensembles.load(tmp_path / "run").distributions[::3]] == [40, 0]


@pytest.mark.parametrize(
    ("options", "message"),
    [(["", "--seed 1"], "process 1 was given other arguments"), (["", ""], "a file is in the way")],
)
def test_a_refusal_reaches_both_processes(start_two, tmp_path, options, message):
    (tmp_path / "run").write_text("mine")
    for process in start_two(*options):
        assert (process.returncode, message in process.stderr) == (2, True), process.stderr


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_memory_does_not_grow_with_the_samples(python):
    program = """
import jaxstab as js
for samples in (8 * 4096, 80 * 4096):
    js.ensembles.run("uniform", "ghz", qubits=48, samples=samples)
    print(open("/proc/self/status").read().partition("VmHWM:")[2].split()[0])
"""
    run = python("-c", program, JAX_PLATFORMS="cpu", JAX_DISABLE_MOST_OPTIMIZATIONS="0")
    few, many = (int(kibibytes) >> 10 for kibibytes in run.stdout.split())
    # Keeping the states would take 240 MiB.
    assert many < min(few + 60, 1024)
