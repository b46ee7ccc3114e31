"""Circuits that a user writes, in jaxstab's public functions and as one circuit for Stim.

Each is handed its circuit ready made, and draws the outcomes. jaxstab makes two calls for each
layer, inside a jitted `scan`, and every trajectory has its own gates, pairs and measurements.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import numpy as np
from jax import Array

from jaxstab import StabilizerState
from jaxstab.circuits import apply, measure, random_gates, zeros
from speed import jobs, stim_circuits

RATE = 0.16

Contenders = tuple[jobs.Job, stim_circuits.Trajectories]


def measurements(seed: int, num_qubits: int, depth: int, count: int) -> Contenders:
    """ZZ on each bond of a ring, and then X on each site, each with probability 1/2."""
    sites = np.arange(num_qubits)
    bonds = np.stack([sites, np.roll(sites, -1)], -1)

    def layer(state: StabilizerState, keys: Array, chosen: Array) -> Any:
        state, zz, _ = measure(state, "ZZ", bonds.ravel(), key=keys[0], where=chosen[0])
        state, x, _ = measure(state, "X", key=keys[1], where=chosen[1])
        return state, (zz, x)

    def lines(rng: np.random.Generator) -> list[str]:
        pairs, singles = (part[rng.random(num_qubits) < 0.5] for part in (bonds, sites))
        # They commute, and Stim is fastest on long runs of disjoint pairs.
        pairs = pairs[np.argsort(pairs[:, 0] % 2, stable=True)]
        return [stim_circuits.line("MZZ", pairs), stim_circuits.line("MX", singles)]

    chosen = np.random.default_rng(seed).random((depth, 2, count, num_qubits)) < 0.5
    return _contenders(seed, zeros(num_qubits, count), layer, lines, chosen)


def gates(seed: int, num_qubits: int, depth: int, count: int) -> Contenders:
    """Uniform Cliffords on a random pairing of all qubits, and then Z at the rate RATE."""

    def layer(state: StabilizerState, keys: Array, *circuit: Array) -> Any:
        tableaux, pairs, chosen = circuit
        return measure(apply(state, tableaux, pairs), "Z", key=keys[0], where=chosen)[:2]

    def lines(rng: np.random.Generator) -> list[str]:
        return stim_circuits.layer_lines(rng, rng.permutation(num_qubits), RATE)

    rng = np.random.default_rng(seed)
    tableaux = random_gates(jax.random.key(seed), 2, (depth, count, num_qubits // 2))
    pairs = rng.permuted(np.tile(np.arange(num_qubits, dtype=np.int32), (depth, count, 1)), axis=-1)
    chosen = rng.random(pairs.shape) < RATE
    return _contenders(seed, zeros(num_qubits, count), layer, lines, tableaux, pairs, chosen)


def _contenders(
    seed: int, start: StabilizerState, layer: Callable, lines: Callable, *circuit: Any
) -> Contenders:
    depth = len(circuit[0])
    keys = jax.random.split(jax.random.key(seed + 1), (depth, 2))
    run = jax.jit(partial(jax.lax.scan, lambda state, given: layer(state, *given)))

    def text(rng: np.random.Generator) -> str:
        return "\n".join(line for _ in range(depth) for line in lines(rng))

    job = jobs.Job(len(start), run, (start, (keys, *jax.device_put(circuit))))
    return job, stim_circuits.Trajectories(seed, text)
