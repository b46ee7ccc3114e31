"""The toric code over Z_d."""

from __future__ import annotations

import dataclasses

import numpy as np

from jaxstab.base.types import ShapeLike
from jaxstab.models import named_states
from jaxstab.models.lattice import Model, as_size, choose_logical
from jaxstab.states.qudits.state import QuditState
from jaxstab.states.qudits.validation import check_qudit_states


def toric_code(size: ShapeLike, d: int, logical: str = "zero", purify: bool = False) -> Model:
    """The Z_d toric code on a torus of `size`, as a Model with the regions of `models.toric_code`.

    A star has X on the two edges that leave its site, and X† on the two that arrive. `logical`
    and `purify` settle its two logical qudits, as they do for qubits.

    >>> toric = js.qudits.toric_code(6, d=3)
    >>> float(js.qudits.entropy(toric.state, toric.box(0, 2)))
    6.0
    """
    lengths = as_size(size, "size", 2, minimum=2)
    sites = lengths[0] * lengths[1]
    check_qudit_states(2 * sites)
    own = np.eye(sites, dtype=np.int8).reshape(sites, *lengths)
    back_x, back_y = (own - np.roll(own, -1, axis) for axis in (1, 2))
    ahead_x, ahead_y = (own - np.roll(own, 1, axis) for axis in (1, 2))
    stars = np.stack([back_x, back_y], -1).reshape(sites, -1)
    faces = np.stack([ahead_y, -ahead_x], -1).reshape(sites, -1)
    chosen = choose_logical(logical, purify, "qudits")
    # The stars alone give the state "zero", and spare the check that they commute with the faces.
    state = QuditState.from_css(stars, d, None if chosen == "zero" else faces, chosen, purify)
    return dataclasses.replace(named_states.toric_code(lengths, purify=purify), state=state)
