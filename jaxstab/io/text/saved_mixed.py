"""Mixed states as `save` writes them: a header, and V Pauli strings for each state.

Identities stand in for the stabilizers that a state lacks, so a line that is lost always shows.
"""

import re

import numpy as np

from jaxstab.errors import option
from jaxstab.io.source import Options, Source
from jaxstab.io.text import paulis
from jaxstab.io.text.layouts import SEPARATOR, promised_lines
from jaxstab.states.mixed import MixedState, parts_of
from jaxstab.states.paulis import parse_paulis

VERSION = 1

_HEADER = re.compile(
    r"# jaxstab mixed states, version ([0-9]{1,9})"
    r"(?:: ([1-9][0-9]{0,8}) qubits, shape \(([0-9, ]{0,200})\))?"
)
fewest_bytes = paulis.fewest_bytes


def write(states: MixedState) -> str:
    size, (pure, logical) = states.num_qubits, parts_of(states)
    header = f"# jaxstab mixed states, version {VERSION}: {size} qubits, shape {states.shape}"
    strings = np.reshape(pure.to_paulis(), (-1, size))
    rows = np.where(np.reshape(logical, (-1, size)), "+" + "I" * size, strings).tolist()
    return "\n".join([header, f"\n{SEPARATOR}\n".join(map("\n".join, rows)), ""])


def has_header(source: Source) -> bool:
    return _HEADER.match(source.text) is not None


def read(source: Source, options: Options) -> MixedState:
    if (declared := paulis.read_header(source, _HEADER, VERSION)) is None:
        raise source.error("it lacks the header that save writes for mixed states", 1)
    if options.purify:
        raise source.error(
            f"it holds mixed states, whose purification is their .purify(); leave out "
            f"{option('purify')}"
        )
    size, shape = declared
    lines = promised_lines(source, shape, size, "strings")
    with source.blamed([line.number for line in lines]):
        if not lines:
            return MixedState.maximally_mixed(size, shape)
        x, z, signs = parse_paulis([line.text for line in lines])
    if x.shape[-1] != size:
        raise source.error(f"the header promises {size} qubits, but there are {x.shape[-1]}", 1)
    with source.blamed([line.number for line in lines]):
        x, z = (part.reshape(*shape, size, size) for part in (x, z))
        return MixedState.from_check_matrix(x, z, signs.reshape(*shape, size))
