"""Builds the CUDA kernels' own source for the host, on the emulated GPU of device.cc."""

import atexit
import ctypes
import functools
import platform
import shutil
import tempfile
from pathlib import Path

import jax
import pytest

from jaxstab.kernels import dispatch
from jaxstab.kernels.cuda import build, trust
from jaxstab.kernels.cuda.library import Library
from jaxstab.kernels.dispatch import Selection

HERE = Path(__file__).parent
FLAGS = ["-std=c++17", "-g1", "-fPIC", "-I", str(HERE), "-I", str(build.SOURCES)]
KERNELS = ["-x", "c++", str(build.SOURCES / "variants.cu"), "-x", "none"]
SHARED_BYTES = {"T4": 64 << 10, "L4": 99 << 10, "A100": 163 << 10, "H100": 227 << 10}


@functools.cache
def _folder():
    if platform.system() != "Linux" or not shutil.which("g++"):
        pytest.skip("the emulation needs Linux and g++")
    folder = tempfile.mkdtemp()
    atexit.register(shutil.rmtree, folder)
    return Path(folder)


@functools.cache
def _compile(name, *arguments):
    build.run("g++", *FLAGS, *arguments, "-o", path := str(_folder() / name))
    return path


def _device():
    return _compile("device.o", "-O2", "-c", str(HERE / "device.cc"))


def library_path():
    handler = ["-isystem", jax.ffi.include_dir(), "-c", str(HERE / "host_handler.cc")]
    parts = _compile("handler.o", *handler), _device()
    return _compile("kernels.so", "-O2", "-shared", "-Wl,-Bsymbolic", *KERNELS, *parts)


@functools.cache
def library():
    """The kernels behind their real handler, registered for the CPU."""
    return Library(library_path(), "cpu")


def sanitized(sanitizers):
    """The program of replay.cc."""
    flags = ["-O1", f"-fsanitize={sanitizers}", "-fno-sanitize-recover=all"]
    return _compile(sanitizers, *flags, *KERNELS, str(HERE / "replay.cc"), _device())


def set_device(shared_bytes=SHARED_BYTES["H100"], missing_barrier=""):
    loaded = ctypes.CDLL(library_path())
    ctypes.c_int.in_dll(loaded, "emulated_shared_bytes").value = shared_bytes
    (ctypes.c_char * 64).in_dll(loaded, "emulated_missing_barrier").value = missing_barrier.encode()


def stand_in(monkeypatch, gpus):
    """Has jaxstab take the emulation for an A100's kernels, and `gpus` for its CUDA devices."""
    loaded = library(), SHARED_BYTES["A100"]
    monkeypatch.setattr(dispatch, "select_kernels", lambda: Selection(None, "as on a GPU"))
    monkeypatch.setattr(dispatch, "mention_slow_kernels", lambda: None)
    monkeypatch.setattr(trust, "PLATFORM", "cpu")
    monkeypatch.setattr(trust, "local_gpus", lambda: gpus)
    monkeypatch.setattr(trust, "load", lambda _: loaded)
