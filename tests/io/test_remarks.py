"""Remarks, titles or a damaged row give the same state or an error, and never another state."""

import functools
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import jaxstab as js
from jaxstab.io import readings
from jaxstab.io.source import Options, Source
from tests.io.samples import BITS, GRAPH, PAULIS, UNSIGNED, barred, rows
from tests.oracles import states as oracle

# Each file's lines, and generators that its state must have. Those with fewer rows are purified.
FILES = [
    (PAULIS, PAULIS),
    (PAULIS[:3], PAULIS[:3]),
    ([" ".join(pauli[1:]) for pauli in PAULIS[:3]], UNSIGNED[:3]),
    (["-Z0 X2 Y3", "Y0 X1 Z3", "Z0 Z1"], PAULIS[:3]),
    *((rows(gap, bits=BITS[:3]).splitlines(), UNSIGNED[:3]) for gap in (" ", ",", "")),
    (barred().splitlines()[:3], UNSIGNED[:3]),
    (["0 1", "3", "2 0"], GRAPH),
    (["0,1", "3", "0,2"], GRAPH),
]
WORDS = (
    "the first check of a code state graph edge stabilizer matrix row see Table I X H v2 [[4,1,2]]"
)
PROSE = st.lists(st.sampled_from(WORDS.split()), min_size=2, max_size=9).map(" ".join)
REMARKS = st.sampled_from(
    [
        "{prose}\n{row}",
        "{row}\n{prose}",
        "{row}  # {prose}",
        "{row}  {prose}",
        "{row} ({prose})",
        "{prose}: {row}",
    ]
)
# No slip here turns a row into another valid row, which no reader could notice.
SLIPS = st.sampled_from(["w", "O", "l", "?", "\N{GREEK SMALL LETTER OMEGA}"])


@st.composite
def altered_files(draw):
    lines, paulis = draw(st.sampled_from(FILES))
    lines = list(lines)
    places = st.sampled_from([0, -1, 1])
    if draw(st.booleans()):
        line, slip = lines[place := draw(places)], draw(SLIPS)
        cut = draw(st.integers(0, len(line) - 1))
        one, many = line[:cut] + slip + line[cut + 1 :], re.sub("[1Z]", slip, line)
        lines[place] = draw(st.sampled_from([one, many]))
    for _ in range(draw(st.integers(0, 2))):
        place = draw(places)
        lines[place] = draw(REMARKS).format(row=lines[place], prose=draw(PROSE))
    return "\n".join(lines), paulis


@functools.cache
def is_right(found, paulis):
    size = 8 - len(paulis)
    return len(found) == size and oracle.stabilizes(
        found, *(p.ljust(size + 1, "I") for p in paulis)
    )


@pytest.mark.filterwarnings("ignore:.*are purified")
@settings(max_examples=1000)
@given(altered_files())
def test_never_another_state(file):
    text, paulis = file
    try:
        state = readings.read(Source("f", text.encode()), None, Options(purify=True))
    except js.InputError:
        return
    assert is_right(tuple(state.to_paulis()), tuple(paulis)), text
