"""Advice on crossings and collapses, for curves that scale exactly by construction."""

import numpy as np
import pandas as pd
import pytest

import jaxstab as js
from jaxstab.ensembles import collapse, crossings
from jaxstab.ensembles.scaling import one_curve
from tests.advice.refusing import refuses

CRITICAL, NU = 0.3, 1.3
WIDE = np.linspace(0.2, 0.4, 21) + 0.001


@pytest.fixture(autouse=True)
def _few_resamplings(monkeypatch):
    monkeypatch.setattr(one_curve, "RESAMPLINGS", 10)


def table(values=WIDE, error=0.001, sizes=(16, 32, 64), nu=NU):
    """Each size may have its own values. A smaller error stands for more samples."""
    values = values if isinstance(values, dict) else dict.fromkeys(sizes, values)
    rows = [
        (size, p, -np.logaddexp(0, (CRITICAL - p) * size ** (1 / nu)), error)
        for size in sizes
        for p in values[size]
    ]
    return pd.DataFrame(rows, columns=["qubits", "p", "mean", "standard_error"])


def check(rows, **options):
    fit = collapse(rows, **options)
    assert (fit.critical, fit.nu) == pytest.approx((CRITICAL, NU), rel=0.02)


def test_curves_that_do_not_cross():
    refuses(lambda: collapse(table(WIDE[:8])), "widen that range, if the measure is one")
    refuses(
        lambda: collapse(table(error=10)),
        "take more samples, values further from there, or sizes that differ more",
    )
    refuses(
        lambda: collapse(table(error=0)),
        "take more samples, or for exact values, give small errors",
    )
    refuses(lambda: collapse(table(nu=np.inf)), "use a measure that depends on the size")
    check(table())


def test_too_few_points():
    refuses(lambda: collapse(table([0.29, 0.31])), "add values there, or take more samples")
    check(table(np.linspace(0.25, 0.35, 10)))


def test_sizes_that_do_not_overlap_when_scaled():
    sizes, coarse = (16, 1024, 65_536), [0.1, 0.2, 0.29, 0.31, 0.4, 0.5]
    refuses(
        lambda: collapse(table(coarse, sizes=sizes, nu=0.5)),
        "add values near the crossing, above all for the larger sizes",
    )
    near = {size: CRITICAL + np.linspace(-1, 1, 10) / size**2 for size in sizes}
    assert collapse(table(near, 0.02, sizes, nu=0.5)).nu == pytest.approx(0.5, rel=0.02)


def test_a_critical_point_beyond_the_values():
    def drifting(values):
        rows = table(values)
        return rows.assign(mean=rows["mean"] + 0.02 * (rows.qubits == 16))

    refuses(lambda: collapse(drifting(WIDE[:11])), "widen their range")
    with pytest.warns(js.InputWarning, match="collapse poorly"):
        assert collapse(drifting(WIDE)).critical == pytest.approx(CRITICAL, rel=0.02)


def test_a_size_that_is_not_the_number_of_qubits():
    rows = table()
    refuses(
        lambda: collapse(rows.assign(qubits=rows.qubits + 1000)),
        "check that the measure scales, and that qubits is the size",
    )
    check(rows)


def test_noise_that_leaves_nu_undecided():
    def noisy(error):
        rows = table(WIDE[::3] + 0.013, error)
        return rows.assign(
            mean=rows["mean"] + np.random.default_rng(21).normal(0, error, len(rows))
        )

    refuses(lambda: collapse(noisy(0.1)), "take more samples, or sizes that differ more")
    assert collapse(noisy(0.003)).nu == pytest.approx(NU, rel=0.05)


def test_tables_that_hold_more_than_one_curve_for_each_size():
    rows = table()
    two = pd.concat([rows.assign(measure="a"), table(nu=2).assign(measure="b")])
    refuses(lambda: collapse(two), "name one of ['a', 'b']")
    check(two, measure="a")
    two = two.rename(columns={"measure": "depth"})
    refuses(lambda: collapse(two), "keep the rows with one value of depth")
    check(two[two.depth == "a"])
    refuses(lambda: collapse(pd.concat([rows, rows])), "combine them")
    check(pd.concat([rows, rows]).groupby(["qubits", "p"], as_index=False).mean())
    twice = rows.rename(columns={"mean": "Mean"}).assign(MEAN=0)
    refuses(lambda: collapse(twice), "rename all but one")
    check(twice.rename(columns={"MEAN": "other"}))


def test_a_measure_that_gives_an_array():
    def measure(state, _):
        return js.entropy(state, [[0], [1]])

    sweep = {"qubits": [2, 3], "parameters": {"p": [0.0, 1.0]}, "samples": 4}
    results = js.ensembles.run("graph", {"m": measure}, **sweep)
    refuses(lambda: crossings(results, "m"), "name one entry, as in 'm[0]'")
    with pytest.warns(js.InputWarning, match="coincide"):
        assert crossings(results, "m[0]") == []


def test_means_that_grow_with_the_size():
    rows = table()
    rows["mean"] = (rows["mean"] + 1 + 10 * abs(rows["mean"]).max()) * rows["qubits"]
    refuses(lambda: collapse(rows), 'If the means grow as a power of the size, pass exponent="fit"')
    assert collapse(rows, exponent="fit").exponent == pytest.approx(1, abs=0.01)
