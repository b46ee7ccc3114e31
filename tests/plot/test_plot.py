import io

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

import jaxstab as js
from jaxstab import plot
from jaxstab.measures import named
from jaxstab.plot import style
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


def test_an_invariants_edges_join_each_ket_to_its_bra():
    permutations = [[1, 2, 0, 3], [1, 0, 3, 2], [0, 1, 2, 3]]
    *edges, kets, bras = plot.invariant(js.Invariant(permutations), Figure().subplots()).collections
    for row, lines in zip(permutations, edges, strict=True):
        found = sorted(curve[[0, -1]].round(9).tolist() for curve in lines.get_segments())
        ends = np.stack([kets.get_offsets(), bras.get_offsets()[row]], 1)
        assert found == sorted(ends.round(9).tolist())


def test_a_graph_state_shows_which_edges_cross_parties():
    state = js.StabilizerState.from_paulis(["XZII", "ZXZI", "IZXI", "IIIX"])
    axes = plot.graph_state(state, js.Partition([[0, 1], [], [2, 3]]), Figure().subplots())
    (inside,), (across,) = (lines.get_segments() for lines in axes.collections[:2])
    first, empty, last = (dots.get_offsets().tolist() for dots in axes.collections[2:])
    assert (inside.tolist(), across.tolist(), empty) == (first, [first[1], last[0]], [])


def test_a_lattice_shows_each_party_at_its_coordinates():
    grid = js.models.cluster((2, 2))
    axes = plot.lattice(grid, js.Partition([[0, 1, 2], [3]]), Figure().subplots())
    assert axes.collections[1].get_offsets().tolist() == [[1, 1]]
    with pytest.raises(js.InputError, match="index the batch"):
        plot.lattice(grid, js.Partition.from_labels([[0, 0, 1, 1]]))
    with pytest.raises(js.LimitError, match="replicas to draw is 348,364,800"):
        plot.invariant(js.invariants.coxeter("E8"))


@pytest.mark.parametrize("size", [(6,), (3, 4), (12, 2), (3, 3, 3), (2, 2, 6), (6, 6, 2)])
def test_a_lattices_legend_fits_the_figure_and_leaves_the_axes_clear(size):
    grid = js.models.cluster(size)
    axes = plot.lattice(grid, js.Partition.from_labels(np.arange(np.prod(size)) % 4))
    axes.figure.savefig(io.BytesIO())
    legend = axes.get_legend().get_window_extent()
    pyplot.close(axes.figure)
    assert all(axes.figure.bbox.contains(*corner) for corner in legend.corners())
    assert not legend.overlaps(axes.bbox)


def test_a_lattice_has_a_quiet_outside_and_borders_and_letters():
    grid = js.models.cluster((4, 4))
    labels = np.pad([[0, 0], [1, 1]], 1, constant_values=2).ravel()
    axes = plot.lattice(grid, js.Partition.from_labels(labels), Figure().subplots())
    assert [text.get_text() for text in axes.get_legend().get_texts()] == ["A", "B", "C, outside"]
    assert {t.get_text(): t.get_position() for t in axes.texts} == {"A": (1, 1.5), "B": (2, 1.5)}
    ends = np.array(axes.collections[-1].get_segments())
    # Round a square of side 2, and once across it.
    assert np.linalg.norm(ends[:, 0] - ends[:, 1], axis=-1).sum() == pytest.approx(10)
    halves = plot.lattice(grid, grid.boxes((2, 1)), Figure().subplots())
    assert [text.get_text() for text in halves.texts] == ["A", "B"]


def test_the_first_parties_differ_in_grey():
    greys = [np.dot(to_rgb(colour), [0.299, 0.587, 0.114]) for colour in style.party_colours(3)]
    assert np.diff(sorted(greys)).min() > 0.25


@pytest.mark.parametrize("name", [*named.NAMES, "coxeter:A1^5", "coxeter:I2(7)", "ghz@3"])
def test_every_named_measure_has_a_symbol(name):
    name = name.replace("M,N", "2,3").replace(":N", ":4").replace("GROUP", "H3")
    label = style.measure_label(name, mean=True)
    assert label.startswith(r"$\langle")
    figure = Figure()
    figure.text(0, 0, label)
    figure.savefig(io.BytesIO())


def test_a_users_own_name_stays_as_it_is():
    labels = [style.measure_label(name) for name in ("mine", "ghz:3", "renyi", "$5")]
    assert labels == ["mine", "ghz:3", "renyi", r"\$5"]


@pytest.mark.parametrize("name", [r"$\bad$", "$", "a^b^c", "renyi:2^", "_x", "%#"])
def test_any_name_of_a_measure_or_a_parameter_can_be_drawn(rng, name):
    results = made_up.scaling(rng, 0.16, 1.3, samples=300)
    results.settings["measures"] = {name: "made up"}
    results.settings["sweep"][name] = results.settings["sweep"].pop("p")
    for found in results.distributions:
        found.measure, found.point[name] = name, found.point.pop("p")
    figure = Figure()
    first, second, third = figure.subplots(3)
    plot.sweep(results, name, name, first)
    plot.crossings(results, name, name, second)
    plot.distribution(results.distributions[0], third)
    figure.canvas.draw_idle()
    figure.savefig(io.BytesIO(), format="svg")
    assert first.get_xlabel().replace(r"\$", "$").strip() == name.replace("_", " ").strip()
