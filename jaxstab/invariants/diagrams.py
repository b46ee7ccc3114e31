"""Coxeter diagrams: how a user names one, which group it is, and its order.

A Coxeter matrix is a tuple of rows, with 0 for an infinite entry. Nodes are in Bourbaki's order.
"""

import functools
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from jaxstab.base import limits
from jaxstab.base.checks import as_array, as_count, first_index, is_traced
from jaxstab.errors import InputError

Matrix = tuple[tuple[int, ...], ...]
_Edges = dict[tuple[int, int], int]

_FACTOR = re.compile(r"(~?[A-H][0-9]{1,9}|I2\((?:[0-9]{1,18}|INF)\))(?:\^([0-9]{1,9}))?")
_SYNONYMS = {"H2": "I2(5)", "E9": "~E8", "F5": "~F4", "G3": "~G2", "I2(INF)": "~A1"}
_LAST_FINITE = {"E": 8, "F": 4, "G": 2, "H": 4}
_NAMES = "An, Bn, Dn (n ≥ 4), E6, E7, E8, F4, G2, H3, H4, I2(m), or a product such as A2xB3"


class Diagram(NamedTuple):
    """A connected diagram. Its group has order 0 if it is infinite."""

    name: str
    order: int
    matrix: Matrix


def dihedral(m: int) -> Diagram:
    return _diagram(f"I2({m})" if m else "~A1", 2 * m, 2, _path([m]))


@functools.cache
def catalogue(rank: int) -> tuple[Diagram, ...]:
    """The finite and affine diagrams on `rank` nodes, but for the dihedral ones with no letter."""
    finite = [_diagram(name, order, rank, edges) for name, order, edges in _finite(rank)]
    return (*finite, *(_diagram(f"~{name}", 0, rank, edges) for name, edges in _affine(rank - 1)))


def components(matrix: Matrix, nodes: Iterable[int]) -> Iterator[list[int]]:
    """The connected parts of the diagram on some of the nodes."""
    unseen = sorted(nodes)
    while unseen:
        part = [unseen.pop(0)]
        for node in part:
            part += [other for other in unseen if matrix[node][other] != 2]
            unseen = [other for other in unseen if matrix[node][other] == 2]
        yield sorted(part)


def identify(matrix: Matrix, part: Sequence[int]) -> Diagram | None:
    """The diagram of a connected part, or None if it is neither finite nor affine."""
    return _identify(tuple(tuple(matrix[a][b] for b in part) for a in part))


def parabolic_order(matrix: Matrix, nodes: Iterable[int]) -> int:
    """The order of the group that some nodes generate, or 0 if it is infinite."""
    diagrams = (identify(matrix, part) for part in components(matrix, nodes))
    return math.prod(diagram.order if diagram else 0 for diagram in diagrams)


def parabolic_orders(matrix: Matrix) -> list[int]:
    """`parabolic_order` of every set of nodes, with node a at bit a of the index."""
    orders, reach = [1], [0]
    for node, row in enumerate(matrix):
        near = sum(1 << other for other, m in enumerate(row) if m != 2)
        reach += [mask | near for mask in reach]
        for nodes in range(1 << node, 2 << node):
            part = 1 << node
            while part != (grown := reach[part] & nodes):
                part = grown
            if part == nodes:
                orders.append(
                    parabolic_order(matrix, (a for a in range(node + 1) if part >> a & 1))
                )
            else:
                orders.append(orders[part] * orders[nodes ^ part])
    return orders


@functools.lru_cache(maxsize=4096)
def _identify(matrix: Matrix) -> Diagram | None:
    shape = _shape(matrix)
    known = (diagram for diagram in catalogue(len(matrix)) if _shape(diagram.matrix) == shape)
    return next(known, dihedral(matrix[0][1]) if len(matrix) == 2 else None)


@functools.lru_cache(maxsize=4096)
def _shape(matrix: Matrix) -> Any:
    """What survives a renumbering of the nodes. It determines a tree or a plain cycle."""
    bonds = [[(b, m) for b, m in enumerate(row) if m not in (1, 2)] for row in matrix]
    if sum(map(len, bonds)) >= 2 * len(matrix):
        return sorted(sorted(m for _, m in row) for row in bonds)

    @functools.cache
    def branch(node: int, parent: int) -> tuple[Any, ...]:
        return tuple(sorted((m, branch(b, node)) for b, m in bonds[node] if b != parent))

    return min(branch(root, root) for root in range(len(matrix)))


def _finite(n: int) -> Iterator[tuple[str, int, _Edges]]:
    yield f"A{n}", math.factorial(n + 1), _path([3] * (n - 1))
    if n >= 2:
        yield f"B{n}", 2**n * math.factorial(n), _path([3] * (n - 2) + [4])
    if n >= 4:
        yield f"D{n}", 2 ** (n - 1) * math.factorial(n), _forked([3] * (n - 2), at=n - 3)
    if 6 <= n <= 8:
        edges = {(0, 2): 3, (1, 3): 3} | {(k, k + 1): 3 for k in range(2, n - 1)}
        yield f"E{n}", {6: 51_840, 7: 2_903_040, 8: 696_729_600}[n], edges
    paths = [
        ("G2", 12, [6]),
        ("H3", 120, [5, 3]),
        ("F4", 1152, [3, 4, 3]),
        ("H4", 14_400, [5, 3, 3]),
    ]
    yield from ((name, order, _path(ms)) for name, order, ms in paths if len(ms) == n - 1)


def _affine(n: int) -> Iterator[tuple[str, _Edges]]:
    """These have n + 1 nodes. They are here so that an error can name them."""
    if n >= 1:
        yield f"A{n}", _path([3] * n) | {(0, n): 3 if n > 1 else 0}
    if n >= 2:
        yield f"C{n}", _path([4] + [3] * (n - 2) + [4])
    if n >= 3:
        yield f"B{n}", _forked([3] * (n - 2) + [4], at=1)
    if n >= 4:
        yield f"D{n}", _forked([3] * (n - 2), at=1) | {(n - 3, n): 3}
    exceptional = {
        2: ("G2", _path([6, 3])),
        4: ("F4", _path([3, 3, 4, 3])),
        6: ("E6", _forked([3] * 4, at=2) | {(5, 6): 3}),
        7: ("E7", _forked([3] * 6, at=3)),
        8: ("E8", _forked([3] * 7, at=2)),
    }
    if n in exceptional:
        yield exceptional[n]


def _path(labels: list[int]) -> _Edges:
    return {(node, node + 1): m for node, m in enumerate(labels)}


def _forked(labels: list[int], at: int) -> _Edges:
    """A path, and one more node joined to it."""
    return _path(labels) | {(at, len(labels) + 1): 3}


def _diagram(name: str, order: int, rank: int, edges: _Edges) -> Diagram:
    def entry(a: int, b: int) -> int:
        return 1 if a == b else edges.get((min(a, b), max(a, b)), 2)

    return Diagram(name, order, tuple(tuple(entry(a, b) for b in range(rank)) for a in range(rank)))


def as_coxeter_matrix(group: Any) -> Matrix:
    """The matrix of a group, which must be finite."""
    matrix = _from_name(group) if isinstance(group, str) else _from_numbers(group)
    for part in components(matrix, range(len(matrix))):
        diagram = identify(matrix, part)
        if diagram is None or not diagram.order:
            subgroup = (
                f"the affine group {diagram.name}" if diagram else "a group of indefinite type"
            )
            name = group if isinstance(group, str) else np.asarray(group).tolist()
            raise InputError(
                f"the Coxeter group {name} is infinite, so it has no invariant: "
                f"parties {part} generate {subgroup}"
            )
    return matrix


def _from_name(name: str) -> Matrix:
    blocks: list[Matrix] = []
    for factor in re.split("[X*\N{MULTIPLICATION SIGN}]", re.sub(r"[\s_]", "", name.upper())):
        match = _FACTOR.fullmatch(factor)
        block = match and _irreducible(match[1])
        if not match or not block:
            raise InputError(f"no finite Coxeter group is named {name!r}; choose from {_NAMES}")
        blocks += [block] * _as_rank(int(match[2] or 1))
    rank = _as_rank(sum(map(len, blocks)))
    rows: list[tuple[int, ...]] = []
    for block in blocks:
        before, after = len(rows), rank - len(rows) - len(block)
        rows += [(2,) * before + row + (2,) * after for row in block]
    return tuple(rows)


def _irreducible(name: str) -> Matrix | None:
    name = _SYNONYMS.get(name, re.sub("^C", "B", name))
    if name.startswith("I2"):
        m = int(name[3:-1])
        return dihedral(m).matrix if m >= 2 else None
    rank = _as_rank(int(name.lstrip("~")[1:]) + name.startswith("~"))
    if rank > _LAST_FINITE.get(name[0], rank):
        raise InputError(f"the Coxeter group {name} is infinite, so it has no invariant")
    return next((known.matrix for known in catalogue(rank) if known.name == name), None)


def _from_numbers(group: Any) -> Matrix:
    entries = as_array(group, "a Coxeter group that is not a name")
    if is_traced(entries):
        raise InputError("a Coxeter matrix cannot be traced; build the invariant outside jit")
    if entries.shape == (3,):
        ab, bc, ca = entries
        entries = np.array([[1, ab, ca], [ab, 1, bc], [ca, bc, 1]])
    if entries.ndim != 2 or entries.shape[0] != entries.shape[1] or entries.dtype.kind == "c":
        raise InputError(
            "expected a name, a square Coxeter matrix or a triple (m_AB, m_BC, m_CA), "
            f"got {entries.dtype} of shape {entries.shape}"
        )
    on_diagonal = np.eye(_as_rank(len(entries)), dtype=bool)
    valid = np.where(on_diagonal, entries == 1, (entries >= 2) & (entries == np.round(entries)))
    if index := first_index(~valid):
        raise InputError(
            "a Coxeter matrix has 1 on its diagonal and integers from 2 up elsewhere, "
            f"but entry {list(index)} is {entries[index]}"
        )
    if index := first_index(entries != entries.T):
        raise InputError(
            f"a Coxeter matrix is symmetric, but entry {list(index)} is {entries[index]} "
            f"and {list(index[::-1])} is {entries.T[index]}"
        )
    return tuple(tuple(0 if m == np.inf else int(m) for m in row) for row in entries.tolist())


def _as_rank(rank: int) -> int:
    return as_count(rank, "the rank of a Coxeter group", minimum=1, maximum=limits.COXETER_RANK)
