"""Every kernel against the peers, in one process.

Every round times each contender in turn, so that noise reaches all alike, and each keeps its best.
"""

import math
import os
import time
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import jax
import numpy as np
from matplotlib.figure import Figure

import jaxstab as js
from jaxstab.kernels import cpu
from jaxstab.kernels.dispatch import select_cuda_kernels, select_kernels
from speed import jobs, m4ri, own_circuits, postselection, stim_circuits
from speed.tables import duration, print_head, print_row, timed

RANK_SIZES = [64 << k for k in range(7)]
# Slow contenders stop early, once they have had this long.
SECONDS_PER_PHASE = 20


class Peer(Protocol):
    best_seconds: float

    def time_round(self) -> Any: ...


class Race(NamedTuple):
    seconds: dict[str, float]
    compile_seconds: dict[str, float]
    peer_seconds: float
    answer: Any

    def ratio(self, kernels: str) -> float:
        return self.peer_seconds / self.seconds[kernels]

    def cells(self) -> list[str]:
        figures = [
            duration(seconds) + (f", {self.ratio(name):.3g}x" if self.peer_seconds > 0 else "")
            for name, seconds in self.seconds.items()
        ]
        compiles = " / ".join(f"{seconds:.1f}" for seconds in self.compile_seconds.values())
        return [duration(self.peer_seconds), *figures, compiles]


def use_kernels(setting: str) -> bool:
    os.environ["JAXSTAB_KERNELS"] = setting
    select_kernels.cache_clear()
    select_cuda_kernels.cache_clear()
    try:
        select_kernels()
        select_cuda_kernels().find("rank", (1, 1, 1))
    except js.InputError:
        return False
    return True


def phases() -> list[list[str]]:
    """The kernels that this device runs. Those in one list share their compiled programs."""
    sets = {"cpu": cpu.INSTRUCTION_SETS, "gpu": ["cuda"]}.get(jax.default_backend(), ())
    return [phase for phase in (list(filter(use_kernels, sets)), ["portable"]) if phase]


def print_race_head(first: str, *last: str, peer: str = "M4RI") -> None:
    names = [name for phase in phases() for name in phase]
    print_head(first, peer, *names, "Compile, s", *last)


def race(job: jobs.Job, peer: Peer | None, rounds: int, peer_rounds: float = math.inf) -> Race:
    seconds, compiles, answers = {}, {}, []
    for phase in phases():
        use_kernels(phase[0])
        jax.clear_caches()
        first, _ = timed(job.run)
        deadline = time.perf_counter() + SECONDS_PER_PHASE
        for number in range(rounds):
            if number and time.perf_counter() > deadline:
                break
            if peer and (peer_rounds := peer_rounds - 1) >= 0:
                peer.time_round()
            for name in filter(use_kernels, phase):
                elapsed, answer = timed(job.run)
                seconds[name] = min(seconds.get(name, math.inf), elapsed / job.count)
                answers.append(jax.tree.leaves(answer))
        compiles[phase[0]] = max(0, first - job.count * seconds[phase[0]])
    if not all(all(map(np.array_equal, other, answers[0])) for other in answers):
        raise SystemExit("the kernels disagree with each other")
    # The other parts take the best kernels.
    use_kernels("")
    jax.clear_caches()
    return Race(seconds, compiles, peer.best_seconds if peer else math.nan, answer)


def rank(seed: int, rounds: int, plot: Path | None) -> None:
    print_race_head("Rank")
    results = []
    for size in RANK_SIZES:
        job = jobs.ranks(seed, size, jobs.batch_for_device(jobs.BATCH_BITS // size**2))
        shared = np.asarray(js.gf2.unpack(job.arguments[0][: m4ri.M4RI.count(size)], size))
        peer = m4ri.M4RI(size, shared) if m4ri.LIBRARY else None
        expected = peer.time_round() if peer else []
        results.append(result := race(job, peer, rounds))
        if any(ranks != result.answer[: len(ranks)].tolist() for ranks in expected):
            raise SystemExit(f"the kernels disagree with M4RI at size {size}")
        print_row(f"{size}²", *result.cells())
    if plot:
        draw(results, plot)


def evaluate(seed: int, rounds: int) -> None:
    print_race_head("Work, and M4RI's matrix", "Stim")
    count = jobs.batch_for_device
    for name, size, job, stim_states in [
        ("Random invariant", 128, jobs.random_invariant(seed, count(16_384)), 256),
        ("n = 3, 64 qubits", 1728, jobs.multi_entropy(seed, 3, 64, count(4096)), 2),
        ("n = 4, 32 qubits", 2048, jobs.multi_entropy(seed, 4, 32, count(128)), 2),
    ]:
        result = race(job, m4ri.M4RI(size) if m4ri.LIBRARY else None, rounds)
        stim_seconds = time_stim(job, result.answer, stim_states)
        print_row(f"{name}, {size}²", *result.cells(), duration(stim_seconds))

    peer = m4ri.M4RI(32_768) if m4ri.LIBRARY else None
    result = race(jobs.toric_code(seed, 32), peer, rounds, peer_rounds=1)
    if result.answer != -7 / 48:
        raise SystemExit(f"the toric code gives {result.answer}, and not -7/48")
    print_row("Toric code, 32768²", *result.cells(), "")


def circuits(seed: int, rounds: int) -> None:
    print_race_head("Monitored circuit, p = 0.16", peer="Stim")
    for qubits, count in [(32, 2048), (128, 128)]:
        job = jobs.monitored(seed, qubits, 4 * qubits, 0.16, jobs.batch_for_device(count))
        text = partial(stim_circuits.brickwork_text, num_qubits=qubits, depth=4 * qubits, p=0.16)
        result = race(job, peer := stim_circuits.Trajectories(seed, text), rounds)
        check_mean_entropy(result.answer, peer)
        print_row(f"{qubits} qubits, {4 * qubits} layers", *result.cells())


def own(seed: int, rounds: int) -> None:
    print_race_head("A user's circuit, 32 layers", peer="Stim")
    for name, make in [("Measurements", own_circuits.measurements), ("Gates", own_circuits.gates)]:
        for qubits in (64, 256):
            job, peer = make(seed, qubits, 32, jobs.batch_for_device(256))
            result = race(job, peer, rounds)
            check_mean_entropy(result.answer[0], peer)
            print_row(f"{name}, {qubits} qubits", *result.cells())


def check_mean_entropy(states: js.StabilizerState, peer: stim_circuits.Trajectories) -> None:
    """The two draw different circuits, so only their statistics can agree."""
    ours, stims = (
        np.asarray(js.entropy(batch, range(states.num_qubits // 2)))
        for batch in (states, js.StabilizerState.from_stim(peer.final_states))
    )
    if abs(ours.mean() - stims.mean()) > 4 * ours.std() * math.sqrt(1 / len(ours) + 1 / len(stims)):
        raise SystemExit(f"mean entropy {ours.mean()}, but {stims.mean()} in Stim")


def time_stim(job: jobs.Job, found: js.InvariantValue, count: int) -> float:
    """Seconds per state, on the first few. Stim is handed their graphs for free."""
    states, partition, invariant = job.arguments
    graphs, labels = np.asarray(states[:count].to_graph().adjacency), np.asarray(partition.labels)
    seconds, answers = timed(
        lambda: [postselection.log2_magnitude(g, labels, invariant.permutations) for g in graphs]
    )
    signs, exponents = found.sign[:count].tolist(), found.log2[:count].tolist()
    if answers != [log2 if sign else None for sign, log2 in zip(signs, exponents, strict=True)]:
        raise SystemExit(f"jaxstab disagrees with Stim on {invariant}")
    return seconds / count


def draw(results: list[Race], path: Path) -> None:
    figure = Figure(figsize=(6, 4), layout="constrained")
    axes = figure.subplots()
    for name, marker in zip(results[0].seconds, "os^d", strict=False):
        speeds = [r.ratio(name) if m4ri.LIBRARY else 1 / r.seconds[name] for r in results]
        axes.loglog(RANK_SIZES, speeds, marker=marker, label=name)
    if m4ri.LIBRARY:
        axes.axhline(1, color="grey", linestyle="--", label="M4RI")
        axes.yaxis.set_major_formatter("{x:g}")
    axes.set_xticks(RANK_SIZES, map(str, RANK_SIZES))
    axes.set_xticks([], minor=True)
    unit = "Times M4RI's speed" if m4ri.LIBRARY else "Ranks per second"
    axes.set(xlabel="Side of a random matrix", ylabel=unit)
    axes.legend(frameon=False)
    figure.savefig(path, dpi=130)
