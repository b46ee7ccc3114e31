"""Which engine is the cheapest for a problem, what it costs, and which could take a large one."""

import functools
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from jaxstab.algebra.interface import Algebra
from jaxstab.algebra.linalg import BITS
from jaxstab.base import limits
from jaxstab.base.checks import describe_count, is_traced
from jaxstab.engines import css, piece_formulas, pieces
from jaxstab.engines.fourier import BlockStacks, find_stacks
from jaxstab.engines.lists import Invariants
from jaxstab.engines.times import Workload, describe
from jaxstab.errors import option
from jaxstab.invariants import multi_entropy
from jaxstab.invariants.coxeter_groups import has_coxeter_formula
from jaxstab.invariants.families import multi_entropy_index, split_index
from jaxstab.invariants.invariant import Invariant
from jaxstab.runtime import transfers
from jaxstab.runtime.recent import Recent
from jaxstab.states.partition import Partition
from jaxstab.states.problem import PureState, algebras_for, algebras_of, prime_parts
from jaxstab.states.state import StabilizerState
from jaxstab.subgroups.entangled import count_kept_qubits, most_vertices
from jaxstab.subgroups.ranks import part_ranks

# Below this many vertices, finding out whether a state is CSS costs more than it could save.
_MIN_CSS_VERTICES = 256
# It must also add no more than this share to the time of a state that is not.
_MAX_CSS_CHECK = 0.2
# "css" and "elimination" take about as long for as many rows, so "css" must need clearly fewer.
_MAX_CSS_SHARE = 0.85
# Past so many times V² entries in its blocks, "fourier" also takes too long to find them.
_MAX_FOURIER_ENTRIES = 512
# The most that "pieces" costs, in eliminations of V × V, as without a kernel for chains.
_PIECES_COST = 512
# A cost that is asked for without a state is that for so many qubits.
_USUAL_QUBITS = 256

# By its hash, how often each invariant or list has been evaluated. Using it again repays a census.
_uses: Recent[int] = Recent(4096)


class Choice(NamedTuple):
    method: str
    reason: str


def choose_method(state: PureState, partition: Partition, invariant: Invariant) -> Choice:
    """The cheapest engine, and why. The dimension must be a power of a prime."""
    work = describe(state, partition, uses=_uses.get(hash(Invariants.only(invariant))) or 0)
    return _choose(invariant, work, partial(_count_css_rows, state))


def choose_methods(state: PureState, partition: Partition, invariants: Invariants) -> list[str]:
    """For an evaluation that is about to be made."""
    key = hash(invariants)
    _uses.put(key, 1 + (uses := _uses.get(key) or 0))
    work = describe(state, partition, len(invariants.members), uses)
    css_rows: Callable[[], int | None] = partial(_count_css_rows, state)
    css_rows = functools.cache(css_rows) if invariants.is_list else css_rows
    return [_choose(invariant, work, css_rows).method for invariant in invariants]


def forget_uses() -> None:
    _uses.clear()


def _choose(invariant: Invariant, work: Workload, css_rows: Callable[[], int | None]) -> Choice:
    algebra, size, replicas = work.algebra, work.qubits, invariant.num_replicas
    if work.is_quick(replicas):
        return Choice("elimination", "the big graph is too small for any formula to be quicker")
    if _shares_only_ghz_states(invariant, algebra):
        return Choice("tripartite", "up to 3 parties share only GHZ states and Bell pairs")
    if has_coxeter_formula(invariant):
        cuts = 2 ** (invariant.num_parties - 1) - 1
        return Choice("coxeter", f"a Coxeter invariant needs only the entropies of {cuts:,} cuts")
    if _suits_pieces(invariant, work):
        return Choice("pieces", "4 parties share only known pieces, which are quick to count")
    if (stacks := _useful_stacks(invariant, algebra)) is not None:
        sizes = stacks.sizes
        return Choice(
            "fourier",
            f"a multi-entropy's big graph splits into {len(sizes):,} forms, each of at most "
            f"{max(sizes, default=0) * size:,} vertices",
        )

    graph = f"the big graph of up to {describe_count(replicas * size)} vertices"
    check = (work.calls(1) + 2 * work.forms(1) / work.sharers) / _MAX_CSS_CHECK
    may_pay = replicas * size >= _MIN_CSS_VERTICES and check <= work.elimination(replicas)
    if may_pay and (rows := css_rows()) is not None and 2 * rows <= size * _MAX_CSS_SHARE:
        return Choice(
            "css",
            f"an X-stabilizer state with a small group needs {describe_count(2 * replicas * rows)} "
            f"rows, rather than {graph}",
        )
    return Choice("elimination", f"no cheaper route applies, so it reduces {graph}")


def _count_css_rows(state: PureState) -> int | None:
    """The rows that "css" needs for each ket, if the states are known to be CSS."""
    if not isinstance(state, StabilizerState) or is_traced(state):
        return None
    (x_rank, z_rank), size = transfers.fetch(list(part_ranks(state))), state.num_qubits
    return css.rows_needed(x_rank, z_rank, size) if (x_rank + z_rank == size).all() else None


def _shares_only_ghz_states(invariant: Invariant, algebra: Algebra) -> bool:
    """Modulo a higher power of a prime, three parties can share more."""
    return invariant.num_parties <= (3 if algebra.power == 1 else 2)


def _takes_pieces(invariant: Invariant, algebra: Algebra) -> bool:
    return algebra.power == 1 and piece_formulas.is_within_limits(invariant, algebra)


def _suits_pieces(invariant: Invariant, work: Workload) -> bool:
    algebra, replicas = work.algebra, invariant.num_replicas
    if not _takes_pieces(invariant, algebra):
        return False
    if (n := multi_entropy_index(invariant)) is None:
        if replicas * work.qubits > most_vertices(algebra):
            return True
        whole = work.elimination(replicas)
        if work.sharers > 1:
            # A list is analysed as a whole, and its members share the work on perfect tensors.
            return whole > work.chains() + work.census(replicas)
        census = 0 if piece_formulas.is_known(invariant, algebra) else work.census(replicas)
        if whole <= work.chains() + census:
            return False
        return whole > work.chains(bool(piece_formulas.find_formula(invariant, algebra).perfect))

    # Unless the prime divides n, "fourier" needs no chains, but a rank for each perfect tensor.
    if n % algebra.prime == 0:
        return True
    formula = piece_formulas.find_formula(invariant, algebra)
    degrees = formula.degrees
    are_ranks_cheaper = pieces.takes_ranks(formula, work.qubits) or (
        degrees @ degrees <= _MAX_FOURIER_ENTRIES
        and sum(map(work.forms, degrees.tolist())) + work.calls(len(degrees) / 4)
        <= work.chains(with_operator=True)
    )
    return not are_ranks_cheaper or find_stacks(invariant, algebra.prime) is None


def _useful_stacks(invariant: Invariant, algebra: Algebra) -> BlockStacks | None:
    """At a power of an odd prime, the only block would be the whole big graph."""
    n = multi_entropy_index(invariant)
    if (
        n is None
        or algebra.power > 1
        or (algebra != BITS and split_index(n, algebra.prime)[0] == 1)
    ):
        return None
    return find_stacks(invariant, algebra.prime)


def way_out(state: PureState, partition: Partition, invariant: Invariant) -> str:
    """What to do about a problem that is too large for an engine. It is checked to fit."""
    if method := _method_that_fits(state, partition, invariant):
        return f"use {option('method', method)}, which can take it"
    index, parties = multi_entropy_index(invariant), invariant.num_parties
    for n in range(min((index or 0) - 1, limits.FOURIER_INDEX), 1, -1):
        if _method_that_fits(state, partition, multi_entropy(n, parties)):
            return f"no method takes it, so use fewer replicas: the nearest n that fits is {n}"
    return "no method takes it, so use fewer replicas or qubits"


def _method_that_fits(state: PureState, partition: Partition, invariant: Invariant) -> str | None:
    """The first that takes the state's part for every prime."""
    parts = prime_parts(state)
    algebras = [algebras_of(part)[0] for part in parts]
    if all(_shares_only_ghz_states(invariant, algebra) for algebra in algebras):
        return "tripartite"
    if has_coxeter_formula(invariant):
        return "coxeter"
    if all(_takes_pieces(invariant, algebra) for algebra in algebras):
        return "pieces"

    def fits(part: PureState, sizes: list[int]) -> bool:
        copies, limit = max(sizes, default=1), most_vertices(*algebras_of(part))
        return copies <= limit and copies * count_kept_qubits(part, partition, sizes) <= limit

    stacks = [own.power == 1 and find_stacks(invariant, own.prime) for own in algebras]
    if all(own and fits(part, own.sizes) for part, own in zip(parts, stacks, strict=True)):
        return "fourier"
    return "elimination" if all(fits(part, [invariant.num_replicas]) for part in parts) else None


def relative_cost(invariant: Invariant, d: int) -> int:
    """Roughly the time of "auto" on a general state, as a multiple of one V × V elimination's."""
    return max(_relative_cost(invariant, algebra) for algebra in algebras_for(d))


def _relative_cost(invariant: Invariant, algebra: Algebra) -> int:
    if _shares_only_ghz_states(invariant, algebra) or has_coxeter_formula(invariant):
        return 2**invariant.num_parties
    if _suits_pieces(invariant, Workload(algebra, _USUAL_QUBITS, 1, is_traced=True)):
        return min(invariant.num_replicas**3, _PIECES_COST)
    stacks = _useful_stacks(invariant, algebra)
    return invariant.num_replicas**3 if stacks is None else sum(size**3 for size in stacks.sizes)
