"""The paper's commutation table: how a projector passes each gate that a projection leaves."""

import numpy as np
from numpy.typing import NDArray

EIGENSTATES = ("+X", "-X", "+Y", "-Y", "+Z", "-Z")
X_AXIS, Y_AXIS, Z_AXIS = range(3)

_ROOT_HALF = 0.5**0.5
_KETS = np.vstack([_ROOT_HALF * np.array([[1, 1], [1, -1], [1, 1j], [1, -1j]]), np.eye(2)])
_Y, _Z = np.array([[0, -1j], [1j, 0]]), np.diag([1, -1])

# 1, Z, and the principal roots (1 ± iP) / √2 of -iZ, iZ, iY and -iY. In each pair, the first
# belongs to the outcome +, and the second to the outcome -.
IDENTITY, PAULI_Z, ROOT_Z, ROOT_Y = 0, 1, 2, 4
GATES = np.stack(
    [np.eye(2), _Z, *(_ROOT_HALF * (np.eye(2) + 1j * pauli) for pauli in (-_Z, _Z, _Y, -_Y))]
)
GATES.flags.writeable = False


def _commute() -> tuple[NDArray[np.int32], NDArray[np.int32]]:
    elements = np.einsum("ei,gij,fj->gef", _KETS.conj(), GATES, _KETS)
    images = abs(elements).argmax(-1)
    turns = np.angle(np.take_along_axis(elements, images[..., None], -1)[..., 0]) / (np.pi / 4)
    return images.astype(np.int32), turns.round().astype(np.int32) % 8


# <e| U = e^(iπ PHASES[U, e] / 4) <IMAGES[U, e]|
IMAGES, PHASES = _commute()
