"""Mixed states, noise, lattices and long rings, against the plain ring in the same run."""

from collections.abc import Iterator
from functools import partial

import jax
import numpy as np

import jaxstab as js
from speed import jobs
from speed.tables import missed_targets, print_head, print_row, timed

RATE = 0.16


def circuit(seed: int, size: int | tuple[int, ...], depth: int, p: float, **more) -> jobs.Job:
    """Its count is that of the qubits, times the layers."""
    qubits = int(np.prod(size))
    count = jobs.batch_for_device(max(1, (1 << 22) // (qubits * depth)))
    arguments = jax.random.key(seed), size, depth, p, count
    return jobs.Job(count * qubits * depth, partial(js.circuits.monitored, **more), arguments)


def against_the_ring(seed: int) -> Iterator[tuple[str, jobs.Job, jobs.Job, float]]:
    """Each with its peer, and the most times as long as that it may take."""
    for size in (128, 256, 512):
        ring = partial(circuit, seed, size, 4 * size)
        mixed = js.MixedState.maximally_mixed(size)
        yield f"Purification, {size} qubits", ring(RATE, initial=mixed), ring(RATE), 4
        yield "The same at p = 0.1", ring(0.1, initial=mixed), ring(0.1), 4
        noises = {"dephasing": 0.02, "erasure": 0.02, "reset": 0.02}
        yield f"All three noises at 0.02, {size} qubits", ring(RATE, **noises), ring(RATE), 6
    for p in (0.16, 0.3):
        pair = circuit(seed, (32, 32), 256, p), circuit(seed, 1024, 256, p)
        yield f"Lattice of 32², p = {p}", *pair, 3
    for size in (64, 256):
        yield f"`measure` of a mixed state, {size} qubits", *measurements(seed, size), 3


def measurements(seed: int, size: int) -> list[jobs.Job]:
    """One more layer of measurements on the states of a noisy circuit, and of a clean one."""
    key, count = jax.random.key(seed), jobs.batch_for_device(256)
    gates = js.circuits.random_gates(key, 2, (count, size // 2))
    wanted = np.random.default_rng(seed).random((count, size)) < RATE
    measure = partial(js.circuits.measure, key=key, where=wanted)
    states = (js.circuits.monitored(key, size, size, RATE, count, erasure=e) for e in (0.01, 0))
    return [jobs.Job(count * size, measure, (js.circuits.apply(own, gates), "Z")) for own in states]


def best(rounds: int, *work: jobs.Job) -> np.ndarray:
    """Nanoseconds for each qubit and layer, timed in turns."""
    times = [[timed(job.run)[0] / job.count for job in work] for _ in range(rounds + 1)]
    return 1e9 * np.min(times, axis=0)


def report(seed: int, rounds: int) -> None:
    print_head("ns for each qubit and layer", "Time", "Plain ring, or pure", "Ratio")
    for name, *pair, most in against_the_ring(seed):
        own, peer = best(rounds, *pair)
        print_row(name, f"{own:.3g}", f"{peer:.3g}", f"{own / peer:.2f}")
        if own > most * peer and jax.default_backend() == "cpu":
            missed_targets.append(f"{name} may take {most} times as long as its peer")

    sizes = (1024, 4096, 16_384)
    print_head("ns for each qubit and layer, over 4,096 layers", *(f"{size:,}" for size in sizes))
    for p in (0.16, 0.3):
        times = best(min(rounds, 2), *(circuit(seed, size, 4096, p) for size in sizes))
        print_row(f"Ring, p = {p}", *(f"{time:.3g}" for time in times))
