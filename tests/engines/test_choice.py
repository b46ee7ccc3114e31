"""The automatic method, and exponents too large for int32."""

import math

import jax
import numpy as np
import pytest

import jaxstab as js
from jaxstab import invariants
from jaxstab.engines.choice import forget_uses
from jaxstab.engines.piece_formulas import forget_formulas

E8 = invariants.coxeter("E8")
CYCLES = js.Invariant([np.roll(np.arange(300), shift) for shift in range(5)])


def ghz_states(copies, num_parties):
    state = js.StabilizerState.from_css(np.tile(np.eye(copies), num_parties))
    return state, js.Partition.from_sizes([copies] * num_parties)


@pytest.mark.parametrize(
    ("invariant", "method", "reason"),
    [
        (invariants.kempe(), "tripartite", "GHZ states and Bell pairs"),
        (invariants.multi_entropy(2, 4), "coxeter", "entropies of 7 cuts"),
        (invariants.multi_entropy(3, 4), "fourier", "13 forms, each of at most 12 vertices"),
        (CYCLES, "css", "2,400 rows, rather than the big graph of up to 4,500"),
        (js.Invariant([[0, 1], [1, 0]] * 2), "elimination", "big graph of up to 24 vertices"),
    ],
    ids=repr,
)
def test_the_choice_and_its_reason(invariant, method, reason):
    problem = *ghz_states(3, invariant.num_parties), invariant
    choice = js.choose_method(*problem)
    assert choice.method == method
    assert reason in choice.reason
    assert js.evaluate(*problem).log2 == 3 * (1 - invariant.num_replicas)


def test_css_is_chosen_only_for_states_known_to_be_so():
    (ghz, fifths), invariant = ghz_states(3, 5), CYCLES
    mixed = js.stack([ghz, js.models.cluster(15).state])
    assert js.choose_method(mixed, fifths, invariant).method == "elimination"
    methods = []
    jax.jit(lambda state: methods.append(js.choose_method(state, fifths, invariant).method))(ghz)
    assert methods == ["elimination"]


def test_a_new_invariant_is_not_analysed_for_a_small_state(rng, monkeypatch):
    for name in ("piece_formulas.find_formula", "choice.part_ranks"):
        monkeypatch.setattr(f"jaxstab.engines.{name}", None)
    for size, replicas in [(16, 32), (20, 27), (20, 64)]:
        problem = (
            js.random_states(jax.random.key(0), size),
            js.Partition.from_sizes([size // 4] * 4),
        )
        invariant = js.Invariant([rng.permutation(replicas) for _ in range(4)])
        assert js.choose_method(*problem, invariant).method == "elimination"


def test_a_long_batch_or_repeated_use_repays_the_analysis():
    states, quarters = (
        js.random_states(jax.random.key(0), 20, 500),
        js.Partition.from_sizes([5] * 4),
    )
    # Its graph is that of a multi-entropy at n = 4, which has no perfect tensors.
    invariant = js.Invariant(invariants.multi_entropy(4, 4).permutations[::-1])
    forget_formulas()
    assert js.choose_method(states[0], quarters, invariant).method == "elimination"
    first = js.evaluate(states[0], quarters, invariant)
    assert all(js.evaluate(states[0], quarters, invariant) == first for _ in range(5))
    assert js.choose_method(states[0], quarters, invariant).method == "pieces"

    forget_formulas()
    forget_uses()
    assert js.choose_method(states, quarters, invariant).method == "pieces"


def test_an_empty_batch_never_lists_a_huge_invariant(monkeypatch):
    monkeypatch.setenv("JAXSTAB_RUN_IN", "xla")
    ghz, singles = ghz_states(1, 8)
    assert js.evaluate(js.stack([ghz])[:0], singles, E8).shape == (0,)


@pytest.mark.parametrize(
    ("name", "order"),
    [("A1", 2), ("F4", 1152), ("H4", 14_400), ("B3xI2(9)", 48 * 18), ("E8", 696_729_600)],
)
def test_ghz_on_any_coxeter_group(name, order):
    invariant = invariants.coxeter(name)
    z = js.evaluate(*ghz_states(1, invariant.num_parties), invariant, "coxeter")
    assert (z.sign, z.log2) == (1, 1 - order // 2)


def test_seven_ghz_states_pass_int32():
    expected, problem = 7 * (1 - 348_364_800), (*ghz_states(7, 8), E8)
    assert expected < -(2**31)
    for method in ("auto", "css"):
        z = js.evaluate(*problem, method)
        assert (z.sign, int(z.log2), z.value) == (1, expected, 0)
    with pytest.raises(
        js.LimitError, match="traced call cannot hold exactly; enable jax_enable_x64"
    ):
        jax.jit(js.evaluate)(*problem)
    with jax.enable_x64(True):
        assert int(jax.jit(js.evaluate)(*problem).log2) == expected


def test_exponents_past_int64():
    n = 10**10
    problem = *ghz_states(3, 3), invariants.multi_entropy(n, 3)
    z = js.evaluate(js.stack([problem[0]] * 2), *problem[1:])
    assert (z.log2.tolist(), z.value.tolist()) == ([3 * (1 - n**2)] * 2, [0, 0])
    assert int(z[0].log2) == int(js.evaluate(*problem).log2) == 3 * (1 - n**2)
    with jax.enable_x64(True), pytest.raises(js.LimitError, match="call it outside jit"):
        jax.jit(js.evaluate)(*problem)


def test_a_group_of_high_rank():
    z = js.evaluate(*ghz_states(1, 14), invariants.coxeter("A14"))
    assert int(z.log2) == 1 - math.factorial(15) // 2


@pytest.mark.parametrize(
    ("invariant", "method", "message"),
    [
        (invariants.multi_entropy(3, 4), "tripartite", "needs at most 3 parties"),
        (invariants.multi_entropy(3, 4), "coxeter", "needs a Coxeter invariant"),
        (invariants.multi_entropy(15, 4), "projection", 'limit of 32,768 for method="projection"'),
        (invariants.multi_entropy(12, 4), "overlap", 'limit of 16,384 for method="overlap"'),
        (invariants.multi_entropy(30, 4), "css", 'limit of 131,072 for method="css"'),
    ],
)
def test_a_method_that_does_not_apply_says_what_it_needs(invariant, method, message):
    with pytest.raises(js.InputError, match=message):
        js.evaluate(*ghz_states(3, 4), invariant, method)


def test_the_advice_on_a_problem_that_is_too_large_works():
    state, parties = js.models.cluster(16).state, js.Partition.from_labels(np.arange(16) % 4)
    with pytest.raises(js.LimitError, match=r"nearest n that fits is 63$"):
        js.multi_entropy(state, parties, 64)
    assert js.multi_entropy(state, parties, 63) > 0
    with pytest.raises(js.LimitError, match='use method="pieces"'):
        js.evaluate(state, parties, js.invariants.multi_entropy(31, 4), "elimination")
    cyclic = js.Invariant([np.roll(np.arange(1025), k) for k in range(4)])
    with pytest.raises(js.LimitError, match='use method="pieces"'):
        js.evaluate(state, parties, cyclic, "overlap")
    five = js.Partition.from_labels(np.arange(16) % 5)
    with pytest.raises(js.LimitError, match='use method="fourier"'):
        js.evaluate(state, five, js.invariants.multi_entropy(11, 5), "elimination")
    cyclic = js.Invariant([np.roll(np.arange(1025), k) for k in range(5)])
    with pytest.raises(js.LimitError, match='use method="elimination"'):
        js.evaluate(state, five, cyclic, "overlap")
