import itertools
import json
import pickle
from collections import Counter

import jax
import numpy as np
import pytest

import jaxstab as js
from tests.kernel_choice import SLOW_IN_EMULATION
from tests.marks import slow
from tests.oracles import states as stim_states
from tests.oracles.cases import FOUR_PARTY_CASES
from tests.oracles.graphs import all_graphs
from tests.pieces import known


def from_case(case):
    graph = np.zeros((len(case["labels"]),) * 2, int)
    graph[tuple(np.reshape(case["edges"], (-1, 2)).T)] = 1
    return js.StabilizerState.from_graph(graph | graph.T), js.Partition.from_labels(
        case["labels"], 4
    )


def rebuilt(decomposition):
    copies = [piece for piece, count in decomposition.items() for _ in range(count)]
    labels = np.concatenate([piece.partition.labels for piece in copies])
    return js.tensor_product(*(piece.state for piece in copies)), js.Partition.from_labels(
        labels, 4
    )


@pytest.mark.parametrize("case", FOUR_PARTY_CASES)
def test_cases(case):
    state, parties = from_case(case)
    # The cases do not say which party an unentangled qubit is in.
    found = Counter()
    for piece, count in js.decompose(state, parties).items():
        found[piece.num_qubits, piece.entropies, piece.polynomial] += count
    assert found == {
        (piece["qubits"], tuple(piece["entropies"]), piece["polynomial"]): piece["count"]
        for piece in case["pieces"]
    }
    for n, expected in case["minus_log2_z"].items():
        z = js.evaluate(state, parties, js.invariants.multi_entropy(int(n), 4), "pieces")
        assert (z.sign, z.log2) == (1, -expected)


@pytest.mark.parametrize("num_qubits", range(1, 14))
def test_each_chain_in_each_order_of_the_parties(rng, num_qubits):
    variants = {}
    for order in itertools.permutations(range(4)):
        for has_weak_cut in {False, num_qubits % 4 == 0}:
            piece = known.chain(num_qubits, order, has_weak_cut)
            variants[tuple(known.expected([piece]))] = piece
    assert len(variants) == [4, 4, 6, 4][num_qubits % 4]
    names = set()
    for piece in variants.values():
        found = js.decompose(*known.product(rng, [piece]))
        assert known.found(found) == known.expected([piece])
        (only,) = found
        assert js.decompose(only.state, only.partition) == found
        names.add(only.name)
    assert len(names) == len(variants)


@pytest.mark.parametrize(("count", "most_qubits"), [(3, 9), (8, 16), (40, 9), (12, 64)])
@pytest.mark.parametrize("seed", range(4))
def test_products_of_known_pieces(seed, count, most_qubits):
    rng = np.random.default_rng([seed, count])
    pieces = [known.random_piece(rng, most_qubits) for _ in range(count)]
    pieces += pieces[:2]
    assert known.found(js.decompose(*known.product(rng, pieces))) == known.expected(pieces)


@pytest.mark.parametrize(
    "pieces",
    [
        pytest.param(
            lambda: [known.chain(size) for size in (127, 128, 129, 130)], id="long chains"
        ),
        # No chain that starts from one side alone tells these two apart.
        pytest.param(lambda: [known.chain(8), known.chain(12)], id="symmetric"),
        pytest.param(
            lambda: [known.chain(5, np.roll(range(4), k)) for k in range(4)], id="singles"
        ),
        pytest.param(lambda: [known.perfect(0b111, k) for k in (1, 1, 2, 3, 3, 9)], id="repeated"),
        pytest.param(lambda: [known.perfect(p) for p in known.PRIMES[2] * 5], id="many copies"),
        pytest.param(lambda: [known.perfect(0b111, 33)], id="a long power"),
        pytest.param(lambda: [known.perfect(1 << 63 | 0b11)] * 2, id="a large prime"),
    ],
)
def test_long_pieces_and_repeated_factors(rng, pieces):
    pieces = pieces()
    assert known.found(js.decompose(*known.product(rng, pieces))) == known.expected(pieces)


@pytest.mark.parametrize(
    "sizes", [(8, 8, 8, 8), *map(slow, [(9, 8, 8, 8), (12, 9, 7, 5), (17, 16, 16, 16)])]
)
def test_a_state_is_rebuilt_from_its_pieces(rng, sizes):
    parties = js.Partition.from_sizes(sizes)
    invariants = [js.Invariant([rng.permutation(n) for _ in range(4)]) for n in (6, 9)]
    for state in js.random_states(jax.random.key(0), sum(sizes), 3):
        pieces = js.decompose(state, parties)
        again = rebuilt(pieces)
        assert js.decompose(*again) == pieces
        assert js.subgroup_ranks(*again).tolist() == js.subgroup_ranks(state, parties).tolist()
        for invariant in invariants:
            before = js.evaluate(state, parties, invariant, "elimination")
            assert js.evaluate(*again, invariant, "elimination") == before


def test_equal_pieces_are_exactly_the_local_clifford_orbits():
    """Stim finds the orbits of all 36,720 states of four qubits, from the graphs among them."""

    def unsigned(paulis):
        return tuple(pauli[1:] for pauli in stim_states.canonical(paulis))

    singles, orbit_of, by_pieces = js.Partition.from_sizes([1] * 4), {}, {}
    for number, graph in enumerate(all_graphs(4)):
        start = unsigned(stim_states.graph_state(graph, *[[]] * 3))
        waiting = [] if start in orbit_of else [start]
        orbit_of.setdefault(start, number)
        while waiting:
            paulis = waiting.pop()
            for gate, qubit in itertools.product("HS", range(4)):
                if (
                    moved := unsigned(stim_states.after(paulis, f"{gate} {qubit}"))
                ) not in orbit_of:
                    orbit_of[moved] = number
                    waiting.append(moved)
        pieces = js.decompose(js.StabilizerState.from_graph(graph), singles)
        assert by_pieces.setdefault(pieces, orbit_of[start]) == orbit_of[start]
    assert (16 * len(orbit_of), len(by_pieces)) == (36_720, len(set(orbit_of.values())))


def test_only_entangled_qubits_are_followed():
    toric = js.models.toric_code(16)
    regions = toric.kitaev_preskill()
    pieces = js.decompose(toric.state, regions)
    assert sum(count * piece.partition.sizes for piece, count in pieces.items()).tolist() == (
        regions.sizes.tolist()
    )
    sides = [[0], [1], [2], [3], [0, 1], [0, 2], [0, 3]]
    entropies = [js.entropy(toric.state, np.isin(regions.labels, side)) for side in sides]
    assert (
        sum(count * np.array(piece.entropies) for piece, count in pieces.items()).tolist()
        == entropies
    )


def test_fewer_parties(rng):
    paulis = stim_states.ghz_groups(9, (0, 3, 6), (1, 4), (2, 7))
    labels = np.repeat(range(3), 3)
    state = js.StabilizerState.from_paulis(stim_states.scrambled(rng, paulis, labels))

    def names(labels):
        found = js.decompose(state, js.Partition.from_labels(labels))
        return {piece.name: count for piece, count in found.items()}

    lone = {"unentangled B": 1, "unentangled C": 1}
    assert names(labels) == {"GHZ ABC": 1, "Bell AB": 1, "Bell AC": 1, **lone}
    assert names(np.minimum(labels, 1)) == {"Bell AB": 3, "unentangled B": 3}
    assert names(0 * labels) == {"unentangled A": 9}


def test_the_result_is_a_short_table_and_a_value(rng):
    pieces = [known.chain(4), known.chain(4, has_weak_cut=True), known.chain(7)]
    pieces += [known.perfect(0b111, 2)] * 2 + [known.perfect(1 << 159 | 1 << 31 | 1)]
    found = js.decompose(*known.product(rng, pieces))
    assert str(found).splitlines() == [
        "count  qubits  piece",
        "    1       4  GHZ ABCD",
        "    1       4  4-cycle AD|BC",
        "    1       7  7-qubit chain ABC",
        "    2      16  perfect tensor, f = (x^2 + x + 1)^2",
        "    1     636  perfect tensor, f = 0x80000000000000000000000...000080000001",
    ]
    assert pickle.loads(pickle.dumps(found)) == dict(found)


def test_the_command(command):
    line = "evaluate --paulis XXXX,ZZII,IZZI,IIZZ --decompose"
    assert command(line).out.split()[-4:] == ["1", "4", "GHZ", "ABCD"]
    (row,) = json.loads(command(f"{line} --parties 2+2 --format json").out)[-1:]
    assert (row["piece"], row["qubits"], row["count"]) == ("Bell AB", 2, 1)
    assert "table of its own" in command(f"{line} --measure i3", status=2).err
    assert "up to 4 parties" in command("evaluate --model ghz:5 --parties 5 --decompose", 2).err
    qutrits = "evaluate --model toric-code:2 --dimension 3 --decompose"
    assert command(f"{qutrits} --parties 1").out.split()[-4:] == ["8", "1", "unentangled", "A"]


def test_refusals():
    ghz, singles = js.models.ghz(5).state, js.Partition.from_sizes([1] * 5)
    four = js.Partition.from_sizes([2, 1, 1, 1])
    with pytest.raises(js.InputError, match="From five on, the pieces cannot be listed"):
        js.decompose(ghz, singles)
    with pytest.raises(js.InputError, match=r"batch of shape \(2,\); loop over it"):
        js.decompose(js.stack([ghz] * 2), four)
    with pytest.raises(js.InputError, match="outside jit"):
        jax.jit(js.decompose)(ghz, four)
    with pytest.raises(js.InputError, match="needs a prime dimension, but d = 6"):
        js.decompose(js.qudits.QuditState.from_css([[1] * 5], 6), four)


@pytest.mark.parametrize("p", known.PRIMES)
def test_qudits(rng, p):
    for count, most_qubits in [(12, 9), (4, 33), (4, 33)]:
        pieces = [known.random_piece(rng, most_qubits, p) for _ in range(count)]
        pieces += pieces[:2] + [known.perfect(known.PRIMES[p][0], k, p) for k in (1, 1, 2)]
        found = js.decompose(*known.product(rng, pieces, d=p))
        assert known.found(found) == known.expected(pieces, p)
        for piece in found:
            assert piece.state.d == p
            assert js.decompose(piece.state, piece.partition) == {piece: 1}


def test_qudits_of_dimension_two_have_the_pieces_of_qubits(rng):
    state, parties = known.product(rng, [known.chain(7), known.perfect(0b1011), known.chain(2)])
    as_qudits = js.qudits.QuditState.from_check_matrix(*state.to_check_matrix()[:2], 2)
    assert js.decompose(as_qudits, parties) == js.decompose(state, parties)


def test_families_parties_and_names(rng):
    pieces = [known.chain(size, (3, 0, 1, 2), p=5) for size in range(1, 6)]
    pieces += [
        known.chain(4, has_weak_cut=True, p=5),
        known.perfect(8, 2, 5),
        known.perfect(27, p=5),
    ]
    found = js.decompose(*known.product(rng, pieces, d=5))
    assert {piece.name: (piece.family, piece.parties) for piece in found} == {
        "unentangled B": ("unentangled", (1,)),
        "Bell AB": ("Bell", (0, 1)),
        "GHZ BCD": ("GHZ", (1, 2, 3)),
        "GHZ ABCD": ("GHZ", (0, 1, 2, 3)),
        "4-cycle AD|BC": ("4-cycle", (0, 1, 2, 3)),
        "5-qudit chain B": ("chain", (0, 1, 2, 3)),
        "perfect tensor, f = (x + 3)^2": ("perfect tensor", (0, 1, 2, 3)),
        "perfect tensor, f = x^2 + 2": ("perfect tensor", (0, 1, 2, 3)),
    }


# Last, since the kernels that it chooses stay for the rest of the file.
@SLOW_IN_EMULATION
@pytest.mark.usefixtures("kernels")
def test_on_all_kernels(rng):
    pieces = [known.chain(size, rng.permutation(4)) for size in range(1, 9)]
    pieces += [known.chain(8, has_weak_cut=True), known.perfect(0b1011), known.perfect(0b111)]
    assert known.found(js.decompose(*known.product(rng, pieces))) == known.expected(pieces)
