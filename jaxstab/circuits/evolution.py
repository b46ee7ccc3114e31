"""The stabilizers of monitored circuits: from layer to layer without signs, and then with them.

The signs are drawn without having been followed. A uniform Clifford gate ends in a uniform Pauli
gate. So given the unsigned circuit, the signs are fair and independent coins, except on the group
that stabilizes the average over those Paulis and over all outcomes. In that average a gate erases
its qubits and a measurement dephases, so the last few layers tell what becomes of each qubit.
"""

import math
from typing import Any, NamedTuple

from jax import Array

from jaxstab import kernels
from jaxstab.bits.matrices import identity, keep_rows
from jaxstab.bits.words import num_words, pack, packed_bytes, pad_axis, unpack
from jaxstab.circuits.layers import Geometry, draw_steps
from jaxstab.circuits.operations import STEPS, take_steps
from jaxstab.kernels.portable.circuits import (
    FORGET_0_BIT,
    FORGET_1_BIT,
    LAST_PIVOT_BIT,
    PARTNER_BIT,
    PIVOT_BIT,
)
from jaxstab.runtime.batching import batched, fill_chunk
from jaxstab.runtime.paths import keep_small, on_cpu, scan, xp, zeros_from
from jaxstab.runtime.programs import program
from jaxstab.sampling.keys import DRAW_BYTES, STREAM, random_words
from jaxstab.states.generators import Generators
from jaxstab.states.mixed import (
    MIXED,
    MixedState,
    QubitState,
    as_mixed,
    first_independent,
    parts_of,
)
from jaxstab.states.state import StabilizerState, generators_of, zero_states

# Layers drawn at once. With many more, XLA stores the middle of the drawing on a GPU.
_BLOCK = 32
# From here on a CPU may keep the matrix sparse, and then pays for all of it only once in a block.
_SPARSE_WORDS = 64

# What has become of a qubit on average. Each is so many of the steps of a reset.
_DEPHASED, _ERASED, _RESET = 1, 2, 3


class Protocol(NamedTuple):
    """All that fixes the program of a circuit."""

    geometry: Geometry
    noises: tuple[str, ...] = ()
    is_mixed: bool = False


class Columns(NamedTuple):
    """Each qubit's X and Z column, (..., 2, words, V), as `kernels.sweep_ring` takes them."""

    matrix: Array
    # The packed mask of logical rows. A pure state has a word of zeros.
    logical: Array


COLUMNS = ("uint32[2, words, V]", "uint32[mask_words]")


def layers_at_once(words: int) -> int:
    """For a large matrix, so many that their steps take as much memory as it does."""
    return 2 * words if words >= _SPARSE_WORDS and on_cpu() else _BLOCK


@program
def first_columns(start: QubitState | None, keys: Array, *, protocol: Protocol) -> Columns:
    """For each circuit's key. Without a start, the qubits are |0…0>."""
    size = protocol.geometry.num_qubits if start is None else start.num_qubits
    keep_small(keys.size // 2, packed_bytes(2 * size, size))
    logical = xp.zeros(num_words(size) if protocol.is_mixed else 1, xp.uint32)
    if start is None:
        z = pad_axis(identity(size).T, 0, num_words(size) * (1 + protocol.is_mixed))
        matrix = xp.stack([0 * z, z])
    elif isinstance(start, MixedState):
        matrix, logical = _mixed_columns(start)
    else:
        matrix = _as_columns(*generators_of(start)[:2])
        matrix = pad_axis(matrix, -2, num_words(size) * (1 + protocol.is_mixed))
    zeros = zeros_from(keys[..., :1])
    return Columns(matrix + zeros[..., None, None], logical + zeros)


@batched(state=MIXED, largest=lambda V: packed_bytes(2 * V, 2 * V))
def _mixed_columns(state: MixedState) -> Columns:
    """Opposite each logical generator stands its dual."""
    pure, logical = parts_of(state)
    x, z, _ = generators_of(pure)
    duals = (keep_rows(part, logical) for part in kernels.find_duals(x, z))
    return Columns(xp.concatenate([_as_columns(x, z), _as_columns(*duals)], -2), pack(logical))


def _as_columns(x: Array, z: Array) -> Array:
    return kernels.transpose(xp.stack([x, z], -3), width=x.shape[-2]).swapaxes(-1, -2)


def _block_bytes(V: int, words: int, layers: int) -> int:
    return 4 * V * max(2 * words, min(layers, layers_at_once(words)))


@batched(columns=COLUMNS, keys=STREAM, rates="float32[rates]", end="int[]", largest=_block_bytes)
def advance(
    columns: Columns, keys: Array, rates: Array, end: Array, *, layers: int, protocol: Protocol
) -> Columns:
    """Apply so many layers, up to depth `end`. Those that would come before depth 0 are idle."""
    geometry, (*_, words, size) = protocol.geometry, columns.matrix.shape
    keep_small(len(columns.matrix), DRAW_BYTES * layers * size)
    length = math.ceil(layers / math.ceil(layers / layers_at_once(words)))

    def block(state: tuple[Array, Any], first: Array) -> tuple[Any, None]:
        times = end[:, None] - layers + first + xp.arange(length, dtype=xp.int32)
        times = xp.where(times < end[:, None], times, -1)
        steps = pad_axis(draw_steps(keys, rates, times, geometry, protocol.noises), -1, size)
        return kernels.sweep_ring(state[0], steps, xp.asarray(geometry.offsets()), state[1]), None

    start = columns.matrix, columns.logical if protocol.is_mixed else None
    (matrix, logical), _ = scan(block, start, xp.arange(0, layers, length, dtype=xp.int32))
    return Columns(matrix, columns.logical if logical is None else logical)


@program
def with_signs(
    columns: Columns,
    start: QubitState | None,
    keys: Array,
    rates: Array,
    depth: Array,
    *,
    protocol: Protocol,
    is_deep: bool,
) -> QubitState:
    """The states at this depth. If it `is_deep`, a gate is known to have reached every qubit."""
    geometry, size = protocol.geometry, columns.matrix.shape[-1]
    is_plain_ring = start is None and len(geometry.sides) == 1 and not protocol.is_mixed
    state = _with_coins(columns, keys, depth, is_mixed=protocol.is_mixed, from_zeros=is_plain_ring)
    all_are_coins = is_deep and size == geometry.num_qubits and "reset" not in protocol.noises
    if not (is_plain_ring or all_are_coins):
        start = zero_states(num_qubits=size, shape=()) if start is None else start
        state = _with_certain_signs(state, as_mixed(start), keys, rates, depth, protocol=protocol)
    return state if protocol.is_mixed else parts_of(state)[0]


@batched(columns=COLUMNS, keys=STREAM, depth="int[]", largest=lambda V: packed_bytes(2 * V, V))
def _with_coins(
    columns: Columns, keys: Array, depth: Array, *, is_mixed: bool, from_zeros: bool
) -> MixedState:
    num_qubits = columns.matrix.shape[-1]
    qubits, depth = xp.arange(num_qubits, dtype=xp.uint32), depth.astype(xp.uint32)
    first_half = columns.matrix[:, :, : num_words(num_qubits)].swapaxes(-1, -2)
    x, z = kernels.transpose(first_half, width=num_qubits).swapaxes(0, 1)
    # No layer has this number, so these bits are fresh.
    coins, _ = random_words(keys[:, None], ~depth[:, None], qubits)
    signs = coins & 1 == 1
    if from_zeros:
        # A qubit that no gate has reached is still |0>, and its generator still in its own row.
        first_gate = xp.where(qubits < num_qubits - num_qubits % 2, 0, 1)
        signs = signs & (depth[:, None] > first_gate) & (num_qubits > 1)
    logical = unpack(columns.logical, num_qubits) == 1 if is_mixed else zeros_from(signs)
    return MixedState(StabilizerState(Generators(x, z, signs)), logical)


@batched(
    state=MIXED,
    start=MIXED,
    keys=STREAM,
    rates="float32[rates]",
    depth="int[]",
    largest=lambda V: packed_bytes(2 * V, 2 * V),
)
def _with_certain_signs(
    state: MixedState,
    start: MixedState,
    keys: Array,
    rates: Array,
    depth: Array,
    *,
    protocol: Protocol,
) -> MixedState:
    geometry = protocol.geometry
    times = depth[:, None] + xp.arange(-geometry.period, 0, dtype=xp.int32)
    fates = _fates(draw_steps(keys, rates, times, geometry, protocol.noises))
    qubits = xp.arange(geometry.num_qubits, dtype=xp.int32)[:, None]
    wanted = [fates >= fate for fate in (_DEPHASED, _ERASED, _RESET)]
    average, state = fill_chunk(take_steps(start, qubits, STEPS["reset"], wanted), state)
    pure, logical = parts_of(average)
    x, z, signs = generators_of(pure)
    return first_independent(
        Generators(keep_rows(x, ~logical), keep_rows(z, ~logical), signs), state
    )


def _fates(steps: Array) -> Array:
    fates = xp.zeros_like(steps[:, 0])
    for layer in steps.swapaxes(0, 1):
        is_dephased = layer & (1 << PIVOT_BIT | 1 << FORGET_0_BIT) != 0
        is_erased = (layer >> PARTNER_BIT != 0) | (layer >> FORGET_1_BIT & 1 == 1)
        fates = xp.where(is_dephased, xp.maximum(fates, _DEPHASED), fates)
        fates = xp.where(is_erased, _ERASED, fates)
        fates = xp.where(layer >> LAST_PIVOT_BIT & 1 == 1, _RESET, fates)
    return fates
