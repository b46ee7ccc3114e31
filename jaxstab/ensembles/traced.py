"""Tries a user's source or measure before it is compiled, since it will be traced only once."""

import contextlib
import hashlib
import inspect
import pickle
import random
import time
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.extend import core

from jaxstab.errors import InputError, warn

# A choice between few programs may come out the same twice, so quick functions are traced more.
_MOST_TRACES, _SECONDS = 16, 0.3
# XLA compiles each call anew, at one to three thousand operations a second on a CPU.
_SLOW_OPERATIONS = 40_000
_GENERATORS = (np.random.Generator, np.random.RandomState, np.random.BitGenerator, random.Random)
_JITTED: Any = type(jax.jit(abs))
_NEEDS_VALUE = (
    jax.errors.ConcretizationTypeError,
    jax.errors.TracerArrayConversionError,
    jax.errors.TracerIntegerConversionError,
)


class _Summary(NamedTuple):
    digest: bytes
    operations: int


def check_function(
    name: str, advice: str, own: Any, call: Callable[..., Any], *arguments: Any
) -> None:
    """Refuse the user's function `own`, which `call` runs, unless its arguments alone decide it."""

    def trace() -> _Summary:
        for part in (own, *_named_by(own)):
            if isinstance(part, _JITTED):
                part.clear_cache()
        try:
            # A new function each time, since JAX would reuse the trace of an old one.
            return _summarise(jax.make_jaxpr(lambda *given: call(*given))(*arguments), {})
        except _NEEDS_VALUE as error:
            raise InputError(
                f"{name} is traced, so Python and NumPy cannot see its random values, as in an "
                f"`if`; pass where= to circuits.apply and circuits.measure, or {advice}"
            ) from error

    untouched = _generator_states(own)
    first, after_first = trace(), _generator_states(own)
    if after_first != untouched:
        # It may have seeded them itself, or drawn inside a jitted part that is now cached.
        jax.clear_caches()
    start = time.perf_counter()
    for _ in range(_MOST_TRACES - 1):
        if trace().digest != first.digest or _generator_states(own) != after_first:
            raise InputError(
                f"{name} draws random numbers that do not come from a JAX key, as NumPy, random, "
                "NetworkX and Stim do. It is traced only once, so every sample would get the same "
                f"draw; {advice}"
            )
        if time.perf_counter() - start > _SECONDS:
            break
    if first.operations > _SLOW_OPERATIONS:
        warn(
            f"{name} unrolls into {first.operations:,} operations, which may take minutes to "
            f"compile; write its loops with jax.lax.scan, or {advice}"
        )


def can_be_data(call: Callable[[dict[str, float]], Any], values: dict[str, float]) -> bool:
    """Whether `call` gives the very same results if `values` are traced, and not Python's floats.

    It does not if it branches on one, or computes with one: Python does that in double precision.
    """
    try:
        steps, constants = _outline(jax.make_jaxpr(call)(values))
    # A function that needs a float can fail in any way.
    except Exception:
        return False
    own_steps, own_constants = _outline(jax.make_jaxpr(lambda: call(values))())
    return steps == own_steps and own_constants <= constants | set(map(_rounded, values.values()))


def _outline(program: Any) -> tuple[list[str], set[bytes]]:
    """A jaxpr's operations and their types, but for conversions, and its constants."""
    steps, constants = [], set(map(_rounded, getattr(program, "consts", ())))
    for equation in getattr(program, "jaxpr", program).eqns:
        constants |= {_rounded(v.val) for v in equation.invars if isinstance(v, core.Literal)}
        if equation.primitive.name != "convert_element_type":
            steps.append(
                f"{equation.primitive} {[v.aval.update(weak_type=False) for v in equation.outvars]}"
            )
        for inner_steps, inner_constants in map(_outline, _inner_programs(equation)):
            steps += inner_steps
            constants |= inner_constants
    return steps, constants


def _rounded(constant: Any) -> bytes:
    is_float = jnp.issubdtype(getattr(constant, "dtype", type(constant)), jnp.floating)
    return _as_bytes(np.float32(constant) if is_float else constant)


def _parameters(equation: Any) -> list[Any]:
    return jax.tree.leaves(
        list(equation.params.values()), lambda v: not isinstance(v, tuple | list)
    )


def _inner_programs(equation: Any) -> list[Any]:
    return [v for v in _parameters(equation) if isinstance(v, core.Jaxpr | core.ClosedJaxpr)]


def _generator_states(function: Any) -> bytes:
    """Of the global generators, and of those that the function names."""
    visible = [value for value in _named_by(function) if isinstance(value, _GENERATORS)]
    own = [value for value in visible if not isinstance(value, random.SystemRandom)]
    return pickle.dumps([np.random.get_state(), random.getstate(), own])  # noqa: NPY002


def _named_by(function: Any) -> Iterator[Any]:
    yield from (*getattr(function, "args", ()), *getattr(function, "keywords", {}).values())
    function = inspect.unwrap(getattr(function, "func", function))
    yield from getattr(getattr(function, "__self__", function), "__dict__", {}).values()
    if inspect.isfunction(function):
        yield from function.__defaults__ or ()
        yield from (function.__globals__.get(name) for name in function.__code__.co_names)
        for cell in function.__closure__ or ():
            with contextlib.suppress(ValueError):
                yield cell.cell_contents


def _summarise(program: Any, known: dict[int, _Summary]) -> _Summary:
    """A digest of a jaxpr's operations and constants, and their number with all calls inlined."""
    if id(program) in known:
        return known[id(program)]
    jaxpr, digest, operations = getattr(program, "jaxpr", program), hashlib.sha256(), 0
    numbers: dict[Any, int] = {}

    def describe(variable: Any) -> bytes:
        if isinstance(variable, core.Literal):
            return _as_bytes(variable.val)
        return f"{numbers.setdefault(variable, len(numbers))} {variable.aval.shape}".encode()

    digest.update(b"".join(map(_as_bytes, getattr(program, "consts", ()))))
    digest.update(b"".join(map(describe, [*jaxpr.constvars, *jaxpr.invars])))
    for equation in jaxpr.eqns:
        inner = [_summarise(part, known) for part in _inner_programs(equation)]
        plain = [v for v in _parameters(equation) if isinstance(v, int | float | str | np.number)]
        digest.update(f"{equation.primitive} {plain} {inner}".encode())
        digest.update(b"".join(map(describe, [*equation.invars, *equation.outvars])))
        # Of a kernel's branches for each platform, only one is compiled.
        sizes = [summary.operations for summary in inner]
        operations += 1 + (min(sizes) if equation.primitive.name == "cond" else sum(sizes))
    digest.update(b"".join(map(describe, jaxpr.outvars)))
    return known.setdefault(id(program), _Summary(digest.digest(), operations))


def _as_bytes(constant: Any) -> bytes:
    if isinstance(constant, jax.core.Tracer):
        return b""
    if jnp.issubdtype(getattr(constant, "dtype", int), jax.dtypes.prng_key):
        constant = jax.random.key_data(constant)
    return np.asarray(constant).tobytes()
