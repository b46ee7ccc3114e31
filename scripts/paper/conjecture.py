"""The Coxeter conjecture, Z² = Π_R k_R^(n_R) / |G|^n, against the big graph."""

import itertools
from collections.abc import Iterator

import jax
import numpy as np

import jaxstab as js
from jaxstab import invariants
from paper.formulas import big_graph_log2

MAX_RANK = 5
# The dihedral groups go on for ever. These are the ones up to m = 6.
IRREDUCIBLE = {
    1: ["A1"],
    2: ["A2", "B2", "I2(5)", "I2(6)"],
    3: ["A3", "B3", "H3"],
    4: ["A4", "B4", "D4", "F4", "H4"],
    5: ["A5", "B5", "D5"],
}
# Smaller big graphs get more states and more qubits.
_FEW_VERTICES, _MANY_STATES, _FEW_STATES = 4096, 32, 2


def group_names() -> Iterator[str]:
    factors = [(name, rank) for rank in sorted(IRREDUCIBLE)[::-1] for name in IRREDUCIBLE[rank]]
    for count in range(1, MAX_RANK + 1):
        for product in itertools.combinations_with_replacement(factors, count):
            if sum(rank for _, rank in product) <= MAX_RANK:
                yield "x".join(name for name, _ in product)


def check(rng: np.random.Generator, max_vertices: int) -> list[str]:
    """Print a row for every group of rank up to 5. Returns those where the conjecture fails."""
    print("| Group | Replicas | Big graph's vertices | States | Conjecture holds on |")
    print("| --- | ---: | ---: | ---: | ---: |")
    groups = {name: invariants.coxeter(name) for name in group_names()}
    failures = []
    for name in sorted(groups, key=lambda g: (groups[g].num_parties, groups[g].num_replicas)):
        q, n = groups[name].num_parties, groups[name].num_replicas
        qubits = q + 3 if n * (q + 3) <= min(_FEW_VERTICES, max_vertices) else q
        count = _MANY_STATES if n * qubits <= _FEW_VERTICES else _FEW_STATES
        if n * qubits > max_vertices:
            print(f"| {name} | {n} | {n * qubits} | 0 | left out |")
            continue
        states = js.random_states(jax.random.key(rng.integers(2**31)), qubits, count)
        labels = rng.permuted(np.tile(np.arange(qubits) % q, (count, 1)), axis=1)
        parties = js.Partition.from_labels(labels, q)
        found = big_graph_log2(states, parties, groups[name])
        holds = np.sum(2 * found == conjectured_square(states, parties, groups[name]))
        print(f"| {name} | {n} | {n * qubits} | {count} | {holds} |", flush=True)
        if holds < count:
            failures.append(f"the conjecture on {name}")
    print()
    return failures


def conjectured_square(
    states: js.StabilizerState, parties: js.Partition, invariant: js.Invariant
) -> np.ndarray:
    q = invariant.num_parties
    subsets = [[a for a in range(q) if mask >> a & 1] for mask in range(2**q)]
    subgraphs = [invariants.count_components(invariant, subset) for subset in subsets]
    k_factors = np.asarray(js.k_factors(states, parties))
    return k_factors @ subgraphs - invariant.num_replicas * states.num_qubits
