"""Which engine is the cheapest for a problem, what it costs, and which could take a large one."""

from typing import NamedTuple

from jaxstab.algebra.interface import Algebra
from jaxstab.algebra.linalg import BITS
from jaxstab.base import limits
from jaxstab.base.checks import describe_count, is_traced
from jaxstab.engines import css, pieces
from jaxstab.engines.fourier import BlockStacks, find_stacks
from jaxstab.errors import option
from jaxstab.invariants import multi_entropy
from jaxstab.invariants.coxeter_groups import has_coxeter_formula
from jaxstab.invariants.families import multi_entropy_index, split_index
from jaxstab.invariants.invariant import Invariant
from jaxstab.states.base import size_of
from jaxstab.states.partition import Partition
from jaxstab.states.problem import PureState, algebras_for, algebras_of, prime_parts
from jaxstab.states.state import StabilizerState
from jaxstab.subgroups.entangled import count_kept_qubits, most_vertices
from jaxstab.subgroups.ranks import part_ranks

# Below this many vertices, finding out whether a state is CSS costs more than it could save.
_MIN_CSS_VERTICES = 256
# "css" and "elimination" take about as long for as many rows, so "css" must need clearly fewer.
_MAX_CSS_SHARE = 0.85
# With fewer of any of these, the big graph is reduced sooner than an invariant is analysed.
_MIN_PIECES_REPLICAS, _MIN_PIECES_QUBITS, _MIN_PIECES_VERTICES = 5, 16, 512
# Qudits have no kernel for chains, so the big graph stays the cheaper way for longer.
_MIN_PIECES_QUDIT_REPLICAS, _MIN_PIECES_QUDIT_VERTICES = 9, 1024
# The most that "pieces" costs, in eliminations of V × V, as without a kernel for chains.
_PIECES_COST = 512
# A cost that is asked for without a state is that for so many qubits.
_USUAL_QUBITS = 256


class Choice(NamedTuple):
    method: str
    reason: str


def choose_method(state: PureState, invariant: Invariant) -> Choice:
    """The cheapest engine, and why. The dimension must be a power of a prime."""
    (algebra,), size = algebras_of(state), size_of(state)
    if _shares_only_ghz_states(invariant, algebra):
        return Choice("tripartite", "up to 3 parties share only GHZ states and Bell pairs")
    if has_coxeter_formula(invariant):
        cuts = 2 ** (invariant.num_parties - 1) - 1
        return Choice("coxeter", f"a Coxeter invariant needs only the entropies of {cuts:,} cuts")
    if _suits_pieces(invariant, size, algebra):
        return Choice("pieces", "4 parties share only known pieces, which a few ranks count")
    if (stacks := _useful_stacks(invariant, algebra)) is not None:
        sizes = stacks.sizes
        return Choice(
            "fourier",
            f"a multi-entropy's big graph splits into {len(sizes):,} forms, each of at most "
            f"{max(sizes, default=0) * size:,} vertices",
        )

    vertices = invariant.num_replicas * size
    graph = f"the big graph of up to {describe_count(vertices)} vertices"
    if (
        isinstance(state, StabilizerState)
        and vertices >= _MIN_CSS_VERTICES
        and not is_traced(state)
    ):
        x_rank, z_rank = part_ranks(state)
        rows = 2 * invariant.num_replicas * css.rows_needed(x_rank, z_rank, size)
        if (x_rank + z_rank == size).all() and rows <= vertices * _MAX_CSS_SHARE:
            return Choice(
                "css",
                f"an X-stabilizer state with a small group needs {describe_count(rows)} rows, "
                f"rather than {graph}",
            )
    return Choice("elimination", f"no cheaper route applies, so it reduces {graph}")


def _shares_only_ghz_states(invariant: Invariant, algebra: Algebra) -> bool:
    """Modulo a higher power of a prime, three parties can share more."""
    return invariant.num_parties <= (3 if algebra.power == 1 else 2)


def _takes_pieces(invariant: Invariant, algebra: Algebra) -> bool:
    return algebra.power == 1 and pieces.is_within_limits(invariant, algebra)


def _suits_pieces(invariant: Invariant, num_qubits: int, algebra: Algebra) -> bool:
    if not _takes_pieces(invariant, algebra):
        return False
    replicas, n = invariant.num_replicas, multi_entropy_index(invariant)
    if n is None:
        fewest_replicas, fewest_vertices = (
            (_MIN_PIECES_REPLICAS, _MIN_PIECES_VERTICES)
            if algebra == BITS
            else (_MIN_PIECES_QUDIT_REPLICAS, _MIN_PIECES_QUDIT_VERTICES)
        )
        return (
            replicas >= fewest_replicas
            and num_qubits >= _MIN_PIECES_QUBITS
            and replicas * num_qubits >= fewest_vertices
        )
    # Unless the prime divides n, "fourier" takes the same ranks for the perfect tensors, and needs
    # no chains.
    if n % algebra.prime == 0 or not pieces.find_formula(invariant, algebra).takes_ranks(
        num_qubits
    ):
        return True
    return find_stacks(invariant, algebra.prime) is None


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
    if _suits_pieces(invariant, _USUAL_QUBITS, algebra):
        return min(invariant.num_replicas**3, _PIECES_COST)
    stacks = _useful_stacks(invariant, algebra)
    return invariant.num_replicas**3 if stacks is None else sum(size**3 for size in stacks.sizes)
