import csv
import json
import re

import numpy as np
import pytest
from scipy import sparse

import jaxstab as js
from tests.oracles.cases import NOT_POSITIVE

# GHZ on qubits 0, 1 and 3, with qubit 2 apart.
GHZ = "XXIX\n-ZZII\nIZIZ\n-IIYI\n"


def results(command, line):
    return json.loads(command(f"evaluate {line} --format json").out)


@pytest.mark.parametrize(
    ("parties", "labels", "count"),
    [
        ("--parties 1+1+2", "", 1),
        ("--parties 3", "", 0),
        ("--party 0,2 --party rest --party 3", "", 1),
        ("--party 0-1 --party 2-3 --party ''", "", 0),
        ("--labels labels", "1 2 2 3", 1),
        ("--labels labels", "party\nAlice\nBob\nAlice\nCarol\n", 1),
        ("--labels labels", "qubit;party\n3;A\n0;A\n1;B\n2;C\n", 0),
        ("--labels labels", "Party,Qubit,Note\nA,3.0,ok\nB,0.0,ok\nA,2.0,\nC,1.0,ok\n", 1),
        ("--labels labels", "0.0e+00\n1.0e+00\n0.0e+00\n2.0e+00\n", 1),
    ],
)
def test_ways_to_give_parties(command, write, parties, labels, count):
    write("labels", labels)
    found = results(command, f"{write('ghz.txt', GHZ)} {parties} --measure ghz")
    assert found == [{"source": "ghz.txt", "state": 0, "ghz": count}]


def test_ways_to_give_states(command, write):
    write("hx", "1 1 1 1\n")
    write("hz", "1 1 1 1\n")
    for states, entropy in [
        ("--paulis XXII -ZZII,IIXX -IIZZ", 0),
        ("--paulis ZIII,IIZI,IIIZ --purify", 1),
        ("--css hx", 1),
        ("--css hx hz --logical plus", 1),
        ("--model cluster:4 --periodic", 2),
        ("--model ghz:4", 1),
    ]:
        assert (
            results(command, f"{states} --party 0,1 --party rest --measure entropy")[0]["entropy"]
            == entropy
        )


def test_every_named_measure_of_ghz(command):
    expected = {
        "fattal": 1,
        "negativity": 0,
        "genuine-multi-entropy:4": -0.25,
        "multi-entropy:3": 4,
        "renyi:5@2": 1,
        # A connected invariant of n replicas has Z = 2^(1 - n) on a GHZ state.
        "kempe": -2,
        "partial-transpose:4": -3,
        "realignment:2": -3,
        "reflected-entropy:2,3": -5,
        "coxeter:H3": -59,
    }
    (found,) = results(command, "--model ghz " + " ".join(f"--measure {n}" for n in expected))
    assert {name: found[name] for name in expected} == expected
    assert (found["multi-entropy:3.sign"], found["multi-entropy:3.log2"]) == (1, -8)


@pytest.mark.parametrize("sign", [0, -1])
def test_cycles_keep_the_sign(command, write, sign):
    case = min((c for c in NOT_POSITIVE if c["sign"] == sign), key=lambda c: len(c["labels"]))
    cycles = " ".join(map(repr, js.Invariant(case["permutations"]).to_cycles()))
    write("labels", str(case["labels"]))
    line = f"--paulis {' '.join(case['paulis'])} --labels labels --cycles {cycles}"
    (found,) = results(command, f"{line} --method projection")
    assert list(found.values())[2:] == [None, sign, case["log2"] or 0]


@pytest.mark.parametrize(
    "name", ["=1+1", "@sum", "+1", "007", "1e5", "12-25", "TRUE", "1-Jan", "SEPT2", "$5", "5pm"]
)
def test_a_file_name_stays_text_in_a_spreadsheet(command, write, name):
    write(name, GHZ + "---\nXXII\nZZII\nIIXI\nIIIX\n")
    line = f"evaluate {name} {write('plain.txt', GHZ)} --parties 1+1+2 --measure kempe --format csv"
    rows = list(csv.reader(command(line).out.splitlines()))
    assert rows[1:] == [
        [source, state, "-2", "1", "-2"]
        for source, state in [(f"'{name}", "0"), (f"'{name}", "1"), ("plain.txt", "0")]
    ]


def test_a_large_code_stays_css_whatever_its_generators(command, write):
    """Each star is multiplied by a plaquette. The command takes this size by the sparse route."""
    x, z = (part.toarray() for part in js.models.toric_code(46).sparse.to_check_matrix())
    stars, plaquettes = np.flatnonzero(x.any(1)), np.flatnonzero(z.any(1))
    lines = "evaluate {} --parties 2 --measure renyi:2 --method css --format json"
    found = []
    for name in ("plain.npz", "mixed.npz"):
        sparse.save_npz(name := write(name, ""), sparse.csr_array(np.hstack([x, z])))
        found.append(json.loads(command(lines.format(name)).out)[0]["renyi:2"])
        z[stars] ^= z[plaquettes[: len(stars)]]
    # Half of the torus has two borders, each of which cuts 46 stars. One relation ties them all.
    assert found == [2 * 46 - 1] * 2


def test_notes_name_the_commands_own_flags(command, write):
    write("c.stim", "H 0\nCX 0 1\nM 0 1")
    line = "evaluate c.stim --parties 2 --measure entropy"
    out, err = command(line)
    assert re.fullmatch("jaxstab: note: .*, pass --before-readout\n", err)
    assert out.splitlines()[1].split() == ["c.stim", "0", "0"]
    out, err = command(f"{line} --before-readout")
    assert (out.split()[-1], err) == ("1", "")


def test_each_note_names_its_file(command, write):
    write("a.stim", "H 0\nCX 0 1\nX_ERROR(0.1) 0")
    write("b.stim", "H 0\nCX 0 1")
    write("c.stim", "H 0\nCX 0 1\nZ_ERROR(0.1) 0")
    assert command("evaluate a.stim b.stim c.stim --parties 2 --measure entropy").err == (
        "jaxstab: note: a.stim: noise is dropped: X_ERROR\n"
        "jaxstab: note: c.stim: noise is dropped: Z_ERROR\n"
    )


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("g", "pass --measure, --cycles or --decompose"),
        ("--measure ghz", "give the states in one way"),
        ("g --model bell --measure ghz", "give the states in one way"),
        ("g --logical zero --measure ghz", "--logical does not apply to FILE"),
        ("--model bell --periodic --measure ghz", "--periodic does not apply to the bell model"),
        ("--model toric-code --measure ghz", "toric-code:4x6"),
        ("--model potts:3 --measure ghz", "unknown model 'potts'"),
        ("--paulis ZZ --measure ghz", "pass --purify"),
        ("--paulis X1,Z2 --measure ghz", "pass --first-index 1 or --first-index 0"),
        ("g --party 0-1 --measure entropy", "qubit 2 of 4 is in no party; add --party rest"),
        ("g --party 0-1 --party 1-3 --measure entropy", "qubit 1 is listed twice"),
        ("g --party 1-4 --measure entropy", "there is no qubit 4"),
        ("g --party 0:2 --measure entropy", "such as 0-3,8"),
        ("g --party 0 --parties 2 --measure entropy", "not allowed with"),
        ("g --labels short --measure entropy", "it has 3 labels, but the state has 4 qubits"),
        ("g --parties kitaev-preskill --measure i3", "needs the coordinates"),
        ("g --measure kempe:3", "must have the form kempe"),
        ("g --measure coxeter:Q7", "Q7"),
        ("g --measure ghz --method dense", "no measure is one"),
        ("g --measure kempe --method fourier", "--method fourier needs"),
        ("noisy.stim short --measure ghz", "short"),
        ("g --cycles '(12' '()'", "must be cycles"),
        ("'\x1b[2J' --measure ghz", r"cannot read \x1b[2J"),
    ],
)
def test_bad_input_is_one_line(command, write, line, message):
    write("g", GHZ)
    write("short", "0 1 2")
    write("noisy.stim", "H 0 1 2\nX_ERROR(0.1) 0")
    out, err = command(f"evaluate {line}", status=2)
    assert (out, err.count("\n")) == ("", 1)
    assert message in err
