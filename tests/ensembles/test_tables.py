"""Crossings and collapses of means from elsewhere, which scale exactly by construction."""

import csv
import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import jaxstab as js
from jaxstab import plot
from jaxstab.ensembles import collapse, crossings
from jaxstab.ensembles.scaling import one_curve
from tests.ensembles import made_up

CRITICAL = 0.3


@pytest.fixture(autouse=True)
def _few_resamplings(monkeypatch):
    monkeypatch.setattr(one_curve, "RESAMPLINGS", 20)


def table(rng, nu=1.3, error=0.01, sizes=(16, 32, 64)):
    """Each size has its own values of p, nearer together for the larger."""
    rows = []
    for size in sizes:
        for scaled in np.linspace(-1, 1, 11) + rng.uniform(-0.1, 0.1):
            mean = -np.logaddexp(0, -3 * scaled) + error * rng.normal()
            p = CRITICAL + scaled / size ** (1 / nu)
            rows.append({"qubits": size, "p": p, "mean": mean, "standard_error": error})
    return rows


def test_crossings_on_different_grids_scatter_as_their_errors_say(rng):
    found = [crossing for _ in range(100) for crossing in crossings(table(rng, error=0.02))]
    scores = [(crossing.value - CRITICAL) / crossing.standard_error for crossing in found]
    assert len(scores) == 200
    assert abs(np.mean(scores)) < 0.3
    assert 0.5 < np.mean(np.abs(scores) < 1) < 0.8


@pytest.mark.parametrize("nu", [0.6, 1.3, 9])
def test_a_collapse_finds_the_truth(rng, nu):
    fit = collapse(table(rng, nu, 0.003))
    assert abs(fit.critical - CRITICAL) < 4 * fit.critical_error < 0.05
    assert abs(fit.nu - nu) < 4 * fit.nu_error < nu / 3


def test_two_sizes_of_a_steep_curve_are_not_biased():
    grid = np.linspace(0.12, 0.2, 9)
    rows = [
        {"qubits": size, "p": p, "mean": mean, "standard_error": 0.005 * np.sqrt(-mean)}
        for size in (16, 32, 64)
        for p, mean in zip(
            grid, -0.6 * np.logaddexp(0, -4.5 * (grid - 0.16) * size**0.8), strict=True
        )
    ]
    larger = collapse(rows).without_smallest
    assert (larger.critical, larger.points) == (pytest.approx(0.16, abs=1e-4), 18)


def test_every_form_of_table(rng):
    rows = table(rng)
    frame = pd.DataFrame(rows).sample(frac=1, random_state=0)
    as_text = csv.DictReader(io.StringIO(frame.to_csv(index=False) + "16,0.9,,\n"))
    for form in (frame, frame.to_dict("list"), frame.to_records(), as_text):
        assert crossings(form) == crossings(rows)
    assert crossings(frame.rename(columns={"p": "angle"}), parameter="angle") == crossings(rows)
    for draw in (plot.crossings, plot.collapse):
        assert len(draw(frame, axes=Figure().subplots()).containers) == 3


def test_the_rows_of_a_run_cross_where_it_does(rng):
    results = made_up.scaling(rng, 0.16, 1.3)
    others = [row | {"measure": "other", "mean": 0} for row in results.rows()]
    assert crossings(results.rows() + others, "m") == crossings(results) != []
    with pytest.raises(js.InputError, match="several measures"):
        crossings(results.rows() + others)


def two_curves(gaps, error=1.0, shift=0):
    rows = [{"qubits": 8, "p": k, "mean": gap} for k, gap in enumerate(gaps)]
    rows += [{"qubits": 16, "p": k + shift, "mean": 0} for k in range(len(gaps))]
    return [row | {"standard_error": error} for row in rows]


def test_curves_that_merge_again_still_cross():
    (found,) = crossings(two_curves([20, 8, -8, -4] + [-0.01] * 60))
    assert found.value == 1.5


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        (two_curves([9, 5, -1, -1]), "between p = 1 and 2, but .* only 1.0 standard errors"),
        (two_curves([9, 5, 4]), "keep one order from p = 0 to 2"),
        (two_curves([9, -9], shift=5), "share no range of p"),
        (
            two_curves([9, -9], error=None),
            "share no range of p in which both have means and errors",
        ),
        (two_curves([0, 0]), "coincide"),
    ],
)
def test_no_crossing_says_why(rows, cause):
    with pytest.warns(js.InputWarning, match=f"the curves of 8 and 16 qubits .*{cause}"):
        assert crossings(rows) == []


def test_no_collapse_says_why(rng):
    with pytest.raises(js.InputError, match=r"needs nu = 50 or beyond, but the fit takes only"):
        collapse(table(rng, nu=200, error=1e-6))
    with pytest.raises(
        js.InputError, match=r"no critical point: .* 32 and 64 qubits keep one order"
    ):
        collapse([row | {"mean": row["qubits"]} for row in table(rng)])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda rows: [], "got no rows"),
        (lambda rows: "means.csv", "or a table"),
        (lambda rows: [{"qubits": 8, "q": 1}], "row 0 has no column 'p', only"),
        (lambda rows: [*rows, rows[1] | {"mean": 3}], "rows 1 and 33 both have .* combine them"),
        (lambda rows: [r | {"depth": d} for r in rows for d in (1, 2)], "one value of depth"),
        (lambda rows: [*rows[:2], rows[2] | {"mean": "0,5"}], "mean in row 2 is '0,5'"),
        (lambda rows: [rows[0] | {"standard_error": -1}], "row 0 has a negative error"),
        (lambda rows: [rows[0] | {"qubits": 2.5}], "whole number of qubits"),
        (lambda rows: {"qubits": [8, 8], "p": [1]}, "one length"),
    ],
)
def test_bad_tables(rng, change, message):
    with pytest.raises(js.InputError, match=message):
        crossings(change(table(rng)))


def read(name):
    return pd.read_csv(Path(__file__).parent / "tables" / name)


def test_small_sizes_that_drift_do_not_shrink_the_window_to_nothing():
    """The table was made with p_c = 0.16 and nu = 1.3."""
    with pytest.warns(js.InputWarning, match="collapse poorly"):
        fit = collapse(read("small_sizes_drift.csv"))
    assert fit.points > 100
    assert (fit.critical, fit.nu) == pytest.approx((0.16, 1.3), rel=0.02)


def test_sizes_that_are_too_close_to_cross_still_collapse():
    close = read("close_sizes.csv")
    for rows in (close[close.qubits.isin([32, 48, 64])], close):
        fit = collapse(rows)
        assert abs(fit.critical - 0.16) < 3 * fit.critical_error < 0.015


@pytest.mark.parametrize("error", [0, 1e-17])
def test_errors_of_zero_prove_no_crossing(error):
    with pytest.warns(js.InputWarning, match="errors of zero"):
        assert crossings(read("zero_errors.csv").assign(standard_error=error)) == []


@pytest.mark.parametrize(
    "header", ["qubits, p, mean, standard_error", "\ufeffQubits,P,Mean,Standard Error"]
)
def test_a_table_that_was_typed_by_hand(rng, header):
    rows = table(rng)
    lines = [", ".join(map(str, row.values())) for row in rows]
    text = "\n".join([header, *lines[:5], ",,,", "", " , , , ", *lines[5:], ",,,"])
    expected = [crossing.value for crossing in crossings(rows)]
    for given in (csv.DictReader(io.StringIO(text)), pd.read_csv(io.StringIO(text))):
        assert [crossing.value for crossing in crossings(given)] == pytest.approx(expected)
