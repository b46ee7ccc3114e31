"""Scripts that loop over sizes, each in a new process, with and without NumPy for small calls."""

import os

import jax
import numpy as np
import stim

import jaxstab as js
from speed import processes
from speed.tables import duration, print_head, print_row, timed


def sizes(seed: int) -> list[float]:
    rng, found = np.random.default_rng(seed), []
    for size in range(8, 28):
        pairs = (" ".join(map(str, rng.permutation(size)[: size // 2 * 2])) for _ in range(size))
        circuit = stim.Circuit("\n".join(f"H {pair} \n CX {pair} \n S 0 1 2" for pair in pairs))
        quarters = js.Partition.from_labels(np.arange(size) * 4 // size)
        found.append(js.multi_entropy(js.StabilizerState.from_stim(circuit), quarters, 4))
    return found


def lattices(_seed: int) -> list[float]:
    models = map(js.models.toric_code, range(4, 21, 2))
    return [
        js.genuine_multi_entropy(model.state, model.kitaev_preskill(), n)
        for model in models
        for n in (2, 3, 4)
    ]


LOOPS = {"8 to 27 qubits from Stim, n = 4": sizes, "Toric code, L = 4 to 20, n = 2, 3, 4": lattices}


def run(name: str, seed: int, compile_all: bool) -> tuple[float, int, list[float]]:
    """The seconds, the compilations and the answers."""
    if compile_all:
        os.environ["JAXSTAB_RUN_IN"] = "xla"
    events = []
    jax.monitoring.register_event_duration_secs_listener(lambda e, _, **__: events.append(e))
    seconds, found = timed(lambda: LOOPS[name](seed))
    return seconds, sum("backend_compile" in event for event in events), found


def report(seed: int) -> None:
    print_head("Loop", "Time", "Compilations", "If all calls are compiled", "Compilations", "Gain")
    for name in LOOPS:
        runs = []
        for compile_all in (False, True):
            with processes.worker(processes.available_cores()) as worker:
                runs.append(worker.submit(run, name, seed, compile_all).result())
        (own, count, found), (compiled, compiled_count, expected) = runs
        if found != expected:
            raise SystemExit(f"NumPy and XLA disagree on the loop over {name}")
        cells = duration(own), count, duration(compiled), compiled_count, f"{compiled / own:.0f}x"
        print_row(name, *map(str, cells))
