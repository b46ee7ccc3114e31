"""Compares traced programs by what they compute, and not by the functions that made them.

Comparing their lowered text would be simpler. But lowering takes ten to a hundred times as long as
this does, and two different callbacks give the same text.
"""

import hashlib
from collections.abc import Hashable, Iterator
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import jax
import jax.numpy as jnp
import numpy as np
from jax.extend import core

# These say how to transform a call, which changes nothing about the call itself.
_RULES = {"rule", "jvp_jaxpr_fun", "fwd_jaxpr_thunk", "bwd", "out_trees"}
# The operation that `batched` leaves in a trace.
_BATCHED_CALL = "custom_vmap_call"


class Summary(NamedTuple):
    """Two programs with equal summaries compute the same."""

    # Of the operations, their types and wiring, and the constants.
    digest: bytes
    # The operations' parameters, such as callbacks, which the digest can refer to only by number.
    parameters: tuple[Hashable, ...]
    # How many operations XLA would get, with all calls inlined.
    operations: int


class Outline(NamedTuple):
    """A coarser view of a program, which stays the same if a constant becomes an argument."""

    # Each operation and the types of its results, but for conversions between types.
    steps: list[str]
    # With floats rounded to single precision.
    constants: set[bytes]
    has_callback: bool


class _Structure(NamedTuple):
    """A summary but for the values of the constants, which may be arrays that change in place."""

    summary: Summary
    constants: list[Any]


# Most of a trace is calls of jaxstab's own programs, which are the same objects in every trace.
_structures: WeakKeyDictionary[Any, _Structure] = WeakKeyDictionary()


def summarise(program: Any) -> Summary:
    summary, constants = _structure(program)
    distinct = {id(constant): constant for constant in constants}
    digests = {key: hashlib.sha256(_as_bytes(value)).digest() for key, value in distinct.items()}
    digest = hashlib.sha256(summary.digest + b"".join(digests[id(c)] for c in constants))
    return summary._replace(digest=digest.digest())


def _without_probes(jaxpr: Any) -> Iterator[Any]:
    """`is_tracing` leaves an unused operation, also as a cache fills in the first trace alone."""
    used = {id(variable) for equation in jaxpr.eqns for variable in equation.invars}
    used.update(map(id, jaxpr.outvars))
    for equation in jaxpr.eqns:
        if equation.primitive.name != "stop_gradient" or id(equation.outvars[0]) in used:
            yield equation


def _structure(program: Any) -> _Structure:
    if program not in _structures:
        _structures[program] = _Reader().read(program)
    return _structures[program]


class _Reader:
    """Digests one program. It numbers variables and parameters in the order that it meets them."""

    def __init__(self) -> None:
        self._variables: dict[Any, int] = {}
        self._parameters: dict[Hashable, int] = {}
        self._digest = hashlib.sha256()

    def read(self, program: Any) -> _Structure:
        jaxpr = getattr(program, "jaxpr", program)
        constants, operations = list(getattr(program, "consts", ())), 0
        self._take_in(self._describe([*jaxpr.constvars, *jaxpr.invars]))
        for equation in _without_probes(jaxpr):
            wiring = self._describe(equation.invars), self._describe(equation.outvars)
            self._take_in(self._describe_call(equation), wiring)
            sizes = []
            for inner, inner_constants in map(_structure, _inner_programs(equation)):
                self._take_in(inner.digest, list(map(self._number, inner.parameters)))
                constants += inner_constants
                sizes.append(inner.operations)
            # Of a kernel's branches for each platform, only one is compiled.
            operations += 1 + (min(sizes) if equation.primitive.name == "cond" else sum(sizes))
        self._take_in(self._describe(jaxpr.outvars))
        summary = Summary(self._digest.digest(), tuple(self._parameters), operations)
        return _Structure(summary, constants)

    def _take_in(self, *facts: Any) -> None:
        self._digest.update(repr(facts).encode())

    def _describe(self, variables: Any) -> list[Any]:
        described = []
        for variable in variables:
            shape, dtype = getattr(variable.aval, "shape", ()), getattr(variable.aval, "dtype", "")
            if isinstance(variable, core.Literal):
                which: Any = _as_bytes(variable.val)
            else:
                which = self._variables.setdefault(variable, len(self._variables))
            described.append((shape, self._number(dtype), which))
        return described

    def _describe_call(self, equation: Any) -> list[Any]:
        described = [equation.primitive.name, self._number(equation.primitive)]
        is_custom = equation.primitive.name.startswith("custom_")
        for name, value in equation.params.items():
            parts = list(_flatten(value))
            if any(map(_is_program, parts)) or (is_custom and name in _RULES):
                continue
            # Python takes 1, 1.0 and True for equal, so numbers are also written out.
            plain = [part for part in parts if isinstance(part, int | float | str | np.number)]
            described.append((name, plain, self._number(value)))
        return described

    def _number(self, value: Any) -> int:
        key = value if _is_hashable(value) else _ByIdentity(value)
        return self._parameters.setdefault(key, len(self._parameters))


class _ByIdentity:
    def __init__(self, value: Any) -> None:
        self.value = value

    def __hash__(self) -> int:
        return id(self.value)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _ByIdentity) and other.value is self.value


def outline(program: Any) -> Outline:
    steps, has_callback = [], False
    constants = {rounded(constant) for constant in getattr(program, "consts", ())}
    for equation in getattr(program, "jaxpr", program).eqns:
        name = equation.primitive.name
        has_callback |= name.endswith("callback")
        constants |= {rounded(v.val) for v in equation.invars if isinstance(v, core.Literal)}
        if name != "convert_element_type":
            types = [variable.aval.update(weak_type=False) for variable in equation.outvars]
            steps.append(f"{name} {types}")
        for inner in map(outline, _inner_programs(equation)):
            steps += inner.steps
            constants |= inner.constants
            has_callback |= inner.has_callback
    return Outline(steps, constants, has_callback)


def longest_plain_loop(program: Any) -> int:
    """The most turns of any `scan` that neither calls a `batched` function nor is inside one."""
    longest = 0
    for equation in getattr(program, "jaxpr", program).eqns:
        if equation.primitive.name == _BATCHED_CALL:
            continue
        for inner in _inner_programs(equation):
            longest = max(longest, longest_plain_loop(inner))
            if equation.primitive.name == "scan" and not _calls_batched(inner):
                longest = max(longest, equation.params["length"])
    return longest


def _calls_batched(program: Any) -> bool:
    return any(
        equation.primitive.name == _BATCHED_CALL
        or any(map(_calls_batched, _inner_programs(equation)))
        for equation in getattr(program, "jaxpr", program).eqns
    )


def rounded(constant: Any) -> bytes:
    is_float = jnp.issubdtype(getattr(constant, "dtype", type(constant)), jnp.floating)
    return _as_bytes(np.float32(constant) if is_float else constant)


def _inner_programs(equation: Any) -> list[Any]:
    return [part for part in _flatten(list(equation.params.values())) if _is_program(part)]


def _is_program(value: Any) -> bool:
    """JAX has one or two types for these, depending on its version."""
    return hasattr(value, "eqns")


def _flatten(value: Any) -> Iterator[Any]:
    if isinstance(value, tuple | list):
        for part in value:
            yield from _flatten(part)
    else:
        yield value


def _is_hashable(value: Any) -> bool:
    try:
        hash(value)
    except TypeError:
        return False
    return True


def _as_bytes(constant: Any) -> bytes:
    if isinstance(constant, jax.core.Tracer):
        return b""
    if jnp.issubdtype(getattr(constant, "dtype", int), jax.dtypes.prng_key):
        constant = jax.random.key_data(constant)
    return np.asarray(constant).tobytes()
