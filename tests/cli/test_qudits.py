import io
import json
import math

import numpy as np
import pytest
from scipy import io as scipy_io
from scipy import sparse, stats

import jaxstab as js
from jaxstab import qudits

SQUARE = np.array([[0, 1, 1, 0], [1, 0, 0, 1], [1, 0, 0, -1], [0, 1, -1, 0]])
CHECKS = np.hstack([np.eye(4, dtype=int), SQUARE])
MEASURE = "--parties 4 --measure multi-entropy:3 --format json"


def saved(save, matrix):
    save(file := io.BytesIO(), matrix)
    return file.getvalue()


def text(matrix, separator=" "):
    return "\n".join(separator.join(map(str, row)) for row in matrix)


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (text(SQUARE), ""),
        ("# a remark\r\n" + text(SQUARE % 5, ",").replace("\n", "\r\n"), ""),
        (str(SQUARE), ""),
        (saved(np.savetxt, SQUARE), ""),
        (text([[f"{entry:.0E}" for entry in row] for row in SQUARE], ","), ""),
        (saved(np.save, SQUARE), ""),
        (saved(sparse.save_npz, sparse.csr_array(SQUARE)), ""),
        (saved(scipy_io.mmwrite, sparse.coo_array(SQUARE)), ""),
        (saved(scipy_io.mmwrite, CHECKS), ""),
        (text(CHECKS), ""),
        (text([[*row[:4], "|", *row[4:]] for row in CHECKS]), ""),
        ("0 1 1\n0 2 1\n1 3 1\n3 2 -1\n2 3 4", ""),
        ("1 2 1\n1 3 1\n2 4 1\n3 4 -1", "--first-index 1"),
    ],
    ids=lambda value: ascii(value)[:24],
)
def test_a_weighted_graph_in_every_form(command, write, content, options):
    (row,) = json.loads(
        command(f"evaluate {write('f', content)} --dimension 5 {MEASURE} {options}").out
    )
    assert (row["multi-entropy:3"], row["multi-entropy:3.square"]) == (22, "5^-88")


def test_values_are_exact_where_they_are_rational(command, write):
    path = write("f", text([[0, 2, 0], [2, 0, 0], [0, 0, 0]]))
    line = f"evaluate {path} --input-format adjacency --measure entropy --dimension"
    assert command(f"{line} 8").out.split()[-1] == "2/3"
    assert float(command(f"{line} 6").out.split()[-1]) == pytest.approx(math.log(3, 6))


def test_a_code_with_logical_qudits(command, write):
    checks = write("h", "1 1 1")
    line = f"evaluate --css {checks} {checks} --dimension 3 --parties 2 --measure entropy"
    assert "pass --logical zero, --logical plus or --purify" in command(line, status=2).err
    assert command(f"{line} --logical plus").out.split()[-1] == "1"
    assert command(f"{line} --purify").out.split()[-1] == "2"
    assert (
        "--dimension does not apply to the ghz model"
        in command("evaluate --model ghz --dimension 3 --measure ghz", status=2).err
    )


def test_checks_and_the_toric_code(command, write):
    line = f"evaluate --css {write('hx', '1 1 1')} --dimension 7 --measure ghz --measure negativity"
    cells = command(
        f"{line} --measure genuine-multi-entropy:4 --cycles (123) (132) '()'"
    ).out.split()[-8:]
    assert cells == ["hx", "0", "1", "0", "-1/4", "-2", "0", "7^-4"]
    line = "evaluate --model toric-code:6 --dimension 12 --parties kitaev-preskill --measure i3"
    assert command(line).out.split()[-1] == "-1"


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (
            "0 1",
            "",
            "with --input-format check-matrix, and another of 2 with --input-format edges",
        ),
        ("1 2 1\n2 3 1", "", "--first-index 1"),
        ("0 1 1\n1 0 2", "", "line 2: this edge is listed before, with another weight"),
        ("0 1 1\n0 2 weight\n1 2 1", "", "line 2: 'weight' is no integer"),
        ("0 1 1.5", "", "'1.5' is no integer"),
        ("0 1 1.5e0", "", "whole numbers"),
        ("0 1 1\n0 2", "", "line 2: it has 2 entries, not 3"),
        ("013\n101\n310", "", "needs spaces or commas"),
        ("1 | 0 0 0", "", "a bar must divide"),
        ("1 1 | 0 0\n0 0 | 1 1", "", "lines 1, 2: generators 0 and 1 do not commute"),
        ("% Field: GF(9)\n0 1 1", "", "over GF(9), which is not Z_3"),
        ("# interleaved\n1 0 1 0\n0 1 0 2", "", "hint at interleaved"),
        ("1 1|0 0", "", "pass --purify to append reference qudits"),
        ("0 1 1", "--input-format stim", "and not stim"),
        ("0 1 1", "--method css", "--method does not apply"),
        ("0 1 1", "--measure fattal", "only for qubits"),
        ("0 1 1", "--num-qubits 1", "it has 2 qudits"),
    ],
)
def test_files_that_are_refused(command, write, content, options, message):
    line = f"evaluate {write('f', content)} --dimension 3 --parties 2 --measure entropy {options}"
    assert message in command(line, status=2).err


@pytest.mark.parametrize(
    "content",
    [text(SQUARE % 3), saved(np.save, SQUARE % 3), saved(scipy_io.mmwrite, SQUARE % 3)],
    ids=["text", "npy", "mtx"],
)
def test_a_file_over_another_field_points_here(command, write, content):
    line = f"evaluate {write('f', content)} --measure entropy"
    assert "use jaxstab.qudits, or --dimension" in command(line, status=2).err
    command(f"{line} --dimension 3")


def test_an_ensemble_of_qudits_is_saved_and_extended(command, write):
    line = "ensemble --qubits 2 --measure entropy@2 --measure renyi:3@2 --dimension 3,5 --out run"
    command(f"{line} --samples 1000")
    assert "in units of log d" in command(f"{line} --samples 4000").out
    results = js.ensembles.load("run")
    for d in (3, 5):
        found = results.distribution("entropy@2", dimension=d)
        assert stats.binomtest(found.counts[0], 4000, (d + 1) / (d**2 + 1)).pvalue > 1e-3
        assert results.distribution("renyi:3@2", dimension=d).counts == found.counts
        assert found.exact_mean == pytest.approx(1 - (d + 1) / (d**2 + 1))
        assert found.mean_z is None
    assert (
        "needs a prime d"
        in command("ensemble --qubits 3 --measure ghz --dimension 4", status=2).err
    )
    assert (
        "and not dimension"
        in command("ensemble --source css --qubits 3 --measure ghz --dimension 3", status=2).err
    )


def test_an_ensemble_takes_a_users_measures_of_qudits():
    measures = {
        "own": lambda state, _: qudits.entropy(state, [0]),
        "named": "entropy",
        "z": js.invariants.renyi(2),
    }
    results = js.ensembles.run(
        "uniform", measures, qubits=2, parties=2, parameters={"dimension": 3}, samples=64
    )
    own, named, z = (found.counts for found in results.distributions)
    assert own == named == {-value: count for value, count in z.items()}
