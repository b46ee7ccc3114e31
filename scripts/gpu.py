"""Compiles jaxstab for an A100, without one, and prints Markdown tables. No GPU time is measured.

The script fails if a program needs more launches than it is allowed.
"""

import argparse
import os
from collections import Counter
from collections.abc import Iterator
from functools import partial

import jax
import numpy as np
from a100 import machine_code, programs, simulation
from a100.machine_code import Counts, Kernel
from a100.programs import LAUNCH_SECONDS, MULTIPROCESSORS
from speed import jobs, processes
from speed.tables import duration, print_head, print_row, timed

import jaxstab as js
from jaxstab.kernels import cpu
from jaxstab.kernels.selection import select_cuda_kernels, select_kernels
from jaxstab.kernels.trials import are_equal

SCHEDULERS = 4 * programs.MULTIPROCESSORS
QUBITS, LAYERS, RATE = 128, 512, 0.16
# XLA draws each step of a circuit: Threefry's 20 rounds of three, its keys, and the gate's lookup.
INSTRUCTIONS_PER_DRAW = 110


def circuits(count: int, size: int | tuple[int, ...] = QUBITS, **more: object) -> jobs.Job:
    def draw(key: jax.Array) -> js.StabilizerState:
        return js.circuits.monitored(key, size, LAYERS, RATE, count, **more)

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
    yield "The same on a lattice of 8 by 16", circuits(4096, (8, 16)), 138
    mixed = js.MixedState.maximally_mixed(QUBITS)
    yield "The ring from the maximally mixed state", circuits(4096, initial=mixed), 138
    noisy = circuits(4096, dephasing=0.02, erasure=0.02, reset=0.02)
    yield "The ring with all three noises", noisy, 200
    states, key = js.circuits.zeros(QUBITS, 4096), jax.random.key(0)
    layer = jobs.Job(4096, own_layer, (states, js.circuits.random_gates(key, 2, (4096, 64)), key))
    yield "4,096 layers of `apply` and `measure`, 128 qubits", layer, 20
    on_mixed = layer._replace(arguments=(js.trace_out(states, []), *layer.arguments[1:]))
    yield "The same on mixed states", on_mixed, 20
    sampler = jobs.Job(65_536, lambda key: js.random_states(key, 64, 65_536), (jax.random.key(0),))
    yield "65,536 uniform states of 64 qubits", sampler, None
    qutrits = js.qudits.random_states(key, 24, 3, 4096), js.Partition.from_sizes([6] * 4)
    gauss_sums = partial(js.evaluate, invariant=js.invariants.multi_entropy(3, 4))
    yield "n = 3 on 4,096 states of 24 qutrits", jobs.Job(4096, gauss_sums, qutrits), 100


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
            f"{c.launches:,}" + (f" + {c.waits} wait" if c.waits else "") for c in (cuda, portable)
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
        cells = (
            kernel.registers,
            simulation.resident_warps(kernel.registers),
            f"{counts.total():,.0f}",
        )
        print_row(
            name, *map(str, cells), duration(seconds), duration(core), f"{core / seconds:.0f}"
        )


# The operation, the side of its matrices, and how many; or None for a batch that fills the GPU.
SIMULATED = [
    *(("rank", size, None) for size in (64, 256, 512, 1024)),
    ("rank", 1024, 1),
    ("rank", 2048, 1),
    ("reduce_form", 1024, None),
    ("split_form_modulo", 96, None),
]


def random_arguments(operation: str, size: int, count: int) -> list[np.ndarray]:
    rng = np.random.default_rng(0)
    if operation == "rank":
        return [rng.integers(2**32, size=(count, size, size // 32), dtype=np.uint32)]
    upper = np.triu(rng.integers(2 if operation == "reduce_form" else 3, size=(count, size, size)))
    symmetric = np.maximum(upper, upper.mT).astype(np.uint32)
    if operation == "reduce_form":
        return [np.asarray(js.gf2.pack(symmetric))]
    return [symmetric, np.array([[0, 1, 2]], np.uint32)]


def simulated() -> None:
    select_kernels()
    code, library = machine_code.disassemble(), simulation.library()
    print_head("Each", "Batch", "Place", "A100, simulated", "One core", "Cores")
    for operation, size, count in SIMULATED:
        shape = random_arguments(operation, size, 1)[0].shape[1:]
        variant = library.choose(operation, (count or 1 << 16, *shape), programs.SHARED_BYTES)
        (registers,) = (
            k.registers for n, k in code.items() if simulation.mangled_part(variant) in n
        )
        plan = library.plan(variant, (count or 1 << 16, *shape))
        # Of a full batch, one multiprocessor runs as many matrices as it holds at once.
        own = count or (1 << 16) // plan.blocks * simulation.resident_blocks(plan, registers)
        arguments = random_arguments(operation, size, own)
        seconds, results = simulation.simulate(
            variant, arguments, registers, MULTIPROCESSORS if count else 1
        )
        if not are_equal(results, cpu.run(operation, *arguments)):
            raise SystemExit(f"the simulated {variant} gave wrong answers")
        each = seconds + plan.launches * LAUNCH_SECONDS if count else seconds / MULTIPROCESSORS
        each /= own

        batch = random_arguments(operation, size, count or max(16, (1 << 24) // size**2))
        runs = (timed(partial(cpu.run, operation, *batch))[0] for _ in range(10))
        core = min(runs) / len(batch[0])
        cells = f"`{operation}`, {size}²", str(count or "Full"), variant.place.capitalize()
        print_row(*cells, duration(each), duration(core), f"{core / each:.3g}")


def spills() -> None:
    """For every architecture from the T4 on. The tests compile for only two."""
    for architecture in (75, 80, 86, 89, 90, 100, 120):
        if spilling := machine_code.spilling_kernels(architecture):
            raise SystemExit(f"for sm_{architecture}, these use the stack: {', '.join(spilling)}")
    print("\nNo kernel spills a register, from compute capability 7.5 to 12.0.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parts = {"launches": launches, "estimates": estimates, "simulated": simulated, "spills": spills}
    parser.add_argument("--only", choices=parts, action="append", help="default: all parts")
    processes.keep_to(processes.available_cores()[-1:])
    for part in parser.parse_args().only or parts:
        parts[part]()
