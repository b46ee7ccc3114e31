"""The pieces of an invariant of four parties, and the weights that they give to those of a state.

Its kets and bras span a space, in which each party has the subspace of the sums ket + its bra.
That system splits as a state does. It is the X part of a state with a qubit on each leg, whose
X generators each act on the legs of one ket or bra.
"""

import functools
import itertools
from collections import Counter
from typing import NamedTuple

import numpy as np
from jax import Array
from numpy.typing import NDArray

from jaxstab.algebra.fields import field_with_roots
from jaxstab.algebra.interface import Algebra
from jaxstab.algebra.linalg import BITS
from jaxstab.algebra.polynomials import degree_of
from jaxstab.bits.matrices import keep_rows, place_rows
from jaxstab.invariants.families import split_index
from jaxstab.pieces import chains
from jaxstab.pieces.census import Census, take_census
from jaxstab.pieces.chains import ENDINGS, OPPOSITE_SIDE, PAIRS, SINGLES, SYMMETRIC
from jaxstab.runtime.paths import xp
from jaxstab.runtime.programs import program, run_on_host

# The legs of each party are padded to a multiple of this, over packed bits or over residues.
_LEGS_STEP, _QUDIT_LEGS_STEP = 64, 16

_NOT_PAIRS = slice(PAIRS.start)


def census_of_permutations(permutations: NDArray[np.int32], algebra: Algebra = BITS) -> Census:
    _, replicas = permutations.shape
    legs = np.arange(4 * replicas).reshape(4, replicas)
    touches = np.zeros((2 * replicas, 4 * replicas), bool)
    touches[np.arange(replicas), legs] = touches[replicas + permutations, legs] = True
    labels = np.repeat(np.arange(4, dtype=np.int32), replicas)
    x_edges, x_chains = run_on_host(follow_x_part, algebra.store(touches), labels, algebra=algebra)
    # The X part has one of the two copies of each perfect tensor's matrix.
    whole = take_census(run_on_host(_whole_graph, x_edges, algebra=algebra), labels, algebra)
    return Census(np.array(x_chains, np.int64), whole.perfect)


@program
def follow_x_part(
    generators: Array, labels: Array, *, algebra: Algebra = BITS
) -> tuple[Array, Array]:
    """For X generators: their edges in the state's graph, and the counts of their chains."""
    size = len(labels)
    by_pivot = place_rows(*algebra.reduce_rows(generators[None]), size)
    is_x = by_pivot[0].any(-1)
    edges = algebra.subtract(by_pivot, keep_rows(algebra.identity(size), is_x))
    counts, _ = chains.follow(edges, labels[None], chains.longest_chain(size), algebra)
    found = chains.count_chains(counts)[0]

    endings = xp.arange(chains.ENDINGS)
    # Without their edges, the Z generators were counted as unentangled qubits.
    not_chains = (endings == chains.SINGLES.start + labels[:, None]) & ~is_x[:, None]
    # A product of generators that acts on no qubit lies on both sides of every cut.
    trivial = (endings == chains.SYMMETRIC) * (len(generators) - is_x.sum(dtype=xp.int32))
    first_link = found[:1] - not_chains.sum(0, dtype=xp.int32) + trivial
    return edges[0], xp.concatenate([first_link, found[1:]])


@program
def _whole_graph(x_edges: Array, *, algebra: Algebra) -> Array:
    return algebra.subtract(x_edges, algebra.negative(algebra.transpose(x_edges, len(x_edges))))


def census_of_multi_entropy(n: int, algebra: Algebra = BITS) -> Census:
    """The census of a multi-entropy, without listing its n³ replicas.

    Write n = mN, where N is a power of the prime and m is no multiple of it. A character gives each
    party an m-th root of unity, and what it adds depends on which of those are equal.
    docs/reductions.md derives it.
    """
    m, power = split_index(n, algebra.prime)
    last_links = slice(0, 2 * power, 2)
    # All four roots are equal.
    chains = _graded_chains(power, algebra).copy()
    # Three are equal.
    chains[last_links, SINGLES] += (m - 1) * power
    # They are equal in two pairs.
    chains[last_links, PAIRS] += (m - 1) * power
    # Just two are equal.
    chains[2 * power - 1, PAIRS] += (m - 1) * (m - 2) * power**2
    # All four differ.
    perfect = {
        (base, power): power**2 * count // degree_of(base, algebra.prime)
        for base, count in count_cross_ratios(m, algebra.prime).items()
    }
    return Census(chains, Counter(perfect))


@functools.cache
def _graded_chains(n: int, algebra: Algebra) -> NDArray[np.int64]:
    """For n a power of the prime, where the system splits by the degree of powers of x_a = g_a - 1.

    A summand holds pairs (f, g) of two adjacent degrees. Party a has the legs g + x_a f.
    """
    powers = np.indices((n, n, n)).reshape(3, -1)
    numbers, degrees = np.arange(n**3), powers.sum(0)
    chains = np.zeros((2 * n, ENDINGS), np.int64)
    step = _LEGS_STEP if algebra == BITS else _QUDIT_LEGS_STEP
    for degree in range(3 * n - 2):
        low, high = numbers[degrees == degree - 1], numbers[degrees == degree]
        # Legs that no generator touches change nothing, and let several degrees share a program.
        width = len(high) + -len(high) % step
        legs = np.zeros((2 * width + max(step, n), 4, width), bool)
        legs[len(low) + np.arange(len(high)), :, np.arange(len(high))] = True
        for party in range(3):
            (rows,) = np.nonzero(powers[party, low] < n - 1)
            legs[rows, party, np.searchsorted(high, low[rows] + n ** (2 - party))] = True
        labels = np.repeat(np.arange(4, dtype=np.int32), width)
        generators = algebra.store(legs.reshape(len(legs), -1))
        found = np.array(run_on_host(follow_x_part, generators, labels, algebra=algebra)[1])
        found[0, SYMMETRIC] -= len(legs) - len(low) - len(high)
        in_use = np.nonzero(found)
        chains[in_use] += found[in_use]
    # The top degree has no legs at all.
    chains[0, SYMMETRIC] += 1
    return chains


@functools.lru_cache(maxsize=16)
def count_cross_ratios(m: int, p: int = 2) -> Counter[int]:
    """For each irreducible polynomial, how many triples of m-th roots of unity have, with 1, a
    cross-ratio that is a root of it. The four must differ.

    Let s_i = η^i + η^-i, for a root η of order 2m. Each cross-ratio is (s_i - s_j) / (s_i - s_k)
    for two triples i, j, k modulo 2m that are all even or all odd. At odd m, one is of each sort.
    """
    counts: Counter[int] = Counter()
    if m < 4:
        return counts
    field = field_with_roots(m, p)
    # For odd i this is s_i / η, which lies in the field and has the same ratios.
    sums = [field.add(field.roots[i // 2], field.roots[-i // 2]) for i in range(m + 1)]
    minus = functools.cache(lambda i, j: field.subtract(sums[i], sums[j]))
    by_ratio: Counter[int] = Counter()
    for parity in range(2 - m % 2):
        for (i, j, k), orbit in zip(*_triples_up_to_powers(m, p, parity), strict=True):
            ratio = field.multiply(minus(i, j), field.inverse(minus(i, k)))
            # Each index stands for its negative too, unless it is 0 or m.
            by_ratio[ratio] += orbit * 2 ** sum(index % m > 0 for index in (i, j, k))
    for ratio, count in by_ratio.items():
        base = field.minimal_polynomial(ratio)
        # The six orders of a triple, whose ratios follow by x → 1/x and x → 1 - x in turn.
        for reorder in (field.inverting_roots, field.reflecting_roots) * 3:
            base = reorder(base)
            counts[base] += count
    return Counter({base: count // (2 - m % 2) for base, count in counts.items()})


def _triples_up_to_powers(m: int, p: int, parity: int) -> tuple[list[list[int]], list[int]]:
    """The least i < j < k ≤ m of that parity in each orbit under p-th powers, and their sizes."""
    combinations = itertools.combinations(range(parity, m + 1, 2), 3)
    triples, period = np.array(list(combinations), int).reshape(-1, 3), 2 * m
    # On even indices, a factor matters only modulo m.
    modulus = period if parity else m
    factors = {min(pow(p, k, modulus), -pow(p, k, modulus) % modulus) for k in range(modulus)}
    digits, fixed_by = period ** np.arange(2, -1, -1), np.zeros(len(triples), int)
    for factor in factors:
        image = np.sort(np.minimum(triples * factor % period, triples * -factor % period))
        step = (image - triples) @ digits
        triples, fixed_by = triples[step >= 0], (fixed_by + (step == 0))[step >= 0]
    return triples.tolist(), (len(factors) // fixed_by).tolist()


class Weights(NamedTuple):
    """What each of these adds to 2 log_p Z, for an invariant less its perfect tensors."""

    per_qubit: NDArray[np.int64]  # of each party
    per_start: NDArray[np.int64]  # of a chain, on each of `chains.SIDES`
    per_chain: NDArray[np.int64]  # of each length and ending, (links, ENDINGS)


def find_weights(chains: NDArray[np.int64]) -> Weights:
    """log Z as a weighted sum of what can be counted in a state, for an invariant's `chains`.

    With R the four subspaces of an invariant and M a state's, 2 log_p Z = dim Hom(R, M) - nV.
    Hom adds up over the summands of both, and is known for each two of them. A chain of R looks no
    further into M than its own length, so only the short chains of M need to be followed.
    """
    links = int(np.flatnonzero(chains.any(-1)).max()) + 1
    chains, per_chain = chains[:links], np.zeros((links, ENDINGS), np.int64)

    # A symmetric or single chain X takes Hom(X, Y) = max(0, <X, Y>) from another such chain Y. The
    # invariant also has X's dual, which takes the same again, and a term in the sizes of parties.
    spaces, subspaces = _dimensions(links)
    per_qubit = np.zeros(4, np.int64)
    for last, ending in np.argwhere(chains[:, _NOT_PAIRS]):
        space, subspace, count = (table[last, ending] for table in (spaces, subspaces, chains))
        euler_form = (space - subspace.sum()) * spaces + subspaces @ subspace
        per_chain[:, _NOT_PAIRS] += 2 * count * np.maximum(0, euler_form)
        # The part of -nV that falls to X and its dual cancels a term space × V.
        per_qubit -= 2 * count * (space - subspace)

    # Each link of a pair's chain takes 1 from each chain that starts on its side, unless that
    # chain is too short to reach from this link to the last.
    per_start = np.zeros(6, np.int64)
    lengths = np.arange(1, links + 1)
    for last, side in np.argwhere(chains[:, PAIRS]):
        length, count = last + 1, chains[last, PAIRS.start + side]
        out_of_reach = np.maximum(0, length - lengths)
        # The links alternate between the two sides, so the first side has the larger half.
        for start, rounding in [(side, 1), (OPPOSITE_SIDE[side], 0)]:
            per_start[start] += count * ((length + rounding) // 2)
            per_chain[:, PAIRS.start + start] -= count * ((out_of_reach + rounding) // 2)
    # The part of -nV that falls to those chains is half their length for each qubit.
    per_qubit -= (lengths @ chains[:, PAIRS]).sum() // 2
    return Weights(per_qubit, per_start, per_chain)


def _dimensions(links: int) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Of each symmetric or single chain: its span, (links, 5), and in that the four K_a."""
    last = np.arange(links)[:, None]
    spaces, subspaces = np.zeros((links, 5), np.int64), np.zeros((links, 5, 4), np.int64)
    spaces[:, [SYMMETRIC]], subspaces[:, SYMMETRIC] = 2 * last + 1, last + 1
    spaces[:, SINGLES] = last + 1
    # The party that is singled out has one dimension less at an even link, and one more at an odd.
    own_party = np.where(last % 2, 1, -1)[..., None] * np.eye(4, dtype=int)
    subspaces[:, SINGLES] = last[..., None] // 2 + 1 + own_party
    return spaces, subspaces
