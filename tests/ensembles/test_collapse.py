import io
import json
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import jaxstab as js
from jaxstab import plot
from jaxstab.ensembles import collapse
from jaxstab.ensembles.saving import storage
from jaxstab.ensembles.scaling import one_curve
from tests.ensembles import made_up

CRITICAL, NU = 0.163, 1.3


@pytest.mark.slow
@pytest.mark.parametrize(("source", "shared"), [("monitored", False), ("function", True)])
def test_the_errors_cover_the_truth_as_often_as_they_claim(rng, monkeypatch, source, shared):
    monkeypatch.setattr(one_curve, "RESAMPLINGS", 30)
    runs = [made_up.scaling(rng, CRITICAL, NU, shared=shared) for _ in range(80)]
    for results in runs:
        results.settings["source"] = source
    fits = [collapse(results, "m") for results in runs]
    scores = [((f.critical - CRITICAL) / f.critical_error, (f.nu - NU) / f.nu_error) for f in fits]
    for width, share in [(1, 0.683), (2, 0.954)]:
        for covered in (np.abs(scores) < width).sum(0):
            assert stats.binomtest(covered, len(fits), share).pvalue > 0.005
    assert shared or 0.8 < np.median([f.chi_squared for f in fits]) < 1.2


@pytest.mark.slow
@pytest.mark.parametrize(("source", "shared"), [("monitored", False), ("function", True)])
def test_the_errors_of_a_fitted_exponent_cover_the_truth_too(rng, monkeypatch, source, shared):
    monkeypatch.setattr(one_curve, "RESAMPLINGS", 30)
    runs = [made_up.scaling(rng, CRITICAL, NU, shared=shared, exponent=0.5) for _ in range(80)]
    for results in runs:
        results.settings["source"] = source
    fits = [collapse(results, "m", exponent="fit") for results in runs]
    found = np.array([(f.critical, f.nu, f.exponent) for f in fits])
    errors = [(f.critical_error, f.nu_error, f.exponent_error) for f in fits]
    for width, share in [(1, 0.683), (2, 0.954)]:
        for covered in (abs(found - [CRITICAL, NU, 0.5]) < width * np.array(errors)).sum(0):
            assert stats.binomtest(covered, len(fits), share).pvalue > 0.005


@pytest.mark.parametrize("exponent", [Fraction(2, 3), -0.5])
def test_a_second_exponent_given_or_fitted(rng, monkeypatch, command, write, exponent):
    monkeypatch.setattr(one_curve, "RESAMPLINGS", 30)
    results = made_up.scaling(rng, CRITICAL, NU, samples=20_000, exponent=float(exponent))
    given, fitted = (collapse(results, exponent=own) for own in (exponent, "fit"))
    assert (given.exponent, given.exponent_error) == (float(exponent), 0)
    assert given.without_smallest.exponent == float(exponent)
    assert abs(fitted.exponent - exponent) < 4 * fitted.exponent_error < 0.15
    for fit in (given, fitted):
        assert abs(fit.critical - CRITICAL) < 4 * fit.critical_error < 0.01
        assert abs(fit.nu - NU) < 4 * fit.nu_error < 0.2

    axes = plot.collapse(results, axes=Figure().subplots(), exponent=exponent)
    axes.figure.savefig(io.BytesIO())
    means = [found.mean for found in results.distributions[-13:]]
    np.testing.assert_allclose(
        axes.containers[-1][0].get_ydata().astype(float) * 64.0**exponent, means
    )

    write("run.npz", storage.encode(results))
    *_, head, whole, _ = command(
        "report . --collapse m --exponent fit --plot m.png"
    ).out.splitlines()
    assert head.split()[8:10] == ["exponent", "error"]
    assert float(whole.split()[6]) == pytest.approx(fitted.exponent, abs=1e-2)
    printed = command(f"report . --collapse m --exponent={exponent} --format json").out
    assert json.loads(printed)["collapses"][0]["exponent"] == float(exponent)


def test_exponents_that_cannot_be_used_or_found(rng, monkeypatch, command):
    monkeypatch.setattr(one_curve, "RESAMPLINGS", 30)
    results = made_up.scaling(rng, CRITICAL, NU)
    for exponent in ("free", float("nan"), 1e9, None):
        with pytest.raises(js.InputError, match='exponent must be "fit", or a number'):
            collapse(results, exponent=exponent)
    with pytest.raises(js.InputError, match="fitting an exponent takes 10 points"):
        collapse(keeping(results, lambda qubits, p: p in (0.1, 0.22)), exponent="fit")
    # A power of the size times a function of p has no critical point.
    with pytest.warns(js.InputWarning, match="leave nu undecided"):
        collapse(made_up.scaling(rng, CRITICAL, np.inf, exponent=0.5), exponent="fit")
    assert "which --collapse must name" in command("report . --exponent 1", status=2).err
    assert "a number like 2/3" in command("report . --collapse m --exponent 1/0", status=2).err


def test_dropping_the_smallest_size_shows_a_drift(rng):
    results = made_up.scaling(rng, CRITICAL, NU, (8, 32, 64, 128), drift=1.0)
    with pytest.warns(js.InputWarning, match="collapse poorly"):
        whole, again = collapse(results, "m"), collapse(results, "m")
    larger = whole.without_smallest
    assert (whole.qubits, larger.qubits) == ((8, 32, 64, 128), (32, 64, 128))
    assert abs(larger.critical - CRITICAL) < abs(whole.critical - CRITICAL)
    assert again == whole


@pytest.mark.slow
def test_a_tiny_nu_that_only_moves_the_sizes_apart_is_no_fit():
    # Eight qubits are too few to scale. Here 14 of the points fit ν = 0.24 by chance.
    sweep = {"qubits": [8, 16, 32], "parameters": {"p": np.linspace(0.1, 0.22, 13)}}
    results = js.ensembles.run("monitored", "i3@4", samples=500, seed=7, **sweep)
    with pytest.warns(js.InputWarning, match="collapse poorly"):
        assert collapse(results, "i3@4").nu == pytest.approx(1.26, abs=0.3)


def test_a_poor_fit_warns(rng):
    with pytest.warns(js.InputWarning, match="collapse poorly"):
        collapse(made_up.scaling(rng, CRITICAL, NU, (4, 16, 64), 200_000, drift=3.0), "m")


def test_the_unit_of_the_parameter_does_not_matter(rng):
    results = made_up.scaling(rng, CRITICAL, NU)
    before = collapse(results, "m")
    for found in results.distributions:
        found.point = {"qubits": found.point["qubits"], "angle": 500 - 1000 * found.point["p"]}
    after = collapse(made_up.results(results.distributions), "m", "angle")
    assert (after.critical, after.nu) == pytest.approx(
        (500 - 1000 * before.critical, before.nu), 1e-3
    )


def keeping(results, wanted):
    return made_up.results([found for found in results.distributions if wanted(**found.point)])


def test_runs_that_have_no_collapse(rng):
    results = made_up.scaling(rng, CRITICAL, NU)
    for part, message in [
        (keeping(results, lambda qubits, p: qubits > 16), "at least 3 sizes, but the run has 2"),
        (keeping(results, lambda qubits, p: p < 0.15), "do not clearly cross"),
        (keeping(results, lambda qubits, p: p in (0.1, 0.22)), "too few points near p = "),
    ]:
        with pytest.raises(js.InputError, match=message):
            collapse(part, "m")
    for k, found in enumerate(results.distributions):
        found.point["depth"] = k % 2
    with pytest.raises(js.InputError, match="one value of depth"):
        collapse(made_up.results(results.distributions), "m")


def test_the_plot_has_the_scaled_points(rng):
    results = made_up.scaling(rng, CRITICAL, NU)
    axes = plot.collapse(results, "m", axes=Figure().subplots())
    axes.figure.savefig(io.BytesIO())
    found = axes.containers[-1][0].get_xdata()
    np.testing.assert_allclose(
        found, (np.linspace(0.1, 0.22, 13) - CRITICAL) * 64 ** (1 / NU), atol=0.1
    )
    assert axes.get_xlabel() == r"$(p - p_c)\,V^{1/\nu}$"


def test_a_report_fits_i3_unasked_and_other_measures_when_asked(rng, command, write):
    results = made_up.scaling(rng, CRITICAL, NU)
    expected = collapse(results, "m")
    write("run.npz", storage.encode(results))
    (found,) = json.loads(command("report . --format json").out)["collapses"]
    assert (found["nu"], found["without_smallest"]["qubits"]) == (expected.nu, [32, 64])

    for distribution in results.distributions:
        distribution._family = None
    write("run.npz", storage.encode(results))
    assert "collapse" not in command("report .").out
    *_, head, whole, larger = command("report . --collapse m --plot m.svg").out.splitlines()
    assert head.split()[4:8] == ["p_c", "error", "nu", "error"]
    assert (whole.split()[0], larger.split()[0]) == ("16,32,64", "32,64")
    assert float(whole.split()[2]) == pytest.approx(expected.critical, abs=1e-4)
    assert "no measure 'i3'" in command("report . --collapse i3", status=2).err
    assert "CSV has no place" in command("report . --collapse m --format csv", status=2).err


def test_a_released_run_still_knows_which_measure_is_i3():
    folder = Path(__file__).parents[1] / "released" / "8d88c29" / "extended"
    families = {found.measure: found._family for found in storage.load(folder).distributions}
    assert [measure for measure, family in families.items() if family == "i3"] == ["i3"]
