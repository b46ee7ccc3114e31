"""Requests past each limit. As a script, it tries them under a cap on memory and on time."""

import gzip
import os
import resource
import sys
import zipfile
from pathlib import Path

import jax
import numpy as np
from scipy import sparse

import jaxstab as js

KEY, HUGE = jax.random.key(0), 10**9
RING = js.StabilizerState.from_paulis(["XZIIZ", "ZXZII", "IZXZI", "IIZXZ", "ZIIZX"])
SINGLES = js.Partition.from_sizes([1] * 5)
QASM = 'OPENQASM 2.0; include "qelib1.inc";'
DOUBLING = "".join(f"gate g{k + 1} a {{ g{k} a; g{k} a; }}" for k in range(60))


def load(name, text, reader=js.load):
    Path(name).write_bytes(text.encode() if isinstance(text, str) else text)
    return reader(name)


def load_archive():
    with zipfile.ZipFile("a.npz", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("a.npy", bytes(257 << 20))
    return js.load("a.npz")


def load_array():
    with open("a.npy", "wb") as file:
        header = {"descr": "|u1", "fortran_order": False, "shape": (HUGE, HUGE)}
        np.lib.format.write_array_header_1_0(file, header)
    return js.load("a.npy")


# Each with the estimate, and the way out, that its message must give.
REQUESTS = [
    (lambda: js.random_states(KEY, HUGE), "1,000,000,000", "factor by factor"),
    (lambda: js.random_states(KEY, 48, HUGE), "816,000,000,000 bytes", "ensembles.run"),
    (lambda: js.circuits.monitored(KEY, 4096, 9, 0.1, 10**6), "10^13 bytes", "fewer at once"),
    (lambda: js.circuits.zeros(48, HUGE), "bytes", "fewer at once"),
    (lambda: js.StabilizerState.from_css(np.ones((1, 10**6))), "1,000,000", "factor"),
    (lambda: js.StabilizerState.from_paulis(["X" * 10**6], purify=True), "1,000,000", "factor"),
    (lambda: js.StabilizerState.from_paulis(["X" * 60_000], purify=True), "bytes", "fewer"),
    (lambda: js.StabilizerState.from_graph(sparse.coo_array((HUGE, HUGE))), "10^18", "fewer"),
    (lambda: js.Partition.from_sizes([HUGE, HUGE]), "2,000,000,000", "factor"),
    (lambda: js.Partition([range(HUGE)]), "1,000,000,000", "factor"),
    (lambda: js.Partition.from_labels([0, HUGE]), "1,000,000,001", "without gaps"),
    (lambda: js.subgroup_ranks(RING, js.Partition.from_labels([0] * 5, 40)), "is 40", "one region"),
    (lambda: js.models.toric_code(10**5), "20,000,000,000", "smaller"),
    (lambda: js.models.cluster((2,) * 23), "entries", "fewer"),
    (
        lambda: js.ensembles.run(
            "monitored", "entropy", qubits=4, parameters={"p": 0.1, "depth": 2**30, "every": 1}
        ),
        "1,073,741,825",
        "every",
    ),
    (lambda: js.invariants.coxeter("E8").permutations, "348,364,800", "evaluate"),
    (lambda: js.Invariant.from_cycles([f"(1 {HUGE})"]), "1,000,000,000", "named family"),
    (lambda: js.evaluate(RING, SINGLES, js.invariants.multi_entropy(300, 5)), "vertices", "fewer"),
    (
        lambda: js.evaluate(RING, SINGLES, js.invariants.coxeter("A1^3xI2(9999)"), "projection"),
        "vertices",
        "coxeter",
    ),
    (
        lambda: js.evaluate(RING, SINGLES, js.invariants.multi_entropy(4, 5), "dense"),
        "bytes",
        "elimination",
    ),
    (lambda: js.circuits.zeros(50).to_vector(), "10^16 bytes", "needs no vector"),
    (lambda: load("a.gz", gzip.compress(bytes(1 << 20)) * 10**4), "at least", "split it"),
    (load_archive, "269,484,032 bytes", "split it"),
    (load_array, "(1000000000, 1000000000)", "too short"),
    (lambda: load("a.txt", "X0 X999999999"), "1,000,000,000", "factor"),
    (lambda: load("a.txt", "0 1\n1 999999999"), "10^18", "fewer"),
    (
        lambda: load("a.txt", "# jaxstab states, version 1: 99999 qubits, shape (0,)"),
        "99,999",
        "factor",
    ),
    (
        lambda: load("a.mtx", f"%%MatrixMarket matrix array integer general\n{HUGE} {HUGE}\n"),
        "10^18",
        "fewer",
    ),
    (
        lambda: load("a.stim", f"REPEAT {HUGE} {{\nREPEAT {HUGE} {{\nH 0\n}}\n}}"),
        "10^18",
        "fewer times",
    ),
    (lambda: load("a.stim", f"H 0\nREPEAT {HUGE**2} {{\n}}"), "10^18", "fewer times"),
    (lambda: load("a.stim", "REPEAT 1 {\n" * 10**5 + "H 0\n" + "}\n" * 10**5), "64", "flatten"),
    (lambda: load("a.stim", "H 16000000"), "16,000,001", "without gaps"),
    (lambda: load("a.qasm", f"{QASM} qreg q[{HUGE}];"), "1,000,000,000", "without gaps"),
    (
        lambda: load("a.qasm", f"{QASM} qreg q[1]; gate g0 a {{ h a; }} {DOUBLING} g60 q;"),
        "10^18",
        "Stim",
    ),
]


if __name__ == "__main__":
    os.chdir(sys.argv[1])
    pages = int(Path("/proc/self/statm").read_text().split()[5])
    resource.setrlimit(resource.RLIMIT_DATA, (pages * resource.getpagesize() + (1 << 30),) * 2)
    resource.setrlimit(resource.RLIMIT_CPU, (120, 120))
    for number, (request, *wanted) in enumerate(REQUESTS):
        try:
            request()
            message = "accepted"
        except js.InputError as error:
            message = str(error)
        if message == "accepted" or not all(part in message for part in wanted):
            print(f"request {number} lacks one of {wanted}: {message}")
    print("tried", len(REQUESTS))
