"""Stim's own circuits in `circuits.run`, and the measures that go with them."""

from functools import partial

import jax
import numpy as np
import stim

import jaxstab as js
from speed import processes
from speed.tables import best_times, duration, print_head, print_row, timed

BATCH, IN_STIM, RATE = 2000, 20, 0.001


def memory_circuit(distance: int, rounds: int, erases: bool = False) -> stim.Circuit:
    """Stim's rotated surface code, with all four kinds of its noise."""
    circuit = stim.Circuit.generated(
        "surface_code:rotated_memory_z",
        distance=distance,
        rounds=rounds,
        after_clifford_depolarization=RATE,
        before_round_data_depolarization=RATE,
        before_measure_flip_probability=RATE,
        after_reset_flip_probability=RATE,
    )
    return (
        stim.Circuit(str(circuit).replace("DEPOLARIZE1", "HERALDED_ERASE")) if erases else circuit
    )


def _in_stim(circuit: stim.Circuit, seed: int) -> list[stim.TableauSimulator]:
    simulators = [stim.TableauSimulator(seed=seed + k) for k in range(IN_STIM)]
    for simulator in simulators:
        simulator.do(circuit)
    return simulators


def _check_detectors(circuit: stim.Circuit, outcomes: jax.Array, seed: int) -> None:
    convert = circuit.compile_m2d_converter().convert
    own = convert(measurements=np.asarray(outcomes), append_observables=False).sum(-1)
    stims = circuit.compile_detector_sampler(seed=seed).sample(len(own)).sum(-1)
    if abs(own.mean() - stims.mean()) > 5 * np.sqrt((own.var() + stims.var()) / len(own)):
        raise SystemExit(f"{own.mean()} detectors fire on average, but {stims.mean()} in Stim")


def _surface_codes(seed: int, rounds: int) -> None:
    names = "Stim's tableau simulator", f"`run`, {BATCH:,} at once", "Speed", "`run`, one alone"
    print_head("Distance", "Qubits", *names, "Stim's sampler, without states")
    key = jax.random.key(seed)
    for distance, erases in [
        (5, False),
        (7, False),
        (9, False),
        (11, False),
        (5, True),
        (11, True),
    ]:
        circuit = memory_circuit(distance, distance, erases)
        run, sampler = partial(js.circuits.run, circuit, key), circuit.compile_sampler(seed=seed)
        if not erases:
            _check_detectors(circuit, run(BATCH).outcomes, seed)
        calls = partial(_in_stim, circuit, seed), partial(run, BATCH), run
        times = best_times(rounds, *calls, partial(sampler.sample, BATCH))
        peer, own, alone, sampled = np.divide(times, [IN_STIM, BATCH, 1, BATCH])
        cells = duration(peer), duration(own), f"{peer / own:.2g}x", duration(alone)
        name = f"{distance}{', with erasures' * erases}"
        print_row(name, str(circuit.num_qubits), *cells, duration(sampled))


def _first_call(rounds: int, is_flat: bool) -> tuple[float, float]:
    circuit = memory_circuit(11, rounds)
    run = partial(
        js.circuits.run, circuit.flattened() if is_flat else circuit, jax.random.key(0), 64
    )
    first, second = (timed(lambda: jax.block_until_ready(run()))[0] for _ in range(2))
    return first - second, second


def _compiling() -> None:
    print_head("Rounds at distance 11", "Reading and compiling", "64 trajectories")
    for rounds, is_flat in [(100, False), (10_000, False), (1000, True)]:
        with processes.worker(processes.available_cores()) as worker:
            times = worker.submit(_first_call, rounds, is_flat).result()
        print_row(f"{rounds:,}{', without `REPEAT`' * is_flat}", *map(duration, times))


def _all_pairs(seed: int, rounds: int) -> None:
    print_head("ZZ on all pairs of 64 qubits", "Stim", "`expectation`", "Speed")
    states = js.circuits.monitored(jax.random.key(seed), 64, 64, 0.3, 1000)
    pairs = np.stack(np.triu_indices(64, 1), -1)
    products, simulator = (
        [stim.PauliString(f"Z{a}*Z{b}") for a, b in pairs],
        stim.TableauSimulator(),
    )
    simulator.set_inverse_tableau(states[0].to_stim().inverse())

    def in_stim() -> np.ndarray:
        return np.array(list(map(simulator.peek_observable_expectation, products)))

    plain = partial(js.expectation, pauli="ZZ", qubits=pairs.ravel())
    if not np.array_equal(plain(states)[0], in_stim()):
        raise SystemExit("the expectation values differ from Stim's")
    for name, function, given in [
        ("One state, called plainly", plain, states[0]),
        ("One state, under `jit`", jax.jit(plain), states[0]),
        ("Each of 1,000 states", plain, states),
    ]:
        peer, own = best_times(rounds, in_stim, partial(function, given))
        own /= np.prod(given.shape)
        print_row(name, duration(peer), duration(own), f"{peer / own:.2g}x")


def _intervals(seed: int, rounds: int) -> None:
    names = "`entropy_profile`", "`interval_entropies`", "Copying its result"
    print_head("1,024 qubits", *names, "Ratio", "Without the copy")
    state = js.random_states(jax.random.key(seed), 1024)
    result = np.asarray(js.interval_entropies(state))
    if not np.array_equal(result[0], js.entropy_profile(state)):
        raise SystemExit("the intervals differ from the profile")
    for name, wrap in [("Called plainly", lambda own: own), ("Under `jit`", jax.jit)]:
        calls = (partial(wrap(own), state) for own in (js.entropy_profile, js.interval_entropies))
        profile, intervals, copy = times = best_times(rounds, *calls, result.copy)
        ratios = (f"{seconds / profile:.2g}" for seconds in (intervals, intervals - copy))
        print_row(name, *map(duration, times), *ratios)


def report(seed: int, rounds: int) -> None:
    _surface_codes(seed, rounds)
    _compiling()
    _all_pairs(seed, rounds)
    _intervals(seed, rounds)
