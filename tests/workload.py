"""Every numerical function in one call, to be run under JAX's transformations.

As a script, it checks sharded runs against a plain one, on however many devices JAX has.
"""

import chex
import jax
import jax.numpy as jnp
import numpy as np
from jax.sharding import AxisType, NamedSharding, PartitionSpec

import jaxstab as js
from jaxstab.qudits import QuditState

BATCH, QUBITS = 4, 5
KEMPE = js.invariants.kempe()
CIRCUIT = "CY 0 4\nMRX(0.2) 4\nTICK\nCX rec[-1] 1\nHERALDED_ERASE(0.5) 0\nTICK\nM 1 0"
METHODS = ("elimination", "projection", "overlap", "tripartite")


def inputs():
    labels = np.random.default_rng(0).integers(3, size=(BATCH, QUBITS), dtype=np.int32)
    return js.random_states(jax.random.key(0), QUBITS, BATCH), js.Partition.from_labels(labels, 3)


def everything(states, partitions):
    """Integer results only, so that any two runs can be compared exactly."""
    graph, (x, z, signs) = states.to_graph(), states.to_check_matrix()
    words, vector = js.gf2.pack(z), states.to_vector()
    code = js.StabilizerState.from_css(z[..., :2, :])
    purity = js.dense.contract(vector, (4, 8), js.invariants.renyi(2))
    # Qubit 0 becomes a fourth party.
    four = js.Partition.from_labels(jnp.where(np.arange(QUBITS) == 0, 3, partitions.labels), 4)
    # Eight qubits are the fewest that hold a perfect tensor.
    doubled = js.tensor_product(states, states)
    eighths = js.Partition.from_labels(np.arange(2 * QUBITS) * 3 % 4)
    sixes, qutrits = (
        QuditState.from_css(z[..., :1, :], 6),
        QuditState.from_graph(graph.adjacency, 3),
    )
    return {
        **{method: js.evaluate(states, partitions, KEMPE, method) for method in METHODS},
        "coxeter": js.evaluate(states, partitions, js.invariants.coxeter("A3"), "coxeter"),
        "fourier": js.evaluate(states, partitions, js.invariants.multi_entropy(6, 3), "fourier"),
        "constrained": js.evaluate(
            states, partitions, js.invariants.multi_entropy(4, 3), "fourier"
        ),
        "pieces": js.evaluate(states, four, js.invariants.multi_entropy(6, 4), "pieces"),
        "tensors": js.evaluate(doubled, eighths, js.invariants.multi_entropy(21, 4), "pieces"),
        "list": js.evaluate(states, partitions, [KEMPE, js.invariants.realignment(9), KEMPE]),
        "css": js.evaluate(code, partitions, KEMPE, "css"),
        "css_ranks": js.css_subgroup_ranks(code, partitions),
        "project": js.graphs.project(graph.adjacency, signs[..., 0], partitions.labels[..., 0]),
        "information": js.mutual_information(
            states, partitions.labels == 0, partitions.labels == 1
        ),
        "k_factors": js.k_factors(states, partitions),
        "fattal": js.fattal_entanglement(states, partitions),
        "dense": js.evaluate(
            states, js.Partition([[0, 3], [1, 2, 4]]), js.invariants.renyi(2), "dense"
        ),
        "contract": jnp.round(4 * purity.real).astype(jnp.int32),
        "entropy": js.entropy(states, partitions.labels == 0),
        "profile": js.entropy_profile(states, jnp.argsort(partitions.labels)),
        "intervals": js.interval_entropies(states, jnp.argsort(partitions.labels)),
        "expectation": js.expectation(code, ["ZZ", "X"], [1, 3, 0]),
        "mixed_code": js.MixedState.from_css(z[..., :1, :], 0 * z[..., :1, :]).to_check_matrix(),
        "i3": js.tripartite_information(states, [0], [1, 4], [2]),
        "ghz": js.ghz_decomposition(states, partitions),
        "multi_entropy": js.multi_entropy(states, partitions, 2).astype(jnp.int32),
        "subgroups": js.subgroup_ranks(states, partitions),
        "from_graph": js.StabilizerState.from_graph(*graph),
        "from_check_matrix": js.StabilizerState.from_check_matrix(x, z, signs),
        "gates": js.circuits.apply(states, "CY", [0, 4], where=signs[..., :1]),
        "measure": js.circuits.measure(code, "XY", [1, 3], outcomes=signs[..., :1]),
        "noise": js.trace_out(js.circuits.noise(states, "Y", where=signs), [1]).purify(),
        "network": js.networks.contract(js.tensor_product(states, js.dephase(code, [1])), [(0, 7)]),
        "discard": js.discard(js.tensor_product(states, code), np.arange(QUBITS)),
        "qudits": [js.evaluate(sixes, partitions, KEMPE, own) for own in ("auto", "elimination")],
        "qutrits": js.evaluate(qutrits, four, js.invariants.multi_entropy(6, 4), "pieces"),
        "rank": js.gf2.rank(words),
        "tall_rank": js.gf2.rank(jnp.repeat(words, 60, axis=-2)),
        "echelon": js.gf2.echelon(words),
        "null_space": js.gf2.null_space(words, QUBITS),
        "form": js.gf2.reduce_quadratic_form(words),
    }


def samplers(key, p):
    def half(states):
        return js.entropy(states, range(2))

    start = js.circuits.apply(js.circuits.zeros(QUBITS), js.circuits.random_gates(key, 2), [0, 3])
    return {
        "uniform": js.random_states(key, QUBITS),
        "graph": js.random_graph_states(key, QUBITS, p),
        "css": js.random_css_states(key, QUBITS, 2, p),
        "partition": js.random_partitions(key, [2, 3]),
        "monitored": js.circuits.monitored(key, QUBITS, 3, p, periodic=False),
        "noisy": js.circuits.monitored(key, (2, 2), 3, p, initial=start, reset=p),
        "network": js.networks.random(key, [(0, 1)], [0, 1], 2),
        "qudits": js.qudits.random_states(key, QUBITS, 3),
        "history": js.circuits.monitored_history(key, QUBITS, 2, p, half),
        "run": js.circuits.run(CIRCUIT, key, initial=start, measure=half),
        "run_from_zeros": js.circuits.run("H 0\nM 0\nTICK", key, 2, measure=lambda states: states),
        "circuit": js.circuits.measure(start, "Z", key=key),
    }


def check_sharded_runs():
    expected = jax.device_get(jax.jit(everything)(*inputs()))
    for axis_type in (AxisType.Auto, AxisType.Explicit):
        mesh = jax.make_mesh((jax.device_count(),), ("batch",), axis_types=(axis_type,))
        sharded = jax.device_put(inputs(), NamedSharding(mesh, PartitionSpec("batch")))
        with jax.set_mesh(mesh):
            found = jax.jit(everything)(*sharded)
        chex.assert_trees_all_equal(jax.device_get(found), expected)
    assert not found["elimination"].log2.sharding.is_fully_replicated

    spec = PartitionSpec("batch")
    with jax.set_mesh(mesh):
        found = jax.jit(jax.shard_map(everything, in_specs=spec, out_specs=spec))(*sharded)
    chex.assert_trees_all_equal(jax.device_get(found), expected)

    def own_samples(seeds):
        return jax.vmap(lambda seed: samplers(jax.random.key(seed), 0.3))(seeds)

    seeds = np.arange(BATCH, dtype=np.uint32)
    found = jax.jit(jax.shard_map(own_samples, mesh=mesh, in_specs=spec, out_specs=spec))(
        jax.device_put(seeds, NamedSharding(mesh, spec))
    )
    last = jax.tree.map(lambda array: array[-1], jax.device_get(found))
    chex.assert_trees_all_equal(last, jax.jit(samplers)(jax.random.key(BATCH - 1), 0.3))


if __name__ == "__main__":
    check_sharded_runs()
