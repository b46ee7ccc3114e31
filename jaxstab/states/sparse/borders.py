"""The entanglement of a sparse state, from the generators that straddle a border.

Restricted to a party a, two generators commute or not, which is a form ω_a of rank 2 S(a). These
forms fix a pure state up to gates inside the parties, and a generator inside one party adds nothing
to any of them.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from jax import Array
from numpy.typing import NDArray

from jaxstab import kernels
from jaxstab.algebra.sparse import elimination, matrices
from jaxstab.algebra.sparse.elimination import factor_form
from jaxstab.algebra.sparse.matrices import Indices, Matrix
from jaxstab.base import limits
from jaxstab.base.checks import as_count, check_states, is_traced
from jaxstab.base.types import AnyArray, Logs, SplitOff
from jaxstab.bits.words import num_words
from jaxstab.errors import InputError
from jaxstab.runtime.paths import to_device
from jaxstab.runtime.programs import run_on_host
from jaxstab.states.generators import Generators
from jaxstab.states.partition import gather_counts
from jaxstab.states.sparse.pairs import Form, shed_pairs
from jaxstab.states.sparse.state import SparseState, rows_of
from jaxstab.states.sparse.validation import commutation_form
from jaxstab.states.state import StabilizerState

# With fewer generators on the borders, the dense entangled part is the quicker way.
_LEAST_SHEDDING_GENERATORS = 1024


class _Qubits(NamedTuple):
    """Some qubits and their parties. Row k of x and z lists the generators that act on qubit k."""

    x: Matrix
    z: Matrix
    labels: Indices

    def own_form(self, qubits: Indices) -> Form:
        both, generators = matrices.used_columns(
            matrices.stack_rows([self.x[qubits], self.z[qubits]])
        )
        x, z = (matrices.transposed(part) for part in (both[: len(qubits)], both[len(qubits) :]))
        return Form(commutation_form(x, z), generators)


def each_entry(known: AnyArray) -> Iterator[Any]:
    """The entries of a batch of labels, (..., V), or of anything else that lists the qubits."""
    if is_traced(known):
        raise InputError(
            "a SparseState is measured on the host, so its regions cannot be traced; call this "
            "outside jit and vmap, with a batch of regions if you have several"
        )
    return iter(np.asarray(known).reshape(-1, known.shape[-1]))


def cut_entropies(
    state: SparseState, labels: AnyArray, subsets: AnyArray, *, num_parties: int
) -> Logs:
    """S(R) = rank(ω_R) / 2 for sets R of parties, with party a at bit a of each of `subsets`."""
    ranks = []
    for own in each_entry(labels):
        border = _find_border(state, own)
        regions = (np.flatnonzero(subset >> border.labels & 1) for subset in np.asarray(subsets))
        ranks.append([elimination.rank(border.own_form(region)[0]) for region in regions])
    return (np.array(ranks, np.int32).reshape(*labels.shape[:-1], len(subsets)) // 2,)


def list_entropies(state: SparseState, qubits: AnyArray) -> Logs:
    """S of lists of qubits, (..., k), padded with -1: the rank of their columns, less k."""
    columns, found = matrices.transposed(matrices.side_by_side(*rows_of(state))), []
    for padded in each_entry(qubits):
        own = padded[padded >= 0]
        narrow, _ = matrices.used_columns(columns[np.concatenate([own, own + state.num_qubits])])
        found.append(elimination.rank(narrow) - len(own))
    return (np.array(found, np.int32).reshape(qubits.shape[:-1]),)


def prefix_entropies(state: SparseState, order: AnyArray) -> Logs:
    """S of the first k qubits of `order`, for k = 0 … V: the rank of their columns, less k."""
    rows, size = matrices.side_by_side(*rows_of(state)), state.num_qubits
    profiles = []
    for own in each_entry(order):
        x_places = 2 * np.argsort(own)
        columns = matrices.move_columns(rows, np.concatenate([x_places, x_places + 1]), 2 * size)
        gains = np.bincount(elimination.find_basis(columns, in_order=True) // 2, minlength=size)
        profiles.append(np.concatenate([[0], np.cumsum(gains - 1)]))
    return (np.array(profiles, np.int32).reshape(*order.shape[:-1], size + 1),)


def entangled_part(
    state: SparseState, labels: AnyArray, sheds_pairs: bool = False
) -> tuple[StabilizerState, Array, SplitOff]:
    """Dense states of Σ_a S(a) qubits and their labels, one for each entry of the batch.

    Those with fewer than the largest, or with none, get more qubits in |0>, in party 0. With
    `sheds_pairs`, a long border loses most of its Bell pairs first, which the last result counts.
    """
    parts, pairs = [], []
    for own in each_entry(labels):
        forms, count = _find_forms(_find_border(state, own))
        is_long = count >= _LEAST_SHEDDING_GENERATORS
        pairs.append(shed_pairs(forms, count) if sheds_pairs and is_long else {})
        parts.append(_factor_forms(forms, count))
    batch, size = labels.shape[:-1], max([1, *(len(part.labels) for part in parts)])
    check_states(size, batch)
    x, z = np.zeros((2, len(parts), size, num_words(size)), np.uint32)
    own_labels = np.zeros((len(parts), size), np.int32)
    for k, part in enumerate(parts):
        count = len(part.labels)
        x[k, :count, : num_words(count)], z[k, :count, : num_words(count)] = part.x, part.z
        z[k, count:] = matrices.pack_rows(matrices.unit_rows(np.arange(count, size), size))
        own_labels[k, :count] = part.labels

    def batched(array: NDArray[Any]) -> Array:
        return to_device(array.reshape(*batch, *array.shape[1:]))

    x, z = (run_on_host(kernels.transpose, by_qubit, width=size) for by_qubit in (x, z))
    generators = Generators(batched(x), batched(z), batched(np.zeros(own_labels.shape, bool)))
    return StabilizerState(generators), batched(own_labels), gather_counts(pairs, batch)


def _find_border(state: SparseState, labels: Indices) -> _Qubits:
    """The straddling generators, on the qubits that they touch."""
    x, z = rows_of(state)
    # A row straddles if its qubits are not all in the party of any one of them.
    party_of_row = np.zeros(x.shape[0], labels.dtype)
    entries = [(matrices.row_of_each_entry(part), labels[part.indices]) for part in (x, z)]
    for rows, parties in entries:
        party_of_row[rows] = parties
    straddles = np.zeros(x.shape[0], bool)
    for rows, parties in entries:
        straddles[rows[parties != party_of_row[rows]]] = True

    x, z = _as_css_rows_if_possible(state, x[straddles], z[straddles])
    # Rows with X come first, so that the entangled part of a CSS code is one too.
    order = np.argsort(matrices.row_weights(x) == 0, kind="stable")
    x, z = x[order], z[order]
    is_touched = np.zeros(len(labels), bool)
    is_touched[x.indices] = is_touched[z.indices] = True
    x, z = (matrices.transposed(matrices.keep_columns(part, is_touched)) for part in (x, z))
    return _Qubits(x, z, labels[is_touched])


def _as_css_rows_if_possible(state: SparseState, x: Matrix, z: Matrix) -> tuple[Matrix, Matrix]:
    """Split some generators into strings of X and of Z, if those are stabilizers by themselves."""
    has_both = (matrices.row_weights(x) > 0) & (matrices.row_weights(z) > 0)
    if not has_both.any() or matrices.multiply(rows_of(state)[1], matrices.transposed(x)).nnz:
        return x, z
    return matrices.stagger(x, z)


def _find_forms(border: _Qubits) -> tuple[dict[int, Form], int]:
    """That of each party on the border, and the number of generators."""
    order = np.argsort(border.labels, kind="stable")
    parties, starts = np.unique(border.labels[order], return_index=True)
    forms = map(border.own_form, np.split(order, starts)[1:])
    return dict(zip(parties.tolist(), forms, strict=True)), border.x.shape[1]


def _factor_forms(forms: dict[int, Form], count: int) -> _Qubits:
    """The fewest qubits and generators that have the same forms. Its x and z are packed."""
    rows = [matrices.move_columns(form, generators, count) for form, generators in forms.values()]
    # Any other generator is a product of these and of stabilizers inside single parties.
    basis = elimination.find_basis(matrices.stack_rows([matrices.zeros(0, count), *rows]))
    as_count(
        len(basis),
        "the number of entangled qubits",
        maximum=limits.QUBITS,
        advice="take parties with shorter borders; entropies and informations have no such limit",
    )
    place_in_basis = np.full(count, -1, np.int32)
    place_in_basis[basis] = np.arange(len(basis))
    factors = [factor_form(form, place_in_basis[own], len(basis)) for form, own in forms.values()]
    no_rows = np.zeros((0, num_words(len(basis))), np.uint32)
    x = np.concatenate([no_rows, *(own_x for own_x, _ in factors)])
    z = np.concatenate([no_rows, *(own_z for _, own_z in factors)])
    return _Qubits(
        x, z, np.repeat(np.array(list(forms), int), [len(own_x) for own_x, _ in factors])
    )
