"""Streams uniform random states through a set of measures."""

from collections.abc import Callable, Sequence

import jax
import numpy as np
from jax import Array

from jaxstab.checks import AnyArray
from jaxstab.engines.choice import relative_cost
from jaxstab.ensembles.histogram import Histogram
from jaxstab.ensembles.observables import Observable
from jaxstab.states.partition import Partition
from jaxstab.states.sampling import numbered_states

_MAX_PIECE = 4096
_PIECE_STEP = 32
# Bit operations per piece: about a second, so that progress shows and an interrupt is heard.
_PIECE_WORK = 1 << 40


class UniformEnsemble:
    """The first `samples` states of `random_states(key, …)`, measured a piece at a time.

    Construction traces the computation, so it raises whatever a run would.
    """

    def __init__(
        self, key: Array, partition: Partition, observables: Sequence[Observable], samples: int
    ) -> None:
        def measure(key: Array, numbers: Array) -> list[tuple[AnyArray, Array]]:
            states = numbered_states(key, partition.num_qubits, numbers)
            return [observable.measure(states, partition) for observable in observables]

        work = 8 + sum(relative_cost(o.invariant) for o in observables if o.invariant)
        piece = min(samples, _MAX_PIECE, max(1, _PIECE_WORK // (work * partition.num_qubits**3)))
        if piece > _PIECE_STEP:
            piece += -piece % _PIECE_STEP
        self._key, self._observables, self._samples = key, observables, samples
        self._offsets = np.arange(piece, dtype=np.uint32)
        self._measure = jax.jit(measure)
        self._measure.trace(key, self._offsets)

    def run(self, report_progress: Callable[[int], object]) -> list[Histogram]:
        """One histogram per observable. Reports the number of states in each finished piece."""
        histograms = [Histogram(observable.unit) for observable in self._observables]
        for start in range(0, self._samples, len(self._offsets)):
            # A short last piece is measured whole, to reuse the compiled program, and then cut.
            count = min(len(self._offsets), self._samples - start)
            results = jax.device_get(self._measure(self._key, start + self._offsets))
            for histogram, (integers, signs) in zip(histograms, results, strict=True):
                histogram.add(integers[:count], signs[:count])
            report_progress(count)
        return histograms
