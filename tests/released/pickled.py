"""A value of every public type, to be pickled by one release and loaded by all later ones.

With a release on the path, `python tests/released/pickled.py FOLDER` records its pickles, and what
it reads from each of them. A release leaves out the types that it does not have yet.
"""

import contextlib
import functools
import json
import pickle
import sys
from collections.abc import Mapping
from pathlib import Path

import jax
import numpy as np

import jaxstab as js

# The methods without arguments that show what a value holds.
_VIEWS = ("to_check_matrix", "to_paulis", "to_cycles", "rows", "table")


@functools.cache
def _sweep():
    parameters = {"p": np.linspace(0.1, 0.22, 7), "depth": 48}
    return js.ensembles.run(
        "monitored", "i3@4", qubits=[12, 16, 24], parameters=parameters, samples=4000
    )


def _run(measures, **more):
    return js.ensembles.run("uniform", measures, qubits=6, samples=20, **more)


def _states():
    return js.random_states(jax.random.key(2601), 33, 2)


def _after_reading(model, *names):
    for name in names:
        getattr(model, name)
    return model


def _raised(action):
    try:
        action()
    except js.InputError as error:
        return error


def _three(state):
    return state, js.Partition.from_labels(np.arange(33) % 3)


def _listed(invariant):
    return _after_reading(invariant, "permutations")


EXAMPLES = {
    "StabilizerState": _states,
    "MixedState": lambda: js.trace_out(_states(), [0, 5]),
    "SparseState": lambda: js.SparseState.from_css([[1, 1, 1, 1]], [[1, 1, 1, 1]], "plus"),
    "QuditState": lambda: js.qudits.QuditState.from_css([[1, 5, 2, 3]], 6),
    "Partition": lambda: js.Partition.from_labels([[0, 2, 1], [2, 2, 0]], 4),
    "Invariant": lambda: js.Invariant([[1, 2, 0], [0, 2, 1]]),
    "renyi": lambda: js.invariants.renyi(3),
    "multi_entropy": lambda: js.invariants.multi_entropy(2, 4),
    "kempe": lambda: _listed(js.invariants.kempe()),
    "realignment": lambda: js.invariants.realignment(2),
    "coxeter": lambda: js.invariants.coxeter("B3"),
    "InvariantValue": lambda: js.evaluate(*_three(_states()), js.invariants.kempe()),
    "QuditValue": lambda: js.qudits.evaluate(
        *_three(js.qudits.random_states(jax.random.key(2601), 33, 3, 2)), js.invariants.kempe()
    ),
    "GHZDecomposition": lambda: js.ghz_decomposition(*_three(_states())),
    "pieces": lambda: js.decompose(_states()[0], js.Partition.from_sizes([8, 8, 8, 9])),
    "Choice": lambda: js.choose_method(*_three(_states()), js.invariants.kempe()),
    "Overlap": lambda: js.overlap(_states(), _states()[0]),
    "GraphForm": lambda: js.models.ghz(3).state.to_graph(),
    "Topology": lambda: js.invariants.topology(js.invariants.kempe()),
    "Projection": lambda: js.graphs.project([[0, 1], [1, 0]], 0, "+Y"),
    "Amplitude": lambda: js.graphs.product_overlap([[0, 1], [1, 0]], "+Y"),
    "ReducedForm": lambda: js.gf2.reduce_quadratic_form(js.gf2.pack([[1, 1], [0, 1]])),
    "Measurement": lambda: js.circuits.measure(js.models.bell().state, "Z", outcomes=[1, 1]),
    "Contraction": lambda: js.networks.contract(js.models.ghz(4).state, [(0, 1)]),
    "Model": lambda: js.models.toric_code(2),
    "Model, read": lambda: _after_reading(js.models.cluster(4), "state"),
    "Model with signs": lambda: _after_reading(js.models.happy(0), "sparse"),
    "Model of qudits": lambda: js.qudits.toric_code(2, 3),
    "Results": lambda: _run(["entropy", "kempe", "i3@4"]),
    "Results with samples": lambda: _run(["entropy-profile", "kempe"], keep_samples=True),
    "Distribution": lambda: _run("kempe").distribution("kempe"),
    "Crossing": lambda: js.ensembles.crossings(_sweep(), "i3@4")[-1],
    "Collapse": lambda: js.ensembles.collapse(_sweep(), "i3@4"),
    "HostSource": lambda: js.ensembles.host_source(np.random.Generator.random),
    "InputError": lambda: _raised(lambda: js.StabilizerState.from_paulis(["XI", "ZI"])),
    "LimitError": lambda: _raised(lambda: js.circuits.zeros(10**9)),
    "InputWarning": lambda: js.InputWarning("a note"),
}


def read(value):
    """All that a value shows through its public attributes, in JSON's types."""
    if isinstance(value, Exception):
        return {"type": type(value).__name__, "message": str(value)}
    if type(value).__module__.startswith("jaxstab"):
        return {"type": type(value).__name__} | dict(_attributes(value))
    if isinstance(value, Mapping):
        return {str(key): read(entry) for key, entry in value.items()}
    if hasattr(value, "toarray"):
        return read(value.toarray())
    if hasattr(value, "tolist"):
        return read(value.tolist())
    if isinstance(value, list | tuple):
        return list(map(read, value))
    return value if isinstance(value, int | str | None) else _as_text(value)


def _attributes(value):
    for name in dir(value):
        # A run that kept no samples refuses to show them, and a model of qudits has no `sparse`.
        with contextlib.suppress(js.InputError):
            found = None if name.startswith("_") else getattr(value, name)
            if callable(found) and name in _VIEWS:
                yield name, read(found())
            elif found is not None and not callable(found):
                yield name, read(found)


def _as_text(value):
    """The last digits of a logarithm or a root may depend on the platform."""
    return f"{value:.10g}" if isinstance(value, float | complex) else str(value)


if __name__ == "__main__":
    folder, pickles = Path(sys.argv[1]), {}
    for name, make in EXAMPLES.items():
        try:
            pickles[name] = pickle.dumps(make())
        except (AttributeError, TypeError, js.InputError) as error:
            print(f"left out {name}: {error}")
    (folder / "pickles.pickle").write_bytes(pickle.dumps(pickles))
    rows = (f"{json.dumps(n)}: {json.dumps(read(pickle.loads(p)))}" for n, p in pickles.items())
    (folder / "pickles.json").write_text("{\n" + ",\n".join(rows) + "\n}\n")
