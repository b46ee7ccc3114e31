"""How many samples a device takes at once. Every host must find the same, whatever its hardware."""

import functools
import math

import jax

from jaxstab.bits.words import WORD_BITS, packed_bytes
from jaxstab.ensembles import processes
from jaxstab.ensembles.results import Point
from jaxstab.ensembles.sources.host import HostSource
from jaxstab.ensembles.study import Study
from jaxstab.runtime.chunks import chunk_bytes
from jaxstab.runtime.transfers import has_accelerator
from jaxstab.states.base import State
from jaxstab.states.mixed import MixedState
from jaxstab.states.qudits.state import QuditState

_MAX_SHARE, _MAX_STATES = 4096, 65_536
_SHARE_STEP = 32
# Counting an entry takes some fifty bytes for a moment.
_MAX_ENTRIES = 1 << 23
# Python takes milliseconds for a sample.
_HOST_SHARE = 256
# Bit operations per device and chunk: about a second on a CPU, which bounds what a kill loses.
_SHARE_WORK = 1 << 40
_ACCELERATOR_FACTOR = 16
_COST_TO_DRAW = 8
# For a device that does not say how many it has. An H100 has 132, and a B200 148.
_USUAL_MULTIPROCESSORS = 148


def choose_share(
    study: Study,
    point: Point,
    state_type: type[State],
    size: int,
    needed: int,
    states_per_sample: int = 1,
) -> int:
    """For states of `size` qubits, of which each device has to draw so many samples in all."""
    costs = [observable.measure.cost(state_type) for observable in study.observables.values()]
    work = states_per_sample * _bit_operations(state_type, size, costs)
    work += study.source.extra_work(point, study.sweep)
    factor, fewest = 1, 1
    if has_accelerator():
        state_bytes = 4 * size**2 if state_type is QuditState else 2 * packed_bytes(size, size)
        factor, fewest = _ACCELERATOR_FACTOR, _fill_device(states_per_sample * state_bytes)
    most = max(1, factor * min(_MAX_SHARE, _MAX_STATES // states_per_sample))
    most = max(1, min(most, factor * _SHARE_WORK // work))
    if isinstance(study.source.own, HostSource):
        most = min(most, _HOST_SHARE)

    # Equal chunks leave the least to throw away from the last.
    chunks = min(math.ceil(needed / most), max(1, needed // fewest))
    share = math.ceil(needed / chunks)
    return share + -share % _SHARE_STEP if share > _SHARE_STEP else share


def _bit_operations(state_type: type[State], size: int, costs: list[int]) -> int:
    """Roughly the work of drawing one state, and of measures with these costs."""
    if state_type is QuditState:
        # An entry takes a word and not a bit, and no tables help.
        return WORD_BITS * (_COST_TO_DRAW + sum(costs)) * size**3
    rows = 2 * size if state_type is MixedState else size
    # Costly measures eliminate large matrices, where tables save most of the operations.
    return (_COST_TO_DRAW + sum(min(cost, 64 + cost // 4) for cost in costs)) * rows**3


def most_for_results(entries: int) -> int:
    """The largest share whose measures, with so many entries for each sample, fit the host."""
    return max(1, _MAX_ENTRIES // entries)


def _fill_device(state_bytes: int) -> int:
    """Two states for each multiprocessor, since a block works on one; or as many as fit."""
    counts = [getattr(device, "core_count", _USUAL_MULTIPROCESSORS) for device in jax.devices()]
    memory = _memory_of_all_hosts() if jax.process_count() > 1 else chunk_bytes()
    return max(1, min(2 * max(counts), memory // state_bytes))


@functools.cache
def _memory_of_all_hosts() -> int:
    return processes.least(chunk_bytes() >> 20) << 20
