"""Times jaxstab against M4RI on one core, and prints a Markdown table.

Every round times each contender in turn, so that noise reaches all alike, and each keeps its
best round. The script fails if any two contenders disagree on an answer.
"""

import argparse
import os
import platform
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import jax
import numpy as np
from m4ri import M4RI

import jaxstab as js
from jaxstab.gf2 import native
from jaxstab.gf2.selection import select_kernels

BATCH_BYTES = 8 << 20
PEER_MATRICES = 256
EVALUATE_STATES = 16_384


@dataclass
class Contender:
    kernels: str
    run: Callable[[], Any]
    compile_seconds: float
    seconds: float = float("inf")


def use_kernels(setting: str) -> bool:
    os.environ["JAXSTAB_KERNELS"] = setting
    select_kernels.cache_clear()
    try:
        select_kernels()
    except js.InputError:
        return False
    return True


def compile_contenders(function: Callable[..., Any], *arguments: Any) -> list[Contender]:
    """The function on every kernel that this machine runs."""
    contenders = []
    for setting in filter(use_kernels, [*native.INSTRUCTION_SETS, "portable"]):
        jax.clear_caches()
        start = time.perf_counter()
        compiled = jax.jit(function).lower(*arguments).compile()

        def run(compiled: Callable[..., Any] = compiled) -> Any:
            return jax.block_until_ready(compiled(*arguments))

        contenders.append(Contender(setting, run, time.perf_counter() - start))
    return contenders


def race(work: str, contenders: list[Contender], count: int, peer: M4RI, rounds: int) -> None:
    """Print one row per contender, with its ratio to the peer's fastest routine."""
    peer_seconds = dict.fromkeys(peer.routines, float("inf"))
    for _ in range(rounds):
        for routine in peer_seconds:
            peer_seconds[routine] = min(peer_seconds[routine], peer.time(routine)[0])
        for contender in contenders:
            use_kernels(contender.kernels)
            start = time.perf_counter()
            contender.run()
            contender.seconds = min(contender.seconds, (time.perf_counter() - start) / count)

    routine, best = min(peer_seconds.items(), key=lambda item: item[1])
    print(f"| {work} | M4RI `{routine}` | {best * 1e6:.1f} | 1 | |")
    for c in contenders:
        figures = f"{c.seconds * 1e6:.2f} | {best / c.seconds:.1f} | {c.compile_seconds:.1f}"
        print(f"| | {c.kernels} | {figures} |", flush=True)


def check_answers(contenders: list[Contender], expected: Any, source: str) -> None:
    """Each contender's first results must equal `expected`."""
    for contender in contenders:
        use_kernels(contender.kernels)
        for found, wanted in zip(*map(jax.tree.leaves, (contender.run(), expected)), strict=True):
            if not np.array_equal(found[: len(wanted)], wanted):
                raise SystemExit(f"the {contender.kernels} kernels disagree with {source}")


def race_rank(size: int, rng: np.random.Generator, rounds: int) -> M4RI:
    words = rng.integers(0, 2**32, (BATCH_BYTES * 8 // size**2, size, size // 32), np.uint32)
    peer = M4RI(np.asarray(js.gf2.unpack(words[:PEER_MATRICES], size)))
    contenders = compile_contenders(js.gf2.rank, jax.device_put(words))
    for routine in peer.routines:
        check_answers(contenders, np.array(peer.time(routine)[1]), routine)
    race(f"Rank, {size}x{size}", contenders, len(words), peer, rounds)
    return peer


def race_evaluate(peer: M4RI, rng: np.random.Generator, rounds: int) -> None:
    states = js.random_states(jax.random.key(rng.integers(2**31)), 16, EVALUATE_STATES)
    # The sampler's generators are close to graph form already. Mix them, as a user's would be.
    x, z, _ = map(np.asarray, states.to_check_matrix())
    lower = np.tril(rng.integers(0, 2, x.shape, np.uint8), -1) | np.eye(16, dtype=np.uint8)
    mixing = lower @ lower.swapaxes(-1, -2)
    states = js.StabilizerState.from_check_matrix(mixing @ x % 2, mixing @ z % 2)

    parties = js.Partition.from_sizes([4, 3, 3, 3, 3])
    invariant = js.Invariant([rng.permutation(8) for _ in range(5)])
    contenders = compile_contenders(js.evaluate, states, parties, invariant)
    check_answers(contenders, contenders[-1].run(), "the portable ones")
    work = "`evaluate`, against a 128x128 rank"
    race(work, contenders, EVALUATE_STATES, peer, rounds)


def processor_name() -> str:
    lines = Path("/proc/cpuinfo").read_text().splitlines()
    names = (line.partition(": ")[2] for line in lines if line.startswith("model name"))
    return next(names, platform.machine())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--rounds", type=int, default=15)
    options = parser.parse_args()
    if not hasattr(os, "sched_setaffinity"):
        raise SystemExit("the benchmark needs Linux, to keep to one core")
    # Before JAX starts its threads, which inherit this.
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})

    print(f"{processor_name()}, one core, JAX {jax.__version__}, seed {options.seed}\n")
    print("| Work | Kernels | µs each | Times M4RI's speed | Compile, s |")
    print("| --- | --- | ---: | ---: | ---: |")
    rng = np.random.default_rng(options.seed)
    with jax.default_device(jax.devices("cpu")[0]):
        peers = {size: race_rank(size, rng, options.rounds) for size in (64, 128, 256)}
        race_evaluate(peers[128], rng, options.rounds)


if __name__ == "__main__":
    main()
