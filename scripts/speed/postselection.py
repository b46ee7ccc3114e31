"""What a user could write without jaxstab: the big graph, post-selected on |+…+> in Stim."""

import numpy as np
import stim
from numpy.typing import NDArray


def log2_magnitude(
    adjacency: NDArray[np.uint8], labels: NDArray[np.int32], permutations: NDArray[np.int32]
) -> int | None:
    """log2 |Z| of a graph state, or None if Z = 0. Stim keeps no global phase, so no sign."""
    replicas, num_qubits = permutations.shape[1], len(labels)
    size = replicas * num_qubits
    edges = np.argwhere(np.triu(adjacency))
    # Each bra's edges join the kets that it meets.
    kets, bras = np.arange(replicas)[:, None, None], np.argsort(permutations).T[:, labels[edges]]
    pairs = np.concatenate([(owners * num_qubits + edges).ravel() for owners in (kets, bras)])
    everyone = " ".join(map(str, range(size)))
    simulator = stim.TableauSimulator()
    simulator.do(
        stim.Circuit(f"H {everyone}\nCZ {' '.join(map(str, pairs.tolist()))}\nH {everyone}")
    )

    random_outcomes = 0
    for qubit in range(size):
        expectation = simulator.peek_z(qubit)
        if expectation < 0:
            return None
        if expectation == 0:
            random_outcomes += 1
            simulator.postselect_z(qubit, desired_value=False)
    return -random_outcomes // 2
