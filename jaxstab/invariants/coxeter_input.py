"""The ways to specify a finite Coxeter group: by name, by matrix or by triple."""

import re
from typing import Any

import numpy as np

from jaxstab.base import limits
from jaxstab.base.checks import as_array, as_count, first_index, is_traced
from jaxstab.errors import InputError
from jaxstab.invariants import diagrams
from jaxstab.invariants.diagrams import Matrix

_FACTOR = re.compile(r"(~?[A-H][0-9]{1,9}|I2\((?:[0-9]{1,18}|INF)\))(?:\^([0-9]{1,9}))?")
_SYNONYMS = {"H2": "I2(5)", "E9": "~E8", "F5": "~F4", "G3": "~G2", "I2(INF)": "~A1"}
_LAST_FINITE = {"E": 8, "F": 4, "G": 2, "H": 4}
_NAMES = "An, Bn, Dn (n ≥ 4), E6, E7, E8, F4, G2, H3, H4, I2(m), or a product such as A2xB3"


def as_coxeter_matrix(group: Any) -> Matrix:
    """The matrix of a group, which must be finite."""
    matrix = _from_name(group) if isinstance(group, str) else _from_numbers(group)
    for part in diagrams.components(matrix, range(len(matrix))):
        diagram = diagrams.identify(matrix, part)
        if diagram is None or not diagram.order:
            kind = f"the affine group {diagram.name}" if diagram else "a group of indefinite type"
            name = group if isinstance(group, str) else np.asarray(group).tolist()
            raise InputError(
                f"the Coxeter group {name} is infinite, so it has no invariant: "
                f"parties {part} generate {kind}"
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
        return diagrams.dihedral(m).matrix if m >= 2 else None
    rank = _as_rank(int(name.lstrip("~")[1:]) + name.startswith("~"))
    if rank > _LAST_FINITE.get(name[0], rank):
        raise InputError(f"the Coxeter group {name} is infinite, so it has no invariant")
    return next((known.matrix for known in diagrams.catalogue(rank) if known.name == name), None)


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
