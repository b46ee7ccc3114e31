import gc
import os
import shlex
import subprocess
import sys
from pathlib import Path

import hypothesis
import jax
import numpy as np
import pytest

from jaxstab.cli import main
from jaxstab.engines.choice import forget_uses
from jaxstab.ensembles.devices import forget_programs
from jaxstab.runtime import programs
from tests.kernel_choice import SETTINGS, using_kernels

hypothesis.settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=40
)
hypothesis.settings.load_profile("seeded")


# Several processes may share a GPU.
os.environ.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")
os.environ.setdefault("MPLBACKEND", "agg")


# Tracing makes many short-lived objects, and each collection would walk all of JAX and Qiskit.
gc.set_threshold(50_000, 20, 20)


def pytest_configure(config):
    """Halves compilation, which is most of the suite's time, unless the caller sets XLA_FLAGS."""
    # Without native kernels the tests of those are skipped, and the others must still pass.
    config.addinivalue_line("filterwarnings", "ignore:jaxstab is using its portable kernels")
    if "XLA_FLAGS" in os.environ:
        return
    os.environ["JAX_DISABLE_MOST_OPTIMIZATIONS"] = "1"
    jax.config.update("jax_disable_most_optimizations", True)
    # XLA aborts on a flag that it does not know, so a child tries these first.
    quicker = "--xla_cpu_use_fusion_emitters=false --xla_cpu_parallel_codegen_split_count=1"
    flags = {"XLA_FLAGS": quicker}
    probe = [sys.executable, "-c", "import jax; jax.devices()"]
    if not subprocess.run(
        probe, env=os.environ | flags, capture_output=True, check=False
    ).returncode:
        os.environ.update(flags)


@pytest.fixture
def optimised():
    """Whatever the test compiles, it compiles with XLA's optimisations on."""
    before = jax.config.read("jax_disable_most_optimizations")
    jax.config.update("jax_disable_most_optimizations", False)
    yield
    jax.config.update("jax_disable_most_optimizations", before)


@pytest.fixture
def compiled(monkeypatch):
    """Even the smallest calls are compiled."""
    monkeypatch.setenv("JAXSTAB_RUN_IN", "xla")


@pytest.fixture
def count_compilations(caplog):
    def count(function, *arguments):
        caplog.clear()
        with jax.log_compiles():
            function(*arguments)
        return caplog.text.count("Compiling")

    return count


@pytest.fixture
def rng():
    return np.random.default_rng(2601_16258)


@pytest.fixture(scope="module", params=SETTINGS)
def kernels(request):
    """Runs a test on every instruction set here, the portable kernels, and CUDA's in emulation."""
    with using_kernels(request.param):
        yield request.param


@pytest.fixture(autouse=True)
def _choose_paths_anew():
    """Calls move from NumPy to XLA once they repeat, and no test may inherit another's count."""
    programs.forget_paths()
    forget_uses()
    yield
    # For the next test's wider fixtures, which are set up before this one.
    programs.forget_paths()


@pytest.fixture(scope="module", autouse=True)
def _release_programs():
    # A process may map only so many compiled programs.
    yield
    programs.forget_calls()
    forget_programs()
    jax.clear_caches()


@pytest.fixture
def command(capsys):
    """Runs `jaxstab LINE` in this process, checks its exit status, and returns its output."""

    def run(line, status=0):
        # On Windows a backslash is part of a path.
        words = shlex.split(line.replace("\\", "\\\\") if os.name == "nt" else line)
        found, output = main(words), capsys.readouterr()
        assert found == status, output.err
        return output

    return run


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Moves to an empty folder, and writes files there."""
    monkeypatch.chdir(tmp_path)

    def write(name, content):
        Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
        return name

    return write


@pytest.fixture
def python(tmp_path):
    """Runs a new interpreter in the project's root, with extra environment variables."""

    def run(*arguments, **variables):
        return subprocess.run(
            [sys.executable, *map(str, arguments)],
            env=os.environ | {"XDG_CACHE_HOME": str(tmp_path)} | variables,
            cwd=Path(__file__).parents[1],
            capture_output=True,
            text=True,
            # Less than a test's own limit, which would leave the child running.
            timeout=540,
            check=False,
        )

    return run
