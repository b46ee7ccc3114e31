"""The value Z of any multi-invariant."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, overload

import numpy as np

from jaxstab.engines import evaluate as engines
from jaxstab.engines.choice import Choice
from jaxstab.engines.lists import Invariants
from jaxstab.engines.qudit_values import QuditValue
from jaxstab.engines.result import InvariantValue
from jaxstab.engines.split_off import with_split_off
from jaxstab.errors import InputError
from jaxstab.invariants import multi_entropy
from jaxstab.invariants.invariant import Invariant, check_parties
from jaxstab.measures.logarithms import ExactLog, log_of
from jaxstab.states.base import State, dimension_of, size_of
from jaxstab.states.partition import Partition
from jaxstab.states.problem import AnyQubitState, as_smaller_problem, describe_parties
from jaxstab.states.qudits.state import QuditState

OneOrMany = Invariant | Sequence[Invariant]


@overload
def evaluate(
    state: AnyQubitState, partition: Partition, invariant: OneOrMany, method: str = "auto"
) -> InvariantValue: ...


@overload
def evaluate(
    state: QuditState, partition: Partition, invariant: OneOrMany, method: str = "auto"
) -> QuditValue: ...


@overload
def evaluate(
    state: State, partition: Partition, invariant: OneOrMany, method: str = "auto"
) -> Any: ...


def evaluate(state: State, partition: Partition, invariant: OneOrMany, method: str = "auto") -> Any:
    """Z = <ψ|^⊗n σ_1 ⊗ … ⊗ σ_q |ψ>^⊗n, exactly, where `invariant` holds the permutations σ.

    The batch axes of `state` and `partition` broadcast, and give the result's shape. For qubits the
    result is an InvariantValue, Z = sign · 2^log2. For qudits it is as from `qudits.evaluate`.
    A mixed state's environment is one more party, which takes the last permutation.

    A sequence of invariants adds a last axis. They may have any numbers of replicas, and they share
    the work that depends on the state alone.

    The `method` "auto" lets `choose_method` pick the cheapest of these:

    - "tripartite", for up to three parties; "coxeter", for Coxeter invariants;
    - "pieces", for four parties; "fourier", for multi-entropies;
    - "css", for X-stabilizer states of qubits. When traced, any other state gets sign 0;
    - "elimination", for everything.

    With five parties or more, an eager "auto" first splits off Bell pairs and GHZ states, if that
    pays, and the engine takes the core that is left.

    Qudits take "pieces", "fourier" and, for three parties, "tripartite" if no square divides d.

    Three more serve as checks for qubits: "projection", the paper's algorithm; "overlap", its
    appendix's, which takes the sign from "projection" unless Z is known to be positive; "dense".

    >>> ghz = js.StabilizerState.from_paulis(["XXX", "ZZI", "IZZ"])
    >>> z = js.evaluate(ghz, js.Partition.from_sizes([1, 1, 1]), js.invariants.kempe())
    >>> int(z.sign), int(z.log2), float(z.value)
    (1, -2, 0.25)
    """
    # An engine that was asked for by name is a check, so it sees the Bell pairs too.
    is_auto = isinstance(method, str) and method == "auto"
    pure, whole, pairs = as_smaller_problem(state, partition, "evaluate", is_auto)
    is_list = np.iterable(invariant) and not isinstance(invariant, str)
    members: Any = tuple(invariant) if is_list else (invariant,)  # type: ignore[arg-type]
    _check_invariants(members, state, whole, is_list)
    if not members:
        engines.check_method(pure, whole.num_parties, method)
        # The result has the type and the batch axes of any other.
        return evaluate(state, partition, [multi_entropy(1, whole.num_parties)])[..., :0]
    invariants = Invariants(members, is_list)
    z = engines.evaluate(pure, whole, invariants, method)
    return with_split_off(z, pairs, invariants, size_of(pure))


def choose_method(state: State, partition: Partition, invariant: Invariant) -> Choice:
    """The `method` that `evaluate` takes for `state`, `partition` and `invariant`, and why.

    The result has the fields `method` and `reason`. Nothing is evaluated, but where `evaluate`
    would work on the core, this finds the core too. In a composite dimension each prime
    gets its own method, and this gives that of the hardest. The choice counts the size of the
    batch, and the time to analyse an invariant, so it may change once an invariant has been used.

    >>> ghz = js.StabilizerState.from_css([[1] * 8])
    >>> js.choose_method(ghz, js.Partition.from_sizes([1] * 8), js.invariants.coxeter("E8"))
    Choice(method='coxeter', reason='a Coxeter invariant needs only the entropies of 127 cuts')
    """
    pure, whole, _ = as_smaller_problem(state, partition, "evaluate")
    _check_invariants([invariant], state, whole)
    return engines.choose_method(pure, whole, invariant)


def log_z(
    state: State, partition: Partition, invariant: Invariant, method: str = "auto"
) -> ExactLog:
    """As `evaluate`, in the form that all types of state share."""
    return log_of(evaluate(state, partition, invariant, method), dimension_of(state))


def _check_invariants(
    members: Sequence[Any], state: State, whole: Partition, is_list: bool = False
) -> None:
    source = describe_parties(state)
    for place, invariant in enumerate(members):
        if is_list and not isinstance(invariant, Invariant):
            raise InputError(
                f"each invariant must be of type Invariant, but entry {place} is of type "
                f"{type(invariant).__name__}",
                advice="make one with Invariant(permutations)",
            )
        check_parties(invariant, whole.num_parties, source)
