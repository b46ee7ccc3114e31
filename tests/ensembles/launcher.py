"""The command, for tests that start it as a process.

With KILL_AT_SAVE=n, the process is killed while it writes its nth save.
"""

import functools
import itertools
import os
import signal
import sys

from jaxlib import _jax

from jaxstab.cli import launch

# JAX has no setting for where its CPU collectives listen, and would take the host's own address.
_jax.make_gloo_tcp_collectives = functools.partial(
    _jax.make_gloo_tcp_collectives, hostname="127.0.0.1"
)


def kill_at_save(last):
    saves = itertools.count(1)

    def flush(descriptor):
        if next(saves) == last:
            os.ftruncate(descriptor, 100)
            os.kill(os.getpid(), signal.SIGKILL)

    os.fsync = flush


if __name__ == "__main__":
    if "KILL_AT_SAVE" in os.environ:
        kill_at_save(int(os.environ["KILL_AT_SAVE"]))
    sys.exit(launch())
