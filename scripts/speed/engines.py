"""The engines against each other: projection, lists of invariants, and the choices of `auto`."""

import itertools
import os
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any
from unittest import mock

import jax
import numpy as np

import jaxstab as js
from jaxstab.engines.choice import forget_uses
from jaxstab.engines.piece_formulas import forget_formulas
from speed import jobs
from speed.tables import best_times, duration, missed_targets, print_head, print_row, timed

MOST_PROJECTION_RATIO, MOST_AUTO_RATIO = 4, 1.3
# A batch whose big graphs have more entries than this in all would take too long.
_MOST_ENTRIES = 1 << 28

# Its name, the states, the partition, the invariant or a list, and the engines that `auto` races.
Case = tuple[str, Any, js.Partition, Any, list[str]]


def equal_parties(num_qubits: int, count: int) -> js.Partition:
    return js.Partition.from_labels(np.arange(num_qubits) * count // num_qubits, count)


def drawn(rng: np.random.Generator, num_parties: int, replicas: int) -> js.Invariant:
    return js.Invariant([rng.permutation(replicas) for _ in range(num_parties)])


def projection(seed: int, rounds: int) -> None:
    print_head("Vertices", "Qubits", "Replicas", "`elimination`", "`projection`", "Ratio")
    rng = np.random.default_rng(seed)
    for size, replicas in [(16, 8), (32, 4), (20, 7), (64, 4), (128, 4), (128, 8), (512, 4)]:
        count = jobs.batch_for_device((1 << 25) // (size * replicas) ** 2)
        states = jobs.uniform_states(seed, size, count)
        problem = states, equal_parties(size, 4), drawn(rng, 4, replicas)
        calls = [partial(js.evaluate, *problem, method) for method in ("elimination", "projection")]
        if calls[0]() != calls[1]():
            raise SystemExit("projection and elimination disagree")
        first, second = (seconds / count for seconds in best_times(rounds, *calls))
        cells = f"{size * replicas:,}", str(size), str(replicas), duration(first), duration(second)
        print_row(*cells, f"{second / first:.2f}")
        if second > MOST_PROJECTION_RATIO * first and jax.default_backend() == "cpu":
            missed_targets.append(f"projection may take {MOST_PROJECTION_RATIO} times as long")


def lists(seed: int, rounds: int) -> None:
    print_head("Invariants", "States", "Listing", "First call", "Later calls", "One by one")
    for q, n, size, count in [(4, 5, 12, 1), (4, 5, 12, 100), (3, 7, 300, 16), (4, 4, 256, 16)]:
        listing, invariants = timed(partial(js.invariants.connected, q, n))
        problem = jobs.uniform_states(seed, size, count), equal_parties(size, q)
        whole = jobs.Job(count, js.evaluate, (*problem, invariants))
        first, z = timed(whole.run)
        # A sample stands for all, and the best of its rounds leaves out any compiling.
        places = range(0, len(invariants), len(invariants) // 16)
        singles = [partial(js.evaluate, *problem, invariants[k]) for k in places]
        if any(single() != z[:, k] for single, k in zip(singles, places, strict=True)):
            raise SystemExit("a list disagrees with its entries")
        later, *each = best_times(min(rounds, 5), whole.run, *singles)
        times = listing, first, later, np.mean(each) * len(invariants)
        name = f"`connected({q}, {n})`, {len(invariants):,}"
        print_row(name, f"{count} of {size} qubits", *map(duration, times))


def unnamed(seed: int, num_parties: int, d: int = 2) -> Iterator[Case]:
    rng = np.random.default_rng(seed)
    methods = ["elimination", *{3: ["tripartite"], 4: ["pieces"]}.get(num_parties, [])]
    sizes, slowness = ((8, 20, 64, 256), 1) if d == 2 else ((8, 20, 64), 32)
    for size, count in itertools.product(sizes, (1, 32, 1024)):
        states = js.qudits.random_states(jax.random.key(seed), size, d, count) if d > 2 else None
        problem = states or jobs.uniform_states(seed, size, count), equal_parties(size, num_parties)
        for replicas in (3, 8, 32):
            if slowness * count * (size * replicas) ** 2 <= _MOST_ENTRIES:
                name = f"{count} of {size} sites, {replicas} replicas"
                yield name, *problem, drawn(rng, num_parties, replicas), methods


def multi_entropies(seed: int) -> Iterator[Case]:
    for size, count in [(8, 1), (8, 1024), (32, 1), (32, 256), (128, 1), (128, 64), (512, 8)]:
        problem = jobs.uniform_states(seed, size, count), equal_parties(size, 4)
        for n in (2, 3, 4, 5, 7, 11):
            methods = ["pieces", "fourier", *["coxeter"] * (n == 2)]
            methods += ["elimination"] * (count * (n**3 * size) ** 2 <= _MOST_ENTRIES)
            name = f"{count} of {size} sites, n = {n}"
            yield name, *problem, js.invariants.multi_entropy(n, 4), methods


def race(case: Case, rounds: int, is_new: bool) -> float:
    """The time of `auto`, over that of the best engine."""

    def run(method: str) -> Any:
        if is_new:
            forget_uses()
            forget_formulas()
        return js.evaluate(*problem, method)

    _, *problem, methods = case
    calls: list[Callable[[], Any]] = [partial(run, method) for method in ("auto", *methods)]
    if len({call() for call in calls}) > 1:
        raise SystemExit(f"the engines disagree on {case[0]}")
    # Each runs twice in a row, or it would pay for the caches that a slower one has just emptied.
    twice = best_times(rounds, *(call for call in calls for _ in range(2)))
    own, *others = map(min, twice[::2], twice[1::2])
    return own / min(others)


def auto(seed: int, rounds: int) -> None:
    """All engines of a race take one path, or some would be spared the time of compiling."""
    print_head("Invariant", "Path", "Cases", "Median", "Worst", "Worst case")
    for name, is_new, cases in [
        ("Three parties, new", True, [*unnamed(seed, 3)]),
        ("Four parties, new", True, [*unnamed(seed, 4)]),
        ("Four parties, seen before", False, [*unnamed(seed, 4)]),
        ("Five parties, new", True, [*unnamed(seed, 5)]),
        ("Four parties of qutrits, new", True, [*unnamed(seed, 4, 3)]),
        ("Four parties of qutrits, seen before", False, [*unnamed(seed, 4, 3)]),
        ("Multi-entropies of four parties", False, [*multi_entropies(seed)]),
    ]:
        for path, is_batch in [("numpy", False), ("xla", True)]:
            with mock.patch.dict(os.environ, JAXSTAB_RUN_IN=path):
                own = (case for case in cases if (len(case[1]) > 1) == is_batch)
                ratios = {case[0]: race(case, rounds, is_new) for case in own}
            worst = max(ratios, key=ratios.__getitem__)
            cells = f"{np.median([*ratios.values()]):.2f}", f"{ratios[worst]:.2f}", worst
            print_row(name, "Compiled" if is_batch else "NumPy", str(len(ratios)), *cells)
            missed_targets.extend(
                f"`auto` may take {MOST_AUTO_RATIO} times the best. {name}: {case}, {ratio:.2f}"
                for case, ratio in ratios.items()
                if ratio > MOST_AUTO_RATIO and jax.default_backend() == "cpu"
            )
