"""The C++ kernels for CPUs."""

import ctypes
import functools
import importlib.util
import re
from typing import Any

import jax
import jax.numpy as jnp
import jaxlib.version
import numpy as np
from jax import Array

from jaxstab.kernels.records import KERNELS, one_or_all
from jaxstab.runtime import interrupts
from jaxstab.runtime.chunks import count_cpu_cores

INSTRUCTION_SETS = ("avx512", "avx2", "baseline")
# An editable install keeps its old library when the sources change, which must not go unnoticed.
_INTERFACE = 3
# No kernel takes more than a second or two on arguments that are smaller than this, in all.
_LONG_BYTES = 1 << 20
# A kernel that `is_quick` stays within that time up to this size.
_QUICK_BYTES = 16 << 20
# XLA runs a program of fewer than a thousand operations on its caller's thread.
_BALLAST_ENTRIES = 2048


class _Array(ctypes.Structure):
    """`Array` in kernels.h."""

    _fields_ = (
        ("data", ctypes.c_void_p),
        ("item_bytes", ctypes.c_int64),
        ("shape", ctypes.c_int64 * 4),
    )


def call(operation: str, *arrays: Array) -> Any:
    """A kernel as part of a JAX program."""
    unread = [_ballast()] if sum(array.nbytes for array in arrays) >= _LONG_BYTES else []
    return KERNELS[operation].call_handler(
        f"jaxstab_{operation}", *arrays, unread=unread, name=operation
    )


def _ballast() -> Array:
    """A sum that a kernel takes and never reads, which moves its program to another thread.

    XLA counts a kernel as no work at all, and Ctrl-C cannot reach a program on the caller's thread.
    The sum starts from a tiny kernel of its own, so XLA cannot fold it away. Starting from a real
    argument would give that a second reader, and XLA would then compute it more slowly.
    """
    unknown = call("rank", jnp.zeros((1, 1, 1), np.uint32))
    terms = unknown ^ jnp.arange(_BALLAST_ENTRIES, dtype=np.int32)
    return terms.sum(keepdims=True, dtype=np.int32)


def run(operation: str, *arrays: Any) -> Any:
    """The same kernel on NumPy's arrays, at once."""
    inputs = [np.ascontiguousarray(array) for array in arrays]
    outputs = [np.empty(t.shape, t.dtype) for t in KERNELS[operation].result_types(inputs)]

    def kernel() -> None:
        # Described in here, so that the arrays live as long as the thread that works on them.
        described = [_Array(a.ctypes.data, a[:1].nbytes, a.shape) for a in inputs + outputs]
        table = (_Array * len(described))(*described)
        counts = len(inputs), len(outputs), count_cpu_cores()
        if failure := _load().jaxstab_run(operation.encode(), table, *counts):
            raise MemoryError(failure.decode())

    # A thread of its own costs a kernel a millisecond or so.
    most_bytes = _QUICK_BYTES if KERNELS[operation].is_quick else _LONG_BYTES
    interrupts.run_kernel(kernel, may_be_long=sum(a.nbytes for a in inputs) >= most_bytes)
    return one_or_all(outputs)


def use_instruction_set(name: str) -> bool:
    """Switch every later kernel call to `name`, if this processor has it.

    Raises OSError, with the reason, if there are no usable native kernels.
    """
    return _load().jaxstab_use_instruction_set(name.encode())


@functools.cache
def _load() -> ctypes.CDLL:
    spec = importlib.util.find_spec("_jaxstab_kernels")
    if spec is None:
        raise OSError(
            "no native kernels were built; reinstall where pip can fetch ziglang, or with a C++17 "
            "compiler on the path, and add -v to see why a build fails"
        )
    library = ctypes.CDLL(spec.origin)
    if not hasattr(library, "jaxstab_interface") or library.jaxstab_interface() != _INTERFACE:
        raise OSError("the native kernels are those of another version of jaxstab; reinstall")
    library.jaxstab_run.restype = ctypes.c_char_p
    library.jaxstab_use_instruction_set.restype = ctypes.c_bool
    library.jaxstab_jaxlib_version.restype = ctypes.c_char_p
    built, running = library.jaxstab_jaxlib_version().decode(), jaxlib.version.__version__
    # XLA rejects handlers built on newer headers, and would then fail to start at all.
    if _release(built) > _release(running):
        raise OSError(f"the native kernels need jaxlib {built} or newer, but this is {running}")
    library.jaxstab_watch(ctypes.byref(interrupts.CANCELLATIONS))
    interrupts.watch_exit()
    handler = jax.ffi.pycapsule(library.jaxstab_handler)
    for operation in KERNELS:
        jax.ffi.register_ffi_target(f"jaxstab_{operation}", handler, platform="cpu")
    return library


def _release(version: str) -> list[int]:
    return [int(part) for part in re.findall(r"\d+", version)[:3]]
