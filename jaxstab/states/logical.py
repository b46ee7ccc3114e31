"""A code's logical qubits: the rules for `logical` and `purify`, and their purification."""

from typing import Any, NoReturn

import numpy as np

from jaxstab import kernels
from jaxstab.algebra import linalg
from jaxstab.algebra.interface import Words
from jaxstab.algebra.sparse import matrices
from jaxstab.base.checks import check_bit_matrix, first_index, in_batch
from jaxstab.base.types import AnyArray
from jaxstab.bits.words import WORD_BITS, num_words, pack
from jaxstab.errors import Fault, InputError, option
from jaxstab.runtime.paths import to_device
from jaxstab.runtime.programs import run_on_host
from jaxstab.states.generators import Generators, commutation_matrix


def check_logical(logical: Any) -> None:
    if not isinstance(logical, str) or logical not in ("zero", "plus"):
        raise InputError(f'logical must be "zero" or "plus", got {logical!r}')


def check_code_options(has_z_checks: bool, logical: Any, purify: bool, sites: str) -> None:
    """`sites` is "qubits" or "qudits"."""
    if logical is not None:
        check_logical(logical)
        if purify:
            raise InputError(f"logical and purify each settle the logical {sites}; pass only one")
    if not has_z_checks and (purify or logical == "plus"):
        raise InputError(f"hx alone fixes a state; logical {sites} need the Z checks, hz, too")


def refuse_traced_checks() -> NoReturn:
    raise InputError('traced checks cannot be counted or purified; pass logical="zero"')


def refuse_traced_purification(sites: str) -> NoReturn:
    raise InputError(f"purify=True decides the number of {sites}, so it cannot be traced")


def advise_on_logical_qubits() -> str:
    states = f"{option('logical', 'zero')}, {option('logical', 'plus')}"
    return f"pass {states} or {option('purify', True)}"


def count_references(logical_counts: AnyArray, purify: bool, sites: str) -> int:
    """How many references purify a batch of codes that have so many logical qubits each."""
    index = first_index(logical_counts > 0)
    if index is None:
        return 0
    found = f"{logical_counts[index]} logical {sites}{in_batch(index)}"
    if not purify:
        raise InputError(
            f"the code has {found}, so its checks fix no state",
            advice=advise_on_logical_qubits(),
            fault=Fault.LOGICAL_QUBITS,
        )
    if other := first_index(logical_counts != logical_counts[index]):
        raise InputError(
            f"{option('purify', True)} would give states of different sizes: {found}, but "
            f"{logical_counts[other]}{in_batch(other)}"
        )
    return int(logical_counts[index])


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
    return np.stack(linalg.BITS.pair_up(form, logical), 1).reshape(logical.shape)
