"""Elimination modulo a prime, against the ranks of FLINT and of FFLAS-FFPACK."""

import ctypes
import functools
import math
import os
import subprocess
import tempfile
from pathlib import Path

import flint
import jax
import numpy as np

from jaxstab.kernels import eliminate_modulo
from speed import jobs
from speed.tables import timed

# The peers take only the first few matrices of a batch, and are not charged for converting them.
PEER_MATRICES = 16


class Flint:
    def __init__(self, matrices: np.ndarray, prime: int) -> None:
        self._matrices = [flint.nmod_mat(own.tolist(), prime) for own in matrices[:PEER_MATRICES]]
        self.best_seconds = math.inf

    def time_round(self) -> list[int]:
        seconds, ranks = timed(lambda: [matrix.rank() for matrix in self._matrices])
        self.best_seconds = min(self.best_seconds, seconds / len(ranks))
        return ranks


class Fflas:
    """It takes single or double precision, whichever is faster."""

    def __init__(self, matrices: np.ndarray, prime: int) -> None:
        self._matrices, self._prime = matrices[:PEER_MATRICES], prime
        self.best_seconds = math.inf

    def time_round(self) -> list[int]:
        for precision in ("float32", "float64"):
            rank, copies = build_fflas()[f"rank_{precision}"], self._matrices.astype(precision)
            sizes = ctypes.c_long(copies.shape[-1]), ctypes.c_long(self._prime)
            calls = [
                functools.partial(rank, ctypes.c_void_p(m.ctypes.data), *sizes) for m in copies
            ]
            seconds, ranks = timed(lambda calls=calls: [call() for call in calls])
            self.best_seconds = min(self.best_seconds, seconds / len(ranks))
        return ranks


@functools.cache
def build_fflas() -> ctypes.CDLL | None:
    """For this processor, and with a BLAS of one thread. None unless its headers are installed."""
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    with tempfile.TemporaryDirectory() as folder:
        source, library = Path(__file__).with_name("fflas.cc"), Path(folder) / "fflas.so"
        try:
            query = ["pkg-config", "--cflags", "--libs", "fflas-ffpack"]
            flags = subprocess.check_output(query, text=True, stderr=subprocess.DEVNULL).split()
        except (OSError, subprocess.CalledProcessError):
            return None
        build = ["g++", "-O3", "-march=native", "-shared", "-fPIC", "-w", source, "-o", library]
        subprocess.run([*build, *flags], check=True)
        return ctypes.CDLL(str(library))


def contenders(
    seed: int, size: int, prime: int, count: int
) -> tuple[jobs.Job, Flint, Fflas | None]:
    matrices = np.random.default_rng(seed).integers(
        prime, size=(count, size, size), dtype=np.uint32
    )
    rank = jax.jit(lambda batch: (eliminate_modulo(batch, modulus=prime)[1] < size).sum(-1))
    job = jobs.Job(count, rank, (jax.device_put(matrices),))
    return job, Flint(matrices, prime), Fflas(matrices, prime) if build_fflas() else None
