"""Compiles jaxstab for an A100, without one, and prints Markdown tables. No GPU time is measured.

The script fails if a program needs more launches than it is allowed.
"""

import argparse
import os
from functools import partial

import numpy as np
from a100 import programs, simulation
from a100.programs import LAUNCH_SECONDS, MULTIPROCESSORS
from a100.registers import count_registers, spilling_kernels
from speed import jobs, processes
from speed.gpu_batches import batches
from speed.tables import duration, print_head, print_row, timed

import jaxstab as js
from jaxstab.kernels import cpu
from jaxstab.kernels.dispatch import select_cuda_kernels, select_kernels
from jaxstab.kernels.records import KERNELS
from jaxstab.kernels.trials import are_equal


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
    ("product_overlap", 128, None),
    ("product_overlap", 512, None),
    ("follow_chains", 128, None),
    ("split_form_modulo", 96, None),
]


def random_arguments(operation: str, size: int, count: int) -> list[np.ndarray]:
    rng = np.random.default_rng(0)
    if operation in ("product_overlap", "follow_chains"):
        return list(KERNELS[operation].make_trial(count, size, size // 32).arguments)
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
        canonical = KERNELS[operation].canonical
        if not are_equal(canonical(results), canonical(cpu.run(operation, *arguments))):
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
