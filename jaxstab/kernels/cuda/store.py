"""Keeps the compiled CUDA kernels in the user's cache, which the hosts of a cluster may share.

An install cannot compile them: pip builds a package before it has fetched the extra that brings
nvcc, and often on a host that has no GPU to say which architecture is wanted.

A library is named cuda-SOURCES-COMPILERS-ARCHITECTURES.so, with digests for the first two parts.
"""

import contextlib
import hashlib
import os
import platform
import tempfile
import uuid
from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path

import filelock
import jaxlib.version

from jaxstab.base.files import cache_folder, replace_file
from jaxstab.kernels.cuda import build

_DIGEST_BYTES = 32
# After so long, the process that is building is taken to be stuck.
_LOCK_SECONDS = 600


@contextlib.contextmanager
def built_library(architectures: Iterable[int]) -> Iterator[Path]:
    """A shared library, which may last only as long as the context. Failures raise OSError."""
    wanted = sorted(set(architectures))
    build.check_architectures(wanted)
    with tempfile.TemporaryDirectory() as scratch:
        try:
            library = build.with_any_nvcc(partial(_find_or_build, wanted, Path(scratch)))
        except OSError:
            # A host that cannot compile takes what another has built. For another GPU, the driver
            # must compile its portable code, which it can unless it is older than that nvcc. The
            # checks before first use find out.
            libraries = _find("*", wanted) or _find("*", [])
            if not libraries:
                raise
            library = libraries[0]
        yield library


def build_ahead(architectures: Iterable[int]) -> Path:
    """Put a library for these architectures in the cache. Failures raise OSError."""
    wanted = sorted(set(architectures))
    build.check_architectures(wanted)
    folder = cache_folder()

    def build_all(nvcc: list[str]) -> Path | None:
        known = build.known_architectures(nvcc, wanted)
        if unknown := [number for number in wanted if number not in known]:
            raise OSError(f"this nvcc cannot compile for compute capability {unknown[0] / 10}")
        with tempfile.TemporaryDirectory() as scratch:
            return _find_or_build(wanted, Path(scratch), nvcc) if folder else None

    library = build.with_any_nvcc(build_all)
    if library is None or library.parent != folder:
        raise OSError("the cache cannot be written to; set XDG_CACHE_HOME to a folder that can")
    return library


def _find_or_build(architectures: list[int], scratch: Path, nvcc: list[str]) -> Path:
    compilers = _short_digest(build.describe_compilers(nvcc))
    if libraries := _find(compilers, architectures):
        return libraries[0]
    name = f"{_prefix()}-{compilers}-{'_'.join(map(str, architectures))}.so"
    folder = cache_folder()
    with _sole_builder(folder):
        # Another process may have built it while this one waited.
        if libraries := _find(compilers, architectures):
            return libraries[0]
        build.compile_library(nvcc, architectures, scratch / name)
        if folder:
            with contextlib.suppress(OSError):
                _publish((scratch / name).read_bytes(), folder / name)
                return folder / name
    return scratch / name


def _find(compilers: str, architectures: list[int]) -> list[Path]:
    """The whole libraries of these sources that have those architectures. "*" is any compilers."""
    folder = cache_folder(read_only=True)
    found = sorted(folder.glob(f"{_prefix()}-{compilers}-*.so")) if folder else []
    wanted = set(map(str, architectures))
    fitting = [path for path in found if wanted <= set(path.stem.rpartition("-")[2].split("_"))]
    return list(filter(_is_whole, fitting))


@contextlib.contextmanager
def _sole_builder(folder: Path | None) -> Iterator[None]:
    """Where locks do not work, several processes build, and `_publish` still keeps them apart."""
    with contextlib.ExitStack() as stack:
        if folder:
            with contextlib.suppress(OSError, NotImplementedError):
                stack.enter_context(filelock.FileLock(folder / "cuda.lock", timeout=_LOCK_SECONDS))
        yield


def _publish(content: bytes, library: Path) -> None:
    """Never replaces a whole library: on NFS that would crash the processes that have it mapped."""
    unique = library.with_name(f".{uuid.uuid4().hex}")
    # A loader ignores what follows a library, and crashes on one that was cut short.
    replace_file(unique, content + _digest(content))
    try:
        os.link(unique, library)
    except OSError:
        # The name is taken, or the file system has no links.
        if not _is_whole(library):
            os.replace(unique, library)
    finally:
        unique.unlink(missing_ok=True)


def _prefix() -> str:
    recipe = [platform.machine(), jaxlib.version.__version__, *build.describe_sources()]
    return f"cuda-{_short_digest(recipe)}"


def _short_digest(parts: list[str]) -> str:
    return _digest(repr(parts).encode()).hex()[:16]


def _digest(content: bytes) -> bytes:
    return hashlib.sha256(content).digest()


def _is_whole(library: Path) -> bool:
    try:
        content = library.read_bytes()
    except OSError:
        return False
    return _digest(content[:-_DIGEST_BYTES]) == content[-_DIGEST_BYTES:]
