"""The compiled CUDA kernels: which variant takes a job, and how JAX calls it."""

import ctypes
import itertools
from ctypes import c_char_p, c_int, c_int64
from pathlib import Path
from typing import Any, NamedTuple

import jax
import numpy as np
from jax import Array

from jaxstab.base.types import Shape
from jaxstab.kernels.records import KERNELS


class Variant(NamedTuple):
    """One entry of the list in variants.cu."""

    number: int
    operation: str
    place: str
    rows: int
    words: int

    def __str__(self) -> str:
        size = f" of up to {self.rows} x {32 * self.words}" if self.place == "registers" else ""
        return f"{self.operation}{size} in {self.place}"


class LaunchShape(ctypes.Structure):
    """`LaunchShape` in variants.cu."""

    _fields_ = [
        (name, c_int64)
        for name in ("blocks", "threads", "shared_bytes", "scratch_words", "launches")
    ]


class _Description(ctypes.Structure):
    _fields_ = (("operation", c_char_p), ("place", c_char_p), ("rows", c_int), ("words", c_int))


class Library:
    def __init__(self, path: Path, platform: str) -> None:
        """Load the library, and register its handler. Failures raise OSError."""
        self._functions = functions = ctypes.CDLL(str(path))
        try:
            handler = jax.ffi.pycapsule(functions.jaxstab_handler)
        except AttributeError:
            raise OSError(f"{path} has no kernels") from None
        functions.jaxstab_variant.restype = ctypes.POINTER(_Description)
        functions.jaxstab_shared_bytes.restype = c_char_p
        found = itertools.takewhile(bool, map(functions.jaxstab_variant, itertools.count()))
        self.variants = [
            Variant(number, entry.operation.decode(), entry.place.decode(), entry.rows, entry.words)
            for number, entry in enumerate(pointer.contents for pointer in found)
        ]
        for operation in {variant.operation for variant in self.variants}:
            jax.ffi.register_ffi_target(_target(operation), handler, platform)

    def shared_bytes(self, device: int) -> int:
        """The most shared memory that a block may have on the GPU of this number."""
        found = c_int()
        if cause := self._functions.jaxstab_shared_bytes(device, ctypes.byref(found)):
            raise OSError(cause.decode())
        return found.value

    def choose(self, operation: str, shape: Shape, shared_bytes: int) -> Variant | None:
        number = self._functions.jaxstab_choose(
            operation.encode(), *_sizes(shape), c_int64(shared_bytes)
        )
        return self.variants[number] if number >= 0 else None

    def launch_shape(self, variant: Variant, shape: Shape, step: int = 0) -> LaunchShape:
        """The shape of one of a job's launches."""
        plan = LaunchShape()
        self._functions.jaxstab_plan(variant.number, *_sizes(shape), step, ctypes.byref(plan))
        return plan

    def call(self, variant: Variant, *arrays: Array) -> Any:
        return KERNELS[variant.operation].call_handler(
            _target(variant.operation),
            *arrays,
            scratch_words=max(1, self.launch_shape(variant, arrays[0].shape).scratch_words),
            variant=np.int32(variant.number),
        )


def _target(operation: str) -> str:
    return f"jaxstab_cuda_{operation}"


def _sizes(shape: Shape) -> list[c_int64]:
    """The batch, rows and words of matrices, or the batch, sites and words of rings."""
    return [c_int64(n) for n in (shape if len(shape) == 3 else (shape[0], shape[3], shape[2]))]
