"""Monitored brickwork circuits: random two-qubit Cliffords, and Z measurements at rate p.

A uniform Clifford ends in a uniform Pauli gate, which passes through later measurements by
relabelling their outcomes. So given the unsigned stabilizers, the signs of a final state are
exactly fair and independent coins. They are drawn as such, and only the unsigned part evolves.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import jax
import numpy as np
from jax import Array, lax
from numpy.typing import NDArray

from jaxstab import kernels
from jaxstab.base import limits
from jaxstab.base.checks import as_count, is_traced
from jaxstab.base.types import AnyArray, ArrayLike, ShapeLike
from jaxstab.bits.matrices import identity
from jaxstab.bits.words import packed_bytes
from jaxstab.circuits.cliffords import symplectic_matrices
from jaxstab.errors import InputError
from jaxstab.kernels.portable.ring import PIVOT_BIT
from jaxstab.runtime.arrays import repeat_while, scan, xp
from jaxstab.runtime.batching import batched
from jaxstab.runtime.paths import keep_small
from jaxstab.runtime.programs import program
from jaxstab.sampling.keys import DRAW_BYTES, Keys, as_key, random_words
from jaxstab.sampling.random_bits import (
    STREAM,
    as_num_qubits,
    as_probability,
    happens,
    sample_numbers,
    streams,
)
from jaxstab.states.generators import Generators
from jaxstab.states.state import StabilizerState

# Layers drawn at once. With many more, XLA stores the middle of the drawing on a GPU.
_BLOCK = 32
# Layers taken at once where the depth is traced. A shallow circuit pays for that many.
_STRIDE = 16
_COLUMNS = "uint32[2, words, V]"

T = TypeVar("T")


class _Geometry(NamedTuple):
    num_qubits: int
    periodic: bool


def monitored(
    key: Array,
    num_qubits: int,
    depth: int,
    p: ArrayLike,
    shape: ShapeLike = (),
    *,
    periodic: bool = True,
) -> StabilizerState:
    """The final states of monitored circuits that start from |0…0>.

    Each of `depth` layers applies uniform two-qubit Cliffords, and then measures every qubit in Z
    with probability `p`. The first layer is on (0, 1), (2, 3), …, and each starts one qubit further
    round the ring. With `periodic=False` they start at qubits 0 and 1 in turn, and the ends stay
    apart.

    `p` broadcasts against `shape`. Entry i, in row-major order, depends only on the key, on i and
    on its own arguments. A deeper circuit continues a shallower one.

    The states have `num_qubits` qubits.

    >>> js.circuits.monitored(jax.random.key(0), 16, 64, [0.1, 0.2], (100, 2))
    StabilizerState(num_qubits=16, shape=(100, 2))
    """
    numbers = sample_numbers(num_qubits, shape, p)
    return numbered_circuits(key, num_qubits, numbers, p, _as_depth(depth), periodic)


def numbered_circuits(
    key: Array, num_qubits: int, numbers: AnyArray, p: ArrayLike, depth: Any, periodic: bool
) -> StabilizerState:
    """The entries `numbers` of the endless batch that `monitored` begins. `depth` may be traced."""
    geometry = _as_geometry(num_qubits, periodic)
    arguments = as_key(key), numbers, as_probability(p)
    if is_traced(depth):
        return _states_at_any_depth(*arguments, depth, geometry=geometry)
    return _final_states(*arguments, depth=_as_depth(depth), geometry=geometry)


def monitored_history(
    key: Array,
    num_qubits: int,
    depth: int,
    p: ArrayLike,
    measure: Callable[[StabilizerState], T],
    shape: ShapeLike = (),
    *,
    every: int = 1,
    periodic: bool = True,
) -> T:
    """`measure` of the states of `monitored` at depths 0, `every`, 2 `every`, … `depth`.

    `measure` takes the whole batch, and returns arrays. They are stacked along a new first axis,
    of length depth / every + 1. The states themselves are not kept.

    `key`, `num_qubits`, `p`, `shape` and `periodic` are as in `monitored`.

    >>> half = lambda states: js.entropy(states, range(4))
    >>> js.circuits.monitored_history(jax.random.key(0), 8, 6, 0.1, half, (100,), every=2).shape
    (4, 100)
    """
    geometry, depth = _as_geometry(num_qubits, periodic), _as_depth(depth)
    every = as_count(every, "every", minimum=1, maximum=limits.DEPTH)
    if depth % every:
        raise InputError(f"depth must be a multiple of every, got {depth} and {every}")
    if not callable(measure):
        raise InputError(f"measure must be a function of the states, got {measure!r}")
    rate = as_probability(p)
    numbers = sample_numbers(num_qubits, shape, rate)
    columns, keys = _start(as_key(key), numbers, rate, num_qubits=geometry.num_qubits)

    def step(columns: Array, time: Any) -> tuple[Array, T]:
        columns = _advance(columns, keys, rate, time, layers=every, geometry=geometry)
        return columns, measure(_with_signs(columns, keys, time))

    times = np.arange(0, depth + 1, every, dtype=np.int32)
    if is_traced(columns):
        return lax.scan(step, columns, times)[1]
    # A loop in Python lets `measure` see values, and compiles nothing anew for a new function.
    records = []
    for time in times:
        columns, record = step(columns, time)
        records.append(record)
    if is_traced(records):
        return jax.tree.map(lambda *arrays: xp.stack(arrays), *records)
    return jax.tree.map(lambda *arrays: np.stack(arrays), *records)


def _as_depth(depth: Any) -> int:
    return as_count(depth, "depth", maximum=limits.DEPTH)


def _as_geometry(num_qubits: int, periodic: bool) -> _Geometry:
    if not isinstance(periodic, bool | np.bool_):
        raise InputError(f"periodic must be True or False, got {periodic!r}")
    return _Geometry(as_num_qubits(num_qubits), bool(periodic))


@program
def _final_states(
    key: Keys, numbers: Array, p: Array, *, depth: int, geometry: _Geometry
) -> StabilizerState:
    columns, keys = _start(key, numbers, p, num_qubits=geometry.num_qubits)
    end = xp.int32(depth)
    if depth:
        columns = _advance(columns, keys, p, end, layers=depth, geometry=geometry)
    return _with_signs(columns, keys, end)


@program
def _states_at_any_depth(
    key: Keys, numbers: Array, p: Array, depth: Array, *, geometry: _Geometry
) -> StabilizerState:
    """As `_final_states`, with one program for every depth."""
    columns, keys = _start(key, numbers, p, num_qubits=geometry.num_qubits)

    def advance(carry: tuple[Array, Array]) -> tuple[Array, Array]:
        columns, end = carry
        return _advance(columns, keys, p, end, layers=_STRIDE, geometry=geometry), end + _STRIDE

    # The first stride is the short one, so that the last ends exactly at `depth`.
    first_end = (depth - 1) % _STRIDE + 1
    columns, _ = repeat_while(lambda carry: carry[1] <= depth, advance, (columns, first_end))
    return _with_signs(columns, keys, depth)


@program
def _start(key: Keys, numbers: Array, p: Array, *, num_qubits: int) -> tuple[Array, Array]:
    """Each qubit's X and Z column of |0…0>, (..., 2, words, V), and each circuit's own key."""
    keep_small(numbers.size, packed_bytes(2 * num_qubits, num_qubits))
    keys, z = streams(key, numbers, p, num_qubits), identity(num_qubits).T
    # Made from the keys, so that under shard_map it varies as they do.
    return xp.stack([0 * z, z]) + 0 * keys[..., :1, None, None], keys


@batched(
    columns=_COLUMNS,
    keys=STREAM,
    p="float32[]",
    end="int[]",
    largest=lambda V, layers: max(packed_bytes(2 * V, V), 4 * min(layers, _BLOCK) * V),
)
def _advance(
    columns: Array, keys: Array, p: Array, end: Array, *, layers: int, geometry: _Geometry
) -> Array:
    """Apply so many layers, up to depth `end`. Those that would come before depth 0 are idle."""
    keep_small(len(columns), DRAW_BYTES * layers * geometry.num_qubits)
    length = math.ceil(layers / math.ceil(layers / _BLOCK))

    def block(columns: Array, first: Array) -> tuple[Array, None]:
        times = end[:, None] - layers + first + xp.arange(length, dtype=xp.int32)
        steps = _draw_steps(keys, p, times.astype(xp.uint32), geometry)
        due = (times >= 0) & (times < end[:, None])
        return kernels.sweep_ring(columns, xp.where(due[..., None], steps, 0)), None

    return scan(block, columns, xp.arange(0, layers, length, dtype=xp.int32))[0]


def _draw_steps(keys: Array, p: Array, times: Array, geometry: _Geometry) -> Array:
    """The gates and measurements of some layers, as `sweep_ring` takes them: (batch, layers, V)."""
    size, times = geometry.num_qubits, times[..., None]
    qubits = xp.arange(size, dtype=xp.uint32)
    if geometry.periodic:
        first = times % size
        place = xp.where(qubits < first, qubits + size, qubits) - first
        leads = (place % 2 == 0) & (place + 1 < size)
    else:
        leads = ((qubits + times) % 2 == 0) & (qubits + 1 < size)
    for_gate, for_measurement = random_words(keys[:, None, None], times, qubits)
    maps = xp.asarray(pair_maps(symplectic_matrices(2)))
    gates = maps[for_gate % len(maps)]
    measured = happens(for_measurement, p[:, None, None])
    return xp.where(leads, gates, 0) | measured.astype(xp.uint32) << PIVOT_BIT


def pair_maps(matrices: NDArray[np.uint8]) -> NDArray[np.uint32]:
    """Unsigned two-qubit tableaux, (..., 4, 4), in the code of `sweep_ring`."""
    changes = matrices ^ np.eye(4, dtype=np.uint8)
    # For each of the two qubits: its X and Z, and then the other's.
    orders = np.array([[0, 2, 1, 3], [1, 3, 0, 2]])
    bits = changes[..., orders[:, None, :], orders[:, :2, None]].reshape(*matrices.shape[:-2], 16)
    return bits @ (1 << np.arange(16, dtype=np.uint32))


@batched(columns=_COLUMNS, keys=STREAM, depth="int[]", largest=lambda V: packed_bytes(2 * V, V))
def _with_signs(columns: Array, keys: Array, depth: Array) -> StabilizerState:
    num_qubits = columns.shape[-1]
    qubits, depth = xp.arange(num_qubits, dtype=xp.uint32), depth.astype(xp.uint32)
    x, z = kernels.transpose(columns.swapaxes(-1, -2), width=num_qubits).swapaxes(0, 1)
    # No layer has this number, so these bits are fresh.
    coins, _ = random_words(keys[:, None], ~depth[:, None], qubits)
    # A qubit that no gate has reached is still |0>, and its generator still in its own row.
    first_gate = xp.where(qubits < num_qubits - num_qubits % 2, 0, 1)
    reached = (depth[:, None] > first_gate) & (num_qubits > 1)
    return StabilizerState(Generators(x, z, reached & (coins & 1 == 1)))
