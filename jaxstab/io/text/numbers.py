"""A matrix as text: CSV, NumPy's output, or rows in brackets with a bar."""

import re
from collections.abc import Callable
from functools import partial

import numpy as np

from jaxstab.base.checks import quote
from jaxstab.io.rows import Table
from jaxstab.io.source import Line, Source, require_same_cells
from jaxstab.io.text import entries, remarks
from jaxstab.io.text.entries import (
    NUMBER,
    SEPARATORS,
    WORDS,
    are_single_digits,
    tokens,
    whole_number,
)

_GROUP = re.compile(r"[\[{]([^\[\]{}]*)[\]}]")

_NOT_NUMBERS = {"nan", "inf", "n/a", "null"}
# What stands for an element of GF(4), and what a slip makes of a bit.
_SLIP = "[oOlIwW\N{GREEK SMALL LETTER OMEGA}?]"
_NEAR_BIT = re.compile(rf"-?([01]|{_SLIP})+|({_SLIP}|a)\W*[12]")
# Digits that ran together stay one word, with a slip among them.
_DAMAGED_DIGITS = re.compile(
    rf"[01].*[01]|.{{1,3}}[01]{{3}}|[0-9]\D+[0-9]$|{_SLIP}+[01]|[01]{_SLIP}"
)
_DIGITS_TO_BITS = str.maketrans("23456789", "1" * 8)


def read(source: Source, d: int | None) -> Table:
    """Bits, or if a dimension `d` is given, whole numbers."""
    lines, above = data_lines(source, partial(could_be_matrix_row, d=d), d)
    lines = _without_sizes(source, lines, d)
    rows = _join_brackets(source, lines, d)
    names = tokens(above.text.lower()) if above else []

    is_numbered = _starts_by_counting(rows) and (d is None or rows[0] in lines)
    may_have_header = False
    if is_numbered and _is_surely_header(rows, d):
        above, rows, names = rows[0], rows[1:], []
    elif is_numbered and d is not None:
        may_have_header = _is_delimited(rows[0]) or len(tokens(rows[0].text)) > d

    require_same_cells(source, rows)
    first_entry = 1 if _has_index_column(above, rows) else 0
    words = [tokens(row.text)[first_entry:] for row in rows]
    joined = d is not None and entries.digits_run_together(source, rows, words, d)
    matrix = [entries.read_row(source, *row, d, joined) for row in zip(rows, words, strict=True)]
    width = len(matrix[0])
    for row, found in zip(rows, matrix, strict=True):
        if len(found) != width or width == 0:
            message = f"this row has {len(found)} entries, but the first has {width}"
            raise source.error(message, row.number)

    def widths_between_bars(row: Line) -> tuple[int, ...]:
        parts = [Line(row.number, text) for text in row.text.split("|")]
        found = (entries.read_row(source, part, tokens(part.text), d, joined) for part in parts)
        return tuple(filter(None, map(len, found)))

    return Table(
        np.stack(matrix),
        lines=tuple(row.number for row in rows),
        names=tuple(names) if len(names) == width else (),
        parts=widths_between_bars(rows[0]) if "|" in rows[0].text else (),
        may_have_header=may_have_header,
    )


def _starts_by_counting(rows: list[Line]) -> bool:
    """Whether the first row is 0, 1, 2, …, which is how pandas heads columns that have no name."""
    first = tokens(rows[0].text)
    counts = first == [str(column) for column in range(len(first))]
    return len(rows) > 1 and counts and (len(first) > 2 or rows[0].text[:1] in ",;")


def _is_surely_header(rows: list[Line], d: int | None) -> bool:
    """For a first row that counts. It may be a row of qudits, as in a Reed-Solomon code."""
    width = len(tokens(rows[0].text))
    if d is None or rows[0].text[:1] in ",;":
        return True
    others = (whole_number(word) for row in rows[1:] for word in tokens(row.text))
    others_are_reduced = all(entry is not None and entry < d for entry in others)
    return _is_delimited(rows[0]) and width > d and others_are_reduced


def _is_delimited(line: Line) -> bool:
    return re.search("[,;\t]", line.text) is not None


def _has_index_column(header: Line | None, rows: list[Line]) -> bool:
    """pandas and R number the rows, from 0 or from 1, under an empty cell of the header."""
    if header is None or not re.match(r'("")?[,;]|(?i:unnamed)', header.text):
        return False
    return any(
        all(re.match(f'"?{number}"?[,;]', row.text) for number, row in enumerate(rows, start))
        for start in (0, 1)
    )


def _without_sizes(source: Source, lines: list[Line], d: int | None) -> list[Line]:
    """The first line may give the matrix's shape, or a code's n, k and perhaps its distance."""
    sizes = [whole_number(word) for word in tokens(lines[0].text)]
    if len(lines) < 2 or len(sizes) not in (2, 3) or None in sizes:
        return lines
    n, k = sizes[0] or 0, sizes[1] or 0
    width = _count_entries(lines[1:], d)
    is_shape = sizes == [len(lines) - 1, width]
    is_code = len(sizes) < width and width in (n, 2 * n) and k <= n and n > 1
    if not (is_shape or is_code):
        return lines
    # For qudits these may be entries: a whole row, such as 1 2 above 2 1, or one that was cut.
    is_as_wide = d is not None and len(sizes) == width
    are_reduced = d is not None and max(n, k) < d
    if is_as_wide and are_reduced:
        return lines
    remarks.skip(source, lines[0], could_be_row=is_as_wide or (are_reduced and not is_shape))
    return lines[1:]


def _count_entries(rows: list[Line], d: int | None) -> int:
    """In the first of the rows."""
    words = tokens(rows[0].text)
    if d is None:
        return sum(map(count_bits, words))
    joined = entries.are_single_digits([tokens(row.text) for row in rows], d)
    return len("".join(words)) if joined else len(words)


def _join_brackets(source: Source, lines: list[Line], d: int | None) -> list[Line]:
    """Brackets outrank lines: NumPy wraps long rows, and a list's rows may share a line."""
    text = "\n".join(line.text for line in lines)
    groups = list(_GROUP.finditer(text))
    outside = re.sub(r"dtype=\w+", "", _GROUP.sub("", text))
    if not groups or re.search("[0-9.]", outside):
        return lines

    # A sign before a bracket, or a line of its own among them, is not to be dropped unseen.
    blanked = _GROUP.sub(lambda found: re.sub(".", "[", found[0]), text)
    for line, rest in zip(lines, blanked.split("\n"), strict=True):
        has_sign = re.search(r"-\s*\[", rest)
        stands_apart = re.search(r"\w", rest) and not re.search(r"[][{}]|dtype", rest)
        if has_sign or stands_apart:
            remarks.skip(source, line, "-" in rest or could_be_matrix_row(line, lines, d))

    # One pair of brackets around several rows is MATLAB's and Julia's way.
    is_one_barred_row = re.fullmatch("[^\n|]*\\|[^\n|]*", text)
    holds_all_rows = len(groups) == 1 and text.count("[") == 1 and not is_one_barred_row
    rows, place, position = [], 0, 0
    for group in groups:
        place, position = place + text.count("\n", position, group.start()), group.start()
        for offset, part in enumerate(group[1].split("\n") if holds_all_rows else [group[1]]):
            texts = part.split(";") if holds_all_rows else [part]
            rows += [Line(lines[place + offset].number, row) for row in texts if row.strip()]
    return rows or lines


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
        could_be_entry = count_bits(word) or NUMBER.fullmatch(word) or _NEAR_BIT.fullmatch(word)
        return int(bool(could_be_entry)), count_bits(word) == 1

    return remarks.holds_row(line.text, width, count_entries) or has_shape_of_row(line, rows, width)
