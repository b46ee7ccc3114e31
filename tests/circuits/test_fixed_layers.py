"""The kernel behind monitored circuits, on gates and measurements that the test chooses."""

import jax
import numpy as np
import pytest
import stim

import jaxstab as js
from jaxstab.circuits import layers
from jaxstab.kernels import sweep_ring
from tests.oracles import circuits
from tests.oracles import states as oracle


def unsigned(paulis):
    return [pauli[1:] for pauli in oracle.canonical(paulis)]


@pytest.mark.usefixtures("kernels")
@pytest.mark.parametrize("num_qubits", [2, 33, 128])
def test_stabilizers_match_stim(rng, num_qubits):
    simulator = circuits.simulator_of(oracle.ghz_groups(num_qubits))
    steps = (rng.random((40, num_qubits)) < 0.15).astype(np.uint32) << 16
    for layer, row in enumerate(steps):
        measured = np.flatnonzero(row).tolist()
        for pair in (layer + np.arange(num_qubits // 2 * 2).reshape(-1, 2)) % num_qubits:
            gate = circuits.all_gates(2)[rng.integers(11_520)]
            simulator.do_tableau(gate, pair.tolist())
            row[pair[0]] |= layers.pair_maps(circuits.tableau_bits(gate)[:, :4].astype(np.uint8))
            goes_round = 2 * int(pair[1] == 0)
            row[pair] |= np.array([1 + goes_round, 2 + goes_round], np.uint32) << 20
        simulator.measure_many(*measured)

    start = js.gf2.pack([np.zeros((num_qubits,) * 2), np.eye(num_qubits)]).swapaxes(1, 2)
    offsets = np.array([0, 1, -1, 1 - num_qubits, num_qubits - 1], np.int32)
    (columns,), _ = jax.jit(sweep_ring)(start[None], steps[None], offsets)
    x, z = np.asarray(js.gf2.unpack(columns.swapaxes(1, 2), num_qubits), bool).swapaxes(1, 2)
    found = [str(stim.PauliString.from_numpy(xs=a, zs=b)) for a, b in zip(x, z, strict=True)]
    assert unsigned(found) == unsigned(circuits.stabilizers(simulator))
