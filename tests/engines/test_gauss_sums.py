import math

import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import jaxstab as js
from jaxstab import Invariant, Partition
from jaxstab.algebra.modular import Residues
from jaxstab.engines import gauss_sums
from jaxstab.engines.gauss_sums import gauss_sum
from jaxstab.engines.lists import Invariants
from jaxstab.qudits import QuditState, evaluate
from jaxstab.states.problem import prime_parts
from jaxstab.subgroups import entangled
from tests.kernel_choice import using_kernels
from tests.oracles import cases, contraction
from tests.oracles import qudits as oracle

SEEDS = st.integers(0, 2**32)


def problem(case):
    invariant = Invariant(case["permutations"])
    partition = Partition.from_labels(case["labels"], invariant.num_parties)
    return QuditState.from_graph(case["weights"], case["d"]), partition, invariant


def inverse_square(z):
    return math.prod(p**-e for p, e in zip(z.primes, z.exponents.tolist(), strict=True))


def check_case(z, case):
    expected = (True, 0, 1) if case["zero"] else (False, case["phase"], case["inverse_square"])
    assert (bool(z.zero), int(z.phase), inverse_square(z)) == expected


def random_problem(rng, size, parties, replicas, *batch):
    labels = rng.permuted(np.tile(np.arange(size) % parties, (*batch, 1)), axis=-1)
    invariant = Invariant([rng.permutation(replicas) for _ in range(parties)])
    return Partition.from_labels(labels, parties), invariant


@pytest.mark.parametrize("case", oracle.CASES, ids=lambda case: f"d={case['d']}")
def test_the_known_cases(case):
    for method in ("auto", "elimination"):
        check_case(js.evaluate(*problem(case), method), case)


@pytest.mark.parametrize(("setting", "x64"), [("native", False), ("portable", True)])
def test_cases_with_a_phase_or_a_zero_when_compiled(setting, x64):
    special = {case["d"]: case for case in oracle.CASES if case["zero"] or case["phase"]}
    with using_kernels(setting), jax.enable_x64(x64):
        for case in (special[3], special[8], special[12]):
            z = jax.jit(evaluate)(*problem(case))
            check_case(z, case)
            assert (z.phase.dtype, z.exponents.dtype) == (np.int32, np.int32)


@pytest.mark.parametrize("d", [2, 3, 4, 5, 6, 8, 9])
def test_against_dense_contraction(rng, d):
    size = 4 if d < 7 else 3
    for _ in range(6):
        weights, (partition, invariant) = (
            oracle.random_graph(rng, size, d),
            random_problem(rng, size, size, 3 + (d < 5)),
        )
        psi = oracle.by_party(
            oracle.graph_vector(weights, d), d, np.asarray(partition.labels), size
        )
        found = evaluate(QuditState.from_graph(weights, d), partition, invariant).value
        assert found == pytest.approx(contraction.by_einsum(psi, invariant.permutations), abs=1e-12)


def test_the_phase_is_that_of_the_dense_path():
    case = min(
        (c for c in oracle.CASES if c["phase"] in (2, 6)), key=lambda c: c["d"] ** len(c["labels"])
    )
    d, (state, partition, invariant) = case["d"], problem(case)
    psi = oracle.by_party(
        oracle.graph_vector(case["weights"], d), d, case["labels"], partition.num_parties
    )
    with jax.enable_x64(True):
        expected = complex(js.dense.contract(psi.ravel(), psi.shape, invariant))
    assert evaluate(state, partition, invariant).value == pytest.approx(expected, rel=1e-6)
    assert abs(expected.imag) > 1e3 * abs(expected.real)


@pytest.mark.parametrize(
    ("prime", "power"), [(2, 1), (2, 2), (2, 3), (2, 4), (3, 1), (3, 2), (3, 3), (5, 1), (7, 1)]
)
def test_gauss_sums_term_by_term(rng, prime, power):
    m, size = prime**power, 3
    upper = np.triu(
        rng.integers(m, size=(300, size, size)) * rng.choice([1, 1, prime], (300, size, size))
    )
    digits = np.indices((m,) * size).reshape(size, -1)
    expected = np.exp(2j * np.pi * (upper @ digits * digits).sum(1) / m).mean(-1)
    forms = ((upper + upper.mT) % (m * (1 + (prime == 2)))).astype(np.uint32)
    zero, phase, exponent = map(np.asarray, gauss_sum(forms, Residues(prime, power)))
    found = ~zero * np.exp(1j * np.pi * phase / 4) * prime ** (exponent / 2)
    np.testing.assert_allclose(found, expected, atol=1e-9)


def test_dimension_two_agrees_with_the_qubit_engines(rng):
    """A state of d = 2 is handed to those, so this calls the Gauss sums directly."""
    problems = [(js.random_states(jax.random.key(0), 33, 20), *random_problem(rng, 33, 5, 6, 20))]
    for case in cases.CASES:
        invariant = Invariant(case["permutations"])
        partition = Partition.from_labels(case["labels"], invariant.num_parties)
        problems.append((js.StabilizerState.from_paulis(case["paulis"]), partition, invariant))
    signs = set()
    for state, partition, invariant in problems:
        expected = js.evaluate(state, partition, invariant)
        as_qudits = QuditState.from_check_matrix(*state.to_check_matrix()[:2], 2)
        z = gauss_sums.evaluate(as_qudits, partition, Invariants.only(invariant))
        assert evaluate(as_qudits, partition, invariant) == z
        np.testing.assert_array_equal(z.exponents[..., 0], 2 * expected.log2)
        np.testing.assert_array_equal(~z.zero * (1 - z.phase // 2), expected.sign)
        signs |= set(np.ravel(expected.sign).tolist())
    assert signs == {-1, 0, 1}


@given(seed=SEEDS, d=st.sampled_from([3, 4, 6, 8, 12, 36, 251, 256, 2310, 16381, 2**14]))
def test_local_gates_change_nothing(seed, d):
    rng = np.random.default_rng(seed)
    weights, (partition, invariant) = oracle.random_graph(rng, 7, d), random_problem(rng, 7, 5, 5)
    moved = QuditState.from_check_matrix(*oracle.disguised(rng, weights, d), d)
    assert evaluate(moved, partition, invariant) == evaluate(
        QuditState.from_graph(weights, d), partition, invariant
    )


@given(seed=SEEDS, pair=st.sampled_from([(2, 3), (4, 3), (8, 5), (9, 7), (6, 25), (128, 127)]))
def test_coprime_dimensions_factorise(seed, pair):
    """The product of two graph states is that of the weights b L + a L', at d = ab."""
    rng, (a, b) = np.random.default_rng(seed), pair
    first, second = oracle.random_graph(rng, 7, a), oracle.random_graph(rng, 7, b)
    rest = random_problem(rng, 7, 6, 6)
    parts = [evaluate(QuditState.from_graph(w, d), *rest) for w, d in [(first, a), (second, b)]]
    whole = evaluate(QuditState.from_graph(b * first + a * second, a * b), *rest)
    assert whole.zero == (parts[0].zero | parts[1].zero)
    if not whole.zero:
        assert inverse_square(whole) == inverse_square(parts[0]) * inverse_square(parts[1])
        assert whole.phase == (parts[0].phase + parts[1].phase) % 8


@pytest.mark.parametrize("d", [3, 4, 12])
def test_leaving_out_unentangled_qudits_changes_nothing(rng, d, monkeypatch):
    weights = oracle.random_graph(rng, 30, d, 9) * (abs(np.subtract.outer(*[range(30)] * 2)) < 3)
    state, partition = QuditState.from_graph(weights, d), Partition.from_sizes([5, 6, 0, 4, 7, 8])
    invariant = random_problem(rng, 30, 6, 6)[1]
    assert entangled.count_kept_qubits(prime_parts(state)[0], partition, [5]) <= 16
    found = evaluate(state, partition, invariant)
    monkeypatch.setattr(entangled, "_LEAST_ROWS", 10**6)
    assert found == evaluate(state, partition, invariant)


def test_batches_broadcast_and_map_and_may_be_empty(rng):
    states = QuditState.from_graph(oracle.random_graph(rng, 6, 12, 3), 12)
    partitions, invariant = random_problem(rng, 6, 4, 4, 2)
    grid = evaluate(states[:, None], partitions, invariant)
    assert grid.exponents.shape == (3, 2, 2)
    assert grid[2, 1] == evaluate(states[2], partitions[1], invariant)
    assert grid == jax.vmap(lambda state: evaluate(state, partitions, invariant))(states)
    assert evaluate(states[:0], partitions[0], invariant).value.shape == (0,)
    one = evaluate(states, partitions[0], Invariant([[0]] * 4))
    assert one.value.tolist() == [1] * 3


def test_a_program_for_cuda_never_calls_the_host():
    def program(key):
        states, parties = js.qudits.random_states(key, 8, 3, 5), Partition.from_sizes([2] * 4)
        again = QuditState.from_check_matrix(*states.to_check_matrix(), 3)
        return js.qudits.genuine_multi_entropy(again, parties, 3), js.qudits.entropy(states, [0])

    text = jax.jit(program).trace(jax.random.key(0)).lower(lowering_platforms=("cuda",)).as_text()
    assert "stablehlo.while" in text
    assert "custom_call" not in text


def test_too_many_vertices():
    state, partition = QuditState.from_css([[1] * 8], 3), Partition.from_sizes([1] * 8)
    with pytest.raises(js.LimitError, match="above the limit of 16,384"):
        js.evaluate(state, partition, js.invariants.coxeter("E8"), "elimination")
