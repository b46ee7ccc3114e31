"""Remarks, titles or a damaged row give the same state or an error, and never another state."""

import functools
import re
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import jaxstab as js
from jaxstab.io import files
from jaxstab.io.source import Options, Source
from jaxstab.qudits import QuditState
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
def altered_files(draw, files):
    lines, meaning = draw(st.sampled_from(files))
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
    return "\n".join(lines), meaning


@functools.cache
def is_right(found, paulis):
    size = 8 - len(paulis)
    return len(found) == size and oracle.stabilizes(
        found, *(p.ljust(size + 1, "I") for p in paulis)
    )


@pytest.mark.filterwarnings("ignore:.*are purified")
@settings(max_examples=1000)
@given(altered_files(FILES))
def test_never_another_state(file):
    text, paulis = file
    try:
        state = files.read(Source("f", text.encode()), None, Options(purify=True))
    except js.InputError:
        return
    assert is_right(tuple(state.to_paulis()), tuple(paulis)), text


def qudit_files(d):
    """Each file's lines, and its rows [X|Z]. Those with fewer rows are purified."""
    weights = np.array([[0, -1, 2, 0], [-1, 0, 0, 0], [2, 0, 0, 0], [0, 0, 0, 0]])
    graph = np.hstack([np.eye(4, dtype=int), weights])
    signed = np.array([[2, 1, 0, -1], [0, 1, 2, 2], [0, 0, -1, 2]]) @ graph
    signed[0] += graph[0] * (d % 2 - 1)
    reduced = signed % d
    barred = [" ".join(map(str, [*row[:4], "|", *row[4:]])) for row in reduced]
    return [
        *(
            (rows(gap, bits=reduced).splitlines(), reduced)
            for gap in [" ", ",", ""][: 2 + (d < 11)]
        ),
        (rows(" ", bits=signed).splitlines(), reduced),
        (barred, reduced),
        ([f"0 1 {d - 1}", "3", "2 0 2"], graph),
        (["0,1,-1", "3", "0,2,2"], graph),
    ]


@pytest.mark.filterwarnings("ignore:.*are purified")
@pytest.mark.parametrize("d", [3, 4, 7, 13])
@settings(max_examples=300)
@given(st.data())
def test_never_another_state_of_qudits(d, data):
    text, generators = data.draw(altered_files(qudit_files(d)))
    try:
        state = files.read(Source("f", text.encode()), None, Options(purify=True, dimension=d))
    except js.InputError:
        return
    assert isinstance(state, QuditState)
    assert state.num_qudits == 8 - len(generators), text
    x, z = (np.asarray(half)[:, :4] for half in state.to_check_matrix())
    assert not ((x @ generators[:, 4:].T - z @ generators[:, :4].T) % d).any(), text


@pytest.mark.parametrize(
    "row", ["2 w 0 w2 w2 ww 4 0  the end", "2 l 0 l2 l2 ll 4 0 (see the code)"]
)
def test_a_row_whose_long_entries_are_damaged_is_no_title(row):
    text = f"{row}\n0 1 2 2 3 0 0 0\n0 0 12 2 11 0 0 0"
    with pytest.raises(js.InputError, match=r"line 1: .* could be a row"):
        files.read(Source("f", text.encode()), None, Options(purify=True, dimension=13))


@pytest.mark.parametrize("d", [3, 4, 7, 13])
def test_the_files_of_qudits_are_read_under_a_title(d):
    for lines, generators in qudit_files(d):
        for title in ("", "The stabilizer matrix of a code\n"):
            source = Source("f", (title + "\n".join(lines)).encode())
            with warnings.catch_warnings(action="ignore", category=js.InputWarning):
                state = files.read(source, None, Options(purify=True, dimension=d))
            assert state == QuditState.from_check_matrix(*np.split(generators, 2, 1), d, True)


@pytest.mark.parametrize("format", [None, "paulis", "check-matrix", "edges"])
def test_a_table_of_nothing_but_remarks_is_refused(write, format):
    with pytest.raises(js.InputError):
        js.load(write("table.csv", "comment,\nnothing here,\n"), format)
