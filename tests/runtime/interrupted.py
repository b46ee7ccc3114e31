"""Presses Ctrl-C in calls that would each take many minutes, and prints how soon each ended."""

import os
import signal
import threading
import time
from functools import partial

import jax
import numpy as np
import stim

import jaxstab as js
from jaxstab.kernels import dispatch
from jaxstab.runtime.programs import program
from jaxstab.states.state import generators_of

RNG = np.random.default_rng(0)


class Finger:
    """Presses Ctrl-C once half a second has passed without XLA compiling anything.

    Python may swallow one, so like a person it presses again after a while.
    """

    def __init__(self):
        self.timer, self.pressed = None, None
        jax.monitoring.register_event_duration_secs_listener(self._hear)

    def _hear(self, event, *_, **__):
        if self.timer and "compile" in event:
            self.timer.cancel()
            if "backend_compile" in event:
                self.get_ready()

    def get_ready(self, seconds=0.5):
        self.timer = threading.Timer(seconds, self._press)
        self.timer.daemon = True
        self.timer.start()

    def rest(self):
        self.timer.cancel()
        self.timer = None

    def _press(self):
        self.pressed = time.monotonic()
        self.get_ready(20)
        if os.name == "nt":
            # There `kill` would end the process outright.
            signal.raise_signal(signal.SIGINT)
        else:
            os.kill(os.getpid(), signal.SIGINT)


def many_qudits():
    upper = np.triu(RNG.integers(3, size=(1500, 1500)), 1)
    state = js.qudits.QuditState.from_graph(upper + upper.T, 3)
    parties = js.Partition.from_labels(np.arange(1500) % 3)
    invariant = js.Invariant([RNG.permutation(9) for _ in range(3)])
    return lambda: js.evaluate(state, parties, invariant, "elimination")


def one_kernel():
    """A program that holds nothing else, which XLA would like to run on the caller's thread."""
    state, count = js.circuits.zeros(8000, 1), 2_000_000
    qubits = RNG.integers(8000, size=(1, count, 1), dtype=np.int32) // 2 * 2 + np.int32([0, 1])
    qubits[..., 1] = (qubits[..., 1] + 2 * RNG.integers(4000, size=count)) % 8000
    codes, wanted = RNG.integers(1, 4, qubits.shape, np.int32), np.ones((1, count), bool)
    measure = program(lambda *arrays: dispatch.run("measure_paulis", *arrays))
    return partial(measure, *generators_of(state), qubits, codes, wanted, wanted)


def perfect_tensors():
    """A multi-entropy of four parties that tries 72,570 polynomials on each state."""
    states = js.random_states(jax.random.key(0), 64, 1)[np.zeros(500_000, int)]
    parties, invariant = js.Partition.from_sizes([16] * 4), js.invariants.multi_entropy(251, 4)
    js.choose_method(states, parties, invariant)
    return partial(js.evaluate, states, parties, invariant)


def stim_circuit():
    layer = " ".join(map(str, RNG.permutation(1000)))
    body = f"H {layer}\nCX {layer}\nS {layer}\nM 0 1 2 3"
    circuit = stim.Circuit(f"REPEAT 80000 {{\n{body}\n}}")
    return lambda: js.StabilizerState.from_stim(circuit, before_readout=False)


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.default_int_handler)
    finger, ghz = Finger(), js.models.ghz(3).state
    kernel = one_kernel()
    calls = [("", many_qudits()), ("xla", kernel), ("numpy", kernel), ("", stim_circuit())]
    calls.append(("", perfect_tensors()))
    for path, call in calls:
        os.environ["JAXSTAB_RUN_IN"] = path
        try:
            finger.get_ready()
            jax.device_get(call())
        except KeyboardInterrupt:
            finger.rest()
            print(f"ended after {time.monotonic() - finger.pressed:.2f} s", end=", ")
        print("then", js.entropy(ghz, [0]), flush=True)

    # Python must also be free to exit from a user's own jitted function.
    finger.get_ready()
    results = jax.jit(kernel.func)(*kernel.args)
    jax.block_until_ready(results)
