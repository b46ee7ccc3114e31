"""What a release promises, as plain data: its names, flags, seeded results and stored files.

With a release on the path, `python tests/released/record.py FOLDER` records it for the tests.
`pickled.py` adds its pickles.
"""

import contextlib
import dataclasses
import hashlib
import inspect
import itertools
import json
import random
import sys
from fractions import Fraction
from pathlib import Path
from unittest import mock

import jax
import numpy as np

import jaxstab as js
from jaxstab import cli, plot
from jaxstab.ensembles.saving import storage
from jaxstab.ensembles.study import Study
from jaxstab.measures.observables import parse

NAMESPACES = {
    "": js,
    "plot.": plot,
    **{f"{name}.": getattr(js, name) for name in js.__all__ if inspect.ismodule(getattr(js, name))},
}
MONITORED_RUN = {
    "source": "monitored",
    "measures": ["i3", "ghz@3", "genuine-multi-entropy:4"],
    "qubits": [8, 33],
    "parameters": {"p": 0.15, "depth": 12},
    "parties": 4,
    "random_parties": True,
    "seed": 7,
    "piece": 8,
}
QUTRIT_RUN = {
    "source": "uniform",
    "measures": {
        **{name: name for name in ("entropy", "mutual-information", "negativity", "i3", "ghz@3")},
        **{name: name for name in ("multi-entropy:2", "multi-entropy:3@3", "kempe@3", "renyi:3@2")},
        "genuine": "genuine-multi-entropy:2",
        "own": js.invariants.partial_transpose(4),
    },
    "qubits": 6,
    "parameters": {"dimension": 3},
    "parties": 4,
    "seed": 7,
    "piece": 8,
}

KEPT_RUN = {
    "source": "monitored",
    "measures": ["entropy-profile", "kempe@2", "genuine-multi-entropy:1.5"],
    "qubits": 6,
    "parameters": {"p": [0.1, 0.3], "depth": 4, "every": 2, "erasure": 0.05},
    "seed": 7,
    "piece": 8,
    "keep_samples": True,
}


def parameters(function):
    """[name, kind, default] for each. A parameter without a default has None."""
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def members(kind):
    fields = [f.name for f in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    inherited = {*dir(tuple), *dir(Exception)}
    return sorted(n for n in {*dir(kind), *fields} - inherited if not n.startswith("_"))


def unnamed_results():
    """The types that docs/api.md describes by their attributes alone."""
    ghz, parties = js.models.ghz(3).state, js.Partition.from_sizes([1, 1, 1])
    edge, kempe = [[0, 1], [1, 0]], js.invariants.kempe()
    qutrits = js.qudits.QuditState.from_css([[1, 1, 1]], 3)
    results = {
        "qudits.evaluate()": js.qudits.evaluate(qutrits, parties, kempe),
        "contract()": js.networks.contract(ghz, [(0, 1)]),
        "choose_method()": js.choose_method(ghz, parties, kempe),
        "overlap()": js.overlap(ghz, ghz),
        "to_graph()": ghz.to_graph(),
        "to_graph().local_cliffords": ghz.to_graph().local_cliffords,
        "topology()": js.invariants.topology(kempe),
        "project()": js.graphs.project(edge, 0, "+X"),
        "product_overlap()": js.graphs.product_overlap(edge, "+X"),
        "decompose() piece": next(iter(js.decompose(ghz, parties))),
        "reduce_quadratic_form()": js.gf2.reduce_quadratic_form(js.gf2.pack(edge)),
    }
    return {name: type(result) for name, result in results.items()} | {
        "crossings()": js.ensembles.scaling.meetings.Crossing,
        "collapse()": js.ensembles.scaling.fit.Collapse,
    }


def names():
    """Each public name, with its parameters if it can be called, and a tuple's order of fields."""
    found = {
        prefix + name: getattr(module, name)
        for prefix, module in NAMESPACES.items()
        for name in module.__all__
    }
    built_by_users = js.Partition, js.Invariant, js.InvariantValue
    described = {}
    for name, value in (found | unnamed_results()).items():
        is_class = inspect.isclass(value)
        takes_arguments = value in built_by_users if is_class else callable(value)
        described[name] = parameters(value) if takes_arguments else None
        for member in members(value) if is_class else []:
            method = getattr(value, member, None)
            described[f"{name}.{member}"] = parameters(method) if callable(method) else None
        if hasattr(value, "_fields"):
            described[f"{name} in order"] = [[f, "FIELD", None] for f in value._fields]
    return described


def flags():
    """For each flag of each command: how it is given, its default, and its choices."""
    (commands,) = (a.choices for a in cli._build_parser()._actions if a.choices)
    return {
        f"{command} {flag}": {
            "form": [type(action).__name__, action.nargs, repr(action.default)],
            # Python versions differ on whether a list of files, which may be empty, is required.
            "required": action.required and action.nargs != "*",
            "choices": list(action.choices or []),
        }
        for command, parser in commands.items()
        for action in parser._actions
        for flag in action.option_strings or [action.dest]
    }


def _own_circuit(key):
    gates = js.circuits.random_gates(key, 2, (3, 17))
    state = js.circuits.apply(js.circuits.zeros(34), gates)
    found = js.circuits.measure(state, "XZ", np.roll(np.arange(34), 1), key=key)
    return *found.state.to_check_matrix(), found.outcomes, found.random


def _histograms(source, **settings):
    """The bins of a short run, as text. A run has a seed of its own, and needs no key."""
    results = js.ensembles.run(source, ["entropy", "ghz"], samples=40, seed=2601, **settings)
    return _text([sorted(found.counts.items()) for found in results.distributions])


def _graph_on_host(rng, qubits):
    """Draws from its own generator, and from the two global ones."""
    p = (np.random.random() + random.random()) / 4  # noqa: NPY002
    upper = np.triu(rng.random((qubits, qubits)) < p, 1)
    return js.StabilizerState.from_graph(upper | upper.T)


def _network(key):
    return js.networks.random(key, [(0, 1), (1, 2)], [0, 0, 1, 2], 3, 5).to_check_matrix()


def _text(value):
    return [list(repr(value).encode())]


def _noisy_circuit(key):
    state = js.circuits.noise(js.random_states(key, 33, 3), "erase", where=np.arange(33) % 4 == 0)
    found = js.circuits.measure(js.circuits.noise(state, "Y", [1, 2]), "X", [0, 1, 32], key=key)
    return _text([js.trace_out(found.state, [3]).to_paulis(), found.outcomes.tolist()])


def _noisy_lattice(key):
    start, rates = js.MixedState.maximally_mixed(17), {"dephasing": 0.02, "reset": 0.05}
    found = js.circuits.monitored(key, (4, 4), 9, 0.1, 3, initial=start, erasure=0.02, **rates)
    return _text(found.to_paulis())


def _sparse_states(_):
    models = js.models.toric_code(6), js.models.x_cube(4, "plus"), js.models.cluster((6, 6))
    arrays = []
    for model in models:
        part, parties = js.entangled_part(model.sparse, model.kitaev_preskill())
        arrays += [bits.toarray() for bits in model.sparse.to_check_matrix()]
        arrays += [*model.state.to_check_matrix(), *part.to_check_matrix(), parties.labels]
    return arrays


def _purified_codes(key):
    """The logical operators are a choice, on which the purified state depends."""
    x, z, signs = js.random_states(key, 100, 2).to_check_matrix()
    qubits = js.StabilizerState.from_check_matrix(x[:, :30], z[:, :30], signs[:, :30], purify=True)
    ones = np.ones((1, 12), int)
    qudits = [js.qudits.QuditState.from_css(ones, d, ones, purify=True) for d in (3, 12)]
    return [part for state in (qubits, *qudits) for part in state.to_check_matrix()]


def _pieces(key):
    parties = js.Partition.from_sizes([6, 6, 6, 6])
    found = [js.decompose(state, parties) for state in js.random_states(key, 24, 40)]
    return _text([[(p.name, n, p.state.to_paulis()) for p, n in own.items()] for own in found])


SEEDED = {
    "uniform": lambda key: js.random_states(key, 33, 5).to_check_matrix(),
    "graph": lambda key: js.random_graph_states(key, 33, 0.3, 5).to_check_matrix(),
    "css": lambda key: js.random_css_states(key, 33, 12, 0.4, 5).to_check_matrix(),
    "partitions": lambda key: [js.random_partitions(key, [3, 0, 30], 5).labels],
    "ring": lambda key: js.circuits.monitored(key, 33, 70, 0.16, 5).to_check_matrix(),
    "chain": lambda key: js.circuits.monitored(key, 6, 9, 0.3, 5, periodic=False).to_check_matrix(),
    "own circuit": _own_circuit,
    "network": _network,
    "qutrits": lambda key: js.qudits.random_states(key, 9, 3, 5).to_check_matrix(),
    "network run": lambda _: _histograms("network", qubits=12),
    "qutrit run": lambda _: _histograms("uniform", qubits=6, parameters={"dimension": 3}),
    "host run": lambda _: _histograms(js.ensembles.host_source(_graph_on_host), qubits=12),
    "depth sweep": lambda _: _histograms(
        "monitored", qubits=12, parameters={"p": 0.1, "depth": [0, 1, 5, 33]}
    ),
    "noisy circuit": _noisy_circuit,
    "noisy lattice": _noisy_lattice,
    "sparse states": _sparse_states,
    "purified codes": _purified_codes,
    "pieces": _pieces,
}


def digest(name):
    arrays = SEEDED[name](jax.random.key(2601))
    return hashlib.sha256(b"".join(np.asarray(a, np.uint8).tobytes() for a in arrays)).hexdigest()


def multi_entropies():
    """Each float as text that holds all its bits."""
    key = jax.random.key(2601)
    qubits = js.random_states(key, 12, 6)
    weights = np.triu(np.arange(64).reshape(8, 8) % 11, 1)
    # The states, their numbers of parties, and the values of n.
    cases = {
        "qubits": (qubits, (2, 3, 4), (1, 1.5, 2, 3, 4, 7)),
        "qubits in many parties": (js.models.cluster(12, periodic=True).state, (5, 6), (2, 3)),
        "mixed": (js.trace_out(qubits, [0, 1, 2]), (2, 3), (1, 2.5, 3)),
        "sparse": (js.models.toric_code(3).sparse, (3, 4), (1, 2, 4)),
        "qutrits": (js.qudits.random_states(key, 8, 3, 3), (3, 4), (2, 3)),
        "dimension 8": (js.qudits.QuditState.from_graph(weights + weights.T, 8), (3, 4), (2,)),
    }
    found = {}
    for name, (states, counts, indices) in cases.items():
        size = getattr(states, "num_qubits", None) or states.num_qudits
        for q, n in itertools.product(counts, indices):
            on = states, js.Partition.from_labels(np.arange(size) % q), n
            values = [js.multi_entropy(*on), js.multi_entropy(*on, normalized=True)]
            if (whole := q + isinstance(states, js.MixedState)) > 2:
                values.append(js.genuine_multi_entropy(*on))
            if whole == 4:
                values += [js.genuine_multi_entropy(*on, a=a) for a in (0.1, Fraction(1, 9))]
            found[f"{name}, q = {q}, n = {n}"] = list(map(repr, np.ravel(values).tolist()))
    return found


def wording():
    """What a saved run calls each measure. It resumes only if these words stay the same."""
    names = [
        *("entropy", "entropy-profile", "mutual-information", "negativity", "i3", "fattal"),
        *("multi-entropy:3", "multi-entropy:1", "genuine-multi-entropy:4"),
        *("genuine-multi-entropy:3/2", "coxeter:A4"),
    ]
    of_three = ["ghz", "kempe", "partial-transpose:4", "realignment:2", "reflected-entropy:2,2"]
    of_three += ["multi-entropy:1.5", "genuine-multi-entropy:2"]
    own = {"invariant": js.invariants.multi_entropy(2, 4), "function": lambda *_: 0}
    found = {}
    types = {"qubits": js.StabilizerState, "mixed": js.MixedState, "qudits": js.qudits.QuditState}
    for label, state_type in types.items():
        four, three, two = (count - (label == "mixed") for count in (4, 3, 2))
        measures = [*names, *(f"{name}@{three}" for name in of_three), f"renyi:3@{two}"]
        # A user's own source may give any type of state.
        study = Study.check(
            print, dict(zip(measures, measures, strict=True)) | own, 8, None, four, False, 0
        )
        found[label] = study.for_type(state_type).settings(state_type)
    return found


def steps():
    """The step in which a run counts each measure, and some counts. Its checks hash the counts."""
    key = jax.random.key(2601)
    qubits, weights = js.random_states(key, 12, 3), np.triu(np.arange(64).reshape(8, 8) % 11, 1)
    # The states, their size, and their numbers of parties.
    cases = {
        "qubits": (qubits, 12, (2, 3, 4, 5)),
        "mixed": (js.trace_out(qubits, [0, 1]), 10, (2, 3)),
        "qutrits": (js.qudits.random_states(key, 8, 3, 2), 8, (3, 4)),
        "dimension 12": (js.qudits.QuditState.from_graph(weights + weights.T, 12), 8, (3, 4)),
    }
    indices = ("1/2", "1", "7/3", "2", "3")
    names = [f"{start}multi-entropy:{n}" for start in ("", "genuine-") for n in indices]
    found = {}
    for label, (states, size, counts) in cases.items():
        for q, name in itertools.product(counts, ["entropy", *names]):
            with contextlib.suppress(js.InputError):
                observable = parse(name, q, label == "mixed")
                reading = observable.read(states, js.Partition.from_labels(np.arange(size) % q))
                numbers = [f"{number:.10g}" for number in np.ravel(reading.numbers())]
                found[f"{label}, {name}@{q}"] = [str(reading.step), *numbers]
    return found


def saved_states():
    """By the name of the file."""
    key = jax.random.key(2601)
    pure = js.random_states(key, 33, (2, 2))
    return {
        "states.txt": pure,
        "mixed.txt": js.circuits.noise(pure, "erase", where=np.tri(2, 33, 3, bool)),
        "qudits.txt": js.qudits.random_states(key, 9, 11, (2, 2)),
    }


def _store_unfinished_run(folder):
    """Stops after two of the first point's three pieces."""
    write, saves = storage.write, iter(range(3))

    def write_until_killed(*arguments):
        if next(saves, None) is None:
            raise KeyboardInterrupt
        return write(*arguments)

    with mock.patch.object(storage, "write", write_until_killed):
        try:
            js.ensembles.run(**MONITORED_RUN, samples=24, out=folder)
        except KeyboardInterrupt:
            (folder / "run.lock").unlink(missing_ok=True)


def _store_run(folder, settings, samples):
    js.ensembles.run(**settings, samples=samples, out=folder)
    (folder / "run.lock").unlink(missing_ok=True)


def _one_line_each(table):
    rows = (f"{json.dumps(name)}: {json.dumps(value)}" for name, value in table.items())
    return "{\n" + ",\n".join(rows) + "\n}\n"


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    folder.mkdir(exist_ok=True)
    tables = {"names": names(), "flags": flags(), "seeded": {name: digest(name) for name in SEEDED}}
    tables |= {"multi-entropies": multi_entropies(), "wording": wording(), "steps": steps()}
    for name, table in tables.items():
        (folder / f"{name}.json").write_text(_one_line_each(table))
    for name, states in saved_states().items():
        js.save(folder / name, states)
    _store_unfinished_run(folder / "unfinished")
    _store_run(folder / "extended", MONITORED_RUN, 40)
    _store_run(folder / "qutrits", QUTRIT_RUN, 16)
    _store_run(folder / "qutrits-extended", QUTRIT_RUN, 40)
    _store_run(folder / "kept", KEPT_RUN, 16)
    _store_run(folder / "kept-extended", KEPT_RUN, 40)
