import io

import numpy as np
from matplotlib.figure import Figure

from jaxstab import plot
from tests.ensembles import made_up


def test_a_distribution_shows_shares_and_the_exact_values():
    found = made_up.distribution([0, 2, 2, 0], [1, 1, 1, 0])
    found.exact_probabilities = {0: 0.4, 2: 0.6}
    axes = plot.distribution(found, Figure().subplots())
    assert [(bar.get_center()[0], bar.get_height()) for bar in axes.patches] == [
        (0, 0.25),
        (2, 0.5),
    ]
    assert axes.lines[-1].get_xydata().tolist() == [[0, 0.4], [2, 0.6]]
    assert "1 with Z = 0" in axes.get_legend().get_title().get_text()


def test_a_sweep_has_a_curve_with_error_bars_for_each_size():
    found = [
        made_up.distribution([size * p, size * p + 2], point={"qubits": size, "p": p})
        for size in (4, 8)
        for p in (2, 1)
    ]
    _, large = plot.sweep(made_up.results(found), "m", "p", Figure().subplots()).containers
    line, _, (bars,) = large
    assert (large.get_label(), line.get_xydata().tolist()) == ("qubits = 8", [[1, 9], [2, 17]])
    np.testing.assert_allclose(bars.get_segments()[0], [[1, 8], [1, 10]])


def test_an_overview_closes_in_on_the_crossing(rng):
    whole, close = plot.overview(made_up.transition(rng, 0.165)).axes
    assert close.get_title().startswith("32 and 64 qubits: p = 0.16")
    low, high = close.get_xlim()
    assert whole.get_xlim()[0] < low < 0.165 < high < 0.2


def test_an_unfinished_run_can_be_drawn():
    found = [made_up.distribution(values, point={"p": len(values)}) for values in ([], [1])]
    for results in (made_up.results(found[:1]), made_up.results(found)):
        results.samples = 5
        figure = plot.overview(results)
        figure.savefig(io.BytesIO())
        assert figure.get_suptitle().endswith("unfinished")
