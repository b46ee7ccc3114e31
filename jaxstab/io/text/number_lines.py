"""Which lines of a file of numbers are its rows, and which are titles and remarks around them."""

import re
from collections.abc import Callable

from jaxstab.base.checks import quote
from jaxstab.io.source import Line, Source
from jaxstab.io.text import remarks
from jaxstab.io.text.entries import NUMBER, SEPARATORS, WORDS, are_single_digits, tokens

_NOT_NUMBERS = {"nan", "inf", "n/a", "null"}
# What stands for an element of GF(4), and what a slip makes of a bit.
_SLIP = "[oOlIwW\N{GREEK SMALL LETTER OMEGA}?]"
_NEAR_BIT = re.compile(rf"-?([01]|{_SLIP})+|({_SLIP}|a)\W*[12]")
# Digits that ran together stay one word, with a slip among them.
_DAMAGED_DIGITS = re.compile(
    rf"[01].*[01]|.{{1,3}}[01]{{3}}|[0-9]\D+[0-9]$|{_SLIP}+[01]|[01]{_SLIP}"
)
_DIGITS_TO_BITS = str.maketrans("23456789", "1" * 8)


def data_lines(
    source: Source, could_be_row: Callable[[Line, list[Line]], bool], d: int | None
) -> tuple[list[Line], Line | None]:
    """The lines of numbers, and the line of prose just above them, if any."""
    lines = remarks.without_remark_columns(source)
    rows = remarks.between_remarks(source, lines, lambda text: is_prose(text, d), could_be_row)
    if not rows:
        raise source.error(
            f"{quote(lines[0].text)} begins no format that jaxstab recognises; if it is a header, "
            "there are no rows under it",
            lines[0].number,
        )
    start = lines.index(rows[0])
    return rows, lines[start - 1] if start else None


def is_prose(text: str, d: int | None = None) -> bool:
    """Too unlike a row of numbers to be one with a slip in it."""
    text = remarks.without_figures(text) if re.search(r"[^\W\d]", text) else text
    if d is not None:
        text = text.translate(_DIGITS_TO_BITS)
    if not re.search(r"[^\W\d]", text):
        return not re.search(r"[0-9\[\]]", text)
    words = [word for word in SEPARATORS.split(text.lower()) if word]
    # An edge has too few numbers to outvote one slip.
    if {*words} & _NOT_NUMBERS or re.fullmatch(r'[^\s,;]+([,;\t][" ]*[0-9]+"?){1,2}', text):
        return False
    if len(words) <= 2 and 2 * sum(map(text.count, "01")) >= len("".join(words)):
        return False
    numbers = sum(word in WORDS or bool(NUMBER.fullmatch(word)) for word in words)
    return 2 * numbers < len(words) or (2 * numbers == len(words) and not words[0].isdigit())


def could_be_matrix_row(line: Line, rows: list[Line], d: int | None) -> bool:
    """Whether a line outside the `rows` of a matrix could be one more row, even a damaged one."""
    if d is None:
        return _could_be_bits(line, rows)
    # That does not depend on which numbers the lines hold, so the rule for bits decides.
    joined = are_single_digits([tokens(row.text) for row in rows], d)
    return _could_be_bits(_as_bits(line, joined), [_as_bits(row, joined) for row in rows])


def _as_bits(line: Line, joined: bool) -> Line:
    """The line with a bit in place of each number, or of each digit if they are `joined`."""
    text = remarks.without_figures(line.text) if re.search(r"[^\W\d]", line.text) else line.text
    return Line(line.number, text.translate(_DIGITS_TO_BITS) if joined else NUMBER.sub("1", text))


def has_shape_of_row(line: Line, rows: list[Line], width: int) -> bool:
    """Whether a line has a short word for each entry. Above the rows, it may name the columns."""
    words = tokens(line.text)
    is_below = line.number > rows[0].number
    if is_below and len(words) == width and max(map(len, words), default=0) <= 2:
        return True
    size = len(words[0]) if len(words) == 1 else len(words)
    return size > 1 and abs(size - width) <= 1 and all(map(_NEAR_BIT.fullmatch, words))


def count_bits(word: str) -> int:
    """How many bits a word could be."""
    if re.fullmatch("[01]+", word):
        return len(word)
    return int(word.lower() in WORDS or bool(NUMBER.fullmatch(word) and float(word) in (0, 1)))


def _could_be_bits(line: Line, rows: list[Line]) -> bool:
    # In brackets, the last row may have been wrapped over several lines.
    tail = " ".join(row.text for row in rows[-20:])
    last = tokens((re.findall(r"[\[{;][^\[\]{};]*[\]}]", tail) or [rows[-1].text])[-1])
    width = sum(map(count_bits, last))
    run_together = width > len(last) or width <= 2

    def count_entries(word: str) -> tuple[int, bool]:
        if run_together and (re.fullmatch("[01]+", word) or _DAMAGED_DIGITS.match(word)):
            return len(word), True
        if re.fullmatch(r"[01][^0-9.][01]", word):
            return 2, True
        return int(bool(count_bits(word) or NUMBER.fullmatch(word))), count_bits(word) == 1

    return remarks.holds_row(line.text, width, count_entries) or has_shape_of_row(line, rows, width)
