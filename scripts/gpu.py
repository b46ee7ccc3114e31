"""Compiles jaxstab for an A100, without one, and prints Markdown tables. No GPU time is measured.

The script fails if a program needs more launches than it is allowed.
"""

import argparse
import os
from collections.abc import Iterator
from functools import partial

import jax
import numpy as np
from a100 import programs, simulation
from a100.programs import LAUNCH_SECONDS, MULTIPROCESSORS
from a100.registers import count_registers, spilling_kernels
from speed import jobs, processes
from speed.tables import duration, print_head, print_row, timed

import jaxstab as js
from jaxstab.kernels import cpu
from jaxstab.kernels.dispatch import select_cuda_kernels, select_kernels
from jaxstab.kernels.trials import are_equal

QUBITS, LAYERS, RATE = 128, 512, 0.16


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
    at_three = partial(js.evaluate, invariant=js.invariants.multi_entropy(3, 4))
    yield "n = 3 on 4,096 states of 24 qutrits", jobs.Job(4096, at_three, qutrits), 100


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
    counts, library = count_registers(), simulation.library()
    print_head("Each", "Batch", "Place", "A100, simulated", "One CPU core", "CPU cores")
    for operation, size, count in SIMULATED:
        shape = random_arguments(operation, size, 1)[0].shape[1:]
        variant = library.choose(operation, (count or 1 << 16, *shape), programs.SHARED_BYTES)
        (registers,) = (counts[name] for name in counts if simulation.mangled_part(variant) in name)
        launch = library.launch_shape(variant, (count or 1 << 16, *shape))
        # Of a full batch, one multiprocessor runs as many matrices as it holds at once.
        own = count or (1 << 16) // launch.blocks * simulation.resident_blocks(launch, registers)
        arguments = random_arguments(operation, size, own)
        seconds, results = simulation.simulate(
            variant, arguments, registers, MULTIPROCESSORS if count else 1
        )
        if not are_equal(results, cpu.run(operation, *arguments)):
            raise SystemExit(f"the simulated {variant} gave wrong answers")
        each = seconds + launch.launches * LAUNCH_SECONDS if count else seconds / MULTIPROCESSORS
        each /= own

        batch = random_arguments(operation, size, count or max(16, (1 << 24) // size**2))
        runs = (timed(partial(cpu.run, operation, *batch))[0] for _ in range(10))
        core = min(runs) / len(batch[0])
        cells = f"`{operation}`, {size}²", str(count or "Full"), variant.place.capitalize()
        print_row(*cells, duration(each), duration(core), f"{core / each:.3g}")


def spills() -> None:
    """For every architecture from the T4 on. The tests compile for only two."""
    for architecture in (75, 80, 86, 89, 90, 100, 120):
        if spilling := spilling_kernels(architecture):
            raise SystemExit(f"for sm_{architecture}, these use the stack: {', '.join(spilling)}")
    print("\nNo kernel spills a register, from compute capability 7.5 to 12.0.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parts = {"launches": launches, "simulated": simulated, "spills": spills}
    parser.add_argument("--only", choices=parts, action="append", help="default: all parts")
    processes.keep_to(processes.available_cores()[-1:])
    for part in parser.parse_args().only or parts:
        parts[part]()
