"""Advice on sources, measures, saved runs and pictures."""

import filelock
import jax
import networkx as nx
import numpy as np
import pytest
import stim
from matplotlib.figure import Figure

import jaxstab as js
from jaxstab import MixedState, circuits, plot
from jaxstab.ensembles import host_source, load, run
from jaxstab.ensembles.saving import storage
from tests.advice.refusing import BELL, GHZ, HALVES, THIRDS, refuses

EDGES = {"qubits": 2, "parameters": {"p": 1.0}, "samples": 4}


def counts(results, measure="entropy", **point):
    return results.distribution(measure, **point).counts


def bell(key):
    return BELL


def test_names_and_arguments():
    refuses(
        lambda: run("graphs", "entropy", **EDGES),
        "choose from uniform, graph",
        "or a function of a key",
    )
    refuses(lambda: run("graph", "entropies", **EDGES), "choose from ghz, entropy")
    refuses(
        lambda: run("graph", "entropy", qubits=2, p=1.0),
        "for the source, pass parameters={'p': 1.0}",
    )
    for results in (run("graph", "entropy", **EDGES), run(bell, "entropy", samples=4)):
        assert counts(results) == {1: 4}

    purity = js.invariants.renyi(2)
    refuses(lambda: run("graph", [purity], **EDGES), 'a measure needs a name: pass {"name": ')
    assert counts(run("graph", {"name": purity}, **EDGES), "name") == {-1: 4}
    refuses(
        lambda: run(lambda key: GHZ, "negativity", parties=1),
        "raise their number, or ask for negativity@2",
    )
    for measure, parties in [("negativity", 2), ("negativity@2", 1)]:
        assert counts(run(bell, measure, parties=parties, samples=4), measure) == {1: 4}


def test_one_thing_at_a_time():
    def draw(p):
        return js.ensembles.draw("graph", 0, qubits=2, parameters={"p": p})[0]

    refuses(lambda: draw([0.0, 1.0]), "a sample belongs to one point, so give one value of p")
    assert draw(1.0).to_paulis() == ["+XZ", "+ZX"]

    def start(initial):
        settings = {"p": 0.0, "depth": 0, "initial": initial}
        return counts(run("monitored", "entropy", qubits=2, parameters=settings, samples=4))

    refuses(lambda: start(["zeros", "mixed"]), "so run them apart")
    assert (start("zeros"), start("mixed")) == ({0: 4}, {1: 4})


def test_results(lower):
    sweep = EDGES | {"parameters": {"p": [0.0, 1.0]}}
    results = run("graph", "entropy", **sweep)
    refuses(lambda: counts(results), "give p too")
    refuses(lambda: list(results.distribution("entropy", p=0)), "see .counts", error=TypeError)
    assert counts(results, p=0) == {0: 4}
    refuses(results.table, "run it with keep_samples=True")
    assert (
        run("graph", "entropy", keep_samples=True, **sweep).table()["entropy"].tolist()
        == [0] * 4 + [1] * 4
    )
    refuses(
        lambda: run("graph", {"p": "entropy"}, keep_samples=True, **sweep),
        "give the measure or the parameter another name",
    )
    assert run("graph", {"s": "entropy"}, keep_samples=True, **sweep).table()["s"].sum() == 4

    lower(SWEEP_POINTS=1)
    refuses(lambda: run("graph", "entropy", **sweep), "split the sweep")
    assert counts(run("graph", "entropy", **EDGES)) == {1: 4}


def test_measures(lower):
    def both(state, _):
        return js.entropy(state, [[0], [1]])

    lower(MEASURE_ENTRIES=1)
    refuses(lambda: run(bell, {"m": both}), "sum over some, or keep fewer")
    assert counts(run(bell, {"m": lambda *on: both(*on).sum()}, samples=4), "m") == {2: 4}

    def z(state, _):
        return js.InvariantValue(0 * js.entropy(state, [0]), 0 * js.entropy(state, [0]))

    refuses(
        lambda: run(bell, {"m": lambda *on: 1 / z(*on).sign}),
        "return the InvariantValue, to have Z <= 0 counted",
    )
    assert run(bell, {"m": z}, samples=4).distribution("m").zero == 4


def test_randomness_that_tracing_would_freeze():
    rng = np.random.default_rng(0)

    def pair(coin):
        return circuits.apply(circuits.apply(circuits.zeros(2), "H", [0]), "CX", where=coin)

    def branching(key):
        return pair(bool(jax.random.bernoulli(key)))

    refuses(
        lambda: run(lambda key: pair(rng.random() < 0.5), "entropy"),
        "wrap a function of a NumPy generator in ensembles.host_source",
    )
    refuses(
        lambda: run(branching, "entropy"),
        "pass where= to circuits.apply and circuits.measure, or wrap",
    )
    for source in (
        host_source(lambda rng: pair(rng.random() < 0.5)),
        lambda key: pair(jax.random.bernoulli(key)),
    ):
        assert 30 < counts(run(source, "entropy", samples=100))[1] < 70

    def lopsided(key):
        return js.tensor_product(BELL, circuits.zeros(2))

    refuses(
        lambda: run(lopsided, {"m": lambda state, _: js.entropy(state, [rng.integers(4)])}),
        "draw in the source instead",
    )
    drawn = run(
        lopsided,
        "entropy",
        parties=js.Partition.from_sizes([1, 3]),
        random_parties=True,
        samples=100,
    )
    assert 30 < counts(drawn)[1] < 70


def test_sources_of_other_objects(tmp_path):
    refuses(
        lambda: run(lambda key: nx.path_graph(2), "entropy"),
        "for other libraries' objects, wrap the function",
    )
    assert counts(run(host_source(lambda rng: nx.path_graph(2)), "entropy", samples=4)) == {1: 4}

    def coins(seed):
        simulator = stim.TableauSimulator(seed=seed)
        simulator.do(
            stim.Circuit("H 0\nCX 0 1") + stim.Circuit("MX " + " ".join(map(str, range(2, 32))))
        )
        return simulator

    settings = {"parties": js.Partition.from_sizes([1, 31]), "samples": 4, "out": tmp_path}
    refuses(
        lambda: run(host_source(lambda rng: coins(None)), "entropy", **settings),
        "take all randomness from its first argument",
    )
    seeded = host_source(lambda rng: coins(int(rng.integers(2**63))))
    assert counts(run(seeded, "entropy", **settings)) == {1: 4}


def test_a_source_that_is_mixed_only_at_some_points():
    def source(key, noise):
        return circuits.noise(BELL, noise) if noise != "none" else BELL

    settings = {"parameters": {"noise": ["none", "reset"]}, "samples": 4}
    refuses(lambda: run(source, "entropy", **settings), "make all mixed with trace_out(state, [])")
    results = run(lambda key, noise: js.trace_out(source(key, noise), []), "entropy", **settings)
    assert [found.counts for found in results.distributions] == [{1: 4}, {0: 4}]


def test_a_folder_that_is_taken(tmp_path):
    run("graph", "entropy", out=tmp_path, **EDGES)
    refuses(lambda: run(bell, "entropy", out=tmp_path), "choose another folder")
    run(bell, "entropy", samples=4, out=tmp_path / "other")
    assert counts(load(tmp_path)) == counts(load(tmp_path / "other")) == {1: 4}


def test_a_second_writer_that_waits_for_the_first(tmp_path, monkeypatch):
    def overtaken(*arguments):
        monkeypatch.undo()
        monkeypatch.setattr(
            storage, "sole_writer", lambda _: filelock.FileLock(tmp_path / "elsewhere")
        )
        run("graph", "entropy", out=tmp_path, **EDGES)
        return storage.write(*arguments)

    monkeypatch.setattr(storage, "write", overtaken)
    refuses(
        lambda: run("graph", "entropy", out=tmp_path, **EDGES),
        "let that one finish, or choose another folder",
    )
    assert counts(run("graph", "entropy", out=tmp_path, **EDGES | {"samples": 6})) == {1: 6}


@pytest.mark.parametrize("falls_back_by_itself", [False, True])
def test_a_marker_that_a_kill_has_left(tmp_path, monkeypatch, falls_back_by_itself):
    def without_locks(path):
        if falls_back_by_itself:
            return filelock.SoftFileLock(path)
        raise NotImplementedError

    monkeypatch.setattr(filelock, "FileLock", without_locks)
    marker = tmp_path / ("run.lock" if falls_back_by_itself else "run.busy")
    marker.write_text("1\nanother-host\n")
    message = refuses(
        lambda: run("graph", "entropy", out=tmp_path, **EDGES),
        "if there is none, as after a kill on a file system without locks, delete ",
    )
    assert message.endswith(str(marker))
    marker.unlink()
    assert counts(run("graph", "entropy", out=tmp_path, **EDGES)) == {1: 4}


def axes():
    return Figure().subplots()


def test_plots_of_arrays():
    results = run(
        "graph", ["entropy-profile", "entropy"], **EDGES | {"parameters": {"p": [0.0, 1.0]}}
    )
    profile = results.distribution("entropy-profile", p=1)
    refuses(lambda: plot.distribution(profile, axes()), "index one entry, or use plot.profile")
    assert [bar.get_center()[0] for bar in plot.distribution(profile[1], axes()).patches] == [1]
    assert [0, 1, 0] in [
        list(line.get_ydata())
        for line in plot.profile(results, "entropy-profile", axes=axes()).lines
    ]
    refuses(
        lambda: plot.profile(results, "entropy", axes=axes()), "use plot.sweep or plot.distribution"
    )
    assert list(plot.sweep(results, "entropy", "p", axes()).lines[0].get_ydata()) == [0, 1]


def test_drawings():
    def dots(drawn):
        return sum(
            len(c.get_offsets()) for c in drawn.collections if type(c).__name__.startswith("Path")
        )

    refuses(lambda: plot.graph_state(GHZ[None], THIRDS, axes()), "index the batch")
    assert dots(plot.graph_state(GHZ[None][0], THIRDS, axes())) == 3
    mixed = MixedState.maximally_mixed(1)
    refuses(
        lambda: plot.graph_state(mixed, js.Partition([[0]]), axes()),
        "pass its .purify(), with a party",
    )
    assert dots(plot.graph_state(mixed.purify(), HALVES, axes())) == 2
    large, small = js.models.toric_code(200), js.models.toric_code(2)
    refuses(lambda: plot.lattice(large, large.boxes(2), axes()), "draw a smaller lattice")
    assert dots(plot.lattice(small, small.boxes(2), axes())) == 8


@pytest.mark.parametrize(
    "function",
    [
        lambda state, partition: len(js.decompose(state, partition)),
        lambda state, partition: 1 if js.entropy(state, [0]) else 0,
    ],
    ids=["decompose", "if"],
)
def test_a_measure_that_needs_values(function):
    def mean(measure):
        source = js.models.ghz(3).state
        return js.ensembles.run(lambda key: source, {"m": measure}, samples=2).distributions[0].mean

    refuses(lambda: mean(function), "on each sample, untraced, wrap it in ensembles.host_measure")
    assert mean(js.ensembles.host_measure(function)) == 1
    assert "host_measure" not in refuses(lambda: mean(lambda state, _: js.entropy(state, [7])))


def test_exact_means_past_their_limits():
    cube = js.invariants.multi_entropy(2, 4)
    refuses(
        lambda: js.ensembles.exact_mean([1] * 4, cube),
        "limited to qubits and to 7 replicas",
        "use the mean_z of an ensemble",
        error=js.LimitError,
    )
    found = js.ensembles.run("uniform", {"z": cube}, qubits=4, samples=100).distributions[0]
    assert -12 < found.mean_z.log2 < 0
    refuses(
        lambda: js.ensembles.exact_mean([1000] * 3, js.invariants.multi_entropy(64, 3)),
        "take smaller parties or fewer replicas",
        error=js.LimitError,
    )
    assert 0 < js.ensembles.exact_mean([4] * 3, js.invariants.multi_entropy(64, 3)) < 1
