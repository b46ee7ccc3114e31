"""The measurements that need a process of their own: memory, cores and the first result."""

import functools
import multiprocessing
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import jax
import numpy as np

from speed import jobs
from speed.tables import duration, print_head, print_row, timed

COMMAND = "-m jaxstab ensemble --qubits 32 --parties 4 --measure multi-entropy:4 --samples 16"
SCRIPT = """import time, jax, jaxstab as js
print(time.time())
states, parties = js.random_states(jax.random.key(0), 48, 16), js.Partition.from_sizes([12] * 4)
js.evaluate(states, parties, js.invariants.multi_entropy(3, 4)).value
print(time.time())
"""


def available_cores() -> list[int]:
    """Empty on a system that cannot hold a process to some of them."""
    return sorted(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else []


def keep_to(cores: Sequence[int]) -> None:
    if cores:
        os.sched_setaffinity(0, cores)


def growth(seed: int) -> None:
    print_head("Work", "Qubits", "States", "Time", "Peak memory, MiB")
    cases = [
        (f"n = {n}", qubits, count, (jobs.multi_entropy, seed, n, qubits, count))
        for n, base in [(3, 5000), (4, 20)]
        for qubits, count in [(32, base), (32, 10 * base), (320, base)]
    ]
    cases += [("Toric code", 2 * side**2, 1, (jobs.toric_code, seed, side)) for side in (10, 32)]
    for name, qubits, count, recipe in cases:
        with worker(available_cores()) as alone:
            seconds = min(alone.submit(_time_job, *recipe).result() for _ in range(3))
            memory = alone.submit(peak_memory).result()
        print_row(name, f"{qubits:,}", f"{count:,}", duration(seconds), memory)


def two_cores(seed: int, rounds: int, cores: Sequence[int]) -> None:
    """Medians, since a shared machine seldom leaves both cores undisturbed at once."""
    print_head("Work", "One CPU core", "Gain from two", "Gain from two processes")
    with worker(cores[-1:]) as a, worker(cores[-2:-1]) as b, worker(cores[-2:]) as both:
        for name, *recipe in [
            ("8,192 ranks of 256²", jobs.ranks, seed, 256, 8192),
            ("One rank of 8192²", jobs.ranks, seed, 8192, 1),
            ("65,536 states, random invariant", jobs.random_invariant, seed, 65_536),
            ("32,768 states, n = 3, 64 qubits", jobs.multi_entropy, seed, 3, 64, 32_768),
            ("1,024 states, n = 4, 32 qubits", jobs.multi_entropy, seed, 4, 32, 1024),
        ]:
            times = [
                [_time_together(workers, recipe) for workers in ([a], [b], [both], [a, b])]
                for _ in range(2 * rounds + 1)
            ]
            first, second, threads, separate = np.array(times[1:]).T
            alone = 2 / (1 / first + 1 / second)
            gains = (f"{np.median(alone / other):.2f}x" for other in (threads, separate))
            print_row(name, duration(np.median(alone)), *gains)


def _start_up() -> list[float]:
    """The seconds to each of the four events in `latency`, with a new cache."""
    with tempfile.TemporaryDirectory() as folder:
        run = functools.partial(
            subprocess.check_output, env=os.environ | {"XDG_CACHE_HOME": folder}
        )
        # One process gives both times, so that noise cannot put its result before its import.
        start = time.time()
        script = [float(line) - start for line in run([sys.executable, "-c", SCRIPT]).split()]
        command = functools.partial(run, [sys.executable, *COMMAND.split()], stderr=subprocess.PIPE)
        return [*script, timed(command)[0], timed(command)[0]]


def latency() -> None:
    print_head("From starting Python to", "Time")
    events = [
        "The end of `import jaxstab`",
        "A script's first result, n = 3",
        "The command's result, n = 4",
        "The same, from its cache",
    ]
    for event, seconds in zip(events, np.min([_start_up() for _ in range(5)], 0), strict=True):
        print_row(event, duration(seconds))


def worker(cores: Sequence[int]) -> ProcessPoolExecutor:
    return ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), keep_to, (cores,))


def _time_together(workers: Sequence[ProcessPoolExecutor], recipe: Sequence[Any]) -> float:
    """Seconds per job, when each worker runs one at the same time."""
    runs = [each.submit(_time_job, *recipe) for each in workers]
    return 1 / sum(1 / run.result() for run in runs)


@functools.lru_cache(maxsize=1)
def _job(make: Callable[..., jobs.Job], *arguments: Any) -> jobs.Job:
    return make(*arguments)


def _time_job(*recipe: Any) -> float:
    return timed(_job(*recipe).run)[0]


def peak_memory() -> str:
    """Of the device if it says, or else of this whole process, with Python and its compiler."""
    if peak := (jax.devices()[0].memory_stats() or {}).get("peak_bytes_in_use"):
        return f"{peak >> 20:,}"
    if (status := Path("/proc/self/status")).exists():
        # On Linux, getrusage would include the parent's peak.
        return f"{int(status.read_text().partition('VmHWM:')[2].split()[0]) >> 10:,}"
    return f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss >> 20:,}"
