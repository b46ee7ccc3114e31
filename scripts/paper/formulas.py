"""Each closed formula of the paper, as printed and as corrected, against the big graph.

Everything is a base-2 logarithm: `a` stands for log |G_A|, and `z(…)` for log Z.
"""

from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import jax
import numpy as np

import jaxstab as js
from jaxstab import invariants

STATES, QUBITS = 256, 8
PAIRS = [[0, 1], [1, 2], [0, 2]]


class Formula(NamedTuple):
    name: str
    expected: Any
    printed: Any
    corrected: Any = None


def check(rng: np.random.Generator) -> list[str]:
    """Print on how many states each form holds. Returns the names of the formulas that fail."""
    print("| Formula | States | Printed form holds on | Corrected form holds on |")
    print("| --- | ---: | ---: | ---: |")
    states = js.random_states(jax.random.key(rng.integers(2**31)), QUBITS, STATES)
    groups = [bipartitions(states, rng), three_parties(states, rng), x_stabilizer_states(rng)]
    failures = []
    for name, expected, printed, corrected in (formula for group in groups for formula in group):
        counts = [np.sum(form == expected) for form in (printed, corrected) if form is not None]
        cells = [name, np.size(expected), *counts, ""][:4]
        print("|", " | ".join(map(str, cells)), "|", flush=True)
        # A correction has to be needed, as well as right.
        if counts[-1] < np.size(expected) or counts[:-1] == counts[-1:]:
            failures.append(name)
    print()
    return failures


def big_graph_log2(state: js.StabilizerState, parties: js.Partition, invariant: Any) -> Any:
    """log2 Z, or nan, which equals nothing, where Z is not positive."""
    z = js.evaluate(state, parties, invariant, method="elimination")
    return np.where(np.asarray(z.sign) > 0, z.log2, np.nan)


def random_parties(rng: np.random.Generator, count: int) -> js.Partition:
    return js.Partition.from_labels(rng.integers(count, size=(STATES, QUBITS)), count)


def bipartitions(states: js.StabilizerState, rng: np.random.Generator) -> Iterator[Formula]:
    for q, n in [(2, 2), (2, 5), (3, 2), (4, 2), (5, 2)]:
        parties = random_parties(rng, q)
        ranks = np.asarray(js.subgroup_ranks(states, parties))
        cuts = (QUBITS - ranks - ranks[:, ::-1])[:, : 2 ** (q - 1)] / 2
        found = big_graph_log2(states, parties, invariants.multi_entropy(n, q)) / (1 - n)
        yield Formula(f"E_{n} of {q} parties is the sum over bipartitions", found, cuts.sum(-1))


def three_parties(states: js.StabilizerState, rng: np.random.Generator) -> Iterator[Formula]:
    parties = random_parties(rng, 3)
    z = partial(big_graph_log2, states, parties)
    _, a, b, ab, c, ac, bc, g = np.asarray(js.subgroup_ranks(states, parties)).T
    product = np.asarray(js.product_subgroup_rank(states, parties, PAIRS))

    for n in (2, 3, 4, 5):
        formula = g - n / 2 * (a + b + c) + (n - 2) / 2 * product
        found = z(invariants.multi_entropy(n, 3)) / (1 - n)
        yield Formula(f"Tripartite multi-entropy, n = {n}", found, formula)
    cube, count = z(invariants.multi_entropy(2, 3)), a + b + c + ab + bc + ac - 3 * g
    yield Formula("Tripartite counting", cube, count / 2)
    yield Formula("Tripartite counting, in the appendix", cube, count, count / 2)
    kempe = a + b + c - product
    yield Formula("Kempe invariant", z(invariants.kempe()), kempe / 2, kempe)

    for triple, powers in {
        (2, 3, 3): (7, 7, 8, -3, -4, -4),
        (2, 3, 4): (15, 14, 17, -6, -8, -9),
        (2, 3, 5): (39, 35, 44, -15, -20, -24),
    }.items():
        formula = np.dot(powers, [a, b, c, ab, bc, ac])
        yield Formula(f"Coxeter {triple}", z(invariants.coxeter(triple)), formula)
    for n in (3, 4):
        # The correction exchanges the roles of A and B.
        forms = [
            n * odd + (3 * n / 2 - 1) * (other + c) - n / 2 * (ab + short) - (n - 1) * long
            for odd, other, short, long in [(a, b, ac, bc), (b, a, bc, ac)]
        ]
        yield Formula(f"Coxeter (2, 2, {n})", z(invariants.coxeter((2, 2, n))), *forms)

    n = 8
    tables = [js.Invariant([rng.permutation(n) for _ in range(3)]) for _ in range(16)]
    found = np.array([z(table) for table in tables])
    components, n_ab, n_bc, n_ac, _, genus = np.array(
        [invariants.topology(table) for table in tables]
    ).T[..., None]
    ghz = g - product
    bells = [(n_ab, ab - a - b), (n_bc, bc - b - c), (n_ac, ac - a - c)]
    pieces = (components - n) * ghz + sum((faces - n) * (m - ghz) / 2 for faces, m in bells)
    yield Formula("Random invariants, from GHZ and Bell counts", found, pieces)
    singles = a * (2 * n - n_ab - n_ac) + b * (2 * n - n_ab - n_bc) + c * (2 * n - n_ac - n_bc)
    shared = (singles - ab * (n - n_ab) - bc * (n - n_bc) - ac * (n - n_ac)) / 2
    printed = shared + product * (n_ab + n_bc + n_ac - n - 2) / 2
    yield Formula("Random invariants, from the genus", found, printed, shared + genus * ghz)


def x_stabilizer_states(rng: np.random.Generator) -> Iterator[Formula]:
    for name, state in {
        "random": js.StabilizerState.from_css(rng.integers(2, size=(STATES, 4, QUBITS))),
        "toric code": js.models.toric_code(3).state,
        "X-cube": js.models.x_cube(2).state,
    }.items():
        parties = js.Partition.from_labels(rng.integers(3, size=(STATES, state.num_qubits)), 3)
        found = big_graph_log2(state, parties, invariants.multi_entropy(2, 3))
        for group, kind in [("N", "X"), ("Ñ", "Z")]:
            ranks = np.asarray(js.css_subgroup_ranks(state, parties, kind))
            formula = ranks[:, 1:7].sum(-1) - 3 * ranks[:, 7]
            yield Formula(f"Counting with {group}, {name}", found, formula)
