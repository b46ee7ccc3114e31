"""The measures that an ensemble can record, by name."""

import re
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxstab import invariants
from jaxstab.checks import AnyArray
from jaxstab.engines.evaluate import evaluate
from jaxstab.errors import InputError
from jaxstab.measures.entropy import entropy
from jaxstab.measures.ghz import ghz_decomposition
from jaxstab.states.partition import Partition
from jaxstab.states.state import StabilizerState

NAMES = ("ghz", "entropy", "kempe", "multi-entropy:N")


class Observable(NamedTuple):
    """`measure` gives each state an integer and the sign of Z; its value is `unit` × integer."""

    name: str
    quantity: str
    measure: Callable[[StabilizerState, Partition], tuple[AnyArray, Array]]
    unit: Fraction = Fraction(1)
    invariant: invariants.Invariant | None = None


def parse_observable(name: str, num_parties: int) -> Observable:
    if name == "ghz":
        return Observable(name, "number of GHZ states", _ghz_count)
    if name == "entropy":
        return Observable(name, "entropy of the first party, in bits", _first_party_entropy)
    if name == "kempe":
        return _logarithm(name, "log2 Z of the Kempe invariant", invariants.kempe(), Fraction(1))
    if name.partition(":")[0] != "multi-entropy":
        raise InputError(f"unknown measure {name!r}; choose from {', '.join(NAMES)}")
    digits = re.fullmatch(r"multi-entropy:([0-9]{1,9})", name)
    if not digits or (n := int(digits[1])) < 2:
        raise InputError(f"measure {name!r} needs an integer N of 2 or more, as in multi-entropy:3")
    invariant = invariants.multi_entropy(n, num_parties)
    return _logarithm(name, f"log2 Z / (1 - n) at n = {n}", invariant, Fraction(1, 1 - n))


def _logarithm(
    name: str, quantity: str, invariant: invariants.Invariant, unit: Fraction
) -> Observable:
    return Observable(name, quantity, partial(_log2_and_sign, invariant), unit, invariant)


def _log2_and_sign(
    invariant: invariants.Invariant, states: StabilizerState, partition: Partition
) -> tuple[AnyArray, Array]:
    z = evaluate(states, partition, invariant)
    return z.log2, z.sign


def _ghz_count(states: StabilizerState, partition: Partition) -> tuple[AnyArray, Array]:
    count = ghz_decomposition(states, partition).ghz
    return count, jnp.ones_like(count)


def _first_party_entropy(states: StabilizerState, partition: Partition) -> tuple[AnyArray, Array]:
    bits = entropy(states, partition.labels == 0)
    return bits, jnp.ones_like(bits)
