"""Tries a user's source or measure before it is compiled, since it will be traced only once."""

import contextlib
import inspect
import pickle
import random
from collections.abc import Callable, Hashable, Iterator
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxstab.ensembles.jaxprs import longest_plain_loop, outline, rounded, summarise
from jaxstab.ensembles.sources import host
from jaxstab.errors import Fault, InputError, collecting_warnings, warn
from jaxstab.runtime.programs import rehearsing
from jaxstab.runtime.recent import Recent

# A random choice between a few programs may come out the same twice, so a function is traced up to
# so many times. A long one is slow to trace, and stops once it has had so many operations in all.
_MOST_TRACES, _MOST_OPERATIONS = 16, 20_000
# XLA compiles each call anew, at one to three thousand operations a second on a CPU.
_SLOW_OPERATIONS = 40_000
# A rehearsal takes a fraction of a second, and stays in NumPy, if it has at most so many calls of
# jaxstab, and no longer loop without any.
_REHEARSED_CALLS, _MOST_PLAIN_TURNS = 192, 256
_GENERATORS = (np.random.Generator, np.random.RandomState, np.random.BitGenerator, random.Random)
_JITTED: Any = type(jax.jit(abs))
_NEEDS_VALUE = (
    jax.errors.ConcretizationTypeError,
    jax.errors.TracerArrayConversionError,
    jax.errors.TracerIntegerConversionError,
)

# A function's code, with a digest of its trace, that has passed a thorough check before.
_passed: Recent[bool] = Recent(256)
_rehearsed: Recent[bool] = Recent(256)


class Trace(NamedTuple):
    program: Any
    # The function's code, with a digest of that program.
    version: Hashable

    @property
    def is_new(self) -> bool:
        return not _rehearsed.get(self.version)


def check_function(
    name: str,
    advice: str,
    own: Any,
    call: Callable[..., Any],
    *arguments: Any,
    thorough: bool = True,
) -> Trace:
    """Refuse the user's function `own` unless its arguments alone decide what it computes.

    `call(*arguments)` runs the function. It is traced at least twice, and more if `thorough`. The
    traces must agree, and must leave the random generators that the function can see alike.
    """

    def trace() -> Any:
        for part in (own, *_values_named_by(own)):
            if isinstance(part, _JITTED):
                part.clear_cache()
        try:
            # A new lambda each time, since JAX would reuse the trace of a function that it knows.
            return jax.make_jaxpr(lambda *given: call(*given))(*arguments)
        except _NEEDS_VALUE as error:
            raise InputError(
                f"{name} is traced, so Python and NumPy cannot see its random values, as in an "
                f"`if`; pass where= to circuits.apply and circuits.measure, or {advice}"
            ) from error

    with host.GENERATORS_LOCK:
        before = _generator_states(own)
        first = summarise(program := trace())
        after_first = _generator_states(own)
        if after_first != before:
            # A function that seeds a generator itself leaves it in the same state each time. One
            # that drew inside a jitted part would seem to as well, unless that part is traced anew.
            jax.clear_caches()
        version: Any = getattr(own, "__code__", type(own)), first.digest
        traces = 2
        if thorough and not _passed.get(version):
            traces = min(_MOST_TRACES, _MOST_OPERATIONS // (1 + first.operations))
        for _ in range(max(traces, 2) - 1):
            if summarise(trace()).digest != first.digest or _generator_states(own) != after_first:
                raise InputError(
                    f"{name} draws random numbers that do not come from a JAX key, as NumPy, "
                    "random, NetworkX and Stim do. It is traced only once, so every sample would "
                    f"get the same draw; {advice}"
                )
    if thorough:
        _passed.put(version, True)
    if first.operations > _SLOW_OPERATIONS:
        warn(
            f"{name} unrolls into {first.operations:,} operations, which may take minutes to "
            f"compile; write its loops with jax.lax.scan, or {advice}"
        )
    return Trace(program, version)


def rehearse(name: str, trace: Trace, run_sample: Callable[[int], Any], samples: int) -> None:
    """Run the first samples of a user's function eagerly, with the checks that need values.

    Only their start is run if they are long, so a rare fault may pass.
    """
    unroll_loops = longest_plain_loop(trace.program) <= _MOST_PLAIN_TURNS
    with (
        host.GENERATORS_LOCK,
        collecting_warnings(),
        rehearsing(_REHEARSED_CALLS, unroll_loops),
    ):
        for number in range(samples):
            try:
                run_sample(number)
            except InputError as error:
                if error.fault is not Fault.ONLY_IF_EAGER:
                    raise type(error)(f"in sample {number} of {name}, {error}") from error
            # It has been traced, which is all that it has to allow.
            except Exception:
                break
    _rehearsed.put(trace.version, True)


def can_be_data(call: Callable[[dict[str, float]], Any], values: dict[str, float]) -> bool:
    """Whether `call` gives the very same results if `values` are traced, and not Python's floats.

    The results may differ if the function branches on a value. They may also differ if it does
    arithmetic on one, because Python does that in double precision.
    """
    try:
        as_data = outline(jax.make_jaxpr(lambda given: call(given))(values))
    # A function that needs a float can fail in any way.
    except Exception:
        return False
    # A callback runs later, and may have kept a value in its closure, where no trace can see it.
    if as_data.has_callback:
        return False
    as_floats = outline(jax.make_jaxpr(lambda: call(values))())
    expected_constants = as_data.constants | {rounded(value) for value in values.values()}
    return as_floats.steps == as_data.steps and as_floats.constants <= expected_constants


def _generator_states(function: Any) -> bytes:
    """The states of the global generators, and of those that the function names."""
    named = [value for value in _values_named_by(function) if isinstance(value, _GENERATORS)]
    with_state = [value for value in named if not isinstance(value, random.SystemRandom)]
    return pickle.dumps([host.global_generator_states(), with_state])


def _values_named_by(function: Any) -> Iterator[Any]:
    """What a function can reach in one step: bound arguments, attributes, globals and closure."""
    yield from getattr(function, "args", ())
    yield from getattr(function, "keywords", {}).values()
    function = inspect.unwrap(getattr(function, "func", function))
    owner = getattr(function, "__self__", function)
    yield from getattr(owner, "__dict__", {}).values()
    if inspect.isfunction(function):
        yield from function.__defaults__ or ()
        yield from (function.__globals__.get(name) for name in function.__code__.co_names)
        for cell in function.__closure__ or ():
            # A cell is empty until its variable is assigned.
            with contextlib.suppress(ValueError):
                yield cell.cell_contents
