"""The unsigned stabilizers of monitored circuits, from layer to layer."""

import math
from typing import Any, NamedTuple

from jax import Array

from jaxstab import kernels
from jaxstab.bits.matrices import identity, keep_rows
from jaxstab.bits.words import num_words, pack, packed_bytes, pad_axis
from jaxstab.circuits.layers import Geometry, draw_steps
from jaxstab.runtime.arrays import on_cpu, scan, xp, zeros_from
from jaxstab.runtime.batching import batched
from jaxstab.runtime.paths import keep_small
from jaxstab.runtime.programs import program
from jaxstab.sampling.keys import DRAW_BYTES, STREAM
from jaxstab.states.mixed import MIXED, MixedState, QubitState, parts_of
from jaxstab.states.state import generators_of

# Layers drawn at once. With many more, XLA stores the middle of the drawing on a GPU.
_BLOCK = 32
# From here on a CPU may keep the matrix sparse, and then pays for all of it only once in a block.
_SPARSE_WORDS = 64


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
