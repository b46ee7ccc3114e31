"""Keeps a matrix over GF(p^m) from being read as integers modulo p^m, or over any other field."""

import re
import unicodedata
from collections.abc import Iterator

from jaxstab.algebra.modular import is_prime
from jaxstab.base import limits
from jaxstab.base.checks import FROM_SUPPORTS, SPLIT_FIELD, TO_QUDITS
from jaxstab.errors import option
from jaxstab.io.source import Source

# As in GF(4), GF4, F_4, F4, GF(2^2), GF(2**2), "field of order 4", and their forms in TeX.
_FIELD = re.compile(
    r"(?:(?<![A-Za-z0-9])(?:(?i:GF)|F{1,2}|(?i:f)(?=_))\}?[ _]?[({\[]{0,2}"
    r"|(?i:field (?:of order|of size|with|of) ))"
    r"(?P<base>[0-9]{1,9})(?: ?(?:\^|\*\*) ?\{?(?P<power>[0-9]{1,2}))?(?![0-9A-Za-z])"
)
_SUPERSCRIPTS = re.compile("[\N{SUPERSCRIPT TWO}\N{SUPERSCRIPT THREE}\u2074-\u2079]")


def check_fields(source: Source, d: int, has_halves: bool = False) -> None:
    """Refuse text that names any field but the integers modulo d.

    Codes on qudits of prime dimension are also called additive codes over GF(d²). That name is
    harmless for a matrix that `has_halves`: one that is marked as [X|Z], with entries below d.
    """
    for order, line in _named_fields(source):
        is_harmless = is_prime(d) and (order == d or (order == d * d and has_halves))
        if not is_harmless:
            advice = f"pass {option('dimension', order)}" if _is_prime(order) else SPLIT_FIELD
            raise source.error(f"the file is over GF({order}), which is not Z_{d}; {advice}", line)


def describe_entry(source: Source | None, value: complex) -> str:
    """Why an entry other than 0 or 1 is refused for qubits. `source` is None unless it is text."""
    fields = {2: "GF(3) or GF(4)", 3: "GF(4)", -1: "GF(3) or the integers"}
    field = next((name for entry, name in fields.items() if entry == value), "another field")
    cause = f"it has an entry {value:g}, as a matrix over {field} would; {only_bits(source)}"
    could_be_qubit = value.imag == 0 and value.real > 0 and value.real % 1 == 0
    return f"{cause}; {FROM_SUPPORTS}" if could_be_qubit else cause


def only_bits(source: Source | None) -> str:
    """What to do about a matrix that is not over GF(2)."""
    orders = [order for order, _ in _named_fields(source)] if source else []
    if all(map(_is_prime, orders)):
        return f"only GF(2) is read; {TO_QUDITS}, or {option('dimension')}"
    return f"only GF(2) is read; {SPLIT_FIELD}"


def _named_fields(source: Source) -> Iterator[tuple[int, int]]:
    """The order of each field that a comment or title names, and its line."""
    text = unicodedata.normalize("NFKC", _SUPERSCRIPTS.sub(r"^\g<0>", source.text))
    line, position = 1, 0
    for found in _FIELD.finditer(text):
        line, position = line + text.count("\n", position, found.start()), found.start()
        order = int(found["base"]) ** int(found["power"] or 1)
        if order > 1:
            yield order, line


def _is_prime(order: int) -> bool:
    return order <= limits.DIMENSION and is_prime(order)
