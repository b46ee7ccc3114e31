"""A Stim circuit as a few arrays, which one small program works through however long they are."""

import dataclasses
import hashlib
import itertools
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import jax
import numpy as np
from jax import Array
from numpy.typing import NDArray

from jaxstab.base import limits
from jaxstab.base.checks import as_count
from jaxstab.base.ownership import owned
from jaxstab.base.types import AnyArray
from jaxstab.circuits.trajectories.rules import Rule
from jaxstab.circuits.trajectories.stretches import Instruction, Stretch
from jaxstab.errors import InputError, collecting_warnings, option, warn
from jaxstab.interop.stim_circuits import ANNOTATIONS, survey
from jaxstab.runtime.recent import Recent

# The number of the stretch that stands for a TICK. It is empty.
_TICK = 0
# The lists that a step can work on.
GATES, REQUESTS, UPDATES = range(3)
# Beginning a step on each list costs as much as so many of its entries.
_STEP_COSTS = (256, 256, 16)
# Arrays are padded to a power of two from here on, so that similar circuits share a program.
_LEAST_LENGTH = 64


class Sizes(NamedTuple):
    # For each list, the most entries that one step takes.
    widths: tuple[int, ...]
    most_letters: int
    # How many outcomes from before a stretch its feedback can reach.
    lookback: int
    has_erasures: bool


class Steps(NamedTuple):
    """Each row has a list, a first entry and a count. Stretch s has the rows from starts[s] on."""

    rows: Array
    starts: Array


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class Schedule:
    """A stretch is kept once, however often it comes. stretches.py says what the columns mean."""

    # The stretches in turn, and for each stretch, the numbers of its records and its updates.
    order: Array
    counts: Array
    reference_steps: Steps
    frame_steps: Steps
    gates: Array
    # Each has its first letter, its number of letters, its action and its record; and its rate.
    requests: Array
    rates: Array
    letters: Array
    updates: Array
    rules: Array
    sizes: Sizes = dataclasses.field(metadata={"static": True})


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class Span:
    """A part of a schedule's order, or several in turn."""

    start: AnyArray
    stop: AnyArray
    # The numbers of records and of updates before it, (..., 2), and of records in it.
    before: AnyArray
    num_records: AnyArray
    most_records: int = dataclasses.field(metadata={"static": True})


class Circuit(NamedTuple):
    schedule: Schedule
    num_qubits: int
    length: int
    # Whether it may mix the state |0…0>, and whether it may mix some pure state.
    mixes_zeros: bool
    mixes_some: bool
    # It changes with any instruction that is no annotation.
    digest: str

    def count_updates(self) -> int:
        return int(np.asarray(self.schedule.counts)[self.schedule.order[: self.length], 1].sum())

    def whole(self) -> Span:
        return jax.tree.map(lambda array: array[0], self._spans(np.array([self.length])))

    def up_to_ticks(self, every: int = 1) -> Span:
        """Spans that end at the TICKs number `every`, 2 `every`, and so on."""
        ticks = np.flatnonzero(np.asarray(self.schedule.order)[: self.length] == _TICK)
        stops = ticks[every - 1 :: every]
        as_count(len(stops), "the number of TICKs in a history", maximum=limits.HISTORY_TIMES)
        return self._spans(stops)

    def _spans(self, stops: NDArray[np.integer]) -> Span:
        order, counts = np.asarray(self.schedule.order), np.asarray(self.schedule.counts)
        bounds = np.append(0, stops).astype(np.int32)
        totals = np.zeros((self.length + 1, 2), np.uint32)
        np.cumsum(counts[order[: self.length]], 0, np.uint32, totals[1:])
        records = np.diff(totals[bounds, 0]).astype(np.int32)
        return Span(
            bounds[:-1], bounds[1:], totals[bounds[:-1]], records, int(records.max(initial=0))
        )


# By a circuit's text: that circuit, what was made of it, and the warnings that it gave.
_known: Recent[tuple[Any, Circuit, list[str]]] = Recent(8)


def read_circuit(circuit: Any) -> Circuit:
    known = _known.get(text := str(circuit))
    # The text rounds probabilities.
    if known is None or known[0] != circuit:
        with collecting_warnings() as notices:
            as_count(
                survey(circuit),
                "the number of operations that the circuit unrolls to",
                maximum=limits.CIRCUIT_OPERATIONS,
                advice=f"run it in parts, and pass each part's state as {option('initial')}",
            )
        found = _Reader().read(circuit)
        known = _known.put(text, (circuit.copy(), found, [own.message for own in notices]))
    for message in known[2]:
        warn(message)
    return known[1]


class _Block(NamedTuple):
    order: NDArray[np.int32]
    # The same with at most two turns of each REPEAT, which show all that can precede a stretch.
    outline: list[int]


class _Reader:
    def __init__(self) -> None:
        self._stretches = [Stretch()]
        self._numbers: dict[tuple[Instruction, ...], int] = {}
        self._digest = hashlib.sha256()

    def read(self, circuit: Any) -> Circuit:
        order, outline = self._block(circuit)
        stretches = self._stretches
        _check_lookback(stretches, order)
        in_turn = [stretches[number] for number in outline]
        return Circuit(
            _as_schedule(stretches, order),
            circuit.num_qubits,
            len(order),
            mixes_zeros=_may_mix(in_turn, starts_coupled=False),
            mixes_some=_may_mix(in_turn, starts_coupled=True),
            digest=self._digest.hexdigest()[:16],
        )

    def _block(self, circuit: Any) -> _Block:
        items = (item for item in circuit if item.name == "TICK" or item.name not in ANNOTATIONS)
        blocks = [_Block(np.zeros(0, np.int32), [])]
        for is_break, group in itertools.groupby(items, lambda own: own.name in ("TICK", "REPEAT")):
            if is_break:
                blocks += map(self._tick_or_repeat, group)
            else:
                blocks.append(self._stretch(tuple(map(Instruction.read, group))))
        orders, outlines = zip(*blocks, strict=True)
        return _Block(np.concatenate(orders), list(itertools.chain(*outlines)))

    def _tick_or_repeat(self, item: Any) -> _Block:
        self._digest.update(item.name.encode())
        if item.name == "TICK":
            return _Block(np.array([_TICK], np.int32), [])
        order, outline = self._block(item.body_copy())
        self._digest.update(repr(item.repeat_count).encode())
        return _Block(np.tile(order, item.repeat_count), outline * min(2, item.repeat_count))

    def _stretch(self, instructions: tuple[Instruction, ...]) -> _Block:
        self._digest.update(repr(list(map(tuple, instructions))).encode())
        number = self._numbers.setdefault(instructions, len(self._stretches))
        if number == len(self._stretches):
            self._stretches.append(Stretch(instructions))
        return _Block(np.array([number], np.int32), [number])


def _check_lookback(stretches: list[Stretch], order: NDArray[np.int32]) -> None:
    records, lookback = np.array([(own.num_records, own.lookback) for own in stretches], np.int32).T
    if lookback.any() and (records[order].cumsum() - records[order] < lookback[order]).any():
        raise InputError("the circuit's feedback refers to an outcome from before the first")


def _may_mix(stretches: Iterable[Stretch], starts_coupled: bool) -> bool:
    """Whether a qubit is erased, or is reset after it has met another and before it is measured."""
    is_coupled: dict[int, bool] = {}
    for stretch in stretches:
        if stretch.has_erasures or stretch.resets_coupled:
            return True
        if any(is_coupled.get(qubit, starts_coupled) for qubit in stretch.reset_first):
            return True
        is_coupled |= stretch.is_coupled
    return False


def _as_schedule(stretches: list[Stretch], order: NDArray[np.int32]) -> Schedule:
    lists: list[list[Any]] = [[], [], []]
    # For each group of entries that one step could take: its stretch, list, first entry and count.
    groups = []
    for number, stretch in enumerate(stretches):
        parts: list[dict[int, Any]] = [stretch.gates, stretch.requests, stretch.layers]
        for turn, which in sorted((turn, k) for k, own in enumerate(parts) for turn in own):
            entries = parts[which][turn]
            groups.append((number, which, len(lists[which]), len(entries)))
            lists[which] += entries
    table = np.array(groups, np.int64).reshape(-1, 4)
    uses = np.bincount(order, minlength=len(stretches))[table[:, 0]]
    widths = tuple(
        _choose_width(table[table[:, 1] == which, 3], uses[table[:, 1] == which], cost)
        for which, cost in enumerate(_STEP_COSTS)
    )

    gates, requests, updates = lists
    weights = [len(request.letters) for request in requests]
    firsts = itertools.accumulate(weights, initial=0)
    rule_numbers: dict[Rule, int] = {}
    updates = [
        (first, second, is_record, rule_numbers.setdefault(rule, len(rule_numbers)), number)
        for first, second, is_record, rule, number in updates
    ]
    sizes = Sizes(
        widths,
        max(weights, default=1),
        max(stretch.lookback for stretch in stretches),
        any(stretch.has_erasures for stretch in stretches),
    )
    return Schedule(
        order=_padded(order, ()),
        counts=_padded([(own.num_records, own.num_updates) for own in stretches], (2,), np.uint32),
        reference_steps=_cut(table[table[:, 1] != UPDATES], widths, len(stretches)),
        frame_steps=_cut(table[table[:, 1] == UPDATES], widths, len(stretches)),
        gates=_padded(gates, (3,), room=widths[GATES]),
        requests=_padded(
            [
                (k, len(r.letters), r.action, r.record)
                for k, r in zip(firsts, requests, strict=False)
            ],
            (4,),
            room=widths[REQUESTS],
        ),
        rates=_padded([request.rate for request in requests], (), np.float32, widths[REQUESTS]),
        letters=_padded(
            [own for r in requests for own in r.letters], (2,), room=sizes.most_letters
        ),
        updates=_padded(updates, (5,), room=widths[UPDATES]),
        rules=_padded(list(rule_numbers), (17,), np.uint32),
        sizes=sizes,
    )


def _choose_width(counts: NDArray[np.int64], uses: NDArray[np.int64], step_cost: int) -> int:
    """The power of two for which groups of these sizes take the least time, in steps of it."""
    widths = 1 << np.arange(13)
    steps = uses @ -(-counts[:, None] // widths)
    return int(widths[np.argmin(steps * (widths + step_cost))])


def _cut(groups: NDArray[np.int64], widths: Sequence[int], num_stretches: int) -> Steps:
    """Each group as steps of at most its list's width."""
    steps = [
        (stretch, which, start, min(widths[which], first + count - start))
        for stretch, which, first, count in groups.tolist()
        for start in range(first, first + count, widths[which])
    ]
    table = np.array(steps, np.int32).reshape(-1, 4)
    starts = np.searchsorted(table[:, 0], np.arange(num_stretches + 1))
    return Steps(_padded(table[:, 1:], (3,)), _padded(starts, ()))


def _padded(rows: Any, shape: tuple[int, ...], dtype: Any = np.int32, room: int = 0) -> Any:
    """With at least so much `room` after the rows, for a step that reads past the last."""
    padded = np.zeros((max(_LEAST_LENGTH, 1 << (len(rows) + room).bit_length()), *shape), dtype)
    padded[: len(rows)] = np.reshape(rows, (-1, *shape))
    return owned(padded)
