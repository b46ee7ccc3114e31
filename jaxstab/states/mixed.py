"""Mixed stabilizer states, which are kept as a pure state and the generators that it has too many.

Those are logical operators of the code that the others define. With them the arrays have one size
for every entropy, gates act as they do on the pure state, and measurements nearly so.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import jax
import numpy as np
from jax import Array

from jaxstab import kernels
from jaxstab.algebra import linalg
from jaxstab.base import limits
from jaxstab.base.checks import (
    FEWER_QUBITS,
    as_count,
    as_num_qubits,
    as_shape,
    check_states,
    is_traced,
)
from jaxstab.base.types import ArrayLike, Shape, ShapeLike
from jaxstab.bits.matrices import keep_rows, select_rows
from jaxstab.bits.words import packed_bytes, pad_axis, shift_columns, weight
from jaxstab.errors import InputError
from jaxstab.interop import objects
from jaxstab.interop.trajectories import Seeds
from jaxstab.runtime.batching import batched, fill_chunk
from jaxstab.runtime.paths import eager_if_known, xp, zeros_from
from jaxstab.runtime.programs import program
from jaxstab.states.base import StateOfQubits
from jaxstab.states.css_codes import pack_checks
from jaxstab.states.generators import GENERATORS, Generators
from jaxstab.states.paulis import parse_paulis
from jaxstab.states.state import (
    STATE,
    StabilizerState,
    generators_of,
    unpack_generators,
    zero_states,
)
from jaxstab.states.validation import as_rows, find_independent, select_generators


@jax.tree_util.register_dataclass
@dataclass(frozen=True, eq=False, repr=False)
class MixedState(StateOfQubits):
    """Mixed stabilizer states of V qubits, ρ = Σ_{g ∈ G} g / 2^V, for a group G of any size.

    It is an immutable pytree with any leading batch axes, whose arrays depend on V alone. So the
    states of a batch may differ in entropy, and `jax.lax.scan` can carry them. In every measure of
    a partition, the environment is one more party, the last.

    >>> js.trace_out(js.models.ghz(3).state, [2])
    MixedState.from_paulis(['+ZZ'])
    """

    _pure: StabilizerState
    # Which of its generators are no stabilizers, (..., V).
    _logical: Array

    @property
    def shape(self) -> Shape:
        """The batch axes; () for one state."""
        return self._pure.shape

    @property
    def num_qubits(self) -> int:
        return self._pure.num_qubits

    @property
    def _sites(self) -> str:
        return "qubits in a mixed state"

    @classmethod
    def from_paulis(cls, strings: Iterable[str] | Iterable[Iterable[Any]]) -> MixedState:
        """The even mixture of all states that the Pauli `strings` stabilize.

        There may be any number of them. Otherwise they are as for `StabilizerState.from_paulis`;
        in a batch, identities can fill up the shorter lists.

        >>> int(js.entropy(js.MixedState.from_paulis(["ZZI", "IZZ"]), [0, 1, 2]))
        1
        """
        return cls.from_check_matrix(*parse_paulis(strings, sparse=True))

    @classmethod
    def from_check_matrix(
        cls, x: ArrayLike, z: ArrayLike, signs: ArrayLike | None = None
    ) -> MixedState:
        """The same from bits `x` and `z`, (..., rows, V), and `signs`, (..., rows).

        They are as for `StabilizerState.from_check_matrix`, but there may be too few rows.

        >>> js.MixedState.from_check_matrix([[0, 0]], [[1, 1]], [1])
        MixedState.from_paulis(['-ZZ'])
        """
        given, num_qubits = as_rows(x, z, signs)
        if given.signs.shape[-1] == 0:
            return cls.maximally_mixed(num_qubits, given.signs.shape[:-1])
        with eager_if_known(given):
            independent = find_independent(given, num_qubits, signed=signs is not None)
            return from_stabilizers(given, independent, num_qubits=num_qubits)

    @classmethod
    def from_css(cls, hx: ArrayLike, hz: ArrayLike) -> MixedState:
        """The even mixture of a CSS code's states, from X checks `hx` and Z checks `hz`.

        Each is (..., rows, V), and may be redundant. The entropy is the number of logical qubits.

        >>> js.MixedState.from_css([[1, 1, 1, 1]], [[1, 1, 1, 1]])
        MixedState.from_paulis(['+XXXX', '+ZZZZ'])
        """
        if hz is None:
            raise InputError("a mixed state of a code needs its Z checks, hz, too")
        with eager_if_known(hx, hz):
            x, z, num_qubits = pack_checks(hx, hz, FEWER_QUBITS)
            return _from_checks(x, z, num_qubits=num_qubits)

    @classmethod
    def from_stim(
        cls, obj: objects.StimObject, *, seed: Seeds = 0, before_readout: bool | None = None
    ) -> MixedState:
        """From Stim's `obj`, with `seed` and `before_readout` as in `StabilizerState.from_stim`.

        A list of PauliStrings may be of any length. In a circuit, a reset is the channel, and a
        heralded erasure leaves its qubit maximally mixed if it strikes. Other noise is dropped,
        with a warning. `circuits.run` draws that too.

        >>> import stim
        >>> js.MixedState.from_stim(stim.Circuit("H 0 \\n CX 0 1 \\n R 1"))
        MixedState.from_paulis(['+IZ'])
        """
        return cls.from_check_matrix(*objects.read_stim(obj, seed, before_readout, mixed=True))

    @classmethod
    def from_qiskit(
        cls,
        obj: objects.QiskitObject,
        *,
        seed: Seeds = 0,
        before_readout: bool | None = None,
        undo_layout: bool | None = None,
    ) -> MixedState:
        """From Qiskit's `obj`. A PauliList may be of any length, and a reset is the channel.

        `seed`, `before_readout` and `undo_layout` are as in `StabilizerState.from_qiskit`.

        >>> from qiskit.quantum_info import PauliList
        >>> js.MixedState.from_qiskit(PauliList(["-IZZ"]))
        MixedState.from_paulis(['-ZZI'])
        """
        rows = objects.read_qiskit(obj, seed, before_readout, undo_layout, mixed=True)
        return cls.from_check_matrix(*rows)

    @classmethod
    def maximally_mixed(cls, num_qubits: int, shape: ShapeLike = ()) -> MixedState:
        """A batch of `shape` copies of ρ = 1 / 2^V, for V = `num_qubits`.

        >>> js.MixedState.maximally_mixed(20, 5)
        MixedState(num_qubits=20, shape=(5,))
        """
        size, shape = as_num_qubits(num_qubits), as_shape(shape)
        check_states(size, shape)
        return as_mixed(zero_states(num_qubits=size, shape=shape), logical=True)

    def purify(self) -> StabilizerState:
        """The canonical purification, √ρ as a vector on 2V qubits. The first V are in the state ρ.

        >>> js.MixedState.maximally_mixed(1).purify() == js.models.bell().state
        True
        """
        as_count(
            self.num_qubits,
            "the number of qubits in a mixed state that is measured or purified",
            maximum=limits.QUBITS // 2,
            advice="first trace_out the qubits that you do not need",
        )
        check_states(2 * self.num_qubits, self.shape)
        return _purify(self)

    def to_paulis(self) -> list[Any]:
        """The stabilizers as signed strings, in nested lists for a batch. Their number may vary."""
        strings = np.array(self._pure.to_paulis(), object).reshape(self._logical.shape)

        def without_logical(strings: Any, logical: Any) -> list[Any]:
            if logical.ndim == 1:
                return strings[~logical].tolist()
            return list(map(without_logical, strings, logical))

        return without_logical(strings, np.asarray(self._logical))

    def to_check_matrix(self) -> tuple[Array, Array, Array]:
        """uint8 bits (x, z, signs), of shapes (..., V, V), (..., V, V) and (..., V).

        The stabilizers come first, and then a row of zeros for each bit of entropy.

        >>> x, z, signs = js.MixedState.from_paulis(["-ZZ"]).to_check_matrix()
        >>> z.tolist(), signs.tolist()
        ([[1, 1], [0, 0]], [1, 0])
        """
        stabilizers = select_generators(
            generators_of(self._pure), _are_stabilizers(self), size=self.num_qubits
        )
        return unpack_generators(stabilizers)

    def _canonical(self) -> tuple[Any, Any]:
        return (self.purify() if np.asarray(self._logical).any() else self._pure)._canonical()

    def __repr__(self) -> str:
        if not isinstance(self._logical, jax.Array | np.ndarray):
            return f"MixedState({self._pure!r}, {self._logical!r})"
        if self.shape or self.num_qubits > 8 or is_traced(self):
            return f"MixedState(num_qubits={self.num_qubits}, shape={self.shape})"
        if strings := self.to_paulis():
            return f"MixedState.from_paulis({strings})"
        return f"MixedState.maximally_mixed({self.num_qubits})"


# One mixed state, as `batched` takes it.
MIXED = (*STATE, "bool[V]")
# What gates, measurements and noise act on.
QubitState = StabilizerState | MixedState


def parts_of(state: MixedState) -> tuple[StabilizerState, Array]:
    """A pure state, and which of its generators are logical. For other layers."""
    return state._pure, state._logical


@program
def as_mixed(state: QubitState, *, logical: bool = False) -> MixedState:
    """The same state; or with `logical`, what is left if none of its generators stabilizes."""
    if isinstance(state, MixedState):
        return state
    signs = generators_of(state).signs
    return MixedState(state, xp.full_like(signs, logical))


@batched(
    given=GENERATORS,
    wanted="bool[rows]",
    largest=lambda rows, num_qubits: packed_bytes(rows + num_qubits, 2 * num_qubits),
)
def from_stabilizers(given: Generators, wanted: Array, *, num_qubits: int) -> MixedState:
    """The state of the `wanted` rows, which commute."""
    (x, z, signs), wanted = fill_chunk(given, wanted)
    x, z = keep_rows(x, wanted), keep_rows(z, wanted)
    # The strings of Z that commute with them make up a whole state.
    more = linalg.null_space(x, num_qubits)
    rest = Generators(0 * more, more, xp.zeros(more.shape[:-1], bool))
    return first_independent(
        Generators(x, z, signs), MixedState(StabilizerState(rest), ~rest.signs)
    )


@program
def _are_stabilizers(state: MixedState) -> Array:
    return ~state._logical


@program
def _from_checks(x: Array, z: Array, *, num_qubits: int) -> MixedState:
    # A last row of zeros serves a code without any checks.
    z = pad_axis(z, -2, z.shape[-2] + 1)
    x, z = xp.concatenate([x, 0 * z], -2), xp.concatenate([0 * x, z], -2)
    signs = zeros_from(x[..., 0]).astype(bool)
    return from_stabilizers(Generators(x, z, signs), ~signs, num_qubits=num_qubits)


def first_independent(stabilizers: Generators, rest: MixedState) -> MixedState:
    """Those rows, and after them as many of the others as add to them. Both have one batch axis."""
    pairs = zip(stabilizers, generators_of(rest._pure), strict=True)
    rows = Generators(*(xp.concatenate(pair, 1) for pair in pairs))
    logical = xp.concatenate([xp.zeros_like(stabilizers.signs), rest._logical], 1)
    independent = linalg.BITS.spanning_rows(xp.concatenate([rows.x, rows.z], -1))
    kept = select_generators(rows, independent, size=rest.num_qubits)
    logical = select_rows(logical[..., None], independent, rest.num_qubits)[..., 0]
    return MixedState(StabilizerState(kept), logical)


@batched(state=MIXED, largest=lambda V: packed_bytes(2 * V, 2 * V))
def _purify(state: MixedState) -> StabilizerState:
    """It has the stabilizers s ⊗ 1 of ρ, and P ⊗ P* for each P that commutes with all of those."""
    (x, z, signs), logical, size = generators_of(state._pure), state._logical, state.num_qubits
    # The duals of the logical generators are the other such P.
    pairs = zip((x, z), kernels.find_duals(x, z), strict=True)
    x, z = (
        xp.concatenate([own, xp.where(logical[..., None], dual, own)], 1) for own, dual in pairs
    )
    is_doubled = xp.concatenate([xp.ones_like(logical), logical], 1)
    signs = xp.where(is_doubled, weight(x & z) % 2 == 1, xp.tile(signs, 2))
    x, z = (
        shift_columns(own, 0, 2 * size) | shift_columns(keep_rows(own, is_doubled), size, 2 * size)
        for own in (x, z)
    )
    return StabilizerState(Generators(x, z, signs))
