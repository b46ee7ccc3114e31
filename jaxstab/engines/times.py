"""Estimates of how long the engines take, in microseconds, for `auto` to compare.

They are fitted to one CPU core, and `scripts/benchmark --only auto` checks the choices that follow
from them. Only their ratios matter. Work that all engines share is left out.
"""

import math
from typing import NamedTuple

from jaxstab.algebra.interface import Algebra
from jaxstab.algebra.linalg import BITS
from jaxstab.base.checks import common_shape, is_traced
from jaxstab.runtime.paths import GPU_SPEED, NUMPY_CALLS, forced_path, on_cpu
from jaxstab.states.base import size_of
from jaxstab.states.partition import Partition
from jaxstab.states.problem import PureState, algebras_of

# What an eager call of one more program takes: in NumPy, and once it has been compiled.
_NUMPY_CALL, _COMPILED_CALL = 1000, 200
# A traced program is compiled to be run often. A long list cannot count on that for every member.
_TRACED_USES = 1000
# To find out whether any formula serves an invariant.
_GLANCE = 100
# With graphs of so many bytes in all, every engine is compiled.
_LARGE_BYTES = 1 << 18


class Workload(NamedTuple):
    algebra: Algebra
    qubits: int
    # The entries of the batch. On a GPU, each counts as a fraction.
    states: float
    # How many invariants share each call, and the work on each state.
    sharers: int = 1
    # A traced call pays for Python only once, so only the work on each state counts.
    is_traced: bool = False
    # Otherwise the call runs in NumPy.
    is_compiled: bool = True
    # How often this invariant has been evaluated before.
    uses: int = 0

    @property
    def _repeats(self) -> float:
        return max(1, _TRACED_USES / self.sharers) if self.is_traced else 1 + self.uses

    def calls(self, count: float) -> float:
        if self.is_traced:
            return 0
        return count * (_COMPILED_CALL if self.is_compiled else _NUMPY_CALL) / self.sharers

    def forms(self, copies: int) -> float:
        """To build and reduce a graph with so many copies of each qubit, for each state."""
        rows = min(copies * self.qubits, 2**40)
        if self.algebra == BITS:
            each = rows**2 / 4500 * (1 + rows / 2500)
        else:
            each = rows**2 / 130 * (1 + rows / 1200)
        return self.states * each

    def elimination(self, replicas: int) -> float:
        copies = min(replicas - 1, 2**40)
        # It first counts the entangled qubits, where that may pay.
        counting = self.calls(1) if copies >= 3 and replicas * self.qubits >= 256 else 0
        # NumPy also takes long to lay out the graph.
        layout = 0 if self.is_compiled else self.qubits * copies**1.5 / 10
        return self.forms(copies) + counting + layout / self.sharers

    def chains(self, with_operator: bool = False) -> float:
        """To follow each state's chains, and perhaps to find its perfect tensors."""
        if self.algebra == BITS:
            each, calls = 1 + self.qubits / 10 + self.qubits**2 / 650, 0.5
        else:
            each, calls = 4 + self.qubits**2 / 4, 0.5 if self.is_compiled else 2
        if with_operator:
            each, calls = 2.5 * each, calls + 2.5
        return self.states * each / self.sharers + self.calls(calls)

    def census(self, replicas: int) -> float:
        """To split an invariant into pieces, shared out over its uses."""
        if self.algebra == BITS:
            return (3500 + replicas**2 / 3 * (1 + replicas / 1500)) / self._repeats
        return (5000 + 300 * replicas + replicas**3 / 2) / self._repeats

    def is_quick(self, replicas: int) -> bool:
        """Whether the big graph is reduced before a look at the invariant could save anything."""
        # Beside one call in NumPy, or beside compiling one, that look costs next to nothing.
        if self.sharers == 1 and (self.is_traced or not self.is_compiled):
            return False
        return self.elimination(replicas) <= _GLANCE + self.calls(1)


def describe(state: PureState, partition: Partition, sharers: int = 1, uses: int = 0) -> Workload:
    (algebra,), size, forced = algebras_of(state), size_of(state), forced_path()
    states = max(1, math.prod(common_shape(state.shape, partition.shape)))
    traced = is_traced((state, partition))
    is_large = states * algebra.count_bytes(size, size) > _LARGE_BYTES
    is_compiled = traced or forced == "xla" or (not forced and (is_large or uses >= NUMPY_CALLS))
    share = 1 if on_cpu() or not is_compiled else 1 / GPU_SPEED
    return Workload(algebra, size, states * share, sharers, traced, is_compiled, uses)
