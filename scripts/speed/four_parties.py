"""Invariants of four parties on uniform states, in ranks of V × V; and their decomposition."""

from collections.abc import Iterator

import jax
import numpy as np

import jaxstab as js
from jaxstab.engines.piece_formulas import find_formula
from speed import in_ranks, jobs
from speed.tables import duration, missed_targets, print_head, print_row, timed

SIZES = (256, 512, 1024)


def work(seed: int) -> Iterator[tuple[str, js.Invariant, int]]:
    """Each with the most ranks that it may take."""
    for n in (4, 6, 8, 32, 7, 21, 37, 40, 101, 251, 255):
        yield f"Multi-entropy, n = {n}", js.invariants.multi_entropy(n, 4), 60
    rng = np.random.default_rng(seed)
    drawn = [js.Invariant([rng.permutation(100) for _ in range(4)]) for _ in range(20)]
    for name, wanted in [("have perfect tensors", True), ("have none", False)]:
        if chosen := [each for each in drawn if bool(find_formula(each).perfect) == wanted]:
            yield f"100 random replicas, of the {len(chosen)} in 20 that {name}", chosen[0], 60


def report(seed: int, rounds: int) -> None:
    print_head("Work", *(f"{size:,} qubits" for size in SIZES))
    batches = [
        jobs.uniform_states(seed, size, jobs.batch_for_device((1 << 24) // size**2))
        for size in SIZES
    ]
    for name, invariant, most in work(seed):
        cells = []
        for size, states in zip(SIZES, batches, strict=True):
            problem = states, js.Partition.from_sizes([size // 4] * 4), invariant
            own, rank = in_ranks.race(
                jobs.Job(len(states), js.evaluate, problem), size, seed, rounds
            )
            cells.append(f"{own / rank:.3g} ({duration(own)})")
            if own / rank > most and jax.default_backend() == "cpu":
                missed_targets.append(f"{name} may take {most} ranks, but took {cells[-1]}")
        print_row(name, *cells)

    print_head("`decompose`", "Time")
    for name, sizes in [
        ("1,024 uniform qubits, in quarters", [256] * 4),
        ("1,023, which are nearly one long chain", [256, 256, 256, 255]),
        ("4,096, in quarters", [1024] * 4),
    ]:
        state = js.random_states(jax.random.key(seed), sum(sizes))
        job = jobs.Job(1, js.decompose, (state, js.Partition.from_sizes(sizes)))
        print_row(name, duration(min(timed(job.run)[0] for _ in range(3))))

    print_head("Genuine multi-entropy, n = 4", "Compile")
    for size, states in zip(SIZES, batches, strict=True):
        jax.clear_caches()
        genuine = jax.jit(js.genuine_multi_entropy, static_argnums=2)
        problem = states, js.Partition.from_sizes([size // 4] * 4), 4
        seconds, _ = timed(lambda f=genuine, given=problem: f.lower(*given).compile())
        print_row(f"{len(states)} states of {size:,} qubits", duration(seconds))
