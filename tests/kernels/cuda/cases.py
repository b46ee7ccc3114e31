"""Batches for each kernel, with answers from the oracles."""

import functools
import itertools

import numpy as np

from jaxstab.kernels.records import KERNELS
from tests.oracles import circuits, qudits
from tests.oracles import gf2 as oracle
from tests.oracles.graphs import product_overlap, random_graphs
from tests.oracles.pieces import followed_chains

OPERATIONS = [kernel.name for kernel in KERNELS.values() if kernel.has_cuda]
ELIMINATIONS = ("rank", "reduce_rows", "reduce_form")
MODULAR = ("eliminate_modulo", "split_form_modulo")
ON_STATES = ("apply_gates", "measure_paulis")
# Their matrices have as many columns as rows.
SQUARE = ("reduce_form", "product_overlap", "follow_chains", *ON_STATES)


def packed(bits):
    bits = np.pad(bits, [(0, 0)] * (np.ndim(bits) - 1) + [(0, -np.shape(bits)[-1] % 32)])
    return np.packbits(bits, axis=-1, bitorder="little").view("<u4")


def form_of_sign(rng, size, sign):
    while (form := oracle.disguised_form(rng, size))[2] != sign and size > 2:
        pass
    return form


@functools.cache
def state_case(operation, batch, qubits, size, count):
    """(arguments, expected) for `count` gates or measurements, each on `size` qubits."""
    rng = np.random.default_rng([batch, qubits, size])
    make = circuits.gate_case if operation == "apply_gates" else circuits.measurement_case
    sides = zip(*(make(rng, qubits, size, count) for _ in range(batch)), strict=True)
    stacked = ([*map(np.stack, zip(*side, strict=True))] for side in sides)
    return tuple((packed(x), packed(z), *rest) for x, z, *rest in stacked)


def modular_case(operation, batch, rows, columns, modulus, prime):
    """Dense and sparse matrices, with rows that have no unit. One has the largest residues."""
    rng, is_form = np.random.default_rng([batch, rows, columns]), operation == "split_form_modulo"
    shape = batch, rows, rows if is_form else columns
    matrices = rng.integers(modulus, size=shape) * (rng.random(shape) < rng.random((batch, 1, 1)))
    matrices *= rng.choice([1, 1, prime], (batch, rows, 1))
    matrices[1:2] = modulus - 1 - (rng.random(shape[1:]) < 0.1)
    if is_form:
        matrices = np.triu(matrices) + np.triu(matrices, 1).mT
    solve = qudits.split_form if is_form else qudits.eliminated
    answers = tuple(map(np.stack, zip(*(solve(m, modulus) for m in matrices), strict=True)))
    inverses = np.tile(qudits.inverses(modulus), (batch, 1))
    return (matrices.astype(np.uint32), inverses.astype(np.uint32)), answers


def projection_case(rng, batch, rows):
    """Graphs from empty to full. In turn they have any bras, those of X, and those of X and Z."""
    graphs = random_graphs(rng, batch, rows)
    choices = itertools.islice(itertools.cycle([6, 2, [0, 0, 1, 4, 5]]), batch)
    eigenstates = np.array([rng.choice(own, rows) for own in choices], np.int32)
    return (packed(graphs), eigenstates), np.array([*map(product_overlap, graphs, eigenstates)])


def chain_case(rng, batch, rows, stages):
    """Parties of equal size give long chains, and the others many short ones."""
    graphs = random_graphs(rng, batch, rows)
    labels = np.stack([rng.choice(4, rows, p=rng.dirichlet([9] * 4)) for _ in range(batch)])
    labels[::2] = rng.permutation(rows) % 4
    crossing = graphs * ((labels < 2)[:, None] != (labels < 2)[..., None])
    ones = np.broadcast_to(np.eye(rows, dtype=np.uint8), graphs.shape)
    cuts = np.stack([*map(oracle.reduced_in_turn, np.dstack([packed(crossing), packed(ones)]))])
    counts, trails = [], np.zeros_like(graphs)
    for trail, *problem in zip(trails, graphs, labels, strict=True):
        own, span = followed_chains(*problem, stages)
        counts.append(own)
        trail[span.argmax(-1)] = span
    members = packed(labels[:, None] == np.arange(4)[:, None])
    arguments = packed(graphs), members, cuts, np.zeros((batch, stages), bool)
    return arguments, (np.array(counts), packed(trails))


def case(operation, batch, rows, words, layers=4):
    """(arguments, expected). Ranks are full and deficient; forms positive, negative and zero."""
    rng = np.random.default_rng([batch, rows, words])
    if operation == "sweep_ring":
        arguments = oracle.assorted_rings(rng, batch, layers, words, rows)
        return arguments, np.stack([*map(oracle.swept_ring, *arguments)])
    if operation == "sweep_mixed_ring":
        arguments = oracle.assorted_rings(rng, batch, layers, words + words % 2, rows, True)
        return arguments, [*map(np.stack, zip(*map(oracle.swept_ring, *arguments), strict=True))]
    if operation in MODULAR:
        return modular_case(operation, batch, rows, words, 8, 2)
    if operation in ON_STATES:
        return state_case(operation, batch, rows, min(rows, 2 + words % 2), 24)
    if operation == "product_overlap":
        return projection_case(rng, batch, rows)
    if operation == "follow_chains":
        return chain_case(rng, batch, rows, 2 * layers)
    if operation == "reduce_form":
        forms, *answers = zip(
            *(form_of_sign(rng, rows, k % 3 - 1) for k in range(batch)), strict=True
        )
        return (packed([form | form.T for form in forms]),), np.transpose(answers)
    matrices = packed(oracle.assorted_matrices(rng, batch + 2, rows, 32 * words)[::-1][:batch])
    reduced = np.stack([oracle.reduced_in_turn(matrix) for matrix in matrices])
    return (matrices,), reduced.any(-1).sum(-1) if operation == "rank" else reduced
