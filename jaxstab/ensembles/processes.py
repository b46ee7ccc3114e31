"""Keeps the processes of `jax.distributed` in step. With one process, nothing is sent."""

import hashlib
from collections.abc import Callable
from typing import Any

import jax
import numpy as np
from jax.experimental import multihost_utils

from jaxstab.errors import InputError, describe_failure

_NOTHING, _BYTES, _BAD_INPUT, _FAILURE = range(4)


def gather(arrays: Any) -> Any:
    """Sharded arrays, whole and on every host."""
    if jax.process_count() == 1:
        return jax.device_get(arrays)
    return multihost_utils.process_allgather(jax.block_until_ready(arrays), tiled=True)


def join(own: Any) -> Any:
    """The NumPy arrays of all processes, end to end. As bytes, JAX does not narrow them."""
    if jax.process_count() == 1:
        return own
    whole = multihost_utils.process_allgather(np.frombuffer(own.tobytes(), np.uint8))
    return np.frombuffer(whole.tobytes(), own.dtype).reshape(-1, *own.shape[1:])


def require_agreement(description: str) -> None:
    if jax.process_count() == 1:
        return
    digest = np.frombuffer(hashlib.sha256(description.encode()).digest(), np.uint8)
    digests = multihost_utils.process_allgather(digest)
    if (others := np.flatnonzero((digests != digests[0]).any(-1))).size:
        raise InputError(f"process {others[0]} was given other arguments than process 0")


def least(number: int) -> int:
    """The least of the numbers that the processes give, each below 2^31."""
    return int(multihost_utils.process_allgather(np.int32(number)).min())


def on_first(action: Callable[[], bytes | None]) -> bytes | None:
    """Process 0 acts. All get its result or its error, so that none is left waiting."""
    if jax.process_count() == 1:
        return action()
    outcome, number, content = _NOTHING, 0, b""
    if jax.process_index() == 0:
        try:
            if (result := action()) is not None:
                outcome, content = _BYTES, result
        except InputError as error:
            outcome, content = _BAD_INPUT, str(error).encode(errors="replace")
        except OSError as error:
            outcome, number = _FAILURE, error.errno or 0
            content = describe_failure(error).encode(errors="replace")

    header = np.array([outcome, number, len(content)], np.int32)
    outcome, number, length = multihost_utils.broadcast_one_to_all(header).tolist()
    if length:
        sent = np.frombuffer(content.ljust(length), np.uint8)
        content = multihost_utils.broadcast_one_to_all(sent).astype(np.uint8).tobytes()
    if outcome == _BAD_INPUT:
        raise InputError(content.decode())
    if outcome == _FAILURE:
        raise OSError(number, content.decode())
    return content if outcome == _BYTES else None
