"""The benchmark's peer: ranks by the M4RI library, through ctypes."""

import ctypes
import ctypes.util
import time
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

LIBRARY = ctypes.util.find_library("m4ri")


class M4RI:
    """Square matrices held by M4RI, and its routines that yield their rank.

    Without `bits`, it holds random matrices of its own: as many as fill 1 MiB, from 1 to 256.
    """

    def __init__(self, size: int, bits: NDArray[np.uint8] | None = None) -> None:
        self._library = library = ctypes.CDLL(LIBRARY)
        for constructor in (library.mzd_init, library.mzd_from_str, library.mzp_init):
            constructor.restype = ctypes.c_void_p
        self._originals, self._copies = (
            [ctypes.c_void_p(library.mzd_init(size, size)) for _ in range(self.count(size))]
            for _ in range(2)
        )
        for index, original in enumerate(self._originals):
            if bits is None:
                library.mzd_randomize(original)
                continue
            digits = (bits[index] + ord("0")).tobytes()
            given = ctypes.c_void_p(library.mzd_from_str(size, size, digits))
            library.mzd_copy(original, given)
            library.mzd_free(given)

        swaps = [ctypes.c_void_p(library.mzp_init(size)) for _ in range(2)]
        # Each routine's arguments after the matrix. No echelon form is asked to be reduced.
        routines = [("mzd_echelonize", (0,)), ("mzd_ple", (*swaps, 0))]
        routines += [("mzd_echelonize_m4ri", (0, k)) for k in (0, 8)]
        # A run of the rest would take minutes on the largest matrices, which they do not suit.
        if size <= 4096:
            routines += [("mzd_echelonize_pluq", (0,)), ("mzd_pluq", (*swaps, 0))]
            routines += [("mzd_echelonize_naive", (0,)), ("_mzd_ple_naive", tuple(swaps))]
            routines += [("mzd_echelonize_m4ri", (0, k)) for k in range(1, 8)]
            routines += [("_mzd_ple_russian", (*swaps, k)) for k in (0, 2, 3, 4, 5, 6, 7, 8)]
        self._routines = routines
        self._seconds = [float("inf")] * len(routines)

    @staticmethod
    def count(size: int) -> int:
        return min(256, max(1, (8 << 20) // size**2))

    @property
    def best_seconds(self) -> float:
        return min(self._seconds)

    def time_round(self) -> list[list[int]]:
        """Time every routine that may yet prove the fastest, and return the ranks that each gave.

        The time is per matrix, without the cost of copying it or of ctypes.
        """
        answers, slowest = [], 2.5 * self.best_seconds
        for index, (name, arguments) in enumerate(self._routines):
            if self._seconds[index] > slowest:
                continue
            for copy, original in zip(self._copies, self._originals, strict=True):
                self._library.mzd_copy(copy, original)
            overhead, _ = self._time_calls(ctypes.CDLL(None).labs, arguments)
            seconds, ranks = self._time_calls(self._library[name], arguments)
            self._seconds[index] = min(self._seconds[index], seconds - overhead)
            answers.append(ranks)
        return answers

    def _time_calls(
        self, function: Callable[..., int], arguments: tuple[object, ...]
    ) -> tuple[float, list[int]]:
        start = time.perf_counter()
        results = [function(matrix, *arguments) for matrix in self._copies]
        return (time.perf_counter() - start) / len(results), results
