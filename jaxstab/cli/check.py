"""`jaxstab check`: holds every kernel set on this machine to the others, and times them."""

import argparse
import contextlib
import json
import math
import shutil
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import jax
import numpy as np
from jax import Array

from jaxstab.cli.info import describe_machine
from jaxstab.cli.output import as_csv, as_table, show, tell
from jaxstab.kernels import cpu
from jaxstab.kernels.cuda import plugins, trust
from jaxstab.kernels.dispatch import run_portable, select_kernels
from jaxstab.kernels.records import KERNELS
from jaxstab.kernels.trials import Trial, are_equal
from jaxstab.runtime.paths import usual_promotion

SUMMARY = "hold every kernel set on this machine to the others, and time them"
EXAMPLE = "jaxstab check"

# The operation, and the batch, rows and words of its matrices on a CPU.
WORK = {
    title: (kernel.name, *size)
    for kernel in KERNELS.values()
    for title, size in kernel.races.items()
}
_DISTINCT, _LAYERS, _ROUNDS = 16, 32, 3
# It takes a much larger batch to fill a GPU.
_ACCELERATOR_FACTOR = 64


class _KernelSet(NamedTuple):
    name: str
    device: Any
    call: Callable[..., Array]
    instruction_set: str | None = None
    is_cuda: bool = False


def add_options(parser: argparse.ArgumentParser) -> None:
    """This command has only the common options."""


def run(options: argparse.Namespace) -> int:
    facts, faults = describe_machine(), list[str]()
    if hint := _gpu_that_jax_lacks():
        facts["note"] = hint
    in_use = select_kernels().instruction_set
    sets = [*_sets_without_cuda(), *_cuda_sets(facts, faults)]
    microseconds = {name: _race(name, sets, faults) for name in WORK}
    if in_use:
        cpu.use_instruction_set(in_use)

    names = [kernels.name for kernels in sets]
    if options.format == "json":
        show(json.dumps(facts | {"microseconds": microseconds, "faults": faults}, indent=2))
    elif options.format == "csv":
        rows = [[work, *map(row.get, names)] for work, row in microseconds.items()]
        show(as_csv([["work", *names], *rows]))
        for fault in faults:
            tell("error", fault)
    else:
        cells = [
            [work, *(_cell(row, name) for name in names)] for work, row in microseconds.items()
        ]
        times = as_table([["microseconds each", *names], *cells], "<" + ">" * len(names))
        verdict = "\n".join(f"FAILED: {fault}" for fault in faults) or "All kernel sets agree."
        show("\n\n".join([as_table(list(facts.items()), "<<"), times, verdict]))
    return int(bool(faults))


def _cell(times: dict[str, float | None], name: str) -> str:
    if name not in times:
        return "-"
    return f"{times[name]:g}" if times[name] else "FAILED"


def _gpu_that_jax_lacks() -> str | None:
    """A check that passes on the CPU alone must not look like one of the GPU."""
    if trust.local_gpus() or not shutil.which("nvidia-smi"):
        return None
    return "this host has NVIDIA's tools, but JAX sees no GPU, so none was checked; see docs/gpu.md"


def _sets_without_cuda() -> Iterator[_KernelSet]:
    devices = {}
    with contextlib.suppress(RuntimeError):
        devices["cpu"] = jax.local_devices(backend="cpu")[0]
    devices[jax.default_backend()] = jax.local_devices()[0]
    for platform, device in devices.items():
        yield _KernelSet(f"portable {platform}", device, run_portable)
    with contextlib.suppress(OSError):
        names = cpu.INSTRUCTION_SETS if "cpu" in devices else ()
        for name in filter(cpu.use_instruction_set, names):
            yield _KernelSet(name, devices["cpu"], cpu.call, name)


def _cuda_sets(facts: dict[str, str], faults: list[str]) -> Iterator[_KernelSet]:
    """One for each model of GPU. Every variant is tried first, since the races use only some."""
    gpus = trust.local_gpus()
    # JAX may find no GPU for this very reason.
    if (gpus or shutil.which("nvidia-smi")) and (conflict := plugins.describe_conflict()):
        faults.append(conflict)
    if not gpus:
        return
    try:
        library, shared_bytes = trust.load(gpus)
    except OSError as error:
        faults.append(f"the CUDA kernels could not be built or loaded: {error}")
        return

    def call(operation: str, *arrays: Array) -> Array:
        variant = library.choose(operation, arrays[0].shape, shared_bytes)
        assert variant is not None
        return library.call(variant, *arrays)

    for gpu in gpus:
        name = "cuda" if len(gpus) == 1 else f"cuda {gpu.id}"
        found = [fault for v in library.variants if (fault := trust.find_fault(library, v, gpu))]
        faults += found
        total = len(library.variants)
        right = f"{total - len(found)} of {total} variants are right"
        facts[name] = f"{right} on {gpu.device_kind}, with {shared_bytes >> 10} KiB shared memory"
        yield _KernelSet(name, gpu, call, is_cuda=True)


def _race(work: str, sets: list[_KernelSet], faults: list[str]) -> dict[str, float | None]:
    """Each set's time for one matrix, or None if it fails or gives another answer.

    A set that lacks the kernel has no entry.
    """
    operation, batch, rows, words = WORK[work]
    trial = KERNELS[operation].make_trial(_DISTINCT, rows, words, _LAYERS)
    expected, times = jax.tree.leaves(trial.answer), dict[str, float | None]()
    for kernels in sets:
        if kernels.is_cuda and not KERNELS[operation].has_cuda:
            continue
        factor = 1 if kernels.device.platform == "cpu" else _ACCELERATOR_FACTOR
        copies = factor * batch // _DISTINCT
        times[kernels.name] = None
        try:
            with usual_promotion():
                seconds, found = _time(kernels, operation, trial, copies)
        except jax.errors.JaxRuntimeError as error:
            faults.append(f"{kernels.name} failed to run {work}: {error}")
            continue
        expected = expected or [part[:_DISTINCT] for part in found]
        if are_equal(found, [np.concatenate([part] * copies) for part in expected]):
            times[kernels.name] = float(f"{1e6 * seconds / len(found[0]):.3g}")
        else:
            against = "the known answers" if trial.answer is not None else sets[0].name
            faults.append(f"{kernels.name} differs from {against} on {work}")
    return times


def _time(kernels: _KernelSet, operation: str, trial: Trial, copies: int) -> tuple[float, Any]:
    if kernels.instruction_set:
        cpu.use_instruction_set(kernels.instruction_set)
    arrays = jax.device_put([np.concatenate([a] * copies) for a in trial.arguments], kernels.device)
    program = jax.jit(partial(kernels.call, operation)).lower(*arrays).compile()
    best = math.inf
    for _ in range(_ROUNDS):
        start = time.perf_counter()
        found = jax.block_until_ready(program(*arrays))
        best = min(best, time.perf_counter() - start)
    return best, jax.tree.leaves(jax.device_get(KERNELS[operation].canonical(found)))
