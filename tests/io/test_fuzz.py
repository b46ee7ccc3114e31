"""Any input gives a state, or one of our errors.

The constructors have tests of their own, and compile for every new shape. So here they are replaced
by a check that what reaches them is well formed.
"""

import contextlib
import warnings
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import jaxstab as js
from jaxstab.cli import inputs, values
from jaxstab.io import files, formats, labels, matrices
from jaxstab.io.source import Options, Source
from jaxstab.io.text.saved import format_of
from jaxstab.measures import named, observables
from jaxstab.qudits import QuditState
from tests.io import samples, test_css_files, test_saving

INPUTS = Path(__file__).parent / "inputs"
SEEDS = [
    ("f", text.encode())
    for texts in (samples.PAULI_TEXTS, samples.MATRIX_TEXTS, samples.GRAPH_TEXTS)
    for text in texts.values()
]
SEEDS += [("f", text.encode()) for text in (samples.STIM, samples.QASM, test_saving.VERSION_1)]
SEEDS += [(name, write(test_css_files.HX)) for name, write in test_css_files.WRITERS.items()]
# A MATLAB file takes a process for each reading.
SEEDS += [(p.name, p.read_bytes()) for p in sorted(INPUTS.iterdir()) if p.suffix != ".mat"]
SEEDS += [(p.name, p.read_bytes()) for p in sorted(INPUTS.with_name("qudit_inputs").iterdir())]
SEEDS += [("f", test_saving.QUDITS_VERSION_1)]
SEEDS = [(name, text.encode() if isinstance(text, str) else text) for name, text in SEEDS]
PIECES = [*'01 2\n\t,;|[](){}"-+.e#%*:=XYZI_\0\xe9\u0663\xb2', "---", "9" * 12, "9" * 5000, "nan"]
NOISE = st.lists(st.sampled_from(PIECES), max_size=3).map(lambda parts: "".join(parts).encode())


@st.composite
def damaged_files(draw):
    name, content = draw(st.sampled_from(SEEDS))
    for _ in range(draw(st.integers(1, 4))):
        start = draw(st.integers(0, len(content)))
        cut = draw(st.sampled_from([0, 1, 2, 9, len(content)]))
        content = content[:start] + draw(NOISE | st.binary(max_size=3)) + content[start + cut :]
    return Source(name, content)


@pytest.fixture(scope="module", autouse=True)
def _plain_constructors():
    state = js.StabilizerState.from_paulis(["Z"])

    def accept(*arrays, purify=False):
        if not isinstance(arrays[0], nx.Graph):
            assert all(array is None or array.dtype == bool for array in arrays)
            assert arrays[0].ndim >= 2
        return state

    qudit = QuditState.from_graph([[0]], 3)

    def accept_numbers(first, *_):
        if not isinstance(first, nx.Graph):
            assert first.dtype.kind in "biuf"
            assert first.ndim >= 2
        return qudit

    with pytest.MonkeyPatch.context() as patch:
        for name in ("from_check_matrix", "from_graph"):
            patch.setattr(js.StabilizerState, name, accept)
            patch.setattr(QuditState, name, accept_numbers)
        yield


@contextlib.contextmanager
def only_our_errors():
    with warnings.catch_warnings(), contextlib.suppress(js.InputError):
        warnings.simplefilter("ignore", js.InputWarning)
        yield


@settings(max_examples=900)
@given(
    source=damaged_files(),
    options=st.builds(
        Options,
        num_qubits=st.sampled_from([None, 4]),
        first_index=st.sampled_from([None, 0, 1]),
        dimension=st.sampled_from([None, None, 2, 3, 4, 11]),
    ),
)
def test_damaged_files(source, options):
    for format in (None, *formats.READERS):
        with only_our_errors():
            found = files.read(source, format, options)
            # Two formats say for themselves what they hold.
            if format == "gf4" or (options.dimension is None and format_of(source) != "qudits"):
                assert isinstance(found, js.MixedState if options.mixed else js.StabilizerState)
            else:
                assert isinstance(found, QuditState)
    with only_our_errors():
        assert matrices.read_table(source).entries.dtype == bool
    with only_our_errors():
        assert labels.read(source, 4).num_qubits == 4


@settings(max_examples=300)
@given(st.lists(st.sampled_from([*PIECES, "@", "rest", "(1", "3)", "A", "^", "I2(", *named.NAMES])))
def test_words_of_the_command(parts):
    text = "".join(parts[:5])
    for parse in (values.reals, values.integers, values.count_or_sizes):
        with contextlib.suppress(values.ArgumentTypeError):
            assert np.isfinite(np.array(parse(text), float)).all()
    for prefix in ("", "coxeter:", "multi-entropy:", "reflected-entropy:"):
        with only_our_errors():
            assert observables.parse(prefix + text, 3).describe(js.StabilizerState)
    with only_our_errors():
        assert inputs._from_ranges([text, "rest"], 4).num_parties == 2
    with only_our_errors():
        assert js.Invariant.from_cycles([f"({text})", text]).num_parties == 2
