"""The mutual information of every pair of qubits, against a few lines of NumPy."""

import itertools

import jax
import numpy as np

import jaxstab as js
from speed import jobs
from speed.tables import duration, print_head, print_row, timed


def in_numpy(x: np.ndarray, z: np.ndarray, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """2^I(a:b) is the stabilizers on both qubits, over those on each. They are equal columns."""
    x_columns, z_columns = (np.ascontiguousarray(np.packbits(bits.T, -1)) for bits in (x, z))
    columns = np.stack([0 * x_columns, x_columns, z_columns, x_columns ^ z_columns])
    _, names = np.unique(columns.view(f"V{columns.shape[-1]}"), return_inverse=True)
    names = names.reshape(4, -1)
    on_each = (names == names[0]).sum(0)
    on_both = (names[:, None, first] == names[None, :, second]).sum((0, 1))
    return np.log2(on_both / (on_each[first] * on_each[second])).astype(int)


def report(seed: int, rounds: int) -> None:
    print_head("All pairs, for each state", "NumPy", "jaxstab", "Speed")
    for size, count in itertools.product((256, 1024), (1, 8)):
        states = js.circuits.monitored(jax.random.key(seed), size, size, 0.16, count)
        x, z, _ = map(np.asarray, states.to_check_matrix())
        first, second = np.triu_indices(size, 1)
        job = jobs.Job(
            count, js.mutual_information, (states[:, None], first[:, None], second[:, None])
        )

        def peer(x=x, z=z, first=first, second=second) -> np.ndarray:
            return np.array([in_numpy(*own, first, second) for own in zip(x, z, strict=True)])

        if not np.array_equal(job.run(), peer()):
            raise SystemExit(f"the mutual informations of {size} qubits differ")
        times = [[timed(run)[0] / count for run in (peer, job.run)] for _ in range(rounds)]
        theirs, own = np.min(times, axis=0)
        name = f"{size:,} qubits, batch of {count}"
        print_row(name, duration(theirs), duration(own), f"{theirs / own:.2f}x")
