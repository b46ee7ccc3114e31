"""The entries in a row of text: bits for qubits, and whole numbers for qudits."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxstab.base.checks import quote
from jaxstab.io.fields import describe_entry
from jaxstab.io.source import Line, Source

NUMBER = re.compile(r"[-+]?([0-9]++\.?[0-9]*+|\.[0-9]+)([eE][-+]?[0-9]+)?")
SEPARATORS = re.compile(r"""[\s,;|"'\[\](){}]+""")
WORDS = {"true": "1", "false": "0"}
# Past this, a float no longer says which integer was meant.
_LARGEST_EXACT = 2**52


def tokens(text: str) -> list[str]:
    # Where semicolons part the cells, a comma may be a decimal point.
    if ";" in text or "\t" in text:
        text = re.sub(
            r"(^|[;\t])([ \"]*-?[0-9]+),(0+(?:[eE][-+]?0+)?[ \"]*)(?=$|[;\t])", r"\1\2.\3", text
        )
    return [token for token in SEPARATORS.split(text) if token]


def whole_number(word: str) -> int | None:
    """A count, or the number of a vertex."""
    # 01 would be two bits of a matrix.
    if not re.fullmatch(r"(0|[1-9][0-9]{0,8})(\.[0-9]*)?([eE]\+?0*[0-9])?", word):
        return None
    return int(float(word)) if float(word).is_integer() else None


def read_row(source: Source, row: Line, words: list[str], d: int | None, joined: bool) -> Any:
    """The entries that `words` spell. For qudits, `joined` is from `digits_run_together`."""
    if d is None:
        return _bits(source, row, words)
    if joined:
        return _digits("".join(words))
    return np.array([integer(source, row, word, d) for word in words], np.int64)


def integer(source: Source, row: Line, word: str, d: int) -> int:
    """An entry for qudits. One that is too large for an array is reduced modulo d."""
    text = WORDS.get(word.lower(), word)
    if re.fullmatch("[-+]?0[0-9]+", text):
        raise source.error(f"{quote(word)} needs spaces or commas between entries", row.number)
    if re.fullmatch("[-+]?[0-9]{1,100}", text):
        return int(text) if abs(int(text)) <= _LARGEST_EXACT else int(text) % d
    if NUMBER.fullmatch(text) and abs(float(text)) <= _LARGEST_EXACT and float(text).is_integer():
        return int(float(text))
    raise source.error(f"{quote(word)} is no integer; entries must be whole numbers", row.number)


def are_single_digits(rows: Sequence[list[str]], d: int) -> bool:
    """Whether the words of a table for qudits could be digits that ran together, as in 1021."""
    lengths = [len(word) for word in rows[0]]
    is_grouped = max(lengths, default=0) > 1 and (len(lengths) <= 3 or min(lengths) > 1)
    if d > 10 or not is_grouped:
        return False
    digits = re.compile(f"[0-{d - 1}]*")
    return all([*map(len, row)] == lengths and digits.fullmatch("".join(row)) for row in rows)


def digits_run_together(
    source: Source, lines: Sequence[Line], rows: Sequence[list[str]], d: int
) -> bool:
    """Whether each digit of a table for qudits is an entry. Refuses a table that may mean both.

    Any whole number is an entry, modulo d. So only the table as a whole can tell 10 from 1, 0.
    """
    first = rows[0]
    has_no_spaces = len(first) <= lines[0].text.strip("|").count("|") + 1
    if are_single_digits(rows, d):
        has_leading_zero = any(re.match("0[0-9]", word) for row in rows for word in row)
        if has_no_spaces or has_leading_zero:
            return True
        is_doubtful = min(map(len, first)) > 1
    else:
        fewest_digits = 2 if has_no_spaces else 3
        is_doubtful = bool(first) and all(_is_long_number(w, d, fewest_digits) for w in first)
    if is_doubtful:
        raise source.error(
            f"{quote(first[0])} needs spaces or commas between entries; if it is one entry, "
            f"reduce it modulo {d}",
            lines[0].number,
        )
    return False


def _is_long_number(word: str, d: int, digits: int) -> bool:
    return re.fullmatch(f"[0-9]{{{digits},}}", word) is not None and float(word) >= d


def _digits(text: str) -> NDArray[np.uint8]:
    return np.frombuffer(text.encode(), np.uint8) - np.uint8(ord("0"))


def _bits(source: Source, row: Line, words: list[str]) -> NDArray[np.bool_]:
    joined = "".join(words)
    # Digits may run together, but not where some stand alone: there 10 could be ten.
    is_clear = (
        len(joined) == len(words)
        or len(words) <= row.text.count("|") + 2
        or min(map(len, words)) > 1
    )
    if is_clear and re.fullmatch("[01]*", joined):
        return _digits(joined) == 1
    values = []
    for word in words:
        text = WORDS.get(word.lower(), word)
        if not NUMBER.fullmatch(text):
            raise source.error(f"{quote(word)} is not a number", row.number)
        if (value := float(text)) not in (0, 1):
            raise source.error(describe_entry(source, value), row.number)
        values.append(value)
    return np.array(values, bool)
