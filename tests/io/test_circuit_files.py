import re

import pytest

import jaxstab as js
from tests.io import samples
from tests.oracles import states as oracle

HEAD = 'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[2];\ncreg c[2];\n'
BELL = "h q[0];\ncx q[0], q[1];\n"


def check(state, paulis):
    assert oracle.canonical(state.to_paulis()) == oracle.canonical(paulis)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    ("name", "text", "paulis"),
    [("c.stim", samples.STIM, samples.STIM_STATE), ("c.qasm", samples.QASM, samples.QASM_STATE)],
    ids=["stim", "qasm"],
)
def test_feedback_makes_every_trajectory_the_same(write, name, text, paulis, seed):
    check(js.load(write(name, text), seed=seed), paulis)
    check(
        js.load(write("unnamed", text.replace("\n", " \r\n").encode("utf-16")), seed=seed), paulis
    )


@pytest.mark.parametrize(
    "text",
    [
        "H 0\nCX 0 1\nM 0 1\nDETECTOR rec[-1] rec[-2]",
        "H 0\nCX 0 1\nMR 0\nTICK\nMRX 1",
        "REPEAT 2 {\nR 0 1\nH 0\nCX 0 1\nM 0 1\n}",
        "H 0\nCX 0 1\nH 1\nM 0\nH 1\nM !1",
        HEAD + BELL + "measure q -> c;",
        HEAD + BELL + "h q[1];\nmeasure q[0] -> c[0];\nbarrier q;\nh q[1];\nmeasure q[1] -> c[0];",
    ],
)
def test_a_final_readout_warns_and_can_be_left_out(write, text):
    path = write("circuit", text)
    with pytest.warns(js.InputWarning, match="product state.*before_readout=True") as notes:
        assert js.entropy(js.load(path), [0]) == 0
    assert notes[0].filename == __file__
    check(js.load(path, before_readout=True), ["XX", "ZZ"])
    trajectories = [js.load(path, before_readout=False, seed=k % 8).to_paulis() for k in range(16)]
    assert trajectories[:8] == trajectories[8:]


@pytest.mark.parametrize("text", ["H 0\nM 0\nH 0 1", HEAD + "h q;\nmeasure q[0] -> c[0];\nh q[0];"])
def test_the_seed_picks_the_outcomes(write, text):
    path = write("circuit", text)
    found = {oracle.canonical(js.load(path, seed=seed).to_paulis()) for seed in range(16)}
    assert found == {("+XI", "+IX"), ("-XI", "+IX")}


def test_a_syndrome_round_is_no_readout(write):
    path = write("code.stim", "RX 2\nCX 2 0 2 1\nMRX 2\nM 0 1")
    assert js.entropy(js.load(path, before_readout=True), [[0], [2]]).tolist() == [1, 0]


def test_noise_is_dropped_with_a_note(write):
    text = (
        "H 0\nZ_ERROR(1) 0\nHERALDED_ERASE(1) 1\nCX rec[-1] 1\nCX 0 1\nMPP(1) Z0*Z1\nCX rec[-1] 1"
    )
    with pytest.warns(js.InputWarning, match="noise is dropped: HERALDED_ERASE, MPP, Z_ERROR"):
        check(js.load(write("noisy.stim", text)), ["XX", "ZZ"])


def test_a_clifford_made_of_other_gates(write):
    text = HEAD + "gate root a { t a; t a; }\ngate idle a { }\nh q;\nroot q[0];\nidle q[1];"
    check(js.load(write("c.qasm", text)), ["YI", "IX"])


def test_a_files_own_gate_outranks_qiskits(write):
    check(js.load(write("c.qasm", HEAD + "gate sx a { x a; }\nsx q[1];")), ["ZI", "-IZ"])


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("c.qasm", HEAD + BELL + "// t q[0];\nt q[1];", "line 8: 't' is not a Clifford gate"),
        ("c.qasm", HEAD + "rz(pi) q[0];\nrz(pi/4) q[0];", "line 6: 'rz(0.785398)' is not"),
        (
            "c.qasm",
            HEAD + "gate g a { h a; tdg a; }\ng q[0];",
            "line 6: in the definition of 'g', 'tdg'",
        ),
        ("c.qasm", HEAD + "if (c == 3) t q[0];", "line 5: 't' is not"),
        ("c.qasm", HEAD + "opaque magic a;\nmagic q[0];", "'magic' is not"),
        ("c.qasm", HEAD + "gate g(x) a { rz(1/x) a; }\ng(0) q[0];", "line 6: cannot expand 'g'"),
        ("c.qasm", HEAD + "h q[2];", "c.qasm, line 5: index 2 is out-of-range"),
        ("c.qasm", HEAD + 'include "other.inc";', "line 5: unable to find 'other.inc'"),
        ("c.qasm", "OPENQASM 3.0;\nqubit q;", "OpenQASM 3 is not read"),
        ("c.stim", "H 0\nREPEAT 2 {\n  T 0\n}", "c.stim, line 3: Gate not found: 'T'"),
        ("c.stim", "H 0\nCX 0", "c.stim, line 2:"),
        ("c.stim", "REPEAT 2 {\nH 0", "Unterminated block"),
        ("c.stim", "CX rec[-1] 0", "Stim cannot run the circuit"),
        ("c.stim", "TICK", "the circuit has no qubits"),
    ],
)
def test_refusals(write, name, text, message):
    with pytest.raises(js.InputError, match=re.escape(message)):
        js.load(write(name, text))
