"""Every cell of the table of verbs: it works, or it refuses with advice that does.

Each type holds the same state: a GHZ state of three sites, and a fourth site in |0>.
"""

import inspect
import re
from pathlib import Path

import numpy as np
import pytest

import jaxstab as js
from jaxstab import MixedState, Partition, SparseState, StabilizerState, circuits, plot, qudits
from jaxstab.qudits import QuditState
from jaxstab.states.verbs import REFUSALS, STATE_TYPES, TABLE
from tests.advice.refusing import KEY, refuses
from tests.released import record

PAULIS = ["XXXI", "ZZII", "IZZI", "IIIZ"]
STATES = {
    StabilizerState: StabilizerState.from_paulis(PAULIS),
    MixedState: MixedState.from_paulis(PAULIS),
    SparseState: SparseState.from_css([[1, 1, 1, 0]]),
    QuditState: QuditState.from_css([[1, 1, 1, 0]], 3),
}
QUTRITS, KEMPE = STATES[QuditState], js.invariants.kempe()


def parties(state):
    """Three, of which the last is the environment of a mixed state. That one is not entangled."""
    return Partition.from_labels([0, 1, 1, 1] if isinstance(state, MixedState) else [0, 1, 2, 2])


def of_parties(function, *more):
    return lambda state: function(state, parties(state), *more)


def log_z(state, evaluate=js.evaluate):
    z = evaluate(state, parties(state), KEMPE)
    return np.log(abs(z.value)) / np.log(getattr(state, "d", 2))


def saved(state):
    js.save("state.txt", state)
    return js.load("state.txt")


def first(state):
    return js.entropy(state, [0])


def singles(state):
    num_sites = state.num_qudits if isinstance(state, QuditState) else state.num_qubits
    return Partition.from_sizes([1] * num_sites)


def edges_drawn(state):
    axes = plot.graph_state(state, singles(state))
    return sum(
        len(lines.get_segments()) for lines in axes.collections if hasattr(lines, "get_segments")
    )


def as_source(state):
    return (
        js.ensembles.run(lambda key: state, "entropy@4", samples=1).distribution("entropy@4").mean
    )


def monotone(state):
    """The purity of one site is 1/d, so this gives 1."""
    halves = Partition.from_labels([0, 1, 1, 1])
    invariant = js.invariants.coxeter("A1^3" if isinstance(state, MixedState) else "A1^2")
    return (1 - js.coxeter_monotone(state, halves, invariant)) ** -2 / getattr(state, "d", 2)


# For each verb: a call, its answer, and if that differs, its answer for the mixed state. The two
# parties of that one share a Bell pair, where the three of the others share a GHZ state.
CELLS = {
    "evaluate": (log_z, -2),
    "choose_method": (
        lambda s: of_parties(js.choose_method, KEMPE)(s).method in ("tripartite", "elimination"),
        1,
    ),
    "multi_entropy": (of_parties(js.multi_entropy, 3), 4, 3),
    "genuine_multi_entropy": (of_parties(js.genuine_multi_entropy, 4), -1 / 4, 0),
    "coxeter_monotone": (monotone, 1),
    "entropy": (first, 1),
    "entropy_profile": (js.entropy_profile, [0, 1, 1, 0, 0]),
    "interval_entropies": (lambda s: js.interval_entropies(s)[1], [0, 0, 1, 1, 1]),
    "expectation": (lambda s: js.expectation(s, "Z"), [0, 0, 0, 1]),
    "circuits.run": (lambda s: first(circuits.run("M 1", KEY, initial=s).state), 0),
    "mutual_information": (lambda s: js.mutual_information(s, [0], [1]), 1),
    "conditional_mutual_information": (
        lambda s: js.conditional_mutual_information(s, [0], [1], [2]),
        1,
    ),
    "tripartite_information": (lambda s: js.tripartite_information(s, [0], [1], [3]), 0),
    "log_negativity": (lambda s: js.log_negativity(s, [0], [1, 2]), 1),
    "ghz_decomposition": (lambda s: js.ghz_decomposition(s, parties(s)).ghz, 1, 0),
    "entangled_part": (lambda s: js.entangled_part(s, parties(s))[1].sizes, [1, 1, 1], [1, 1, 0]),
    "subgroup_ranks": (lambda s: js.subgroup_ranks(s, parties(s))[3], 1, 4),
    "css_subgroup_ranks": (lambda s: js.css_subgroup_ranks(s, parties(s), "Z")[3], 1, 3),
    "product_subgroup_rank": (of_parties(js.product_subgroup_rank, [[0, 1]]), 1, 4),
    "k_factors": (lambda s: js.k_factors(s, parties(s))[3], 1, 2),
    "decompose": (lambda s: max(p.num_qubits for p in js.decompose(s, parties(s))), 3, 2),
    "extract": (lambda s: [len(on) for _, on in js.extract(s, singles(s)).pieces], [1, 3]),
    "local_equivalence": (lambda s: len(js.local_equivalence(s, s)), 4),
    "fattal_entanglement": (of_parties(js.fattal_entanglement), 1, 0),
    "stack": (lambda s: first(js.stack([s, s])), [1, 1]),
    "tensor_product": (lambda s: js.entropy(js.tensor_product(s, s), [0, 5]), 2),
    "save": (lambda s: first(saved(s)), 1),
    "ensembles.run": (as_source, 1),
    "circuits.apply": (lambda s: js.entropy(circuits.apply(s, "CX", [0, 1]), [1]), 0),
    "circuits.measure": (lambda s: first(circuits.measure(s, "Z", [1], key=KEY).state), 0),
    "circuits.noise": (lambda s: js.entropy(circuits.noise(s, "Z", [0]), [0, 1, 2]), 1),
    "circuits.monitored": (lambda s: first(circuits.monitored(KEY, 4, 0, 0, initial=s)), 1),
    "circuits.monitored_history": (
        lambda s: circuits.monitored_history(KEY, 4, 0, 0, first, initial=s),
        [1],
    ),
    "trace_out": (lambda s: js.entropy(js.trace_out(s, [2]), [0, 1]), 1),
    "discard": (lambda s: first(js.discard(s, [3])), 1),
    "dephase": (lambda s: js.entropy(js.dephase(s, [0]), [0, 1, 2]), 1),
    "overlap": (lambda s: js.overlap(s, circuits.zeros(4)).value, np.sqrt(1 / 2)),
    "networks.contract": (lambda s: first(js.networks.contract(s, [(2, 3)]).state), 0),
    "plot.graph_state": (edges_drawn, 2),
    "qudits.evaluate": (lambda s: log_z(s, qudits.evaluate), -2),
    "qudits.entropy": (lambda s: qudits.entropy(s, [0]), 1),
    "qudits.ghz_decomposition": (lambda s: qudits.ghz_decomposition(s, parties(s)).ghz, 1),
    "qudits.multi_entropy": (of_parties(qudits.multi_entropy, 3), 4),
    "qudits.genuine_multi_entropy": (of_parties(qudits.genuine_multi_entropy, 4), -1 / 4),
}


def follow_for_qubits(verb, refused):
    refuses(refused, "for qubits, use the function of this name in jaxstab")
    return verb.removeprefix("qudits.")


def follow_for_sparse(verb, refused, state):
    if verb == "expectation":
        refuses(refused, "if all of them are +, pass StabilizerState.from_check_matrix(*state.to")
    else:
        refuses(refused, "for a dense state, use js.entangled_part", "*state.to_check_matrix()")
    return CELLS[verb][0](StabilizerState.from_check_matrix(*state.to_check_matrix()))


def follow_for_mixed(verb, refused, state):
    match verb:
        case "discard":
            refuses(refused, "use trace_out")
            return first(js.trace_out(state, [3]))
        case "dephase":
            refuses(refused, "use circuits.noise(state, basis, qubits)")
            return js.entropy(circuits.noise(state, "Z", [0]), [0, 1, 2])
        case "overlap":
            refuses(refused, "if its entropy is 0, pass StabilizerState.from_paulis")
            return CELLS[verb][0](StabilizerState.from_paulis(state.to_paulis()))
        case "networks.contract":
            refuses(refused, "pass its .purify(), and then trace_out")
            return first(
                js.trace_out(js.networks.contract(state.purify(), [(2, 3)]).state, range(2, 6))
            )
    refuses(refused, "pass its .purify(), with a party for the qubits that this adds")
    # The purification of a pure state is two copies of it.
    doubled = CELLS[verb][0](state.purify())
    return doubled[::2] if verb == "extract" else doubled / 2


def follow_for_qudits(verb, refused, state):
    if verb.endswith("_ranks") or verb in ("product_subgroup_rank", "k_factors"):
        refuses(refused, "measure qudits with evaluate, entropy or multi_entropy, where the stab")
        # Those inside the first two parties are strings of Z, and each party alone has none.
        return 2 - js.entropy(state, [0, 1])
    if verb == "fattal_entanglement":
        refuses(refused, "for three parties and a prime d, use ghz_decomposition")
        return js.ghz_decomposition(state, parties(state)).ghz
    if verb == "trace_out":
        refuses(refused, "keep those qudits, and leave them out of your regions")
        return js.entropy(state, [0, 1])
    if verb == "discard":
        refuses(refused, "keep those qudits, which change no measure if they are not entangled")
        return first(state)
    if verb in ("circuits.apply", "circuits.measure", "circuits.noise", "dephase"):
        refuses(refused, "for qudits, change the generators in state.to_check_matrix() yourself")
        return with_changed_generators(verb, *map(np.array, state.to_check_matrix()))
    of_two_levels = QuditState.from_css([[1, 1, 1, 0]], 2)
    refuses(refused, "if d is 2, pass StabilizerState.from_check_matrix(*state.to_check_matrix())")
    return CELLS[verb][0](StabilizerState.from_check_matrix(*of_two_levels.to_check_matrix()))


def with_changed_generators(verb, x, z):
    if verb == "circuits.apply":
        x[:, 1], z[:, 0] = x[:, 1] - x[:, 0], z[:, 0] + z[:, 1]
        return js.entropy(QuditState.from_check_matrix(x, z, 3), [1])
    # One generator has X on the first three sites. Measuring replaces it, and dephasing drops it.
    (row,) = np.flatnonzero(x[:, 0])
    x[row], z[row] = 0, [0, verb == "circuits.measure", 0, 0]
    after = QuditState.from_check_matrix(x, z, 3, purify=True)
    return js.entropy(after, [0] if verb == "circuits.measure" else [0, 1, 2])


@pytest.mark.parametrize("state_type", STATE_TYPES, ids=lambda own: own.__name__)
@pytest.mark.parametrize("verb", REFUSALS)
@pytest.mark.usefixtures("write")
def test_a_cell(verb, state_type):
    state = STATES[state_type]

    def refused():
        return CELLS[verb][0](state)

    if verb.startswith("qudits.") and state_type is not QuditState:
        verb = follow_for_qubits(verb, refused)
    call, *answers = CELLS[verb]
    if state_type in REFUSALS[verb]:
        follow = {
            SparseState: follow_for_sparse,
            MixedState: follow_for_mixed,
            QuditState: follow_for_qudits,
        }
        found = follow[state_type](verb, refused, state)
    else:
        found = call(state)
    np.testing.assert_allclose(found, answers[-1 if state_type is MixedState else 0], atol=1e-12)


def test_the_table_has_every_function_that_takes_a_state():
    taking = {
        prefix + name
        for prefix, module in record.NAMESPACES.items()
        for name in module.__all__
        if inspect.isfunction(function := getattr(module, name))
        and {"state", "states", "first", "initial"} & set(inspect.signature(function).parameters)
    }
    assert taking | {"ensembles.run"} == set(REFUSALS) == set(CELLS)


def test_the_manual_prints_the_table():
    page = (Path(__file__).parents[2] / "docs" / "api.md").read_text(encoding="utf-8")
    head, _, *rows = re.search(r"(?m)^\| Function \|.*\n(\|.*\n)*", page)[0].splitlines()
    assert re.findall(r"\w+", head)[1:] == [state_type.__name__ for state_type in STATE_TYPES]
    printed = {
        verb: [cell.strip() == "Yes" for cell in row.split("|")[2:-1]]
        for row in rows
        for verb in re.findall(r"`([\w.]+)`", row.split("|")[1])
    }
    assert printed == {
        verb: [state_type not in refusals for state_type in STATE_TYPES]
        for verbs, refusals in TABLE
        for verb in verbs.split()
    }
