"""`extract`, whose gates are run in Stim, or for qudits multiplied out modulo p."""

import itertools
import json
import pickle
from collections import Counter
from pathlib import Path

import jax
import numpy as np
import pytest
import stim

import jaxstab as js
from jaxstab.pieces.remainder import Remainder
from tests.kernel_choice import SETTINGS
from tests.marks import slow
from tests.oracles import pieces as oracle
from tests.oracles import states
from tests.pieces import known

KEY = jax.random.key(0)


def extract(state, partition):
    """With a check of all that the result claims."""
    found, labels = js.extract(state, partition), np.asarray(partition.labels)
    known.check_gates(state, partition, found.gates, found.state)
    used = [qubit for _, qubits in found.pieces for qubit in qubits]
    assert sorted(used + found.core) == list(range(len(labels)))
    for piece, qubits in found.pieces:
        assert labels[qubits].tolist() == piece.partition.labels.tolist()
        assert piece.parties == tuple(np.unique(labels[qubits]))
    check_pieces(found)
    if partition.num_parties <= 4:
        assert (found.core, count(found)) == ([], js.decompose(state, partition))
    return found


def check_pieces(found):
    own_states = {piece: piece.state for piece in count(found)}
    if isinstance(found.state, js.StabilizerState):
        groups = [(own_states[piece].to_paulis(), qubits) for piece, qubits in found.pieces]
        assert states.stabilizes_on(found.state.to_paulis(), groups)
        return
    x, z = map(np.int64, found.state.to_check_matrix())
    for piece, qubits in found.pieces:
        own_x, own_z = map(np.int64, own_states[piece].to_check_matrix())
        assert not ((x[:, qubits] @ own_z.T - z[:, qubits] @ own_x.T) % found.state.d).any()


def count(found):
    return Counter(piece for piece, _ in found.pieces)


@pytest.mark.parametrize("d", [None, 3])
@pytest.mark.parametrize("num_qubits", range(1, 13))
def test_each_chain_in_each_order_of_the_parties(rng, num_qubits, d):
    variants = {}
    for order, is_weak in itertools.product(itertools.permutations(range(4)), [False, True]):
        piece = known.chain(num_qubits, order, is_weak and num_qubits % 4 == 0, d or 2)
        variants[tuple(known.expected([piece], d or 2))] = piece
    pieces = list(variants.values())
    found = extract(*known.product(rng, pieces, d=d))
    assert known.found(count(found)) == known.expected(pieces, d or 2)


@pytest.mark.parametrize("d", [None, *known.PRIMES])
@pytest.mark.parametrize(("number", "most_qubits"), [(12, 9), (4, 33)])
def test_products_of_known_pieces(d, number, most_qubits):
    rng = np.random.default_rng([number, d or 0])
    pieces = [known.random_piece(rng, most_qubits, d or 2) for _ in range(number)]
    pieces += pieces[:2]
    found = extract(*known.product(rng, pieces, d=d))
    assert known.found(count(found)) == known.expected(pieces, d or 2)


@pytest.mark.parametrize(
    ("d", "pieces"),
    [
        pytest.param(None, lambda: [known.chain(n) for n in (63, 64, 65, 66)], id="long chains"),
        pytest.param(None, lambda: [known.chain(n) for n in (4, 4, 8, 8, 12, 12)], id="symmetric"),
        pytest.param(5, lambda: [known.chain(n, p=5) for n in (4, 4, 8, 8, 20)], id="modulo 5"),
        pytest.param(
            None, lambda: [known.chain(n, has_weak_cut=True) for n in (4, 4, 8, 36)], id="weak cuts"
        ),
        pytest.param(
            None, lambda: [known.perfect(0b111, k) for k in (1, 1, 2, 3, 3, 9)], id="repeated"
        ),
        pytest.param(3, lambda: [known.perfect(4, k, 3) for k in (1, 1, 3, 3, 4)], id="modulo 3"),
        pytest.param(None, lambda: [known.perfect(1 << 31 | 0b1001)] * 2, id="a large prime"),
    ],
)
def test_long_pieces_and_repeated_factors(rng, d, pieces):
    pieces = pieces()
    found = extract(*known.product(rng, pieces, d=d))
    assert known.found(count(found)) == known.expected(pieces, d or 2)


@pytest.mark.parametrize(
    "sizes",
    [(1,), (33, 0), (31, 32, 33), (0, 9, 0, 7), (32,) * 4, slow((341, 341, 342)), slow((64,) * 4)],
)
def test_uniform_states(sizes):
    found = extract(js.random_states(KEY, sum(sizes)), js.Partition.from_sizes(sizes))
    assert [piece for piece, _ in found.pieces] == sorted(count(found).elements())


@pytest.mark.parametrize("d", [None, 3, 16381])
@pytest.mark.parametrize("num_parties", [5, 6, 9])
def test_ghz_states_of_any_parties_beside_a_core(rng, num_parties, d):
    sets = [
        tuple(sorted(rng.choice(num_parties, size, replace=False).tolist()))
        for size in rng.integers(1, num_parties + 1, 12)
    ]
    sets += [*sets[:4], tuple(range(num_parties))]
    # The 4-cycle has stabilizers on two parties, but neither a pair nor a GHZ state.
    core = [oracle.ring(rng.permutation(num_parties)[:size]) for size in (5, 4, 4)]
    found = extract(*known.disguised(rng, [*map(oracle.ghz, sets), *core], num_parties, d))
    assert Counter(piece.parties for piece, _ in found.pieces) == Counter(sets)
    assert len(found.core) == 13


def test_many_parties_take_few_of_their_sets(rng, monkeypatch):
    """Every party is a neighbour of every other, so there are 2^40 sets that could be tried."""
    sets = [tuple(range(40)), tuple(range(0, 40, 2)), tuple(range(0, 40, 3)), (7, 30)]
    problem = known.disguised(rng, [*map(oracle.ghz, sets), oracle.ring(range(40))], 40)
    calls, stabilizers = [], Remainder.stabilizers
    monkeypatch.setattr(Remainder, "stabilizers", lambda *a: calls.append(a) or stabilizers(*a))
    found = extract(*problem)
    assert sorted(piece.parties for piece, _ in found.pieces) == sorted(sets)
    assert (len(found.core), found.pieces[0][0].name) == (40, "Bell 7,30")
    assert len(calls) < 40**2


def test_a_piece_of_more_parties_has_them_all(rng):
    ((piece, _),) = extract(*known.disguised(rng, [oracle.ghz([1, 2, 4, 5, 6])], 8)).pieces
    assert (piece.name, piece.family, piece.polynomial) == ("GHZ BCEFG", "GHZ", None)
    assert piece.partition.sizes.tolist() == [0, 1, 1, 0, 1, 1, 1, 0]
    assert piece.entropies == oracle.entropies(*oracle.ghz([1, 2, 4, 5, 6]))


@pytest.mark.parametrize("num_parties", [4, 5])
def test_the_result_depends_only_on_the_state(rng, num_parties):
    paulis = js.random_states(KEY, 17).to_paulis()
    parties = js.Partition.from_labels(np.arange(17) % num_parties)
    one, other = (
        js.extract(js.StabilizerState.from_paulis(states.mixed(rng, paulis)), parties)
        for _ in range(2)
    )
    assert (one.pieces, one.core, one.state) == (other.pieces, other.core, other.state)
    assert one.gates.to_stim() == other.gates.to_stim()


@pytest.mark.parametrize(
    "make",
    [
        pytest.param(lambda: js.models.toric_code(6), id="toric"),
        pytest.param(lambda: js.models.cluster((6, 6)), id="cluster"),
        pytest.param(lambda: js.models.x_cube(4), id="X-cube"),
        pytest.param(lambda: js.models.haah_code(4), id="Haah"),
    ],
)
def test_lattice_models_both_dense_and_sparse(make):
    model = make()
    regions = model.kitaev_preskill()
    dense, sparse = extract(model.state, regions), js.extract(model.sparse, regions)
    assert (sparse.pieces, sparse.gates.to_stim()) == (dense.pieces, dense.gates.to_stim())


def test_the_tableaux_are_gates_for_circuits():
    state, parties = js.random_states(KEY, 9), js.Partition.from_labels([0, 2, 2] * 3)
    found = js.extract(state, parties)
    assert [tableau.shape for tableau in found.gates[:]] == [(6, 7), (0, 1), (12, 13)]
    for party in (0, -1):
        state = js.circuits.apply(
            state, found.gates[party], np.flatnonzero(parties.labels == party % 3)
        )
    assert state == found.state


def test_the_result_prints_and_pickles():
    found = js.extract(js.models.ghz(99).state, js.Partition.from_sizes([50, 49]))
    lines = str(found).splitlines()
    assert (len(lines), lines[21], lines[-1].split()) == (
        42,
        "(58 more)",
        ["Bell", "AB", "49", "98"],
    )
    again = pickle.loads(pickle.dumps(found))
    assert (again.pieces, again.gates.to_stim()) == (found.pieces, found.gates.to_stim())
    assert repr(found.gates) == "<Gates on 99 qubits, inside 2 parties>"


def test_the_command(command, write, rng):
    state, parties = known.disguised(rng, [oracle.ghz([0, 2, 4]), oracle.ring(range(5))], 5)
    js.save("state.txt", state)
    write("labels.txt", " ".join(map(str, parties.labels.tolist())))
    line = "evaluate state.txt --labels labels.txt --extract gates.stim"
    ghz, core = json.loads(command(f"{line} --format json").out)
    assert (ghz["piece"], ghz["qubits"], core["piece"], core["qubits"]) == ("GHZ ACE", 3, "core", 5)
    after = states.after(state.to_paulis(), Path("gates.stim").read_text())
    assert states.stabilizes_on(after, [(["+XXX", "+ZZI", "+IZZ"], ghz["on"])])
    assert stim.Circuit.from_file("gates.stim").num_qubits == 8
    assert command(line).out.splitlines()[1].split()[-1] == ",".join(map(str, ghz["on"]))
    assert "cannot save" in command(f"{line}/x.stim", status=1).err


# Last, since the kernels that it chooses stay for the rest of the file.
@pytest.mark.parametrize("kernels", [*SETTINGS[:-2], *map(slow, SETTINGS[-2:])], indirect=True)
@pytest.mark.usefixtures("kernels")
def test_on_all_kernels(rng):
    pieces = [known.chain(size) for size in (1, 2, 3, 4, 8)] + [known.perfect(0b111)]
    assert known.found(count(extract(*known.product(rng, pieces)))) == known.expected(pieces)
