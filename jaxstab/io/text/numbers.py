"""A matrix as text: CSV, NumPy's output, or rows in brackets with a bar."""

import re
from functools import partial

import numpy as np

from jaxstab.io.source import Line, Source, require_same_cells
from jaxstab.io.table import Table
from jaxstab.io.text import entries, remarks
from jaxstab.io.text.entries import tokens, whole_number
from jaxstab.io.text.number_lines import could_be_matrix_row, count_bits, data_lines

_GROUP = re.compile(r"[\[{]([^\[\]{}]*)[\]}]")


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
            pieces = part.split(";") if holds_all_rows else [part]
            rows += [Line(lines[place + offset].number, row) for row in pieces if row.strip()]
    return rows or lines
