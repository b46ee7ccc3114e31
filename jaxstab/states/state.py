"""The StabilizerState type and its conversions."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import jax
import numpy as np
from jax import Array

from jaxstab.base.checks import TO_SPARSE, as_bits, broadcast_batches, is_traced
from jaxstab.base.types import ArrayLike, Shape
from jaxstab.bits.matrices import identity
from jaxstab.bits.words import pack, packed_bytes, unpack
from jaxstab.errors import InputError
from jaxstab.interop import networkx_graphs, objects
from jaxstab.interop.trajectories import Seeds
from jaxstab.runtime.paths import eager_if_known, keep_small, to_device, xp
from jaxstab.runtime.programs import program
from jaxstab.states.base import StateOfQubits
from jaxstab.states.css_codes import code_state
from jaxstab.states.generators import Generators
from jaxstab.states.graph_form import (
    GraphForm,
    LocalCliffords,
    as_adjacency,
    from_graph_form,
    to_graph_form,
)
from jaxstab.states.paulis import format_paulis, parse_paulis
from jaxstab.states.validation import as_rows, state_generators
from jaxstab.states.vector import state_vector

if TYPE_CHECKING:
    import networkx


@jax.tree_util.register_dataclass
@dataclass(frozen=True, eq=False, repr=False)
class StabilizerState(StateOfQubits):
    """Pure stabilizer states of V qubits: an immutable pytree with any leading batch axes.

    Build one with a `from_*` constructor. Indexing, `len` and iteration act on the batch axes.
    `==` compares the states, whatever their generators and their types.

    >>> js.StabilizerState.from_paulis(["XX", "-ZZ"])
    StabilizerState.from_paulis(['+XX', '-ZZ'])
    """

    _generators: Generators

    @property
    def shape(self) -> Shape:
        """The batch axes; () for one state."""
        return self._generators.signs.shape[:-1]

    @property
    def num_qubits(self) -> int:
        return self._generators.signs.shape[-1]

    @classmethod
    def from_paulis(
        cls, strings: Iterable[str] | Iterable[Iterable[Any]], *, purify: bool = False
    ) -> StabilizerState:
        """The state that a list of Pauli strings stabilizes; nested lists give a batch.

        The leftmost letter is qubit 0. Strings may instead be sparse, as "X0*Z3" is, or be Stim's
        or Qiskit's Paulis. Redundant ones are dropped if their signs agree.
        With `purify`, each missing generator adds a reference qubit after the others.

        >>> js.StabilizerState.from_paulis(["XX", "ZZ", "-YY"]).to_paulis()
        ['+XX', '+ZZ']
        """
        return cls.from_check_matrix(*parse_paulis(strings, sparse=True), purify=purify)

    @classmethod
    def from_check_matrix(
        cls, x: ArrayLike, z: ArrayLike, signs: ArrayLike | None = None, *, purify: bool = False
    ) -> StabilizerState:
        """The state stabilized by (-1)^signs[k] ⊗_j P_j, with P = X, Y, Z for (x, z) = 10, 11, 01.

        Shapes: bits `x` and `z`, (..., rows, V), and `signs`, (..., rows). Without `signs`, the
        independent rows are positive and the rest have no sign to contradict. Traced values
        cannot be checked, and must describe a state.

        `purify` is as in `from_paulis`.

        >>> js.StabilizerState.from_check_matrix([[1, 1], [0, 0]], [[0, 0], [1, 1]], [0, 1])
        StabilizerState.from_paulis(['+XX', '-ZZ'])
        """
        given, num_qubits = as_rows(x, z, signs, TO_SPARSE)
        # Known values are checked even inside a jitted function.
        with eager_if_known(given):
            return cls(state_generators(given, num_qubits, signed=signs is not None, purify=purify))

    @classmethod
    def from_graph(
        cls,
        adjacency: ArrayLike | networkx.Graph | Sequence[networkx.Graph],
        local_cliffords: Sequence[ArrayLike] | ArrayLike | None = None,
    ) -> StabilizerState:
        """The graph state, stabilized by X_j Π_k Z_k^γ_jk, of an adjacency matrix (..., V, V).

        `local_cliffords`, three arrays of bits (h, s, z) of shape (..., V), then applies
        H^h S^s Z^z to each qubit. So `z` holds the signs, and this inverts `to_graph`.

        It also takes a SciPy sparse matrix, and a NetworkX graph or a list of them. Numbered
        vertices, "2" like 2, become qubits in increasing order, and others in the graph's own.
        Weights are ignored.

        >>> js.StabilizerState.from_graph([[0, 1], [1, 0]]).to_paulis()
        ['+XZ', '+ZX']
        """
        if networkx_graphs.are_graphs(adjacency):
            adjacency, own = networkx_graphs.read_graphs(adjacency)
            local_cliffords = own if local_cliffords is None else local_cliffords
        edges = as_adjacency(adjacency)
        return cls(from_graph_form(edges, _as_local_cliffords(local_cliffords, edges.shape)))

    @classmethod
    def from_css(
        cls,
        hx: ArrayLike,
        hz: ArrayLike | None = None,
        logical: str | None = None,
        purify: bool = False,
    ) -> StabilizerState:
        """A state of the CSS code with X checks `hx` and Z checks `hz`, each (..., rows, V).

        Without `hz`, it is the paper's X-stabilizer state Σ_{g ∈ N} g |0…0>, where the rows of
        `hx` generate N. Checks may be redundant. If the code has logical qubits, either set them
        all with `logical="zero"` or `"plus"`, or `purify` each with a reference qubit.

        >>> js.StabilizerState.from_css([[1, 1, 1]]).to_paulis()
        ['+XXX', '+ZZI', '+ZIZ']
        """
        with eager_if_known(hx, hz):
            return cls(code_state(hx, hz, logical, purify))

    @classmethod
    def from_stim(
        cls,
        obj: objects.StimObject,
        *,
        seed: Seeds = 0,
        before_readout: bool | None = None,
        purify: bool = False,
    ) -> StabilizerState:
        """From Stim's Tableau, TableauSimulator, Circuit or PauliStrings. A list gives a batch.

        A tableau or circuit acts on |0…0>. A circuit runs once, without noise, with outcomes from
        `seed`: one integer for all circuits, or a list with one for each. If the circuit ends by
        measuring qubits, that warns, unless `before_readout` says whether to leave those out.

        `obj` is the Stim object, and `purify` is as in `from_paulis`.

        >>> import stim
        >>> js.StabilizerState.from_stim(stim.Circuit("H 0 \\n CX 0 1")).to_paulis()
        ['+XX', '+ZZ']
        """
        return cls.from_check_matrix(*objects.read_stim(obj, seed, before_readout), purify=purify)

    @classmethod
    def from_qiskit(
        cls,
        obj: objects.QiskitObject,
        *,
        seed: Seeds = 0,
        before_readout: bool | None = None,
        purify: bool = False,
        undo_layout: bool | None = None,
    ) -> StabilizerState:
        """From Qiskit's StabilizerState, Clifford, QuantumCircuit or PauliList, as `from_stim`.

        Qubits keep their numbers, so strings read in the opposite order to Qiskit's labels. If
        transpiling has moved them, that warns, unless `undo_layout` says whether to move them back.
        Ancillas then come last.

        `obj` is the Qiskit object. `seed`, `before_readout` and `purify` are as in `from_stim`.

        >>> from qiskit.quantum_info import StabilizerState
        >>> js.StabilizerState.from_qiskit(StabilizerState.from_stabilizer_list(["IX", "-ZI"]))
        StabilizerState.from_paulis(['+XI', '-IZ'])
        """
        rows = objects.read_qiskit(obj, seed, before_readout, undo_layout)
        return cls.from_check_matrix(*rows, purify=purify)

    def to_stim(self) -> Any:
        """A Tableau that makes the state from |0…0>, in nested lists for a batch.

        >>> js.StabilizerState.from_paulis(["XX", "-ZZ"]).to_stim().z_output(1)
        stim.PauliString("-ZZ")
        """
        return self._export(objects.stim_tableau, self.to_check_matrix())

    def to_qiskit(self) -> Any:
        """Qiskit's StabilizerState, in nested lists for a batch.

        >>> js.StabilizerState.from_paulis(["XI", "-IZ"]).to_qiskit()
        StabilizerState(['+IX', '-ZI'])
        """
        return self._export(objects.qiskit_state, self.to_check_matrix())

    def to_networkx(self) -> Any:
        """The graph of `to_graph`. Each vertex has its gates as "clifford", for `from_graph`.

        >>> graph = js.StabilizerState.from_paulis(["XX", "ZZ"]).to_networkx()
        >>> list(graph.edges), dict(graph.nodes(data="clifford"))
        ([(0, 1)], {0: '', 1: 'H'})
        """
        adjacency, gates = self.to_graph()
        return self._export(networkx_graphs.write_graph, (adjacency, *gates))

    def _export(self, convert: Callable[..., Any], arrays: Sequence[Array]) -> Any:
        if is_traced(arrays):
            raise InputError("other libraries' objects cannot be traced; convert outside jit")
        return objects.each_state(convert, len(self.shape), *arrays)

    def to_paulis(self) -> list[Any]:
        """The generators as signed strings, in nested lists for a batch."""
        if is_traced(self):
            raise InputError("to_paulis returns strings, so it cannot be traced")
        with eager_if_known():
            return format_paulis(*self.to_check_matrix())

    def to_check_matrix(self) -> tuple[Array, Array, Array]:
        """uint8 bits (x, z, signs), of shapes (..., V, V), (..., V, V) and (..., V)."""
        return unpack_generators(self._generators)

    def to_graph(self) -> GraphForm:
        """(adjacency, (h, s, z)) such that |ψ> = ⊗_j H^h[j] S^s[j] Z^z[j] |graph>.

        Shapes: (..., V, V) and three of (..., V). Qubits keep their order. The result depends
        only on the state, not on its generators.

        >>> adjacency, gates = js.StabilizerState.from_paulis(["XX", "ZZ"]).to_graph()
        >>> adjacency.tolist(), gates.h.tolist()
        ([[0, 1], [1, 0]], [False, True])
        """
        return to_graph_form(self._generators)

    def to_vector(self) -> Array:
        """The unit vector, (..., 2^V), with its first non-zero amplitude positive.

        Qubit 0 is the most significant bit of the index.

        >>> js.StabilizerState.from_paulis(["-ZI", "IZ"]).to_vector().real.tolist()
        [0.0, 0.0, 1.0, 0.0]
        """
        return state_vector(self._generators)

    def _canonical(self) -> tuple[Any, Any]:
        adjacency, gates = self.to_graph()
        return (pack(adjacency), gates.h, gates.s), gates.z

    def __repr__(self) -> str:
        if not isinstance(self._generators.signs, jax.Array | np.ndarray):
            return f"StabilizerState({self._generators!r})"
        if self.shape or self.num_qubits > 8 or is_traced(self):
            return f"StabilizerState(num_qubits={self.num_qubits}, shape={self.shape})"
        return f"StabilizerState.from_paulis({self.to_paulis()})"


# One state, as `batched` takes it.
STATE = ("uint32[V, words]", "uint32[V, words]", "bool[V]")


def generators_of(state: StabilizerState) -> Generators:
    """The packed generators, for other layers. Not a method, so that it stays internal."""
    return state._generators


@program
def zero_states(*, num_qubits: int, shape: Shape) -> StabilizerState:
    keep_small(math.prod(shape), packed_bytes(num_qubits, num_qubits))
    z = xp.broadcast_to(identity(num_qubits), (*shape, *identity(num_qubits).shape))
    return StabilizerState(Generators(0 * z, z, xp.zeros(z.shape[:-1], bool)))


@program
def unpack_generators(generators: Generators) -> tuple[Array, Array, Array]:
    x, z, signs = generators
    return unpack(x, signs.shape[-1]), unpack(z, signs.shape[-1]), signs.astype(np.uint8)


def _as_local_cliffords(gates: Any, graph_shape: Shape) -> LocalCliffords:
    num_qubits = graph_shape[-1]
    if gates is None:
        gates = np.zeros((3, num_qubits), bool)
    bits = [as_bits(gate, "local_cliffords") for gate in gates] if np.iterable(gates) else []
    if [gate.shape[-1:] for gate in bits] != [(num_qubits,)] * 3:
        raise InputError(
            f"local_cliffords must be three arrays (h, s, z) of shape (..., {num_qubits}), "
            f"got shapes {[gate.shape for gate in bits]}"
        )
    h, s, z = map(to_device, bits)
    broadcast_batches(adjacency=graph_shape[:-2], h=h.shape[:-1], s=s.shape[:-1], z=z.shape[:-1])
    return LocalCliffords(h, s, z)
