"""The command, for tests that start it as a process.

With KILL_AT_SAVE=n, the process is killed while it writes its nth file, and with TERM_AT_SAVE=n it
is asked to stop. With HOST_SOURCE=1, the source is one in plain Python.
"""

import functools
import itertools
import os
import signal
import sys

import networkx as nx
from jaxlib import _jax

from jaxstab import ensembles
from jaxstab.cli import launch

# JAX has no setting for where its CPU collectives listen, and would take the host's own address.
if sys.platform == "linux":
    _jax.make_gloo_tcp_collectives = functools.partial(
        _jax.make_gloo_tcp_collectives, hostname="127.0.0.1"
    )


def kill_at_save(last, signal_number):
    saves = itertools.count(1)

    def flush(descriptor):
        if next(saves) == last:
            os.ftruncate(descriptor, os.fstat(descriptor).st_size - 100)
            os.kill(os.getpid(), signal_number)

    os.fsync = flush


def with_host_source(run):
    source = ensembles.host_source(lambda rng, qubits, p: nx.gnp_random_graph(qubits, p))
    return lambda _, *arguments, **options: run(source, *arguments, **options)


if __name__ == "__main__":
    for name in ("KILL", "TERM"):
        if f"{name}_AT_SAVE" in os.environ:
            kill_at_save(int(os.environ[f"{name}_AT_SAVE"]), signal.Signals[f"SIG{name}"])
    if "HOST_SOURCE" in os.environ:
        ensembles.run = with_host_source(ensembles.run)
    sys.exit(launch())
