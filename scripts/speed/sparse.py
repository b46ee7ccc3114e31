"""Large lattices, from nothing to the genuine multi-entropy at n = 4, each in a new process."""

import numpy as np

import jaxstab as js
from speed import processes
from speed.tables import duration, print_head, print_row, timed

# The first is the peer: the largest dense state of a model.
CASES = [
    ("toric_code", 128, "state"),
    ("toric_code", 128, "sparse"),
    ("toric_code", 224, "sparse"),
    ("toric_code", 708, "sparse"),
    ("toric_code", 2240, "sparse"),
    ("x_cube", 32, "sparse"),
    ("x_cube", 69, "sparse"),
    ("x_cube", 177, "sparse"),
    ("haah_code", 32, "sparse"),
]


def measure(name: str, side: int, route: str) -> tuple[int, float]:
    model = getattr(js.models, name)(side)
    value = js.genuine_multi_entropy(getattr(model, route), model.kitaev_preskill(), 4)
    return len(model.coordinates), float(value)


def _alone(*case: str | int) -> tuple[float, int, float, str]:
    seconds, (qubits, value) = timed(lambda: measure(*case))
    return seconds, qubits, value, processes.peak_memory()


def _coherent_information(side: int, route: str) -> tuple[float, int, str]:
    def find() -> int:
        size, state = 2 * side**2, getattr(js.models.toric_code(side, purify=True), route)
        noisy = js.dephase(state, np.flatnonzero(np.random.default_rng(0).random(size) < 0.5))
        return int(js.entropy(noisy, range(size)) - js.entropy(noisy, range(size + 2)))

    return *timed(find), processes.peak_memory()


def _report_noise() -> None:
    print_head(
        "Half dephased toric code", "Route", "Time", "Peak memory, MiB", "Speed against the first"
    )
    peer = None
    for side, route in [(64, "state"), (64, "sparse"), (224, "sparse"), (708, "sparse")]:
        with processes.worker(processes.available_cores()) as worker:
            seconds, value, memory = worker.submit(_coherent_information, side, route).result()
        peer = peer or (seconds, side, value)
        if side == peer[1] and value != peer[2]:
            raise SystemExit(
                f"the coherent information is {value}, but by the dense route {peer[2]}"
            )
        cells = duration(seconds), memory, f"{peer[0] / seconds:.3g}x"
        print_row(f"{2 * side**2:,} qubits", f"`.{route}`", *cells)


def report() -> None:
    print_head("Model", "Route", "Qubits", "Time", "Peak memory, MiB", "Speed against the first")
    peer = None
    for name, side, route in CASES:
        with processes.worker(processes.available_cores()) as worker:
            seconds, qubits, value, memory = worker.submit(_alone, name, side, route).result()
        peer = peer or (seconds, value)
        if name == "toric_code" and value != peer[1]:
            raise SystemExit(f"{name}({side}) gives {value}, but the dense route {peer[1]}")
        cells = f"{qubits:,}", duration(seconds), memory, f"{peer[0] / seconds:.3g}x"
        print_row(f"`{name}({side})`", f"`.{route}`", *cells)
    _report_noise()
