"""Whatever goes wrong with the CUDA kernels, the answers stay right and the user hears why."""

import json
import os
import shutil
import sys
from types import SimpleNamespace

import jax
import numpy as np
import pytest

import jaxstab as js
from jaxstab.cli import check
from jaxstab.kernels import trials
from jaxstab.kernels.cuda import build, trust
from jaxstab.kernels.selection import select_cuda_kernels, select_kernels
from tests.kernels.cuda import emulation
from tests.kernels.cuda.cases import case
from tests.kernels.cuda.test_sanitized import BARRIERS
from tests.oracles import gf2 as oracle

# Large enough for shared memory.
(MATRICES,), RANKS = case("rank", 3, 300, 9)


@pytest.fixture(autouse=True)
def _new_process(monkeypatch, tmp_path, compiled):
    def forget():
        select_kernels.cache_clear()
        select_cuda_kernels.cache_clear()
        jax.clear_caches()

    monkeypatch.delenv("JAXSTAB_KERNELS", raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    forget()
    yield
    monkeypatch.undo()
    forget()


@pytest.fixture
def emulated_gpu(monkeypatch):
    emulation.stand_in(monkeypatch, jax.devices("cpu")[:1])
    yield
    emulation.set_device()


@pytest.fixture
def nvcc(monkeypatch, tmp_path):
    """Pretends to have a GPU, and an nvcc that builds by a line of shell. Returns its log."""

    def install(line, compute_capability="8.0"):
        gpu = SimpleNamespace(compute_capability=compute_capability, local_hardware_id=0)
        monkeypatch.setattr(trust, "local_gpus", lambda: [gpu])
        path, log = tmp_path / "nvcc", tmp_path / "log"
        path.write_text(
            '#!/bin/sh\ncase "$1" in --*) echo sm_75 sm_80; exit;; esac\n'
            f'echo "$@" >>{log}\nfor output; do :; done\n{line}\n'
        )
        path.chmod(0o700)
        monkeypatch.setenv("CUDACXX", str(path))
        return log

    if sys.platform != "linux" or not shutil.which("g++"):
        pytest.skip("needs Linux and g++")
    return install


def uses_cuda(matrices):
    return "jaxstab_cuda" in jax.jit(js.gf2.rank).lower(matrices).as_text()


def check_fallback(cause, command):
    with pytest.warns(RuntimeWarning, match=cause) as caught:
        found = js.gf2.rank(MATRICES), js.gf2.rank(MATRICES[:2, :, :8]), js.gf2.echelon(MATRICES)
    assert len(caught) == 1
    np.testing.assert_array_equal(found[0], RANKS)
    assert not uses_cuda(MATRICES[:1, :5])
    state = json.loads(command("info --format json").out)["cuda_kernels"]
    assert state.startswith("not used")
    assert cause in state


def test_no_nvcc(nvcc, monkeypatch, command):
    nvcc("")
    monkeypatch.delenv("CUDACXX")
    monkeypatch.setattr(shutil, "which", lambda _: None)
    check_fallback("there is no nvcc; in the jaxstab clone, run pip install", command)


@pytest.mark.parametrize(
    ("line", "capability", "cause"),
    [
        ("echo 'a.h: error: no such type'; echo 1 fault; exit 1", "8.0", "error: no such type"),
        ("", "7.0", "need compute capability 7.5, not 7.0"),
        ('echo not a library >"$output"', "8.0", "could not be built or loaded"),
        ('g++ -shared -x c++ /dev/null -o "$output"', "8.0", "has no kernels"),
    ],
    ids=["compiling", "old GPU", "loading", "linking"],
)
def test_a_failure_to_build_or_load(nvcc, command, line, capability, cause):
    nvcc(line, capability)
    check_fallback(cause, command)


@pytest.mark.usefixtures("emulated_gpu")
def test_a_failure_to_launch(command):
    emulation.set_device(shared_bytes=48 << 10)
    check_fallback("rank in shared memory failed to run", command)


@pytest.mark.usefixtures("emulated_gpu")
def test_wrong_answers(command):
    emulation.set_device(missing_barrier=next(b for b in BARRIERS if "blocks/matrix" in b))
    check_fallback("rank in shared memory gave wrong answers", command)


@pytest.mark.usefixtures("emulated_gpu")
def test_each_variant_is_checked_once_even_inside_a_trace(monkeypatch):
    checked, find_fault = [], trust.find_fault
    monkeypatch.setattr(trust, "find_fault", lambda *a: checked.append(str(a[1])) or find_fault(*a))
    scanned = jax.jit(lambda batch: jax.lax.map(jax.vmap(js.gf2.rank), batch))(MATRICES[None])
    np.testing.assert_array_equal(scanned[0], RANKS)
    assert uses_cuda(MATRICES[:2])
    assert uses_cuda(MATRICES[:, :9, :1])
    assert checked == ["rank in shared memory", "rank of up to 32 x 64 in registers"]


@pytest.mark.usefixtures("emulated_gpu")
def test_a_few_huge_matrices_stay_portable():
    assert not uses_cuda(jax.ShapeDtypeStruct((4, 32_768, 1024), np.uint32))
    assert uses_cuda(jax.ShapeDtypeStruct((5, 32_768, 1024), np.uint32))


@pytest.mark.usefixtures("emulated_gpu")
def test_portable_means_none(monkeypatch):
    monkeypatch.setenv("JAXSTAB_KERNELS", "portable")
    assert not uses_cuda(MATRICES)


def test_forced_kernels_that_fail_are_an_error(nvcc, monkeypatch):
    nvcc("exit 1")
    monkeypatch.setenv("JAXSTAB_KERNELS", "cuda")
    with pytest.raises(js.InputError, match="JAXSTAB_KERNELS=cuda, but they could not be built"):
        js.gf2.rank(MATRICES)


def test_without_a_gpu_nothing_is_built(nvcc, monkeypatch):
    log = nvcc("exit 1")
    monkeypatch.setattr(trust, "local_gpus", list)
    np.testing.assert_array_equal(js.gf2.rank(MATRICES), RANKS)
    assert not log.exists()


def test_a_build_is_kept_and_a_damaged_one_replaced(nvcc, monkeypatch):
    def built(*architectures):
        with build.built_library(architectures) as path:
            assert path.read_bytes().startswith(b"library")
            return path, log.read_text().splitlines()

    log = nvcc('echo library >"$output"')
    path, builds = built(80)
    assert built(80) == (path, builds)
    os.truncate(path, 20)
    assert len(built(80)[1]) == 2
    # A GPU that is newer than nvcc gets code for its driver to compile.
    assert "code=[sm_80,compute_75]" in builds[0]
    assert "code=[compute_75]" in built(990)[1][-1]
    monkeypatch.setenv("XDG_CACHE_HOME", str(log))
    assert len(built(80)[1]) == 4


def test_a_build_depends_on_every_source_and_on_nothing_else(nvcc, monkeypatch, tmp_path):
    def name():
        with build.built_library([80]) as path:
            return path.name

    nvcc('echo library >"$output"')
    first, sources = name(), shutil.copytree(build.SOURCES, tmp_path / "sources")
    monkeypatch.setattr(build, "SOURCES", sources)
    (sources / "__pycache__").mkdir(exist_ok=True)
    (sources / "__pycache__/build.cpython-311.pyc").write_bytes(b"\xa7\r\r\n")
    assert name() == first
    (sources / "blocks/rows.h").write_text("")
    assert name() != first


@pytest.mark.parametrize("operation", ["reduce_rows", "reduce_form"])
def test_the_known_answers_are_the_oracles(operation):
    (words,), answers = trials.make_trial(operation, 15, 11, 1)
    if operation == "reduce_rows":
        np.testing.assert_array_equal(answers, [*map(oracle.reduced_in_turn, words)])
        return
    sums = [oracle.gauss_sum(form) for form in words >> np.arange(11) & 1]
    assert sums == [sign * 2 ** (11 - rank // 2) for rank, sign in answers.tolist()]
    assert set(answers[:, 1]) == {-1, 0, 1}


@pytest.mark.usefixtures("emulated_gpu")
def test_the_check_command(command, monkeypatch):
    work = {"ranks": ("rank", 16, 300, 10), "layers": ("sweep_ring", 16, 9, 1)}
    work["measurements"] = ("measure_paulis", 16, 9, 1)
    monkeypatch.setattr(check, "WORK", work)
    report = command("check").out
    assert "31 of 31 variants are right" in report
    assert report.endswith("All kernel sets agree.\n")

    monkeypatch.setattr(trust, "find_fault", lambda *_: None)
    emulation.set_device(missing_barrier=next(b for b in BARRIERS if "blocks/matrix" in b))
    found = json.loads(command("check --format json", status=1).out)
    assert found["faults"] == ["cuda differs from the known answers on ranks"]
    assert [name for name, time in found["microseconds"]["ranks"].items() if not time] == ["cuda"]
