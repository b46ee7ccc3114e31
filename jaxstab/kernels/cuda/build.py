"""Compiles the CUDA kernels when they are first needed, and keeps them in the user's cache.

An install cannot do it: pip builds a package before it has fetched the extra that brings nvcc,
and often on a host that has no GPU to say which architecture is wanted.
"""

import contextlib
import hashlib
import importlib.util
import os
import shutil
import subprocess
import tempfile
import uuid
from collections.abc import Iterable, Iterator
from pathlib import Path

import jax
import jaxlib.version

from jaxstab.base.atomic import replace_file
from jaxstab.base.cache import cache_folder

SOURCES = Path(__file__).parent
# The T4's. Code for it also runs on any GPU that is newer than nvcc.
OLDEST_ARCHITECTURE = 75
# The checks before first use cover a host compiler that is newer than nvcc knows.
FLAGS = ["-std=c++17", "-O3", "-allow-unsupported-compiler"]
_DIGEST_BYTES = 32


def find_nvcc() -> list[str]:
    """The command for $CUDACXX, or else for the nvcc that pip installed, or else the system's."""
    nvidia = importlib.util.find_spec("nvidia")
    folders = nvidia.submodule_search_locations or [] if nvidia else []
    candidates = [*(f"{folder}/cu13/bin/nvcc" for folder in folders), "nvcc"]
    if chosen := os.environ.get("CUDACXX"):
        candidates = [chosen]
    if not (nvcc := next(filter(None, map(shutil.which, candidates)), None)):
        advice = 'in the jaxstab clone, run pip install ".[cuda13]"'
        raise OSError(f"there is no CUDACXX={chosen}" if chosen else f"there is no nvcc; {advice}")
    compilers = filter(None, [os.environ.get("CXX"), "g++", "c++", "clang++"])
    if not (compiler := next(filter(None, map(shutil.which, compilers)), None)):
        raise OSError("nvcc needs a C++17 compiler, and there is none on the path")
    # The nvcc from pip does not know where its own libraries are.
    return [nvcc, "-ccbin", compiler, "-L", str(Path(nvcc).parents[1] / "lib")]


def code_flags(nvcc: list[str], architectures: Iterable[int]) -> list[str]:
    """Asks for machine code for each architecture that nvcc knows, and portable code besides."""
    wanted, oldest = sorted(set(architectures)), OLDEST_ARCHITECTURE
    if wanted and wanted[0] < oldest:
        raise OSError(f"they need compute capability {oldest / 10}, not {wanted[0] / 10}")
    known = run(nvcc[0], "--list-gpu-code").split()
    codes = [f"sm_{number}" for number in wanted if f"sm_{number}" in known]
    return ["-gencode", f"arch=compute_{oldest},code=[{','.join([*codes, f'compute_{oldest}'])}]"]


@contextlib.contextmanager
def built_library(architectures: Iterable[int]) -> Iterator[Path]:
    """A shared library, which may last only as long as the context. Failures raise OSError."""
    nvcc = find_nvcc()
    flags = [*FLAGS, *code_flags(nvcc, architectures), "-shared"]
    flags += ["-Xcompiler", "-fPIC,-fvisibility=hidden"]
    paths = sorted(path for path in SOURCES.rglob("*") if path.suffix in (".h", ".cc", ".cu"))
    sources = [path.read_text("utf-8") for path in paths]
    recipe = [run(nvcc[0], "--version"), jaxlib.version.__version__, *flags, *sources]
    name = f"cuda-{_digest(repr(recipe).encode()).hex()[:20]}.so"
    folder = cache_folder()
    if folder and _is_whole(folder / name):
        yield folder / name
        return

    with tempfile.TemporaryDirectory() as scratch:
        library = Path(scratch) / name
        units = [str(SOURCES / "variants.cu"), str(SOURCES / "handler.cc")]
        run(*nvcc, *flags, "-isystem", jax.ffi.include_dir(), *units, "-o", str(library))
        if folder:
            # A loader ignores what follows a library, and crashes on one that was cut short.
            content, draft = library.read_bytes(), folder / f".{uuid.uuid4().hex}.partial"
            with contextlib.suppress(OSError):
                replace_file(folder / name, content + _digest(content), draft)
                library = folder / name
        yield library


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


def _digest(content: bytes) -> bytes:
    return hashlib.sha256(content).digest()


def _is_whole(library: Path) -> bool:
    try:
        content = library.read_bytes()
    except OSError:
        return False
    return _digest(content[:-_DIGEST_BYTES]) == content[-_DIGEST_BYTES:]
