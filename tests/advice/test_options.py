"""Whatever option a message names, following it works: in Python, and in the command."""

import ast
import re
import warnings
from pathlib import Path

import numpy as np
import pytest

import jaxstab as js
from tests.io.samples import BITS, alist, rows

INPUTS = Path(__file__).parents[1] / "io" / "inputs"
NAMES = "format|purify|num_qubits|first_index|dimension|alist|logical|before_readout"
OPTION = rf'(?:{NAMES})=(?:"[\w-]+"|\w+)'
# One piece of advice, which may need two options.
ADVICE = re.compile(rf"use load_css(?: with {OPTION})?|use load\b|{OPTION}(?: with {OPTION})?")

FILES = {
    "too few": "ZZI\nIZZ",
    "sparse from 1": "X1 X2\nZ1 Z2",
    "edges from 1": "1 2\n2 3",
    "one string or two": "XX ZZ\nXX ZZ",
    "two formats": "0 1",
    "signs": rows(" ", bits=np.c_[BITS, [1, 0, 0, 0]]),
    "interleaved": rows(" ", bits=BITS[:, [0, 4, 1, 5, 2, 6, 3, 7]]),
    "odd columns": "1 1 1\n1 0 1",
    "a count": "4 2\n0 1\n0 2",
    "neighbours": "0 2 3\n1 2",
    "many neighbours": "0 1 2 3\n1 2",
    "weight or neighbour": "0 2 1\n2 3",
    "over GF(4)": "1 1 1 1\n2 2 2 2",
    "readout": "H 0\nCX 0 1\nM 0 1",
    **{
        name: (INPUTS / name).read_bytes()
        for name in ("interleaved.mtx", "x_checks_only.txt", "both_checks.npz", "sections.txt")
    },
}
CODES = {
    "two orders": ("h.alist", alist(np.array([[1, 1, 0, 0], [1, 1, 0, 0]])), {"logical": "zero"}),
    "logical qubits": ("h.txt", "1 1 1 1", {}),
    "complex": ("h.mtx", (INPUTS / "binary_complex.mtx").read_bytes(), {}),
}


def complaint(read, *paths, **options):
    """The error or the warning, if any. A list of skipped lines asks for nothing."""
    with warnings.catch_warnings(action="error", category=js.InputWarning):
        warnings.filterwarnings("ignore", ".*are purified")
        try:
            read(*paths, **options)
        except (js.InputError, js.InputWarning) as found:
            return str(found)
    return ""


def options_in(advice):
    pairs = (option.split("=") for option in re.findall(OPTION, advice))
    return {name: ast.literal_eval(value) for name, value in pairs}


@pytest.mark.parametrize("name", FILES)
def test_load(write, name):
    path = write("f", FILES[name])
    pieces = ADVICE.findall(complaint(js.load, path))
    assert pieces
    for advice in pieces:
        read = js.load_css if "load_css" in advice or "logical" in advice else js.load
        assert complaint(read, path, **options_in(advice)) == "", advice


@pytest.mark.parametrize("name", CODES)
def test_load_css(write, name):
    *file, given = CODES[name]
    path = write(*file)
    pieces = ADVICE.findall(complaint(js.load_css, path, path, **given))
    assert pieces
    for advice in pieces:
        arguments = (js.load, path) if advice == "use load" else (js.load_css, path, path)
        assert complaint(*arguments, **given | options_in(advice)) == "", advice


@pytest.mark.parametrize("name", [name for name in FILES if name != "readout"])
def test_the_command(write, command, name):
    line = f"evaluate --parties 1 --measure entropy {{}} {write('f', FILES[name])}"
    error = command(line.format(""), status=2).err
    flag = r"--(?:purify|[a-z-]+ [\w-]+)"
    pieces = re.findall(rf"--css(?: with {flag})?|{flag}(?: with {flag})?", error)
    assert pieces
    for advice in pieces:
        flags = advice.replace("--css", "").replace("with", "")
        command(line.format(flags + " --css" * ("--css" in advice or "--logical" in advice)))


@pytest.mark.parametrize(
    ("before", "words", "after", "options"),
    [
        ("XX\nZZ\nYY\nZX", "put a line of ---", "XX\nZZ\n---\nYY\nZX", {}),
        ("XX\nZZ is the second", "put # before any remark", "XX\nZZ # is the second", {}),
        ("4 2\n0 1\n0 2", "move the line down", "0 1\n4 2\n0 2", {}),
        (
            "3 2\n1 2\n1 3",
            "delete the line and pass num_qubits=3 with first_index=1",
            "1 2\n1 3",
            {"num_qubits": 3, "first_index": 1},
        ),
        ("ZI\nIX\nXX\nZZ", "keep only the stabilizers", "XX\nZZ", {}),
        (
            "ZI\nIX\n---\nXX\nZZ",
            "put the lines",
            "destabilizers\nZI\nIX\n---\nstabilizers\nXX\nZZ",
            {},
        ),
    ],
)
def test_advice_to_edit_the_file(write, before, words, after, options):
    assert words in complaint(js.load, write("f", before))
    assert complaint(js.load, write("f", after), **options) == ""


def test_every_option_that_a_reader_names_is_tried_here(write):
    sources = "".join(path.read_text("utf-8") for path in Path(js.io.__path__[0]).rglob("*.py"))
    said = [complaint(js.load, write("f", content)) for content in FILES.values()]
    said += [
        complaint(js.load_css, *[write(*file)] * 2, **given) for *file, given in CODES.values()
    ]
    said.append(complaint(js.load, write("f", "# over GF(5)\n0 1 2"), dimension=3))
    assert complaint(js.load, "f", **options_in(said[-1])) == ""
    named = set(re.findall(r"""\boption\(["'](\w+)["'], """, sources))
    assert named
    assert named <= set(re.findall(r"(\w+)=", " ".join(said)))
