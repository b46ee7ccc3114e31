"""Batches that fill a GPU: their time on one, beside that on one CPU core."""

import os
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any
from unittest import mock

import jax
import numpy as np

import jaxstab as js
from jaxstab.kernels.trials import are_equal
from speed import jobs, processes
from speed.tables import best_times, duration, print_head, print_row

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
    states, quarters, n3 = jobs.multi_entropy(0, 3, 64, 16_384).arguments

    def on_quarters(function: Callable[..., Any], **more: Any) -> jobs.Job:
        return jobs.Job(len(states), partial(function, **more), (states, quarters))

    yield "`subgroup_ranks`, 16,384 states of 64 qubits, q = 4", on_quarters(js.subgroup_ranks), 60
    yield "Multi-entropy n = 3, on the same", on_quarters(js.evaluate, invariant=n3), 30
    n4, n21 = (js.invariants.multi_entropy(n, 4) for n in (4, 21))
    yield "Multi-entropy n = 4, on the same", on_quarters(js.evaluate, invariant=n4), 30
    yield "Multi-entropy n = 21, on the same", on_quarters(js.evaluate, invariant=n21), None
    yield "Its limit n → 1, on the same", on_quarters(js.multi_entropy, n=1), 60
    random = jobs.random_invariant(0, 65_536)
    yield "Random invariant, 65,536 states of 16 qubits", random, 30
    projected = random._replace(function=lambda *given: js.evaluate(*given, "projection"))
    yield "The same, by `projection`", projected, 30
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


def time_batches(rounds: int) -> list[tuple[str, float, list[np.ndarray]]]:
    """The name, the best time and the results of each, under `jit`."""
    found = []
    for name, job, _ in batches():
        run = partial(jax.jit(job.function), *jax.device_put(job.arguments))
        results = jax.tree.leaves(jax.device_get(run()))
        found.append((name, *best_times(rounds, run), results))
    return found


def report(rounds: int, cores: list[int]) -> None:
    with processes.worker(cores[:1]) as worker:
        with mock.patch.dict(os.environ, JAX_PLATFORMS="cpu"):
            on_cpu = worker.submit(time_batches, 2)
        rows = list(zip(time_batches(rounds), on_cpu.result(), strict=True))
    print_head("One batch", "GPU", "One CPU core", "Ratio")
    for (name, seconds, results), (_, on_one_core, expected) in rows:
        if not are_equal(results, expected):
            raise SystemExit(f"the GPU and the CPU disagree on {name}")
        print_row(name, duration(seconds), duration(on_one_core), f"{on_one_core / seconds:,.0f}")
