"""Eager calls on one small state, where the time goes to Python, against an earlier commit.

Each commit has a process of its own, which runs this file. So the file uses only public names.
"""

import contextlib
import json
import os
import subprocess
import sys
import tempfile
import timeit
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import jax
import numpy as np

import jaxstab as js

ROOT = Path(__file__).parents[2]
CALLS_PER_ROUND = 10
# A call is compiled once it has come 200 times. So many rounds stay well short of that.
MOST_ROUNDS = 8
# After 200 calls `auto` may change its engine, whose program then needs 200 of its own.
WARM_UPS = {"In NumPy": 0, "Compiled": 450}


def list_calls() -> dict[str, Callable[[], Any]]:
    key = jax.random.key(0)
    state, qutrits = js.random_states(key, 16), js.qudits.random_states(key, 16, 3)
    thirds, quarters = js.Partition.from_sizes([5, 5, 6]), js.Partition.from_sizes([4] * 4)
    fifths, kempe = js.Partition.from_sizes([4, 3, 3, 3, 3]), js.invariants.kempe()
    random = js.Invariant([np.random.default_rng(party).permutation(4) for party in range(5)])
    paulis = state.to_paulis()
    return {
        "`entropy`, 8 qubits": lambda: js.entropy(state, range(8)),
        "`entropy`, 1 qubit": lambda: js.entropy(state, [0]),
        "`mutual_information`": lambda: js.mutual_information(state, [0, 1, 2], [3, 4, 5]),
        "`log_negativity`": lambda: js.log_negativity(state, [0, 1, 2], [3, 4, 5]),
        "`ghz_decomposition`": lambda: js.ghz_decomposition(state, thirds).ghz,
        "`evaluate`, Kempe": lambda: js.evaluate(state, thirds, kempe).log2,
        "`evaluate`, five parties": lambda: js.evaluate(state, fifths, random).log2,
        "`multi_entropy`, q = 3": lambda: js.multi_entropy(state, thirds, 3),
        "`multi_entropy`, q = 4, n = 3": lambda: js.multi_entropy(state, quarters, 3),
        "`genuine_multi_entropy`, n = 2": lambda: js.genuine_multi_entropy(state, quarters, 2),
        "`genuine_multi_entropy`, n = 4": lambda: js.genuine_multi_entropy(state, quarters, 4),
        "`qudits.entropy`": lambda: js.qudits.entropy(qutrits, range(8)),
        "`qudits.evaluate`, Kempe": lambda: js.qudits.evaluate(qutrits, thirds, kempe).exponents,
        "`circuits.apply`": lambda: js.circuits.apply(state, "CX", [0, 1]),
        "`circuits.measure`": lambda: js.circuits.measure(state, "Z", [0], key=key).outcomes,
        "`from_paulis`": lambda: js.StabilizerState.from_paulis(paulis),
        "`toric_code(4).state`": lambda: js.models.toric_code(4).state,
    }


def serve() -> None:
    """For each request that comes in, print that call's answer and its shortest time."""
    calls = list_calls()
    for name, warm_ups in map(json.loads, sys.stdin):
        call = calls[name]
        for _ in range(warm_ups):
            call()
        found = call()
        answer = found.to_paulis() if hasattr(found, "to_paulis") else np.asarray(found).tolist()
        seconds = min(
            timeit.repeat(
                lambda call=call: jax.block_until_ready(call()), number=1, repeat=CALLS_PER_ROUND
            )
        )
        print(json.dumps([answer, seconds]), flush=True)


@contextlib.contextmanager
def installed(commit: str) -> Iterator[str]:
    """A folder that has the commit's package and its kernels."""
    with tempfile.TemporaryDirectory() as folder:
        source, site = f"{folder}/source.tar", f"{folder}/site"
        subprocess.run(
            ["git", "archive", "--prefix=s/", "-o", source, commit], cwd=ROOT, check=True
        )
        install = ["pip", "install", "--quiet", "--no-deps", "--target", site, source]
        subprocess.run([sys.executable, "-m", *install], check=True)
        yield site


def race(sites: list[str], warm_ups: int, rounds: int) -> Iterator[tuple[str, list[float]]]:
    """Each call's name, and its time with the package in each folder."""
    with contextlib.ExitStack() as stack:
        workers = [stack.enter_context(_start_worker(site)) for site in sites]
        for name in list_calls():
            first, *others = (_ask(worker, name, warm_ups)[0] for worker in workers)
            if any(answer != first for answer in others):
                raise SystemExit(f"the commits disagree on {name}")
            times = [[_ask(worker, name, 0)[1] for worker in workers] for _ in range(rounds)]
            yield name, np.min(times, 0).tolist()


def _start_worker(site: str) -> subprocess.Popen[str]:
    variables = os.environ | {"PYTHONPATH": site}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    return subprocess.Popen([sys.executable, "-P", __file__], env=variables, text=True, **pipes)


def _ask(worker: subprocess.Popen[str], name: str, warm_ups: int) -> tuple[Any, float]:
    print(json.dumps([name, warm_ups]), file=worker.stdin, flush=True)
    return json.loads(worker.stdout.readline())


def report(rounds: int, commit: str | None) -> None:
    # A worker runs this file outside its package.
    from speed.tables import duration, print_head, print_row

    with installed(commit) if commit else contextlib.nullcontext() as earlier:
        sites = [str(ROOT), *filter(None, [earlier])]
        for title, warm_ups in WARM_UPS.items():
            print_head(title, "Time", *([commit, "Ratio"] if commit else []))
            for name, (own, *others) in race(sites, warm_ups, min(rounds, MOST_ROUNDS)):
                cells = [f"{duration(other)} | {own / other:.2f}" for other in others]
                print_row(name, duration(own), *cells)


if __name__ == "__main__":
    serve()
