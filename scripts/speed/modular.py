"""Elimination modulo a prime, against FLINT's rank."""

import math

import flint
import jax
import numpy as np

from jaxstab.kernels import eliminate_modulo
from speed import jobs
from speed.tables import timed


class Flint:
    """The first few matrices of a batch. FLINT is not charged for converting them."""

    def __init__(self, matrices: np.ndarray, prime: int) -> None:
        self._matrices = [flint.nmod_mat(matrix.tolist(), prime) for matrix in matrices]
        self.best_seconds = math.inf

    def time_round(self) -> list[int]:
        seconds, ranks = timed(lambda: [matrix.rank() for matrix in self._matrices])
        self.best_seconds = min(self.best_seconds, seconds / len(ranks))
        return ranks


def contenders(seed: int, size: int, prime: int, count: int) -> tuple[jobs.Job, Flint]:
    matrices = np.random.default_rng(seed).integers(
        prime, size=(count, size, size), dtype=np.uint32
    )
    rank = jax.jit(lambda batch: (eliminate_modulo(batch, modulus=prime)[1] < size).sum(-1))
    return jobs.Job(count, rank, (jax.device_put(matrices),)), Flint(matrices[:16], prime)
