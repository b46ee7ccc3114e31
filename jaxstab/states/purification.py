"""Purifies a code space, by pairing each logical qubit with a new reference qubit."""

import numpy as np

from jaxstab import kernels
from jaxstab.algebra import linalg
from jaxstab.algebra.sparse import matrices
from jaxstab.algebra.sparse.elimination import take_pairs
from jaxstab.algebra.sparse.matrices import Words
from jaxstab.base.checks import check_bit_matrix
from jaxstab.bits.words import WORD_BITS, num_words, pack
from jaxstab.runtime.arrays import to_device
from jaxstab.runtime.programs import run_on_host
from jaxstab.states.generators import Generators, commutation_matrix


def purified(stabilizers: Generators, num_qubits: int) -> Generators:
    """Append k qubits, and generators X̄_j X_j and Z̄_j Z_j, to V - k independent generators."""
    *batch, count = stabilizers.signs.shape
    logical = num_qubits - count
    total, words = num_qubits + logical, num_words(num_qubits)
    check_bit_matrix((*batch, total, 2 * total), "the purified generators")
    x, z = np.zeros((2, *batch, total, num_words(total)), np.uint32)
    x[..., :count, :words], z[..., :count, :words] = stabilizers.x, stabilizers.z
    for index in np.ndindex(*batch):
        operators = _logical_pairs(x[index][:count, :words], z[index][:count, :words], num_qubits)
        x[index][count:, :words], z[index][count:, :words] = np.hsplit(operators, 2)

    references = matrices.pack_rows(matrices.unit_rows(np.arange(num_qubits, total), total))
    x[..., count::2, :] |= references
    z[..., count + 1 :: 2, :] |= references
    signs = np.concatenate([stabilizers.signs, np.zeros((*batch, 2 * logical), bool)], -1)
    return Generators(*map(to_device, (x, z, signs)))


def _logical_pairs(x: Words, z: Words, num_qubits: int) -> Words:
    """X̄_0, Z̄_0, X̄_1, … of one code, each as the words of its x and then those of its z."""
    words = x.shape[-1]
    partners = np.hstack([z, x])
    commuting = run_on_host(linalg.null_space, partners, width=WORD_BITS * 2 * words)
    # The unused bits of the last words commute with everything, and are no qubits.
    commuting = commuting & np.tile(run_on_host(pack, np.ones(num_qubits, bool)), 2)
    # Those that add to the stabilizers and to earlier ones are a basis of the logical operators.
    reduced = run_on_host(kernels.reduce_rows, np.vstack([np.hstack([x, z]), commuting]))
    logical = commuting[reduced[len(x) :].any(-1)]
    form = run_on_host(commutation_matrix, *np.hsplit(logical, 2))
    pairs = np.concatenate(list(take_pairs(np.hstack([form, logical]))))
    return pairs.reshape(len(logical), -1)[:, form.shape[-1] :]
