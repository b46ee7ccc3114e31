"""The QuditState type."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import jax
from jax import Array

from jaxstab.algebra.modular import as_dimension
from jaxstab.base.types import AnyArray, ArrayLike, Shape
from jaxstab.interop import networkx_graphs
from jaxstab.runtime.paths import eager_if_known, xp
from jaxstab.runtime.programs import program
from jaxstab.states.base import State
from jaxstab.states.qudits import graph_form, validation
from jaxstab.states.qudits.graph_form import GraphForm
from jaxstab.states.qudits.validation import as_residues
from jaxstab.states.state import StabilizerState

if TYPE_CHECKING:
    import networkx


@jax.tree_util.register_dataclass
@dataclass(frozen=True, eq=False, repr=False)
class QuditState(State):
    """Pure stabilizer states of V qudits of dimension `d`: a pytree with any leading batch axes.

    X|j> = |j + 1> and Z|j> = ω^j |j>, with ω = exp(2πi/d). A generator (x, z) is ⊗_j X^x[j] Z^z[j],
    times a phase. Phases are not kept: they amount to local Pauli gates, which change no invariant.

    >>> js.qudits.QuditState.from_graph([[0, 2], [2, 0]], d=6)
    QuditState(num_qudits=2, d=6, shape=())
    """

    _form: GraphForm
    d: int = field(metadata={"static": True})

    _keeps_signs = False

    @property
    def shape(self) -> Shape:
        return self._form.turned.shape[:-1]

    @property
    def num_qudits(self) -> int:
        return self._form.turned.shape[-1]

    @property
    def _size(self) -> int:
        return self.num_qudits

    @property
    def _dimension(self) -> int:
        return self.d

    @property
    def _sites(self) -> str:
        return f"qudits of dimension {self.d}"

    @classmethod
    def from_graph(cls, weights: ArrayLike | networkx.Graph, d: int) -> QuditState:
        """The state with amplitudes ω^(Σ_{u<v} L_uv x_u x_v), on qudits of dimension `d`.

        `weights` is the symmetric matrix L, (..., V, V).
        It may also be a NetworkX graph, or a list of them. An edge without a "weight" has weight 1,
        and parallel edges add up. Vertices are ordered as in `StabilizerState.from_graph`.

        >>> js.qudits.QuditState.from_graph([[0, -1], [-1, 0]], 3).to_check_matrix()[1].tolist()
        [[0, 2], [2, 0]]
        """
        d = as_dimension(d)
        if networkx_graphs.are_graphs(weights):
            weights = networkx_graphs.read_weights(weights, d)
        edges = as_residues(weights, "weights", d)
        validation.check_graph(edges, d)
        with eager_if_known(edges):
            return cls(_plain_graph(edges), d)

    @classmethod
    def from_check_matrix(
        cls, x: ArrayLike, z: ArrayLike, d: int, purify: bool = False
    ) -> QuditState:
        """The state of the generators ⊗_j X^x[k, j] Z^z[k, j], on qudits of dimension `d`.

        `x` and `z` are (..., rows, V). The rows must commute, and V of them must be independent
        modulo each prime of d. Others may be redundant. With `purify`, each missing generator adds
        a reference qudit after the others. Traced values cannot be checked.

        >>> js.qudits.QuditState.from_check_matrix([[1, 1], [0, 0]], [[0, 0], [1, -1]], 5)
        QuditState(num_qudits=2, d=5, shape=())
        """
        d = as_dimension(d)
        return cls(graph_form.of_check_matrix(x, z, d, purify), d)

    @classmethod
    def from_css(
        cls,
        hx: ArrayLike,
        d: int,
        hz: ArrayLike | None = None,
        logical: str | None = None,
        purify: bool = False,
    ) -> QuditState:
        """A state of the CSS code over Z_d with X checks `hx` and Z checks `hz`, (..., rows, V).

        Without `hz`, it is Σ_{g ∈ N} |g>, where the rows of `hx` span N. Checks may be redundant.
        If the code has logical qudits, either set them all with `logical="zero"` or `"plus"`, or
        `purify` each with a reference qudit.

        >>> js.qudits.QuditState.from_css([[1, 1, 1]], 3, [[1, 1, 1]], purify=True)
        QuditState(num_qudits=4, d=3, shape=())
        """
        d = as_dimension(d)
        return cls(graph_form.of_code(hx, hz, d, logical, purify), d)

    def to_check_matrix(self) -> tuple[Array, Array]:
        """(x, z), each int32 (..., V, V). They depend only on the group, not on its generators."""
        return graph_form.to_generators(self._form, d=self.d)

    def _canonical(self) -> tuple[Any, Any]:
        if self.d == 2:
            return StabilizerState.from_check_matrix(*self.to_check_matrix())._canonical()
        return self._form, ()

    def __repr__(self) -> str:
        if not hasattr(self._form.turned, "shape"):
            return f"QuditState({self._form!r}, d={self.d})"
        return f"QuditState(num_qudits={self.num_qudits}, d={self.d}, shape={self.shape})"


def form_of(state: QuditState) -> GraphForm:
    """Its graph and its gates, for other layers. The graph alone has the state's entanglement."""
    return state._form


@program
def _plain_graph(weights: AnyArray) -> GraphForm:
    return GraphForm(xp.asarray(weights), xp.zeros_like(weights[..., 0]))
