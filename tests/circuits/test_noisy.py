"""Monitored circuits with a start, with noise, and on lattices."""

import csv
import re
from collections import Counter

import chex
import jax
import numpy as np
import pytest
from scipy import stats

import jaxstab as js
from jaxstab.circuits import monitored, monitored_history
from jaxstab.circuits.layers import as_geometry
from tests.kernel_choice import using_kernels
from tests.oracles import circuits, mixed

KEY = jax.random.key(0)
NOISES = {"dephasing": "Z", "erasure": "erase", "reset": "reset"}


def in_stim(rng, purified_start, num_qubits, layers, active, p, rates):
    simulator = circuits.simulator_of(purified_start, int(rng.integers(2**32)))
    for pairs in layers:
        for pair in pairs:
            simulator.do_tableau(circuits.all_gates(2)[rng.integers(11_520)], pair)
        simulator.measure_many(*np.flatnonzero(rng.random(active) < p).tolist())
        for name, rate in rates.items():
            for qubit in np.flatnonzero(rng.random(active) < rate).tolist():
                mixed.add_noise(simulator, NOISES[name], qubit)
    return mixed.stabilizers_on(simulator, num_qubits)


GHZ = ["-XXX", "ZZI", "-IZZ"]
ALL_NOISES = {"dephasing": 0.3, "erasure": 0.3, "reset": 0.3}


@pytest.mark.parametrize(
    ("purified_start", "size", "sites", "periodic", "layers", "p", "rates"),
    [
        # Of the qubits that stand by, one sign is fixed and others come from outcomes.
        (["-XXXI", "ZZII", "-IZZI", "-IIIY"], 4, 2, True, [[(0, 1)]], 0.8, {}),
        # No gate has reached the last qubit, which is measured as it was at the start.
        (["-ZII", "IXI", "-IIZ"], 3, 3, True, [[(0, 1)]], 0.7, {}),
        (GHZ, 3, 3, True, [[(0, 1)]], 0.5, ALL_NOISES),
        # A reset is remembered through a layer without gates, unless noise follows.
        (["ZI", "IZ"], 2, 2, False, [[(0, 1)], []], 0.4, ALL_NOISES),
        (GHZ, 2, 2, False, [[(0, 1)], [], [(0, 1)]], 0.3, {"dephasing": 0.2}),
        (["XIXI", "ZIZI", "IXIX", "IZIZ"], 2, 2, True, [[(0, 1)], [(1, 0)]], 0.3, {}),
        (
            ["ZIII", "IZII", "IIZI", "IIIZ"],
            4,
            (2, 2),
            False,
            mixed.lattice_layers((2, 2), 4, False),
            0.6,
            {"reset": 0.4},
        ),
    ],
)
def test_signed_states_are_distributed_as_stims(
    rng, purified_start, size, sites, periodic, layers, p, rates
):
    count, start = 3000, js.StabilizerState.from_paulis(purified_start)
    if size < start.num_qubits:
        start = js.trace_out(start, range(size, start.num_qubits))
    drawn = monitored(KEY, sites, len(layers), p, count, periodic=periodic, initial=start, **rates)
    assert isinstance(drawn, js.MixedState) == bool(rates or size < len(purified_start))
    ours = Counter()
    purified = drawn.purify() if isinstance(drawn, js.MixedState) else drawn
    for paulis, times in Counter(map(tuple, purified.to_paulis())).items():
        ours[mixed.stabilizers_on(circuits.simulator_of(paulis), size)] += times
    problem = purified_start, size, layers, np.prod(sites), p, rates
    stims = Counter(in_stim(rng, *problem) for _ in range(count))
    table = np.array([[counts[state] for state in ours | stims] for counts in (ours, stims)])
    is_common = table.sum(0) >= 10
    assert table[:, is_common].sum() > count
    pooled = np.c_[table[:, is_common], table[:, ~is_common].sum(1) + 1]
    assert stats.chi2_contingency(pooled).pvalue > 1e-3


@pytest.mark.parametrize(
    ("arguments", "region", "mean", "error"),
    [
        ({"p": 0.16, "initial": js.MixedState.maximally_mixed(16)}, 16, 1.59, 0.03),
        ({"p": 0.1, "erasure": 0.02}, 16, 7.90, 0.05),
        ({"p": 0.1, "dephasing": 0.05}, 16, 8.61, 0.05),
        ({"p": 0.1, "reset": 0.05}, 16, 5.90, 0.04),
        ({"p": 0.3, "num_qubits": (6, 6), "depth": 24}, 18, 1.96, 0.03),
    ],
)
def test_entropies_from_stim(arguments, region, mean, error):
    states = monitored(KEY, shape=3000, **{"num_qubits": 16, "depth": 32, **arguments})
    found = np.asarray(js.entropy(states, range(region)))
    assert abs(found.mean() - mean) < 3 * np.hypot(error, stats.sem(found))


@pytest.mark.parametrize(("sides", "periodic"), [((4, 6), True), ((4, 2, 6), False), ((6,), True)])
def test_each_layer_pairs_what_the_rule_says(sides, periodic):
    size = int(np.prod(sides))
    geometry = as_geometry(sides, periodic)
    for time, pairs in enumerate(mixed.lattice_layers(sides, 13, periodic)):
        leads, codes = geometry.pairs(np.full((1, 1), time, np.uint32))
        partners = np.arange(size) + geometry.offsets()[np.ravel(codes)]
        expected = np.arange(size)
        for first, second in pairs:
            expected[[first, second]] = second, first
        assert partners.tolist() == expected.tolist()
        assert np.flatnonzero(leads).tolist() == [first for first, _ in pairs]


def test_rates_and_starts_broadcast_and_all_kernels_agree():
    starts = js.stack([js.MixedState.maximally_mixed(35), js.models.cluster(35).state])
    rates = {"dephasing": 0.05, "erasure": np.array([[0], [0.05]]), "reset": 0.05}
    whole = monitored(KEY, (4, 8), 7, 0.2, initial=starts, **rates)
    assert whole.shape == (2, 2)
    for setting in ("portable", "emulated"):
        with using_kernels(setting):
            chex.assert_trees_all_equal(
                monitored(KEY, (4, 8), 7, 0.2, initial=starts, **rates), whole
            )
    alone = monitored(KEY, (4, 8), 7, 0.2, 2, initial=starts[1], dephasing=0.05, reset=0.05)
    assert alone[1] == whole[0, 1]


@pytest.mark.parametrize("transform", [lambda function: function, jax.jit], ids=["eager", "jit"])
def test_history_passes_through_the_final_states(transform):
    more = {"initial": js.models.cluster(7).state, "erasure": 0.1}

    def history(p):
        return monitored_history(KEY, 6, 6, p, lambda states: states, 4, every=3, **more)

    expected = js.stack(monitored(KEY, 6, depth, 0.2, 4, **more) for depth in (0, 3, 6))
    assert transform(history)(0.2) == expected
    assert expected[0, 0] == js.trace_out(more["initial"], [])


@pytest.mark.parametrize("more", [{}, {"erasure": 0.001, "reset": 0.01}], ids=["pure", "noisy"])
def test_a_long_ring_gives_the_same_bits_in_its_sparse_form(more):
    """Calls of eight layers are too short for that form."""
    p = np.array([0.03, 0.2])
    history = monitored_history(KEY, 2049, 128, p, lambda states: states, every=8, **more)
    chex.assert_trees_all_equal(monitored(KEY, 2049, 128, p, **more), history[-1])


def test_an_ensemble_draws_the_same_circuits(tmp_path):
    start = js.tensor_product(js.circuits.zeros(7), js.models.bell().state)
    parameters = {"p": 0.2, "depth": [1, 9], "initial": start, "reset": [0, 0.1]}
    settings = {"qubits": [(2, 4)], "parameters": parameters, "out": tmp_path}
    settings |= {"parties": js.Partition([[8], range(8)]), "measures": ["entropy", "ghz"]}
    js.ensembles.run("monitored", samples=20, **settings)
    results = js.ensembles.run("monitored", samples=50, **settings)
    for depth in (1, 9):
        states = monitored(KEY, (2, 4), depth, 0.2, 50, initial=start, reset=0.1)
        expected = Counter(js.entropy(states, [8]).tolist())
        assert results.distribution("entropy", depth=depth, reset=0.1).counts == expected
    parameters["initial"] = js.circuits.zeros(9)
    with pytest.raises(js.InputError, match="initial"):
        js.ensembles.run("monitored", samples=50, **settings)


@pytest.mark.parametrize("wrap", [False, True], ids=["traced", "host"])
def test_a_users_source_may_give_mixed_states(wrap):
    def source(_):
        return js.trace_out(js.models.ghz(4).state, [3])

    measures = {"i3": "i3", "ghz": "ghz@2", "kempe": js.invariants.kempe()}
    measures["own"] = lambda state, _: js.entropy(state, range(3))
    own = js.ensembles.host_source(source) if wrap else source
    results = js.ensembles.run(own, measures, parties=3, samples=4)
    assert [found.mean for found in results.distributions] == [1, 1, -2, 1]


def test_a_bare_tuple_of_equal_sides_warns_that_it_is_no_lattice():
    settings = {"parameters": {"p": 0.1, "depth": 1}, "samples": 1}
    with pytest.warns(js.InputWarning, match=re.escape("pass qubits=[(4, 4)]")):
        js.ensembles.run("monitored", "entropy", qubits=(4, 4), **settings)


def test_the_command(command, write):
    line = "ensemble --source monitored --p 0.16 --samples 40 --measure entropy@1 --format csv"

    def mean(options):
        (row,) = csv.DictReader(command(f"{line} {options}").out.splitlines())
        return float(row["mean"])

    states = monitored(KEY, (4, 4), 32, 0.16, 40, initial=js.MixedState.maximally_mixed(16))
    assert mean("--qubits 4x4 --initial mixed") == pytest.approx(
        np.mean(js.entropy(states, range(16)))
    )
    js.save("start.txt", js.MixedState.maximally_mixed(5))
    assert mean("--qubits 4 --initial start.txt --reset 1") == 1
    for options, message in [
        ("--qubits 4 --reset 0.1 --measure ghz", "environment of a mixed state counts as a party"),
        ("--qubits 3x4", "even sides"),
        ("--qubits 4x4,4x8", "same proportions"),
        ("--qubits 4 --erasure 2", "erasure must be a probability"),
        ("--qubits 6 --initial start.txt", "initial state has only 5"),
    ]:
        assert message in command(f"{line} {options}", status=2).err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"num_qubits": (4, 3)}, "even sides, so that each layer pairs up all qubits, got (4, 3)"),
        ({"num_qubits": ()}, "even sides"),
        ({"erasure": -0.1}, "erasure must be a probability, from 0 to 1, got -0.1"),
        ({"reset": [0.1, 0.2, 0.3], "shape": 2}, "reset (3,)"),
        ({"initial": js.circuits.zeros(3)}, "acts on 4 qubits, but the initial state has only 3"),
        ({"initial": "mixed"}, "initial must be of type StabilizerState or MixedState"),
        ({"num_qubits": 1, "reset": 0.5}, "needs at least 2 qubits"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(js.InputError, match=re.escape(message)):
        monitored(KEY, **{"num_qubits": 4, "depth": 2, "p": 0.1, **arguments})
