import sys

import jax
import numpy as np
import pytest

import jaxstab as js
from jaxstab.kernels.dispatch import select_kernels
from jaxstab.runtime import forks

PROGRAM = """
import multiprocessing, warnings
import jax, numpy as np
import jaxstab as js

def work():
    states = js.StabilizerState.from_graph(np.broadcast_to(1 - np.eye(64), (300, 64, 64)))
    entropies = {int(js.entropy(states[0], [0])) for _ in range(300)}
    yield entropies, set(js.entropy(states, range(32)).tolist())
    ghz = js.models.ghz(3).state
    for call in ghz.to_vector, lambda: js.ensembles.run("uniform", "ghz", qubits=3):
        try:
            call()
        except RuntimeError as error:
            yield 'get_context("spawn")' in str(error)

def results():
    return list(work())

# JAX starts without jaxstab, and warns of the fork itself.
jax.jit(abs)(1)
warnings.simplefilter("ignore")
with multiprocessing.get_context("fork").Pool(1) as pool:
    print(pool.apply_async(results).get(timeout=120))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks by default")
@pytest.mark.skipif(not select_kernels().instruction_set, reason="the portable kernels need XLA")
def test_a_fork_stays_in_numpy_and_refuses_what_needs_xla(python):
    run = python("-c", PROGRAM, JAX_PLATFORMS="cpu")
    assert run.stdout == "[({1}, {1}), True, True]\n", run.stderr


def test_a_fork_never_touches_an_accelerator(monkeypatch):
    """Even a call in NumPy would move its arrays there, and CUDA cannot be used in a fork."""
    words = np.array([[1], [2]], np.uint32)
    monkeypatch.setattr(forks, "_is_fork", True)
    assert js.gf2.rank(words) == 2
    monkeypatch.setattr(jax, "default_backend", lambda: "gpu")
    with pytest.raises(forks.ForkError, match=r'to and from a GPU.*get_context\("spawn"\)'):
        js.gf2.rank(words)
