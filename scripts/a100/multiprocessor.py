"""Runs a kernel's PTX on a model of one A100 multiprocessor, and counts the cycles.

A warp issues its instructions in order. Each waits for its operands, for the warp's scheduler and
for its unit, and a barrier waits for the whole block. So the count follows the critical path as
well as the throughput. The kernel really computes its result, which the caller should check.

The model has no caches and no limit on the bandwidth between multiprocessors. It runs PTX, which
has more instructions than the machine code, and in a worse order.
"""

import functools
import heapq
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from a100 import ptx
from a100.ptx import LANES, Code, Instruction, Lanes

SCHEDULERS = 4
_ALL_LANES = 2**LANES - 1


class _Timing(NamedTuple):
    # Each scheduler has its own of every unit but "memory".
    unit: str
    # How long the unit is busy, and how long until the result can be used.
    cycles: int
    latency: int


_INTEGER = _Timing("integer", 2, 5)
_TIMINGS = {
    **dict.fromkeys(["mul", "mad"], _Timing("multiplier", 2, 5)),
    **dict.fromkeys(["brev", "bfind", "popc"], _Timing("special", 8, 14)),
    **dict.fromkeys(["div", "rem"], _Timing("integer", 40, 120)),
    **dict.fromkeys(["mov", "cvta", "param"], _Timing("move", 1, 2)),
    **dict.fromkeys(["bra", "ret", "bar"], _Timing("branch", 2, 8)),
    "vote": _Timing("integer", 2, 12),
    "shfl": _Timing("memory", 1, 24),
    # These take their cycles once for each bank conflict, or for each 64 bytes from the L2 cache.
    "shared": _Timing("memory", 1, 28),
    "global": _Timing("memory", 1, 260),
}


class Launch(NamedTuple):
    code: Code
    blocks: int
    threads: int
    shared_bytes: int
    parameters: bytes


class _Block:
    def __init__(self, launch: Launch, number: int, memory: np.ndarray) -> None:
        self.memories = {
            "shared": np.full(launch.shared_bytes + 16, 0xA5, np.uint8),
            "param": np.frombuffer(launch.parameters, np.uint8),
            "global": memory,
        }
        self.running, self.at_barrier = launch.threads // LANES, list[_Warp]()
        sizes = {"%ctaid.x": number, "%nctaid.x": launch.blocks, "%ntid.x": launch.threads}
        self.registers = {name: np.full(LANES, size, np.uint32) for name, size in sizes.items()}


class _Warp:
    def __init__(self, block: _Block, first_thread: int, number: int) -> None:
        threads = np.arange(first_thread, first_thread + LANES, dtype=np.uint32)
        self.block, self.number = block, number
        self.registers = block.registers | {"%tid.x": threads}
        # When each register's value arrives.
        self.ready: dict[str, int] = {}
        # For each place in the code, the lanes that stand there. They differ after a branch.
        self.places = {0: _ALL_LANES}


class _Step(NamedTuple):
    """An instruction, prepared to run. `run` returns how many times it needs its unit."""

    instruction: Instruction
    timing: _Timing
    needs: list[str]
    needs_all_lanes: bool
    run: Callable[[_Warp, int], int]


def count_cycles(launch: Launch, blocks: Iterable[int], memory: np.ndarray) -> int:
    """Run those blocks together on one multiprocessor. `memory` is the bytes of global memory."""
    steps = list(map(_prepare, launch.code.instructions))
    warps: list[_Warp] = []
    for number in blocks:
        block = _Block(launch, number, memory)
        for first in range(0, launch.threads, LANES):
            warps.append(_Warp(block, first, len(warps)))

    # When each scheduler, and each of its units, is next free.
    free = [
        dict.fromkeys(["issue", *(t.unit for t in _TIMINGS.values())], 0) for _ in range(SCHEDULERS)
    ]
    memory_free = end = 0
    queue = [(0, warp.number) for warp in warps]
    while queue:
        now, number = heapq.heappop(queue)
        warp, units = warps[number], free[number % SCHEDULERS]
        place = _next_place(warp, steps)
        step = steps[place]
        unit, cycles, latency = step.timing

        # Wait in the queue for operands, so that other warps can use the units meanwhile.
        operands_ready = max([warp.ready.get(name, 0) for name in step.needs], default=0)
        if operands_ready > now:
            heapq.heappush(queue, (operands_ready, number))
            continue
        units["issue"] = max(now, units["issue"]) + 1
        start = max(units["issue"] - 1, memory_free if unit == "memory" else units[unit])

        lanes = warp.places.pop(place)
        chosen = lanes & _guarded(warp, step.instruction.guard)
        busy = cycles * (step.run(warp, chosen) if chosen else 1)
        if unit == "memory":
            memory_free = start + busy
        else:
            units[unit] = start + busy
        for name in step.instruction.results:
            warp.ready[name] = start + busy - cycles + latency
        _move_on(warp, launch.code, step.instruction, place, lanes, chosen)

        resumes = start + (latency if unit == "branch" else 1)
        end, block = max(end, resumes, memory_free), warp.block
        if not warp.places:
            block.running -= 1
        elif step.instruction.words == ("bar", "sync"):
            block.at_barrier.append(warp)
        else:
            heapq.heappush(queue, (resumes, number))
        if block.at_barrier and len(block.at_barrier) == block.running:
            while block.at_barrier:
                heapq.heappush(queue, (resumes + latency, block.at_barrier.pop().number))
    return end


def _next_place(warp: _Warp, steps: list[_Step]) -> int:
    """The lanes that are furthest behind go first, unless they wait there for the others."""
    if len(warp.places) == 1:
        return next(iter(warp.places))
    return min(place for place in warp.places if not steps[place].needs_all_lanes)


def _move_on(
    warp: _Warp, code: Code, instruction: Instruction, place: int, lanes: int, chosen: int
) -> None:
    name = instruction.words[0]
    moves = [(place + 1, lanes & ~chosen if name in ("bra", "ret") else lanes)]
    if name == "bra":
        moves.append((code.labels[instruction.operands[0]], chosen))
    for target, moving in moves:
        if moving:
            warp.places[target] = warp.places.get(target, 0) | moving


def _guarded(warp: _Warp, guard: str | None) -> int:
    if guard is None:
        return _ALL_LANES
    votes = np.packbits(warp.registers[guard.lstrip("!")], bitorder="little")
    lanes = int.from_bytes(votes.tobytes(), "little")
    return lanes ^ _ALL_LANES if guard.startswith("!") else lanes


@functools.lru_cache(maxsize=4096)
def _as_mask(lanes: int) -> Lanes:
    return lanes >> np.arange(LANES) & 1 == 1


def _write(warp: _Warp, name: str, value: Lanes, lanes: int) -> None:
    if lanes != _ALL_LANES and name in warp.registers:
        value = np.where(_as_mask(lanes), value, warp.registers[name].astype(value.dtype))
    warp.registers[name] = value


@functools.cache
def _prepare(instruction: Instruction) -> _Step:
    name, *details = instruction.words
    used = [*instruction.operands, (instruction.guard or "").lstrip("!")]
    needs = [operand for operand in used if operand.startswith("%")]
    timing = _TIMINGS.get(details[0] if name in ("ld", "st") else name, _INTEGER)
    if name in ("ld", "st"):
        run = _access(instruction)
    elif timing.unit == "branch":
        run = _do_nothing
    else:
        run = functools.partial(_compute, ptx.arithmetic(instruction), instruction.results[0])
    return _Step(instruction, timing, needs, name in ("shfl", "vote", "bar"), run)


def _do_nothing(warp: _Warp, lanes: int) -> int:
    return 1


def _compute(function: Callable[..., Lanes], result: str, warp: _Warp, lanes: int) -> int:
    _write(warp, result, function(warp.registers), lanes)
    return 1


def _access(instruction: Instruction) -> Callable[[_Warp, int], int]:
    """A load or a store, of one value or of a vector."""
    space, dtype = instruction.words[1], ptx.dtype_of(instruction.words[-1])
    base = ptx.reader(instruction.operands[0], ptx.dtype_of("s32" if space == "shared" else "s64"))
    stored = [ptx.reader(operand, dtype) for operand in instruction.operands[1:]]
    width = dtype.itemsize * len(stored or instruction.results)

    def run(warp: _Warp, lanes: int) -> int:
        addresses = base(warp.registers) + instruction.offset
        if lanes != _ALL_LANES:
            # Idle lanes repeat a busy one, which costs nothing and changes nothing.
            busy = np.where(_as_mask(lanes), np.arange(LANES), lanes.bit_length() - 1)
            addresses = addresses[busy]
        entries, places = warp.block.memories[space].view(dtype), addresses // dtype.itemsize
        for k, name in enumerate(instruction.results):
            _write(warp, name, entries[places + k], lanes)
        for k, read in enumerate(stored):
            values = read(warp.registers)
            entries[places + k] = values if lanes == _ALL_LANES else values[busy]
        return _count_passes(space, width, (addresses - addresses.min()).tobytes())

    return run


@functools.lru_cache(maxsize=1 << 16)
def _count_passes(space: str, width: int, offsets: bytes) -> int:
    addresses = np.frombuffer(offsets, f"i{len(offsets) // LANES}")
    if space != "shared":
        sectors = len(np.unique(addresses // 32))
        return (sectors + 1) // 2
    words = np.unique(addresses[:, None] // 4 + np.arange(max(1, width // 4)))
    return int(np.bincount(words % 32).max())
