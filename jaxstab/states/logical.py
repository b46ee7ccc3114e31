"""The rules for `logical` and `purify`, which codes on qubits and on qudits share."""

from typing import Any, NoReturn

from jaxstab.base.checks import first_index, in_batch
from jaxstab.base.types import AnyArray
from jaxstab.errors import Fault, InputError, option


def check_logical(logical: Any) -> None:
    if not isinstance(logical, str) or logical not in ("zero", "plus"):
        raise InputError(f'logical must be "zero" or "plus", got {logical!r}')


def check_code_options(has_z_checks: bool, logical: Any, purify: bool, sites: str) -> None:
    """`sites` is "qubits" or "qudits"."""
    if logical is not None:
        check_logical(logical)
        if purify:
            raise InputError(f"logical and purify each settle the logical {sites}; pass only one")
    if not has_z_checks and (purify or logical == "plus"):
        raise InputError(f"hx alone fixes a state; logical {sites} need the Z checks, hz, too")


def refuse_traced_checks() -> NoReturn:
    raise InputError('traced checks cannot be counted or purified; pass logical="zero"')


def refuse_traced_purification(sites: str) -> NoReturn:
    raise InputError(f"purify=True decides the number of {sites}, so it cannot be traced")


def count_references(logical_counts: AnyArray, purify: bool, sites: str) -> int:
    """How many references purify a batch of codes that have so many logical qubits each."""
    index = first_index(logical_counts > 0)
    if index is None:
        return 0
    found = f"{logical_counts[index]} logical {sites}{in_batch(index)}"
    if not purify:
        states = f"{option('logical', 'zero')}, {option('logical', 'plus')}"
        raise InputError(
            f"the code has {found}, so its checks fix no state",
            advice=f"pass {states} or {option('purify', True)}",
            fault=Fault.LOGICAL_QUBITS,
        )
    if other := first_index(logical_counts != logical_counts[index]):
        raise InputError(
            f"{option('purify', True)} would give states of different sizes: {found}, but "
            f"{logical_counts[other]}{in_batch(other)}"
        )
    return int(logical_counts[index])
