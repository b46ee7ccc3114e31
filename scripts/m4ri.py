"""The benchmark's peer: ranks by the M4RI library, through ctypes."""

import ctypes
import ctypes.util
import time
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray


class M4RI:
    """Square matrices held by M4RI, and every routine of it that yields their rank."""

    def __init__(self, bits: NDArray[np.uint8]) -> None:
        path = ctypes.util.find_library("m4ri")
        if path is None:
            raise SystemExit("the benchmark needs M4RI; on Debian or Ubuntu, install libm4ri-dev")
        self._library = library = ctypes.CDLL(path)
        library.mzd_from_str.restype = library.mzp_init.restype = ctypes.c_void_p

        size = bits.shape[-1]
        digits = [(matrix + ord("0")).tobytes() for matrix in bits]
        self._originals, self._copies = (
            [ctypes.c_void_p(library.mzd_from_str(size, size, text)) for text in digits]
            for _ in range(2)
        )
        swaps = [ctypes.c_void_p(library.mzp_init(size)) for _ in range(2)]
        # Each routine's arguments after the matrix. No echelon form is asked to be reduced.
        self.routines: dict[str, tuple[str, tuple[object, ...]]] = {
            name: (name, arguments)
            for name, arguments in [
                ("mzd_echelonize", (0,)),
                ("mzd_echelonize_naive", (0,)),
                ("mzd_echelonize_pluq", (0,)),
                ("mzd_ple", (*swaps, 0)),
                ("mzd_pluq", (*swaps, 0)),
                ("_mzd_ple_naive", tuple(swaps)),
            ]
        }
        for k in range(8):
            self.routines[f"mzd_echelonize_m4ri, k={k}"] = ("mzd_echelonize_m4ri", (0, k))
        for k in (0, 2, 3, 4, 5, 6):
            self.routines[f"_mzd_ple_russian, k={k}"] = ("_mzd_ple_russian", (*swaps, k))

    def time(self, routine: str) -> tuple[float, list[int]]:
        """Seconds per matrix, without the cost of copying it or of ctypes, and the ranks."""
        name, arguments = self.routines[routine]
        for copy, original in zip(self._copies, self._originals, strict=True):
            self._library.mzd_copy(copy, original)
        overhead, _ = self._time_calls(ctypes.CDLL(None).labs, arguments)
        seconds, ranks = self._time_calls(self._library[name], arguments)
        return seconds - overhead, ranks

    def _time_calls(
        self, function: Callable[..., int], arguments: tuple[object, ...]
    ) -> tuple[float, list[int]]:
        start = time.perf_counter()
        results = [function(matrix, *arguments) for matrix in self._copies]
        return (time.perf_counter() - start) / len(results), results
