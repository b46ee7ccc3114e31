"""The two tables of pieces that `jaxstab evaluate` prints: --decompose and --extract."""

import argparse
import math
import os

import numpy as np

from jaxstab.base.files import save_file
from jaxstab.cli import inputs
from jaxstab.cli.output import Row
from jaxstab.errors import InputError
from jaxstab.pieces.decomposition import decompose
from jaxstab.pieces.extraction import extract
from jaxstab.states.mixed import MixedState
from jaxstab.states.qudits.state import QuditState


def count_pieces(given: inputs.Input, options: argparse.Namespace) -> list[Row]:
    """A row for each different piece of each state."""
    states = given.states
    partition = inputs.choose_parties(options, given, 4 - isinstance(states, MixedState))
    rows = []
    for number, index in enumerate(np.ndindex(states.shape)):
        place = {"source": given.name, "state": number}
        for piece, count in decompose(states[index] if index else states, partition).items():
            rows.append(place | {"count": count, "qubits": piece.num_qubits, "piece": piece.name})
    return rows


def extract_pieces(given: inputs.Input, options: argparse.Namespace) -> list[Row]:
    """Write the gates, and give a row for each piece with the qubits that it is on."""
    _check_extraction(given, options)
    state = given.states[(0,) * len(given.states.shape)] if given.states.shape else given.states
    found = extract(state, inputs.choose_parties(options, given, 4))
    save_file(options.extract, f"{found.gates.to_stim()}\n".encode())
    places = [(piece.name, qubits) for piece, qubits in found.pieces]
    places += [("core", found.core)] if found.core else []
    return [
        {"source": given.name, "qubits": len(qubits), "piece": name, "on": qubits}
        for name, qubits in places
    ]


def _check_extraction(given: inputs.Input, options: argparse.Namespace) -> None:
    if len(options.files) > 1 or math.prod(given.states.shape) != 1:
        raise InputError(
            "--extract writes the gates for one state, and there are several",
            advice="give each in a file and a command of its own, or count pieces with --decompose",
        )
    if isinstance(given.states, MixedState | QuditState):
        raise InputError(
            "--extract writes a Stim circuit, for a pure state of qubits",
            advice="use --decompose, which counts the pieces of any state",
        )
    sources = [*options.files, *(options.css or []), *filter(None, [options.labels])]
    existing = filter(os.path.exists, sources) if os.path.exists(options.extract) else []
    if any(os.path.samefile(source, options.extract) for source in existing):
        raise InputError(
            f"--extract would replace {options.extract}, which is read too",
            advice="name another file for the gates",
        )
