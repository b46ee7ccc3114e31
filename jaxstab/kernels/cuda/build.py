"""Finds nvcc, and compiles the CUDA kernels with it."""

import contextlib
import importlib.util
import os
import shutil
import subprocess
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TypeVar

import jax

from jaxstab.kernels.cuda import plugins

T = TypeVar("T")

SOURCES = Path(__file__).parent
# The T4's. Code for it also runs on any GPU that is newer than nvcc.
OLDEST_ARCHITECTURE = 75
# The checks before first use cover a host compiler that is newer than nvcc knows.
FLAGS = ["-std=c++17", "-O3", "-allow-unsupported-compiler"]
_LIBRARY_FLAGS = ["-shared", "-Xcompiler", "-fPIC,-fvisibility=hidden"]


def find_nvcc() -> list[str]:
    """The command for the first nvcc that has a host compiler."""
    return with_any_nvcc(lambda nvcc: nvcc)


def with_any_nvcc(action: Callable[[list[str]], T]) -> T:
    """Give `action` the command for each nvcc in turn, until it raises no OSError."""
    failures = []
    for path in _list_nvcc():
        try:
            return action(_with_host_compiler(path))
        except OSError as error:
            failures.append(str(error))
    raise OSError("; then ".join(failures))


def _list_nvcc() -> list[str]:
    """$CUDACXX, or else all that there are, from the one that best suits JAX's plugin."""
    nvidia = importlib.util.find_spec("nvidia")
    folders = nvidia.submodule_search_locations or [] if nvidia else []
    from_pip = [f"{folder}/cu13/bin/nvcc" for folder in folders]
    toolkits = filter(None, [os.environ.get("CUDA_HOME"), "/usr/local/cuda"])
    of_system = ["nvcc", *(f"{toolkit}/bin/nvcc" for toolkit in toolkits)]
    # Beside the plugin for CUDA 12, the driver may be too old for what pip's nvcc builds.
    has_old_plugin = 12 in plugins.installed_versions()
    candidates = of_system + from_pip if has_old_plugin else from_pip + of_system
    if chosen := os.environ.get("CUDACXX"):
        candidates = [chosen]
    if not (found := list(filter(None, map(shutil.which, candidates)))):
        if chosen:
            raise OSError(f"there is no CUDACXX={chosen}")
        # The extra "cuda13" would add a second plugin.
        extra = "cuda,nvcc" if has_old_plugin else "cuda13"
        raise OSError(
            f'there is no nvcc; in the jaxstab clone, run pip install ".[{extra}]" if the NVIDIA '
            "driver is 580 or later. Or install a CUDA toolkit, or run jaxstab build on a host "
            "that has one"
        )
    first_names: dict[str, str] = {}
    for path in found:
        first_names.setdefault(os.path.realpath(path), path)
    return list(first_names.values())


def _with_host_compiler(nvcc: str) -> list[str]:
    """$CXX; or else nvcc's own choice, which suits its toolkit where the newest GCC may not."""
    # The nvcc from pip does not know where its own libraries are.
    command = [nvcc, "-L", str(Path(nvcc).parents[1] / "lib")]
    if not (compiler := shutil.which(os.environ.get("CXX", ""))):
        with contextlib.suppress(OSError):
            _describe_host_compiler(command)
            return command
        compiler = next(filter(None, map(shutil.which, ["g++", "c++", "clang++"])), None)
    if not compiler:
        raise OSError("nvcc needs a C++17 compiler, and there is none on the path")
    return [*command, "-ccbin", compiler]


def _describe_host_compiler(nvcc: list[str]) -> str:
    if "-ccbin" in nvcc:
        return run(nvcc[nvcc.index("-ccbin") + 1], "--version")
    macros = run(nvcc[0], "--preprocess", "-x", "c++", "-Xcompiler", "-dM", os.devnull)
    return "\n".join(line for line in macros.splitlines() if "__VERSION__" in line)


def check_architectures(architectures: Iterable[int]) -> None:
    oldest = min(architectures, default=OLDEST_ARCHITECTURE)
    if oldest < OLDEST_ARCHITECTURE:
        raise OSError(f"they need compute capability {OLDEST_ARCHITECTURE / 10}, not {oldest / 10}")


def known_architectures(nvcc: list[str], architectures: Iterable[int]) -> list[int]:
    known = run(nvcc[0], "--list-gpu-code").split()
    return [number for number in sorted(set(architectures)) if f"sm_{number}" in known]


def code_flags(nvcc: list[str], architectures: Iterable[int]) -> list[str]:
    """Asks for machine code for each architecture that nvcc knows, and portable code besides."""
    portable = f"compute_{OLDEST_ARCHITECTURE}"
    codes = [f"sm_{number}" for number in known_architectures(nvcc, architectures)]
    return ["-gencode", f"arch={portable},code=[{','.join([*codes, portable])}]"]


def describe_sources() -> list[str]:
    """All that decides a library, besides the compilers and the architectures."""
    files = [*SOURCES.rglob("*"), *SOURCES.parent.iterdir()]
    paths = sorted(path for path in files if path.suffix in (".h", ".cc", ".cu"))
    return [*FLAGS, *_LIBRARY_FLAGS, *(path.read_text("utf-8") for path in paths)]


def describe_compilers(nvcc: list[str]) -> list[str]:
    return [run(nvcc[0], "--version"), _describe_host_compiler(nvcc)]


def compile_library(nvcc: list[str], architectures: Iterable[int], library: Path) -> None:
    flags = [*FLAGS, *code_flags(nvcc, architectures), *_LIBRARY_FLAGS]
    units = [str(SOURCES / "variants.cu"), str(SOURCES / "handler.cc")]
    run(*nvcc, *flags, "-isystem", jax.ffi.include_dir(), *units, "-o", str(library))


def run(*command: str) -> str:
    """All that a command prints. If it fails, its first error is raised."""
    done = subprocess.run(
        command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, errors="replace"
    )
    if done.returncode:
        lines = done.stdout.splitlines() or [f"exit status {done.returncode}"]
        cause = next((line for line in lines if "error" in line or "fatal" in line), lines[-1])
        raise OSError(f"{command[0]} failed: {cause.strip()}")
    return done.stdout
