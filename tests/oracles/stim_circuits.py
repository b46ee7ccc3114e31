"""Random Stim circuits with every instruction, and all their trajectories as density matrices."""

import itertools
from collections import defaultdict

import numpy as np
import stim

from tests.oracles.mixed import after_noise, matrix_of, on_qubits

GATES = stim.gate_data()
ANNOTATIONS = {"TICK", "DETECTOR", "OBSERVABLE_INCLUDE", "QUBIT_COORDS", "SHIFT_COORDS"}
NAMES = sorted(GATES.keys() - ANNOTATIONS - {"REPEAT"})
NOISELESS = [name for name in NAMES if GATES[name].is_unitary or name[0] == "M"]
FEEDBACK = ["CX rec q", "CY rec q", "CZ rec q", "CZ q rec", "XCZ q rec", "YCZ q rec"]


def random_line(rng, name, num_qubits, is_noisy=True):
    """One instruction with two groups of targets, which often share a qubit."""
    gate = GATES[name]
    count = max(gate.num_parens_arguments_range) if is_noisy else 0
    chances = rng.dirichlet(np.ones(min(count, 15) + 1))[:-1]
    may_invert = (name[0] == "M" and name != "MPAD") or "SPP" in name

    def group():
        size = (
            2 if gate.is_two_qubit_gate else rng.integers(1, 4) if gate.takes_pauli_targets else 1
        )
        qubits = rng.permutation(2 if name == "MPAD" else num_qubits)[:size]
        letters = rng.choice(list("XYZ") if gate.takes_pauli_targets else [""], len(qubits))
        signs = rng.choice(["", "!" * may_invert], len(qubits))
        joint = "*" if "PP" in name else " "
        return joint.join(map("{}{}{}".format, signs, letters, qubits))

    arguments = f"({', '.join(map(str, chances))})" * bool(count)
    return f"{name}{arguments} {group()} {group()}"


def random_circuit(rng, num_qubits, length, names=NAMES, is_noisy=True):
    """With feedback, TICKs and nested REPEAT blocks."""
    lines = [f"H {num_qubits - 1}", "MX 0", f"M {num_qubits - 1}"]
    for name in rng.choice(
        [*names, *["feedback", "TICK", "REPEAT"] * (1 + len(names) // 12)], length
    ):
        if name == "feedback":
            bit, qubit = f"rec[-{rng.integers(1, 3)}]", str(rng.integers(num_qubits))
            lines.append(rng.choice(FEEDBACK).replace("rec", bit).replace("q", qubit))
        elif name == "REPEAT":
            lines[3:] = [*lines[3:-2], "\n".join(["REPEAT 2 {", *lines[3:][-2:], "}"])]
        else:
            lines.append(name if name == "TICK" else random_line(rng, name, num_qubits, is_noisy))
    return stim.Circuit("\n".join(lines))


def product_of(name, group, num_qubits):
    """What a group of targets measures, resets to, or rotates about."""
    product = stim.PauliString(num_qubits)
    for target in group:
        letter = target.pauli_type if target.pauli_type != "I" else (name.lstrip("MR") or "Z")[0]
        product *= stim.PauliString(f"{letter}{target.value}")
        product *= -1 if target.is_inverted_result_target else 1
    return product


def errors_of(name, chances):
    """The chance of each Pauli string, for a channel on one or two qubits."""
    if name[1:] == "_ERROR":
        return {name[0]: sum(chances)}
    strings = list(map("".join, itertools.product("IXYZ", repeat=int(name[-1]))))
    if name.startswith("DEPOLARIZE"):
        chances = [chances[0] / (len(strings) - 1)] * (len(strings) - 1)
    return dict(zip(strings[-len(chances) :], chances, strict=True))


def _branches(name, chances, group, matrix, record, has_struck):
    """The chance, state, new outcomes and chain of errors of each way that an operation can go."""
    size, gate = len(matrix).bit_length() - 1, GATES[name]
    qubits, chance = (
        [target.value for target in group if target.qubit_value is not None],
        sum(chances),
    )

    def after(operator, state=matrix):
        whole = operator if gate.takes_pauli_targets else on_qubits(operator, qubits, size)
        return whole @ state @ whole.conj().T

    if name in ("I_ERROR", "II_ERROR"):
        yield 1, matrix, (), has_struck
    elif name == "MPAD":
        for flip in (0, 1):
            yield abs(1 - flip - chance), matrix, (group[0].value ^ flip,), has_struck
    elif name in ("E", "ELSE_CORRELATED_ERROR"):
        is_over = has_struck and name != "E"
        yield chance * (not is_over), after(matrix_of(product_of(name, group, size))), (), True
        yield 1 - chance * (not is_over), matrix, (), is_over
    elif name in ("SPP", "SPP_DAG"):
        pauli, phase = matrix_of(product_of(name, group, size)), 1j if name == "SPP" else -1j
        yield 1, after(((1 + phase) * np.eye(2**size) + (1 - phase) * pauli) / 2), (), has_struck
    elif gate.is_unitary and len(qubits) < len(group):
        (bit,) = (target for target in group if target.is_measurement_record_target)
        letter = matrix_of(name.replace("C", "").replace("Z", "") or "Z")
        yield 1, after(letter) if record[bit.value] else matrix, (), has_struck
    elif gate.is_unitary:
        yield 1, after(gate.tableau.to_unitary_matrix(endian="big")), (), has_struck
    elif name == "HERALDED_ERASE":
        yield chance, after_noise(matrix, "erase", *qubits), (1,), has_struck
        yield 1 - chance, matrix, (0,), has_struck
    elif name[0] not in "MR":
        errors, heralds = errors_of(name, chances), gate.produces_measurements
        for letters, own in errors.items():
            yield own, after(matrix_of(letters)), (1,) * heralds, has_struck
        yield 1 - sum(errors.values()), matrix, (0,) * heralds, has_struck
    else:
        pauli = matrix_of(product_of(name, group, size))
        for outcome, flip in itertools.product((0, 1), repeat=2) if name[0] == "M" else [(None, 0)]:
            projector = (
                np.eye(2**size)
                if outcome is None
                else (np.eye(2**size) + (-1) ** outcome * pauli) / 2
            )
            state = projector @ matrix @ projector
            if gate.is_reset:
                turn = stim.Tableau.from_named_gate({"X": "H", "Y": "H_YZ"}.get(name[-1], "I"))
                state = after(
                    turn.to_unitary_matrix(endian="big"), after_noise(state, "reset", *qubits)
                )
            if (weight := np.trace(state).real) > 1e-6:
                outcomes = () if outcome is None else (outcome ^ flip,)
                yield weight * abs(1 - flip - chance), state / weight, outcomes, has_struck


def name_of(matrix):
    """The entries of a stabilizer state are whole multiples of 1 / its side."""
    return np.rint(len(matrix) * np.array([matrix.real, matrix.imag])).astype(np.int8).tobytes()


def all_trajectories(circuit, start):
    """The chance of each record of outcomes, together with each final state's `name_of`."""
    chances, matrices = {((), name_of(start), False): 1.0}, {name_of(start): start}
    for item in circuit.flattened():
        if item.name in ANNOTATIONS:
            continue
        for group in item.target_groups():
            before, chances = chances, defaultdict(float)
            for (record, state, has_struck), chance in before.items():
                ways = _branches(
                    item.name, item.gate_args_copy(), group, matrices[state], record, has_struck
                )
                for own, matrix, outcomes, struck in ways:
                    if own > 1e-9:
                        matrices[name_of(matrix)] = matrix
                        chances[(*record, *outcomes), name_of(matrix), struck] += chance * own
    found = defaultdict(float)
    for (record, state, _), chance in chances.items():
        found[record, state] += chance
    return found


def replay(circuit, outcomes, simulator):
    """Force a noiseless circuit's outcomes, and yield the simulator at each TICK and at the end.

    Stim raises an error if an outcome is impossible.
    """
    record, size = [], simulator.num_qubits
    for item in circuit.flattened():
        if item.name == "TICK":
            yield simulator
        elif GATES[item.name].produces_measurements:
            for group in item.target_groups():
                record.append(outcome := bool(outcomes[len(record)]))
                if item.name == "MPAD":
                    assert outcome == group[0].value
                else:
                    product = product_of(item.name, group, size)
                    simulator.postselect_observable(product, desired_value=outcome)
                if GATES[item.name].is_reset:
                    simulator.do(stim.Circuit(f"{item.name[1:]} {group[0].value}"))
                simulator.do(stim.Circuit(f"MPAD {outcome:d}"))
        else:
            simulator.do(item)
    assert len(record) == len(outcomes)
    yield simulator
