"""A state on a lattice, and ways to cut the lattice into regions."""

from __future__ import annotations

import dataclasses
import sys
from collections.abc import Callable
from types import FrameType
from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from jaxstab.base import limits
from jaxstab.base.checks import as_array, as_count, is_traced
from jaxstab.base.ownership import detached
from jaxstab.base.types import ArrayLike, ShapeLike
from jaxstab.errors import InputError
from jaxstab.runtime.paths import eager_if_known
from jaxstab.states.logical import check_code_options, check_logical
from jaxstab.states.partition import Partition
from jaxstab.states.sparse.state import SparseState, count_settled_qubits, from_dense, to_dense

# The form of its state that a model was not given, once that has been built.
_other_forms: WeakKeyDictionary[Model, Any] = WeakKeyDictionary()


def _is_replace(caller: FrameType) -> bool:
    """`dataclasses.replace` reads each field only to pass it on, and has no hook to say so."""
    return caller.f_globals is vars(dataclasses) and caller.f_code.co_name.endswith("replace")


@dataclasses.dataclass(frozen=True, eq=False, repr=False, init=False)
class Model:
    """A `state` whose qubits have `coordinates`, (V, d), in a lattice of `size` unit cells.

    The state is a StabilizerState, or from `qudits.toric_code`, a QuditState. `sparse` is the same
    state as a SparseState, which large models need. A model may be made from either, and builds the
    other when it is first asked for.
    `num_logical` counts the logical qubits of the model's code, which the state has fixed or
    purified. Reference qubits lie nowhere, so their coordinates are NaN.
    """

    state: Any
    coordinates: NDArray[np.float64]
    size: tuple[int, ...]
    periodic: bool
    num_logical: int = 0

    def __init__(
        self,
        state: Any = None,
        coordinates: NDArray[np.float64] | None = None,
        size: tuple[int, ...] | None = None,
        periodic: bool | None = None,
        num_logical: int = 0,
        *,
        sparse: SparseState | None = None,
    ) -> None:
        """With `sparse` in place of `state`, `Model(**vars(model))` is a copy of any model."""
        given = sparse if state is None else state
        if is_sparse := isinstance(given, SparseState):
            num_logical = num_logical or count_settled_qubits(given)
        vars(self)["sparse" if is_sparse else "state"] = given
        fields = {"coordinates": detached(coordinates), "size": size, "periodic": periodic}
        vars(self).update(fields, num_logical=num_logical)
        if missing := [name for name, value in vars(self).items() if value is None]:
            raise TypeError(f"Model needs the argument {missing[0]}")

    def __setstate__(self, fields: dict[str, Any]) -> None:
        """A pickle may hold both forms of the state. The one that was given comes first."""
        _, *built = (name for name in fields if name in ("state", "sparse"))
        vars(self).update({name: value for name, value in fields.items() if name not in built})

    @property
    def _given(self) -> Any:
        return vars(self).get("sparse", vars(self).get("state"))

    if not TYPE_CHECKING:

        @property
        def state(self) -> Any:
            """The dense state, which gates, `stack` and `save` need."""
            if not isinstance(self._given, SparseState) or _is_replace(sys._getframe(1)):
                return self._given
            as_count(
                self._given.num_qubits,
                "the number of qubits in a model's dense state",
                maximum=limits.MODEL_QUBITS,
                advice="measure its .sparse, or take a smaller lattice",
            )
            return self._other_form(to_dense)

    @property
    def sparse(self) -> SparseState:
        """The state by its sparse generators, which every measure takes.

        >>> toric = js.models.toric_code(300)
        >>> int(js.entropy(toric.sparse, toric.box(0, 100)))
        398
        """
        return self._given if isinstance(self._given, SparseState) else self._other_form(from_dense)

    def _other_form(self, build: Callable[[Any], Any]) -> Any:
        if self not in _other_forms:
            # It outlives any trace in which it is first asked for.
            with eager_if_known():
                _other_forms[self] = build(self._given)
        return _other_forms[self]

    def box(self, start: ArrayLike, stop: ArrayLike) -> NDArray[np.bool_]:
        """The mask, (V,), of qubits with start ≤ coordinates < stop. It wraps round a torus.

        Each corner is a point, or one number for all axes.

        >>> js.models.cluster(5, periodic=True).box(3, 6).tolist()
        [True, False, False, True, True]
        """
        low, high = self._as_point(start, "start"), self._as_point(stop, "stop")
        if (high < low).any():
            raise InputError(f"stop, {high.tolist()}, lies before start, {low.tolist()}")
        offsets = self.coordinates - low
        if self.periodic:
            offsets %= self.size
        return np.logical_and.reduce((offsets >= 0) & (offsets < high - low), axis=-1)

    def boxes(self, counts: ShapeLike) -> Partition:
        """A party for each box of a grid with `counts` boxes along each axis, in row-major order.

        Any reference qubits are one more party, the last.

        >>> js.models.cluster((2, 3)).boxes((2, 1))
        Partition([[0, 1, 2], [3, 4, 5]])
        """
        grid = as_size(counts, "counts", len(self.size))
        is_placed, count = on_lattice(self), int(np.prod(grid))
        cells = (self.coordinates[is_placed] * grid // self.size).astype(int)
        labels = np.full(len(is_placed), count)
        labels[is_placed] = np.ravel_multi_index(tuple(cells.T), grid)
        return Partition.from_labels(labels, count + (not is_placed.all()))

    def kitaev_preskill(
        self, radius: float | None = None, center: ArrayLike | None = None
    ) -> Partition:
        """Four parties: the upper left, upper right and lower half of a square, and the outside.

        The square lies in the first two axes, and runs through all of any third. It reaches
        `radius` from `center`: by default a third of the shorter side, from the middle site.
        A qubit on a border joins the earlier party, so with whole numbers three parties always
        meet at a site, never in a face. Multi-entropies from n = 4 depend on that.
        Any reference qubits belong to the outside.

        >>> toric = js.models.toric_code(6)
        >>> a, b, c = (toric.kitaev_preskill().labels == party for party in range(3))
        >>> int(js.tripartite_information(toric.state, a, b, c))
        -1
        """
        if len(self.size) < 2:
            raise InputError("Kitaev-Preskill regions need a lattice of two or more dimensions")
        plane = np.array(self.size[:2])
        middle = self._as_point(plane // 2 if center is None else center, "center", 2)
        (reach,) = self._as_point(plane.min() // 3 if radius is None else radius, "radius", 1)
        if not 0 < reach <= plane.min() / 2 - 1:
            raise InputError(
                f"a radius of {reach:g} leaves no inside or no outside on a side of {plane.min()}; "
                "it must be above 0, and at least 1 below half the side"
            )
        offsets = self.coordinates[:, :2] - middle
        if self.periodic:
            offsets = (offsets + plane / 2) % plane - plane / 2
        x, y = offsets.T
        is_outside = (abs(offsets).max(-1) > reach) | ~on_lattice(self)
        labels = np.select([is_outside, y < 0, x > 0], [3, 2, 1], default=0)
        return Partition.from_labels(labels, 4)

    def _as_point(self, point: Any, name: str, axes: int | None = None) -> NDArray[np.float64]:
        values, axes = as_array(point, name), axes or len(self.size)
        if is_traced(values) or values.shape not in [(), (axes,)] or not np.isfinite(values).all():
            raise InputError(f"{name} must be one finite number or {axes}, got {point!r}")
        return np.broadcast_to(values, axes).astype(float)

    def __repr__(self) -> str:
        return (
            f"Model(num_qubits={len(self.coordinates)}, size={self.size}, "
            f"periodic={self.periodic}, num_logical={self.num_logical})"
        )


def state_at_hand(model: Model) -> Any:
    """Its sparse state or its dense one, whichever needs no building."""
    return model._given


def on_lattice(model: Model) -> NDArray[np.bool_]:
    """The mask of all qubits but the references."""
    return ~np.logical_or.reduce(np.isnan(model.coordinates), axis=-1)


def with_references(coordinates: NDArray[np.float64], total: int) -> NDArray[np.float64]:
    """The coordinates of so many qubits, of which the last ones are references."""
    return np.pad(coordinates, [(0, total - len(coordinates)), (0, 0)], constant_values=np.nan)


def choose_logical(logical: str, purify: bool, sites: str) -> str | None:
    """The argument `logical` for `from_css`. A model's default gives way to `purify`."""
    check_logical(logical)
    chosen = None if purify and logical == "zero" else logical
    check_code_options(True, chosen, purify, sites)
    return chosen


def as_size(size: Any, name: str, axes: int | None, minimum: int = 1) -> tuple[int, ...]:
    """One length for each axis. One number serves for all; `axes=None` allows any count."""
    lengths = list(size) if np.iterable(size) else [size] * (axes or 1)
    if not lengths or len(lengths) != (axes or len(lengths)):
        raise InputError(
            f"{name} must be one integer, or one for each of {axes or 'its'} axes, got {size!r}"
        )
    return tuple(as_count(length, name, minimum) for length in lengths)
