"""Compiles jaxstab for an A100, without one, and prints Markdown tables. No GPU time is measured.

The script fails if a program needs more launches than it is allowed.
"""

import argparse
import os
from collections import Counter
from collections.abc import Iterator

import jax
from a100 import machine_code, programs
from a100.machine_code import Counts, Kernel
from speed import jobs, processes
from speed.tables import duration, print_head, print_row, timed

import jaxstab as js
from jaxstab.kernels.selection import select_cuda_kernels, select_kernels

LAUNCH_SECONDS = 3e-6
SCHEDULERS = 4 * programs.MULTIPROCESSORS
QUBITS, LAYERS, RATE = 128, 512, 0.16
# XLA draws each step of a circuit: Threefry's 20 rounds of three, its keys, and the gate's lookup.
INSTRUCTIONS_PER_DRAW = 110


def circuits(count: int) -> jobs.Job:
    def draw(key: jax.Array) -> js.StabilizerState:
        return js.circuits.monitored(key, QUBITS, LAYERS, RATE, count)

    return jobs.Job(count, draw, (jax.random.key(0),))


def own_layer(states: js.StabilizerState, gates: jax.Array, key: jax.Array) -> js.StabilizerState:
    return js.circuits.measure(js.circuits.apply(states, gates), "Z", key=key).state


def batches() -> Iterator[tuple[str, jobs.Job, int | None]]:
    """Each with the most launches that it may take."""
    for size, count in [(64, 65_536), (256, 16_384), (1024, 1024)]:
        yield f"{count:,} ranks of {size}²", jobs.ranks(0, size, count), 4
    n3 = jobs.multi_entropy(0, 3, 64, 16_384)
    subgroups = jobs.Job(n3.count, js.subgroup_ranks, n3.arguments[:2])
    yield "`subgroup_ranks`, 16,384 states of 64 qubits, q = 4", subgroups, 60
    yield "Multi-entropy n = 3, on the same", n3, None
    yield "Multi-entropy n = 4, 1,024 states of 32 qubits", jobs.multi_entropy(0, 4, 32, 1024), 150
    random = jobs.random_invariant(0, 65_536)
    yield "Random invariant, 65,536 states of 16 qubits", random, 60
    projected = random._replace(function=lambda *given: js.evaluate(*given, "projection"))
    yield "The same, by `projection`", projected, None
    yield f"4,096 monitored circuits, {QUBITS} qubits, {LAYERS} layers", circuits(4096), 200
    states, key = js.circuits.zeros(QUBITS, 4096), jax.random.key(0)
    layer = jobs.Job(4096, own_layer, (states, js.circuits.random_gates(key, 2, (4096, 64)), key))
    yield "4,096 layers of `apply` and `measure`, 128 qubits", layer, 20
    sampler = jobs.Job(65_536, lambda key: js.random_states(key, 64, 65_536), (jax.random.key(0),))
    yield "65,536 uniform states of 64 qubits", sampler, None


def cost(job: jobs.Job, kernels: str) -> programs.Cost:
    os.environ["JAXSTAB_KERNELS"] = kernels
    select_kernels.cache_clear()
    select_cuda_kernels.cache_clear()
    return programs.cost(job.function, *job.arguments)


def launches() -> None:
    print_head("One batch", "Launches", "Portable", "Written, MB", "Portable")
    for name, job, most in batches():
        portable, cuda = cost(job, "portable"), cost(job, "cuda")
        counts = (
            f"{c.launches:,}" + f" + {c.waits} wait" * bool(c.waits) for c in (cuda, portable)
        )
        print_row(name, *counts, f"{cuda.written / 1e6:,.1f}", f"{portable.written / 1e6:,.0f}")
        if most and (cuda.launches > most or 10 * cuda.written > portable.written):
            raise SystemExit(f"{name} may take {most} launches, and a tenth of the portable bytes")


def rank_instructions(kernel: Kernel, size: int) -> Counts:
    """For one warp. Pivot k of a random matrix is in word k / 32, but for one or two in each."""
    turns = kernel.loops()
    team, counts = size // len(turns), kernel.outside(range(kernel.end()), turns)
    for pivot in range(size):
        counts += kernel.paths(turns[pivot // team])[pivot // 32]
    return Counter({name: count * team / 32 for name, count in counts.items()})


def ring_instructions(kernel: Kernel) -> Counts:
    """For one circuit, with every measurement on its longest path."""
    layer = max(kernel.loops(), key=len)
    pivots = [loop for loop in kernel.loops() if loop.start in layer[1:]]
    each = kernel.outside(layer, pivots) + Counter(LOP3=INSTRUCTIONS_PER_DRAW * QUBITS / 32)
    for loop in pivots:
        each.update({name: count * 32 * RATE for name, count in kernel.paths(loop)[0].items()})
    return Counter({name: count * LAYERS for name, count in each.items()})


def estimates() -> None:
    code = machine_code.disassemble()

    def named(part: str) -> Kernel:
        (kernel,) = (kernel for name, kernel in code.items() if part in name)
        return kernel

    rows = []
    for size, count in [(64, 65_536), (128, 32_768), (256, 16_384)]:
        kernel = named(f"RowsInRegistersILi{size // 8}ELi8ELi{size // 32}ELb0")
        job = jobs.ranks(0, size, count)
        rows.append((f"Rank {size}²", kernel, rank_instructions(kernel, size), job, job))
    kernel = named("RingInRegistersILi4")
    rows.append(
        ("Monitored circuit", kernel, ring_instructions(kernel), circuits(4096), circuits(64))
    )

    print_head("Each", "Registers", "Warps", "Instructions", "A100, estimated", "One core", "Cores")
    for name, kernel, counts, job, cpu_job in rows:
        around = cost(job, "cuda")
        read = sum(argument.nbytes for argument in job.arguments)
        traffic = (read + 2 * around.written) / programs.BYTES_PER_SECOND
        seconds = machine_code.cycles(counts) / (SCHEDULERS * programs.HERTZ)
        seconds += (around.launches * LAUNCH_SECONDS + traffic) / job.count
        core = min(timed(cpu_job.run)[0] for _ in range(10)) / cpu_job.count
        cells = kernel.registers, resident_warps(kernel), f"{counts.total():,.0f}"
        print_row(
            name, *map(str, cells), duration(seconds), duration(core), f"{core / seconds:.0f}"
        )

    blocked = named("RowsInBlockILNS_6MemoryE0ELb0")
    inner = [c for loop in blocked.loops() if (c := blocked.outside(loop, []))["STS"] == 4]
    update = max(inner, key=lambda counts: counts["LDS"] / counts.total())
    print(
        f"\nIn shared memory, a warp adds 32 pivots to 4 words of 32 rows in {update.total()} "
        f"instructions: {update['LDS']} loads, {update['STS']} stores, and "
        f"{machine_code.cycles(update):.0f} cycles."
    )


def resident_warps(kernel: Kernel) -> int:
    """Of the 64 that a multiprocessor can hold. Each scheduler has 512 registers for each lane."""
    return min(64, 4 * (512 // (kernel.registers + -kernel.registers % 8)))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parts = {"launches": launches, "estimates": estimates}
    parser.add_argument("--only", choices=parts, action="append", help="default: both parts")
    processes.keep_to(processes.available_cores()[-1:])
    for part in parser.parse_args().only or parts:
        parts[part]()
