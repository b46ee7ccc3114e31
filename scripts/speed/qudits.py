"""Qudits: eliminations against two peers, invariants against qubits, and their reach."""

import itertools
import math
from functools import partial

import jax

import jaxstab as js
from jaxstab.states.partition import equal_blocks
from speed import jobs, modular, processes
from speed.tables import best_times, duration, missed_targets, print_head, print_row, timed

MOST_AGAINST_QUBITS = 150


def report_eliminations(seed: int, rounds: int) -> None:
    print_head("Elimination", "jaxstab", "FLINT", "FFLAS-FFPACK")
    for prime, size in itertools.product((3, 251), (64, 256, 1024, 2048)):
        count = jobs.batch_for_device(max(1, (1 << 20) // size**2))
        job, *peers = modular.contenders(seed, size, prime, count)
        ranks, own = job.run().tolist(), math.inf
        for _ in range(rounds if size < 1024 else min(rounds, 3)):
            own = min(own, timed(job.run)[0] / count)
            if any(
                peer.time_round() != ranks[: modular.PEER_MATRICES] for peer in filter(None, peers)
            ):
                raise SystemExit(f"the kernels disagree with a peer modulo {prime}")
        cells = [
            f"{duration(peer.best_seconds)}, {peer.best_seconds / own:.3g}x"
            if peer
            else "not installed"
            for peer in peers
        ]
        print_row(f"{size}² modulo {prime}", duration(own), *cells)


def report_against_qubits(seed: int, rounds: int) -> None:
    key, sizes, dimensions = jax.random.key(seed), (48, 200), (3, 5)
    columns = list(itertools.product(sizes, dimensions))
    print_head("Invariant", *(f"{size} sites, d = {d}" for size, d in columns))
    counts = {size: jobs.batch_for_device((1 << 21) // size**2) for size in sizes}
    qubits = {size: js.random_states(key, size, count) for size, count in counts.items()}
    qudits = [js.qudits.random_states(key, size, d, counts[size]) for size, d in columns]
    for name, invariant in [
        ("Three parties, n = 3", js.invariants.multi_entropy(3, 3)),
        ("Three parties, n = 100", js.invariants.multi_entropy(100, 3)),
        ("Coxeter invariant A4", js.invariants.coxeter("A4")),
        ("Four parties, n = 2", js.invariants.multi_entropy(2, 4)),
        ("Four parties, n = 4", js.invariants.multi_entropy(4, 4)),
    ]:
        cells = []
        for (size, d), states in zip(columns, qudits, strict=True):
            parties = equal_blocks(size, invariant.num_parties)
            evaluate = jax.jit(partial(js.evaluate, partition=parties, invariant=invariant))
            own, peer = best_times(
                rounds, partial(evaluate, states), partial(evaluate, qubits[size])
            )
            cells.append(f"{own / peer:.3g} ({duration(own / len(states))})")
            if own > MOST_AGAINST_QUBITS * peer and jax.default_backend() == "cpu":
                missed_targets.append(f"{name} at d = {d} took {cells[-1]} times what qubits do")
        print_row(name, *cells)


def _reach(d: int, sizes: tuple[int, ...] | None, seed: int) -> tuple[list[float], str]:
    """The times to build the state and then to take each n, and the peak memory."""

    def build() -> tuple[js.qudits.QuditState, js.Partition]:
        if sizes is None:
            toric = js.qudits.toric_code(60, d)
            return toric.state, toric.kitaev_preskill()
        state = js.qudits.random_states(jax.random.key(seed), sum(sizes), d)
        return state, js.Partition.from_sizes(sizes)

    seconds, problem = timed(build)
    each = [timed(partial(js.genuine_multi_entropy, *problem, n))[0] for n in range(1, 9)]
    return [seconds, *each], processes.peak_memory()


def report_reach(seed: int) -> None:
    print_head("State", "Building it", "Slowest n", "All n from 1 to 8", "Peak memory, MiB")
    for name, *case in [
        ("200 uniform qutrits, in quarters", 3, (50,) * 4),
        ("200 ququints", 5, (50,) * 4),
        ("199 ququints, which are nearly one long chain", 5, (50, 50, 50, 49)),
        ("The Z_3 toric code of side 60", 3, None),
    ]:
        with processes.worker(processes.available_cores()) as worker:
            (building, *each), memory = worker.submit(_reach, *case, seed).result()
        print_row(name, duration(building), duration(max(each)), duration(sum(each)), memory)


def report(seed: int, rounds: int) -> None:
    report_eliminations(seed, rounds)
    report_against_qubits(seed, rounds)
    report_reach(seed)
