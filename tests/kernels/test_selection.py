import shutil
import sys

import jax
import jaxlib.version
import numpy as np
import pytest

from jaxstab import InputError, gf2
from jaxstab.kernels import cpu
from jaxstab.kernels.dispatch import select_kernels

# These two have none by default, and build with Zig.
can_build = shutil.which("c++") or sys.platform in ("win32", "darwin")
needs_compiler = pytest.mark.skipif(not can_build, reason="no C++ compiler")


@pytest.fixture
def select(monkeypatch):
    """Selects afresh under a setting, and leaves the process's own choice as it was."""

    def select(setting):
        monkeypatch.setenv("JAXSTAB_KERNELS", setting)
        return select_kernels.__wrapped__()

    yield select
    monkeypatch.undo()
    select_kernels.__wrapped__()


@pytest.fixture
def _reloading(monkeypatch):
    monkeypatch.setattr(cpu, "_load", cpu._load.__wrapped__)


@needs_compiler
def test_a_compiler_gives_native_kernels(select):
    # The other native tests skip without them, so a broken build must fail here.
    assert select("").instruction_set in cpu.INSTRUCTION_SETS
    assert select("native").reason == "forced by JAXSTAB_KERNELS=native"


def test_programs_call_the_chosen_implementation(kernels):
    traced = jax.jit(gf2.rank).trace(np.zeros((2, 4, 1), np.uint32))
    program = traced.lower(lowering_platforms=("cpu",)).as_text()
    assert ("jaxstab_rank" in program) == (kernels in cpu.INSTRUCTION_SETS)
    assert ("jaxstab_cuda_rank" in program) == (kernels == "emulated")


def test_unknown_setting(select):
    with pytest.raises(InputError, match="JAXSTAB_KERNELS=fast is not one of portable, native"):
        select("fast")


def test_missing_instruction_set(select, monkeypatch):
    monkeypatch.setattr(cpu, "use_instruction_set", lambda name: name != "avx512")
    assert select("").instruction_set == "avx2"
    with pytest.raises(InputError, match="lacks that instruction set"):
        select("avx512")


@pytest.mark.usefixtures("_reloading")
def test_missing_library(select, monkeypatch):
    monkeypatch.setitem(sys.modules, "_jaxstab_kernels", None)
    instruction_set, reason = select("")
    assert instruction_set is None
    assert "C++17 compiler" in reason
    with pytest.raises(InputError, match="JAXSTAB_KERNELS=native, but no native kernels"):
        select("native")


@needs_compiler
@pytest.mark.usefixtures("_reloading")
def test_runtime_older_than_the_headers(select, monkeypatch):
    monkeypatch.setattr(jaxlib.version, "__version__", "0.7.10")
    instruction_set, reason = select("")
    assert instruction_set is None
    assert "but this is 0.7.10" in reason


@pytest.mark.parametrize(("setting", "count"), [("", 1), ("portable", 0)])
def test_missing_kernels_are_mentioned_once_with_the_cure(python, setting, count):
    program = """
import sys
sys.modules["_jaxstab_kernels"] = None
import jaxstab as js
print("imported", file=sys.stderr)
for rows in (1, 2):
    print(js.gf2.rank(js.gf2.pack([[1]] * rows)))
"""
    run = python("-W", "always", "-c", program, JAXSTAB_KERNELS=setting, JAX_PLATFORMS="cpu")
    assert run.stdout.split() == ["1", "1"]
    later = run.stderr.partition("imported")[2]
    assert later.count("using its portable kernels") == later.count("fetch ziglang") == count
