"""The SparseState type, and its conversions to and from dense states."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from jaxstab.algebra.sparse import elimination, matrices
from jaxstab.algebra.sparse.matrices import Matrix
from jaxstab.base import limits
from jaxstab.base.checks import check_memory, check_states, is_traced
from jaxstab.base.types import ArrayLike, Shape
from jaxstab.bits.words import packed_bytes
from jaxstab.errors import Fault, InputError
from jaxstab.runtime.paths import to_device
from jaxstab.runtime.programs import HostValue
from jaxstab.states.base import State, StateOfQubits
from jaxstab.states.css_codes import logical_state
from jaxstab.states.generators import Generators
from jaxstab.states.logical import advise_on_logical_qubits, check_code_options
from jaxstab.states.sparse import validation
from jaxstab.states.state import StabilizerState, generators_of


@dataclass(frozen=True, eq=False, repr=False)
class SparseState(StateOfQubits, HostValue):
    """One pure state of up to millions of qubits, held by generators that each act on few.

    Every measure takes it, at a cost that follows the borders of the regions. It keeps no signs,
    on which no measure depends. It has no batch axes, and is not for `jit` or `vmap`.

    >>> js.SparseState.from_check_matrix([[1, 1], [0, 0]], [[0, 0], [1, 1]])
    SparseState(num_qubits=2)
    """

    # Complete generators, some of which may be redundant.
    _x: Matrix
    _z: Matrix
    # For a state of a CSS code: which one it is, and how many logical qubits that has settled.
    _logical: str | None = None
    _num_logical: int = 0

    _keeps_signs = False

    @property
    def shape(self) -> Shape:
        """Always ()."""
        return ()

    @property
    def num_qubits(self) -> int:
        return self._x.shape[1]

    @classmethod
    def from_check_matrix(cls, x: ArrayLike, z: ArrayLike, *, purify: bool = False) -> SparseState:
        """The state stabilized by the rows ⊗_j P_j, with P = X, Y, Z for (x, z) = 10, 11, 01.

        `x` and `z` are SciPy sparse matrices of bits, (rows, V), or dense ones. Rows may be
        redundant, but must commute, and V of them must be independent. With `purify` there may be
        fewer, and each that is missing adds a reference qubit after the others.

        >>> from scipy import sparse
        >>> path = sparse.diags_array([1.0, 1.0], offsets=[-1, 1], shape=(100_000, 100_000))
        >>> chain = js.SparseState.from_check_matrix(sparse.eye_array(100_000), path)
        >>> int(js.entropy(chain, range(20_000, 70_000)))
        2
        """
        x, z = validation.as_matrix(x, "x"), validation.as_matrix(z, "z")
        if x.shape != z.shape:
            raise InputError(f"x and z must have one shape, got {x.shape} and {z.shape}")
        logicals = validation.check_generators(x, z, may_be_few=purify)
        halves = logicals[:, : x.shape[1]], logicals[:, x.shape[1] :]
        return cls(*_with_references(x, z, *halves)) if logicals.shape[0] else cls(x, z)

    @classmethod
    def from_css(
        cls,
        hx: ArrayLike,
        hz: ArrayLike | None = None,
        logical: str | None = None,
        purify: bool = False,
    ) -> SparseState:
        """A state of the CSS code with X checks `hx` and Z checks `hz`, each sparse, (rows, V).

        Checks may be redundant. If the code has logical qubits, `logical="zero"` or `"plus"` sets
        them all, or `purify` gives each a reference qubit. Without `hz` it is Σ_{g ∈ N} g |0…0>,
        where the rows of `hx` generate N. That must find all the Z checks, which may not be local.

        >>> js.SparseState.from_css([[1, 1, 1, 1]], [[1, 1, 1, 1]], logical="zero")
        SparseState(num_qubits=4)
        """
        check_code_options(hz is not None, logical, purify, "qubits")
        hx = validation.as_matrix(hx, "hx")
        if hz is None:
            return code_state(hx, elimination.null_space(hx), "zero")
        validation.check_code(hx, hz := validation.as_matrix(hz, "hz"))
        if purify:
            logicals = validation.find_logicals(hx, hz), validation.find_logicals(hz, hx)
            return purified_code(hx, hz, *logicals)
        found = validation.find_logicals(*((hx, hz) if logical == "plus" else (hz, hx)))
        if logical is None and found.shape[0]:
            raise InputError(
                f"the code has {found.shape[0]} logical qubits, so its checks fix no state: "
                f"{validation.quote_z_string(found)} commutes with all, but is no product of them",
                advice=advise_on_logical_qubits(),
                fault=Fault.LOGICAL_QUBITS,
            )
        return code_state(hx, hz, logical or "zero", found, found.shape[0])

    def to_check_matrix(self) -> tuple[Any, Any]:
        """Sparse uint8 bits (x, z), each (rows, V), with any logical operators that were added.

        >>> x, z = js.SparseState.from_css([[1, 1]], [[1, 1]]).to_check_matrix()
        >>> js.StabilizerState.from_check_matrix(x, z)
        StabilizerState.from_paulis(['+XX', '+ZZ'])
        """
        return self._x.sorted_indices(), self._z.sorted_indices()

    def __getitem__(self, index: Any) -> SparseState:
        raise InputError("a SparseState is one state, with no batch axes to index")

    def _has_values(self) -> bool:
        return True

    def _canonical(self) -> tuple[Any, Any]:
        return to_dense(self)._canonical()

    def _equals(self, other: State) -> bool:
        if not isinstance(other, SparseState) or self.num_qubits != other.num_qubits:
            return super()._equals(other)
        # Two complete groups are the same exactly if they commute.
        own = matrices.side_by_side(self._x, self._z)
        theirs = matrices.side_by_side(other._z, other._x)
        return not matrices.multiply(own, matrices.transposed(theirs)).nnz

    def __repr__(self) -> str:
        return f"SparseState(num_qubits={self.num_qubits})"


def rows_of(state: SparseState) -> tuple[Matrix, Matrix]:
    """x and z, for other layers, which must not change them."""
    return state._x, state._z


def count_settled_qubits(state: SparseState) -> int:
    """The logical qubits of the code that the state was built from."""
    return state._num_logical


def code_state(
    hx: Matrix, hz: Matrix, logical: str, operators: Matrix | None = None, num_logical: int = 0
) -> SparseState:
    """From checks and logical `operators`, Z for "zero" or X for "plus", known to be complete."""
    if operators is not None and logical == "plus":
        hx = matrices.stack_rows([hx, operators])
    elif operators is not None:
        hz = matrices.stack_rows([hz, operators])
    return SparseState(*matrices.stagger(hx, hz), logical, num_logical)


def purified_code(hx: Matrix, hz: Matrix, logical_x: Matrix, logical_z: Matrix) -> SparseState:
    """From checks and all logical operators of both types, which may be redundant."""
    x, z = _with_references(*matrices.stagger(hx, hz), *matrices.stagger(logical_x, logical_z))
    return SparseState(x, z, "zero", x.shape[1] - hx.shape[1])


def _with_references(
    x: Matrix, z: Matrix, logical_x: Matrix, logical_z: Matrix
) -> tuple[Matrix, Matrix]:
    """The logical operators join the generators. Letters on new qubits make them commute."""
    count = logical_x.shape[0]
    check_memory(
        packed_bytes(count, count),
        f"pairing {count:,} logical operators",
        "take a code with fewer logical qubits",
        limits.FILLED_BYTES,
    )
    form = validation.commutation_form(logical_x, logical_z)
    added = [
        matrices.transposed(matrices.unpack_rows(words, count))
        for words in elimination.factor_form(form, np.arange(count), count)
    ]
    validation.check_sparse_qubits(size := x.shape[1] + added[0].shape[1])
    x, z = (
        matrices.stack_rows([matrices.widened(own, size), matrices.side_by_side(logical, new)])
        for own, logical, new in zip((x, z), (logical_x, logical_z), added, strict=True)
    )
    return x, z


def to_dense(state: SparseState) -> StabilizerState:
    """With the generators that the dense constructor of the same name gives."""
    check_states(size := state.num_qubits)
    if state._logical is not None:
        checks = state._x if state._logical == "zero" else state._z
        words = matrices.pack_rows(matrices.without_zero_rows(checks))
        return StabilizerState(logical_state(words, num_qubits=size, logical=state._logical))
    rows = matrices.side_by_side(state._x, state._z)
    independent = elimination.find_basis(matrices.transposed(rows), in_order=True)
    x, z = (to_device(matrices.pack_rows(part[independent])) for part in rows_of(state))
    return StabilizerState(Generators(x, z, to_device(np.zeros(size, bool))))


def from_dense(state: Any) -> SparseState:
    if not isinstance(state, StabilizerState) or state.shape or is_traced(state):
        raise InputError(f"only one known, pure state of qubits can be sparse, but got {state!r}")
    x, z, _ = generators_of(state)
    return SparseState(*(matrices.unpack_rows(np.asarray(w), state.num_qubits) for w in (x, z)))
