"""The cache of compiled kernels, as a cluster shares it. A script stands in for nvcc."""

import json
import os
import shutil
import subprocess
import sys

import filelock
import pytest

from jaxstab.kernels.cuda import build, store

BUILD = 'echo library >"$output"'


def path_for(*architectures):
    with store.built_library(architectures) as path:
        assert path.read_bytes().startswith(b"library")
        return path


def test_a_build_is_kept_and_a_damaged_one_replaced(nvcc, monkeypatch):
    def built(*architectures):
        with store.built_library(architectures) as path:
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
        with store.built_library([80]) as path:
            return path.name

    nvcc('echo library >"$output"')
    first, sources = name(), shutil.copytree(build.SOURCES.parent, tmp_path / "sources") / "cuda"
    monkeypatch.setattr(build, "SOURCES", sources)
    (sources / "__pycache__").mkdir(exist_ok=True)
    (sources / "__pycache__/build.cpython-311.pyc").write_bytes(b"\xa7\r\r\n")
    assert name() == first
    (sources / "blocks/rows.h").write_text("")
    assert (second := name()) != first
    (sources / "../bras.h").write_text("")
    assert name() != second


def test_a_host_without_compilers_uses_what_another_has_built(nvcc, monkeypatch, command):
    log = nvcc(BUILD)
    for_t4 = path_for(75)
    built = json.loads(command("build a100 sm_90 --format json").out)
    assert "code=[sm_80,sm_90,compute_75]" in log.read_text()
    assert str(path_for(90)) == built["library"]

    monkeypatch.delenv("CUDACXX")
    monkeypatch.setattr(shutil, "which", lambda _: None)
    assert (str(path_for(80)), path_for(75)) == (built["library"], for_t4)
    # The driver compiles the portable code in any of them.
    assert path_for(89).exists()
    assert len(log.read_text().splitlines()) == 2


def test_a_read_only_cache_is_used_and_left_alone(nvcc, monkeypatch, command):
    log = nvcc(BUILD)
    kept = path_for(80)
    before, access = sorted(kept.parent.iterdir()), os.access
    # Permissions do not hold back root, as which tests often run.
    monkeypatch.setattr(os, "access", lambda path, mode: mode != os.W_OK and access(path, mode))
    assert path_for(80) == kept
    assert len(log.read_text().splitlines()) == 1
    assert path_for(90).parent != kept.parent
    assert "set XDG_CACHE_HOME" in command("build 9.0", status=2).err
    assert sorted(kept.parent.iterdir()) == before


def test_another_host_compiler_gives_another_library(nvcc, monkeypatch, tmp_path):
    nvcc(BUILD)
    first = path_for(80)
    (compiler := tmp_path / "c++").write_text("#!/bin/sh\necho another version\n")
    compiler.chmod(0o700)
    monkeypatch.setenv("CXX", str(compiler))
    assert path_for(80) != first


def test_nvcc_chooses_its_own_host_compiler_unless_told_or_unable(nvcc, monkeypatch, tmp_path):
    log, script = nvcc(BUILD), tmp_path / "nvcc"
    monkeypatch.delenv("CXX", raising=False)
    path_for(80)
    monkeypatch.setenv("CXX", "g++")
    path_for(80)
    monkeypatch.delenv("CXX")
    script.write_text(script.read_text().replace("in --*)", "in --preprocess) exit 1;; --*)"))
    path_for(90)
    assert ["-ccbin" in line for line in log.read_text().splitlines()] == [False, True, True]


def test_after_a_failure_the_next_nvcc_is_tried(nvcc, monkeypatch, tmp_path):
    log, toolkit = nvcc(BUILD), tmp_path / "toolkit" / "bin"
    toolkit.mkdir(parents=True)
    shutil.move(tmp_path / "nvcc", toolkit)
    nvcc("echo 'error: unsupported GNU version'; exit 1")
    monkeypatch.delenv("CUDACXX")
    monkeypatch.setenv("CUDA_HOME", str(toolkit.parent))
    # Of all the places where one may be, only these two count.
    scripts = {"nvcc": str(tmp_path / "nvcc"), str(toolkit / "nvcc"): str(toolkit / "nvcc")}
    monkeypatch.setattr(shutil, "which", scripts.get)
    path_for(80)
    assert len(log.read_text().splitlines()) == 2


def test_many_processes_build_once_and_map_one_file(nvcc):
    log = nvcc(f"sleep 2; {BUILD}")
    program = (
        "from jaxstab.kernels.cuda import store\n"
        "with store.built_library([80]) as path: print(path.stat().st_ino)"
    )
    running = [
        subprocess.Popen([sys.executable, "-c", program], stdout=subprocess.PIPE) for _ in range(3)
    ]
    assert {int(process.communicate()[0]) for process in running} == {path_for(80).stat().st_ino}
    assert len(log.read_text().splitlines()) == 1


def test_without_locks_a_later_build_replaces_nothing(nvcc, monkeypatch):
    def no_locks(*_, **__):
        raise NotImplementedError

    def overtaken(*arguments):
        monkeypatch.setattr(build, "compile_library", compile_library)
        files.append(path_for(80).stat().st_ino)
        compile_library(*arguments)

    nvcc(BUILD)
    files, compile_library = [], build.compile_library
    monkeypatch.setattr(filelock, "FileLock", no_locks)
    monkeypatch.setattr(build, "compile_library", overtaken)
    path = path_for(80)
    assert files == [path.stat().st_ino]
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("7.0", "need compute capability 7.5"),
        ("B200", "cannot compile for"),
        ("fast", "unknown GPU"),
    ],
)
def test_gpus_that_cannot_be_built_for(nvcc, command, name, message):
    nvcc(BUILD)
    assert message in command(f"build {name}", status=2).err
