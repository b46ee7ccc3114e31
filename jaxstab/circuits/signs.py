"""The signs of a monitored circuit's stabilizers, drawn without having followed them.

A uniform Clifford gate ends in a uniform Pauli gate. So given the unsigned circuit, the signs are
fair and independent coins, except on the group that stabilizes the average over those Paulis and
over all outcomes. In that average a gate erases its qubits and a measurement dephases, so what
becomes of each qubit is known from the last few layers.
"""

from jax import Array

from jaxstab import kernels
from jaxstab.bits.matrices import keep_rows
from jaxstab.bits.words import num_words, packed_bytes, unpack
from jaxstab.circuits.channels import STEPS, take_steps
from jaxstab.circuits.evolution import COLUMNS, Columns, Protocol
from jaxstab.circuits.layers import draw_steps
from jaxstab.kernels.portable.ring import (
    FORGET_0_BIT,
    FORGET_1_BIT,
    LAST_PIVOT_BIT,
    PARTNER_BIT,
    PIVOT_BIT,
)
from jaxstab.runtime.arrays import xp, zeros_from
from jaxstab.runtime.batching import batched, fill_chunk
from jaxstab.runtime.programs import program
from jaxstab.sampling.keys import STREAM, random_words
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

# What has become of a qubit on average. Each is so many of the steps of a reset.
_DEPHASED, _ERASED, _RESET = 1, 2, 3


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
