"""Jobs that once took far more memory than their size asks. As a script, it prints their peaks."""

import itertools
import re
import sys
from pathlib import Path

import jax
import numpy as np

import jaxstab as js


def chamon_code(side):
    """Qubits on the even sites of a cubic lattice, and a generator at each odd one."""
    sites = list(itertools.product(range(side), repeat=3))
    number = {site: k for k, site in enumerate(s for s in sites if sum(s) % 2 == 0)}
    x, z = np.zeros((2, len(number), len(number)), bool)
    for row, site in enumerate(s for s in sites if sum(s) % 2):
        for axis, step in itertools.product(range(3), (1, -1)):
            qubit = number[tuple((np.add(site, step * np.eye(3, dtype=int)[axis]) % side).tolist())]
            x[row, qubit], z[row, qubit] = axis < 2, axis > 0
    return x, z


def purified_qutrits():
    """Two checks leave 478 logical qutrits."""
    ones = np.ones((1, 480), int)
    assert js.qudits.QuditState.from_css(ones, 3, ones, purify=True).num_qudits == 480 + 478


def purified_chamon_code():
    """On sides 2p, 2q and 2r it has 4 gcd(p, q, r) logical qubits (Bravyi, Leemhuis and Terhal)."""
    state = js.StabilizerState.from_check_matrix(*chamon_code(24), purify=True)
    assert state.num_qubits == 6912 + 48


def many_entries():
    def measure(state, _):
        return js.entropy(state, []) + jax.numpy.ones(2**17, int)

    found = js.ensembles.run("uniform", {"m": measure}, qubits=4, samples=600).distribution("m")
    assert found[-1].counts == {1: 600}


def regions_of_33_qubits():
    """No star or plaquette lies within one row of edges, so each such qubit adds a bit."""
    regions = 500 * np.arange(300)[:, None] + 2 * np.arange(33)
    assert set(js.entropy(js.models.toric_code(300).sparse, regions).tolist()) == {33}


def one_heavy_check():
    assert js.entropy(js.SparseState.from_css(np.ones((1, 10**5))), np.arange(50_000)) == 1


def many_parties():
    """Each piece of a chain shares a Bell pair with each neighbour."""
    chain = js.models.cluster(9000)
    assert js.entangled_part(chain.sparse, chain.boxes(3000))[0].num_qubits == 2 * 2999


# The most MiB that each may add to the process.
JOBS = {
    purified_qutrits: 400,
    purified_chamon_code: 1000,
    many_entries: 1500,
    regions_of_33_qubits: 250,
    one_heavy_check: 100,
    many_parties: 200,
}


def read_mebibytes(name):
    return int(re.search(rf"{name}:\s*(\d+)", Path("/proc/self/status").read_text())[1]) >> 10


if __name__ == "__main__":
    js.entropy(js.models.bell().state, [0])
    before = read_mebibytes("VmHWM")
    globals()[sys.argv[1]]()
    print(read_mebibytes("VmHWM") - before)
