"""Takes the references and the frames of a batch through a span of a schedule."""

import functools
from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np
from jax import Array
from numpy.typing import NDArray

from jaxstab import kernels
from jaxstab.bits.matrices import keep_rows
from jaxstab.bits.words import pack, packed_bytes, unpack, weight, xor_bits
from jaxstab.circuits.cliffords import tableau_of
from jaxstab.circuits.named_gates import IMAGES
from jaxstab.circuits.operations import change_mixed
from jaxstab.circuits.products import X, Y, Z
from jaxstab.circuits.trajectories.rules import NEVER, OUTCOME
from jaxstab.circuits.trajectories.schedule import GATES, REQUESTS, UPDATES, Schedule, Span, Steps
from jaxstab.circuits.trajectories.stretches import FIRST_QUBIT, NO_RECORD, SPARE
from jaxstab.kernels.portable.circuits import DEPHASE
from jaxstab.runtime.batching import batched, fill_chunk
from jaxstab.runtime.paths import (
    either,
    for_range,
    keep_small,
    on_host,
    set_rows,
    take_slice,
    xp,
    zeros_from,
)
from jaxstab.runtime.programs import program
from jaxstab.sampling.keys import STREAM, happens, random_words
from jaxstab.states.generators import Generators
from jaxstab.states.mixed import MIXED, MixedState, QubitState, as_mixed, parts_of
from jaxstab.states.state import StabilizerState, generators_of

Carry = TypeVar("Carry")

# The second counter of each random word says what it is for.
_FOR_UPDATE, _FOR_ERASURE, _FOR_START = np.arange(3, dtype=np.uint32)
# NumPy takes as long for the calls of one step as it takes for so many bytes.
_STEP_BYTES = 8 << 10


class Progress(NamedTuple):
    """The `reference` lacks the batch axes that it does not depend on."""

    reference: MixedState
    # The cells of each frame, (..., cells). Its last are the outcomes that feedback may still need.
    frames: Array


@program
def begin(start: QubitState, streams: Array, schedule: Schedule) -> Progress:
    """`streams` has each trajectory's own key, (..., 2)."""
    reference, is_mixed = as_mixed(start), isinstance(start, MixedState)
    letters = _draw_commuting(reference, streams, is_mixed=is_mixed)
    frames = xp.pad(
        letters, [*[(0, 0)] * (letters.ndim - 1), (FIRST_QUBIT, schedule.sizes.lookback)]
    )
    return Progress(
        _for_each(reference, streams) if schedule.sizes.has_erasures else reference, frames
    )


@program
def advance(
    progress: Progress, streams: Array, schedule: Schedule, span: Span
) -> tuple[Progress, Array]:
    """Also gives the span's outcomes, which are padded to (..., most_records)."""
    own_streams = streams if schedule.sizes.has_erasures else np.zeros(2, np.uint32)
    reference, records = _advance_reference(progress.reference, own_streams, schedule, span)
    frames, outcomes = _advance_frames(progress.frames, records, streams, schedule, span)
    return Progress(reference, frames), outcomes


@program
def states_of(progress: Progress, *, is_mixed: bool) -> QubitState:
    """Unless it `is_mixed`, the states must be known to be pure."""
    (pure, logical), flips = parts_of(progress.reference), _find_flips(*progress)
    (x, z, signs), zeros = generators_of(pure), zeros_from(flips)
    pure = StabilizerState(Generators(x ^ zeros[..., None], z ^ zeros[..., None], signs ^ flips))
    return MixedState(pure, logical ^ zeros) if is_mixed else pure


def _state_bytes(V: int) -> int:
    return packed_bytes(V, 2 * V)


@batched(state=MIXED, streams=STREAM)
def _for_each(state: MixedState, streams: Array) -> MixedState:
    return fill_chunk(state, streams)[0]


@batched(state=MIXED, streams=STREAM, largest=_state_bytes)
def _draw_commuting(state: MixedState, streams: Array, *, is_mixed: bool) -> Array:
    """The codes of a uniform Pauli string that commutes with the state, as uint8 (..., V)."""
    (pure, logical), size = parts_of(state), state.num_qubits
    x, z, _ = generators_of(pure)
    words = xp.arange(x.shape[-1], dtype=xp.uint32)
    for_own, for_duals = (
        unpack(w, size) == 1 for w in random_words(streams[:, None], words, _FOR_START)
    )

    def multiply(x: Array, z: Array, chosen: Array) -> Array:
        x, z = (unpack(xor_bits(keep_rows(half, chosen), 1), size) for half in (x, z))
        return x * np.uint8(X) ^ z * np.uint8(Z)

    letters = multiply(x, z, for_own)
    return (
        letters ^ multiply(*kernels.find_duals(x, z), for_duals & logical) if is_mixed else letters
    )


@batched(state=MIXED, frames="uint8[cells]", largest=_state_bytes)
def _find_flips(state: MixedState, frames: Array) -> Array:
    """Which generators anticommute with the frame."""
    x, z, _ = generators_of(parts_of(state)[0])
    letters = frames[:, None, FIRST_QUBIT : FIRST_QUBIT + state.num_qubits]
    return weight(x & pack(letters >= Y) ^ z & pack((letters == X) | (letters == Y))) % 2 == 1


def _take_steps(
    take_step: Callable[[Carry, Array, Array], Carry],
    carry: Carry,
    steps: Steps,
    schedule: Schedule,
    span: Span,
    step_bytes: int,
) -> Carry:
    """`take_step` gets a row of `steps`, and the records and updates before that row's stretch."""
    if on_host():
        count = np.diff(steps.starts)[schedule.order[span.start : span.stop]].sum()
        keep_small(1, int(count) * (_STEP_BYTES + step_bytes))

    def take_stretch(place: Array, given: tuple[Carry, Array]) -> tuple[Carry, Array]:
        (carry, before), stretch = given, schedule.order[place]
        first, stop = steps.starts[stretch], steps.starts[stretch + 1]
        carry = for_range(first, stop, lambda k, own: take_step(own, steps.rows[k], before), carry)
        return carry, before + schedule.counts[stretch]

    return for_range(span.start, span.stop, take_stretch, (carry, xp.asarray(span.before)))[0]


@batched(state=MIXED, streams=STREAM, largest=lambda V, span: _state_bytes(V) + span.most_records)
def _advance_reference(
    state: MixedState, streams: Array, schedule: Schedule, span: Span
) -> tuple[MixedState, Array]:
    """Every random outcome is 0. The records are (..., most_records + 1), with a spare one last."""
    sizes, size = schedule.sizes, min(2, state.num_qubits)
    Reference = tuple[MixedState, Array]

    def apply_gates(given: Reference, first: Array, count: Array, _: Array) -> Reference:
        (pure, logical), gates = (
            parts_of(given[0]),
            take_slice(schedule.gates, first, sizes.widths[GATES]),
        )
        tableaux, wanted = xp.asarray(_tableaux(size))[gates[:, 2]], xp.arange(len(gates)) < count
        after = kernels.apply_gates(
            generators_of(pure), gates[None, :, :size], tableaux[None], wanted[None]
        )
        return MixedState(StabilizerState(Generators(*after)), logical), given[1]

    def take_requests(given: Reference, first: Array, count: Array, before: Array) -> Reference:
        width, letters = sizes.widths[REQUESTS], np.arange(sizes.most_letters, dtype=np.int32)
        starts, weights, actions, records = take_slice(schedule.requests, first, width).T
        qubits, codes = xp.moveaxis(schedule.letters[starts[:, None] + letters], -1, 0)
        codes, wanted = codes * (letters < weights[:, None]), xp.arange(width) < count
        has_record, records = wanted & (records != NO_RECORD), records.astype(xp.uint32) + before[0]
        if sizes.has_erasures:
            words, _ = random_words(streams[:, None], records, _FOR_ERASURE)
            wanted = wanted & happens(words, take_slice(schedule.rates, first, width))
        asked = (actions * wanted).astype(xp.uint8)
        after, outcomes, _ = change_mixed(given[0], qubits, codes, np.zeros(width, bool), asked)
        places = xp.where(has_record, records - span.before[0], span.most_records)
        return after, set_rows(given[1], places, xp.where(actions == DEPHASE, wanted, outcomes).T)

    def take_step(given: Reference, step: Array, before: Array) -> Reference:
        return either(step[0] == GATES, apply_gates, take_requests, given, step[1], step[2], before)

    state, streams, records = fill_chunk(state, streams, xp.zeros((1, span.most_records + 1), bool))
    steps, start = schedule.reference_steps, (state, records.T.copy())
    state, records = _take_steps(
        take_step, start, steps, schedule, span, len(streams) * state.num_qubits
    )
    return state, records.T


@functools.cache
def _tableaux(size: int) -> NDArray[np.bool_]:
    """Those of all named gates on two qubits, or what they do to the first alone."""
    on_first = np.ix_([0, 2], [0, 2, 4])
    table = np.tile(tableau_of(IMAGES["II"]), (len(IMAGES), 1, 1))
    for whole, own in zip(table, map(tableau_of, IMAGES.values()), strict=True):
        whole[on_first if len(own) == 2 else ...] = own
    return table if size == 2 else table[:, [0, 2]][..., ::2]


def _frame_bytes(cells: int, records: int, schedule: Schedule) -> int:
    return cells + records + 8 * schedule.sizes.widths[UPDATES]


@batched(frames="uint8[cells]", records="bool[records]", streams=STREAM, largest=_frame_bytes)
def _advance_frames(
    frames: Array, records: Array, streams: Array, schedule: Schedule, span: Span
) -> tuple[Array, Array]:
    """The cell of each measurement starts with the reference's outcome."""
    frames, records, streams = fill_chunk(frames, records, streams)
    width, lookback = schedule.sizes.widths[UPDATES], schedule.sizes.lookback
    first_record = frames.shape[-1]

    def update(cells: Array, step: Array, before: Array) -> Array:
        first, second, is_record, rule, number = take_slice(schedule.updates, step[1], width).T
        second = second + is_record * (first_record + (before - span.before)[0].astype(xp.int32))
        is_due = xp.arange(width) < step[2]
        places, rules = xp.where(is_due, xp.stack([first, second]), SPARE), schedule.rules[rule].T
        tables, thresholds = rules[:2, :, None], rules[2:, :, None]

        def draw() -> Array:
            counters = number.astype(xp.uint32)[:, None] + before[1]
            bits = random_words(streams, counters, _FOR_UPDATE)[0] >> 1
            reached = ((bits >= own).astype(xp.uint32) for own in thresholds)
            return functools.reduce(xp.add, reached).astype(xp.uint8)

        # Drawing takes most of the time. As a branch, it is also not repeated for each cell.
        pairs = cells[places[0]] << 2 | cells[places[1]]
        is_random = (is_due & (rules[2] < NEVER)).any()
        pairs = pairs ^ either(is_random, draw, lambda: zeros_from(pairs))
        after = (tables >> 2 * pairs & 3).astype(xp.uint8)
        return set_rows(cells, places.ravel(), after.reshape(2 * width, -1))

    # With the batch last, each cell is a contiguous row.
    cells = xp.concatenate([frames, records.astype(xp.uint8)], -1).T.copy()
    cells = _take_steps(
        update, cells, schedule.frame_steps, schedule, span, 4 * width * len(frames)
    )
    recent = take_slice(cells, first_record - lookback + span.num_records, lookback)
    frames = xp.concatenate([cells[: first_record - lookback], recent])
    return frames.T, (cells[first_record:-1] & OUTCOME == OUTCOME).T
