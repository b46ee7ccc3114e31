"""What an operation on V qubits costs, in ranks of V × V by the same kernels in the same run."""

from collections.abc import Iterator

import numpy as np

import jaxstab as js
from speed import jobs
from speed.tables import duration, print_head, print_row, timed


def work(seed: int) -> Iterator[tuple[str, int, jobs.Job]]:
    rng, count = np.random.default_rng(seed), jobs.batch_for_device(256)
    states = jobs.uniform_states(seed, 256, count)
    for parties in (4, 8):
        blocks = np.arange(256) * parties // 256
        for name, labels in [
            ("equal blocks", blocks),
            ("shuffled", rng.permutation(blocks)),
            ("random labels for each state", rng.integers(parties, size=(count, 256))),
        ]:
            arguments = states, js.Partition.from_labels(labels, parties)
            job = jobs.Job(count, js.subgroup_ranks, arguments)
            yield f"`subgroup_ranks`, q = {parties}, {name}", 256, job

    quarters, thirds = np.arange(256).reshape(4, 64), js.Partition.from_sizes([86, 85, 85])
    coxeter = js.Partition.from_sizes([64] * 4), js.invariants.coxeter("A4")
    for name, function, *arguments in [
        ("`entropy` of half", js.entropy, range(128)),
        ("I3 of quarters", js.tripartite_information, *quarters[:3]),
        ("`ghz_decomposition`", js.ghz_decomposition, thirds),
        ("Coxeter invariant A4", js.evaluate, *coxeter),
    ]:
        yield name, 256, jobs.Job(count, function, (states, *arguments))

    for count in (1, jobs.batch_for_device(16)):
        states = jobs.uniform_states(seed, 1024, count)
        yield (
            f"`entropy_profile`, batch of {count}",
            1024,
            jobs.Job(count, js.entropy_profile, (states,)),
        )
    for p in (0.1, 0.16, 0.3):
        job = jobs.monitored(seed, 1024, 2048, p, jobs.batch_for_device(2))
        yield f"Monitored circuit, 2,048 layers, p = {p}", 1024, job


def race(job: jobs.Job, size: int, seed: int, rounds: int) -> tuple[float, float]:
    """The best seconds for one item of the job, and for one rank of that size, timed in turns."""
    pair = job, jobs.ranks(seed, size, jobs.batch_for_device(jobs.BATCH_BITS // size**2))
    times = [[timed(each.run)[0] / each.count for each in pair] for _ in range(rounds + 1)]
    return tuple(np.min(times, axis=0))


def report(seed: int, rounds: int) -> None:
    print_head("Work", "Qubits", "Time", "One elimination", "Ratio")
    for name, size, job in work(seed):
        own, rank = race(job, size, seed, rounds)
        print_row(name, f"{size:,}", duration(own), duration(rank), f"{own / rank:.3g}")
