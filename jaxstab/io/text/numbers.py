"""A matrix of bits as text: CSV, NumPy's output, or rows in brackets with a bar."""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from jaxstab.base.checks import TO_QUDITS, quote
from jaxstab.io.source import Line, Source, require_same_cells
from jaxstab.io.text import remarks

_NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
_SEPARATORS = re.compile(r"""[\s,;|"'\[\](){}]+""")
_NOT_NUMBERS = {"nan", "inf", "n/a", "null"}
_WORDS = {"true": "1", "false": "0"}
# What stands for an element of GF(4), and what a slip makes of a bit.
_SLIP = "[oOlIwW\N{GREEK SMALL LETTER OMEGA}?]"
_NEAR_BIT = re.compile(rf"([01]|{_SLIP})+|({_SLIP}|a)\W*2")
# Digits that ran together stay one word, with a slip among them.
_DAMAGED_DIGITS = re.compile(
    rf"[01].*[01]|.{{1,3}}[01]{{3}}|[0-9]\D+[0-9]$|{_SLIP}+[01]|[01]{_SLIP}"
)


class Table(NamedTuple):
    bits: NDArray[np.bool_]
    # Only text has the rest: each row's line, the columns' names, and the widths between bars.
    lines: tuple[int, ...] = ()
    names: tuple[str, ...] = ()
    parts: tuple[int, ...] = ()
    # Whether each entry was a complex number, X + iZ.
    was_complex: bool = False


def data_lines(
    source: Source, could_be_row: Callable[[Line, list[Line]], bool]
) -> tuple[list[Line], Line | None]:
    """The lines of numbers, and the line of prose just above them, if any."""
    lines = remarks.without_remark_columns(source)
    if not (rows := remarks.between_remarks(source, lines, is_prose, could_be_row)):
        raise source.error(
            f"{quote(lines[0].text)} begins no format that jaxstab recognises; if it is a header, "
            "there are no rows under it",
            lines[0].number,
        )
    start = lines.index(rows[0])
    return rows, lines[start - 1] if start else None


def has_shape_of_row(line: Line, rows: list[Line], width: int) -> bool:
    """Whether a line has a short word for each entry. Above the rows, it may name the columns."""
    words = tokens(line.text)
    if (
        line.number > rows[0].number
        and len(words) == width
        and max(map(len, words), default=0) <= 2
    ):
        return True
    size = len(words[0]) if len(words) == 1 else len(words)
    return abs(size - width) <= 1 < size and all(map(_NEAR_BIT.fullmatch, words))


def tokens(text: str) -> list[str]:
    # Where semicolons part the cells, a comma may be a decimal point.
    if ";" in text or "\t" in text:
        text = re.sub(
            r"(^|[;\t])([ \"]*[0-9]+),(0+(?:[eE][-+]?0+)?[ \"]*)(?=$|[;\t])", r"\1\2.\3", text
        )
    return [token for token in _SEPARATORS.split(text) if token]


def whole_number(word: str) -> int | None:
    # 01 would be two bits of a matrix.
    if not re.fullmatch(r"(0|[1-9][0-9]{0,8})(\.[0-9]*)?([eE]\+?0*[0-9])?", word):
        return None
    return int(float(word)) if float(word).is_integer() else None


def read(source: Source) -> Table:
    lines, above = data_lines(source, _could_be_row)
    rows = _join_brackets(source, _without_sizes(source, lines))
    names, first = tokens(above.text.lower()) if above else [], tokens(rows[0].text)
    # pandas numbers the columns, and leaves an empty cell above its own numbers for the rows.
    numbered = first == list(map(str, range(len(first))))
    if len(rows) > 1 and numbered and (len(first) > 2 or rows[0].text[:1] in ",;"):
        above, rows, names = rows[0], rows[1:], []
    indexed = above is not None and re.match(r'("")?[,;]|(?i:unnamed)', above.text) is not None
    indexed &= any(
        all(re.match(f'"?{k}"?[,;]', row.text) for k, row in enumerate(rows, start))
        for start in (0, 1)
    )

    require_same_cells(source, rows)
    bits = [_bits(source, row, indexed) for row in rows]
    for row, found in zip(rows, bits, strict=True):
        if len(found) != len(bits[0]) or not found:
            raise source.error(
                f"this row has {len(found)} entries, but the first has {len(bits[0])}", row.number
            )
    matrix = np.frombuffer("".join(bits).encode(), np.uint8).reshape(len(bits), -1) == ord("1")
    pieces = rows[0].text.split("|")
    parts = [len(_bits(source, Line(rows[0].number, p), False)) for p in pieces[not pieces[1:] :]]
    return Table(
        matrix,
        tuple(row.number for row in rows),
        tuple(names) if len(names) == matrix.shape[1] else (),
        tuple(part for part in parts if part),
    )


def is_prose(text: str) -> bool:
    """Too unlike a row of numbers to be one with a slip in it."""
    text = remarks.without_figures(text) if re.search(r"[^\W\d]", text) else text
    words = _SEPARATORS.split(text.lower())
    if not re.search(r"[^\W\d]", text):
        return not re.search("[0-9]", text) and not re.search(r"[\[\]]", text)
    words = [word for word in words if word]
    # An edge has too few numbers to outvote one slip.
    if {*words} & _NOT_NUMBERS or re.fullmatch(r'[^\s,;]+([,;\t][" ]*[0-9]+"?){1,2}', text):
        return False
    numbers = sum(word in _WORDS or bool(_NUMBER.fullmatch(word)) for word in words)
    if len(words) <= 2 and 2 * sum(map(text.count, "01")) >= len("".join(words)):
        return False
    return 2 * numbers < len(words) or (2 * numbers == len(words) and not words[0].isdigit())


def _count_bits(word: str) -> int:
    """How many entries a word could be."""
    if re.fullmatch("[01]+", word):
        return len(word)
    return word.lower() in _WORDS or bool(_NUMBER.fullmatch(word) and float(word) in (0, 1))


def _could_be_row(line: Line, rows: list[Line]) -> bool:
    # In brackets, the last row may have been wrapped over several lines.
    tail = " ".join(row.text for row in rows[-20:])
    last = tokens((re.findall(r"[\[{;][^\[\]{};]*[\]}]", tail) or [rows[-1].text])[-1])
    width = sum(map(_count_bits, last))
    run_together = width > len(last) or width <= 2

    def count_entries(word: str) -> tuple[int, bool]:
        if run_together and (re.fullmatch("[01]+", word) or _DAMAGED_DIGITS.match(word)):
            return len(word), True
        if re.fullmatch(r"[01][^0-9.][01]", word):
            return 2, True
        return int(bool(_count_bits(word) or _NUMBER.fullmatch(word))), _count_bits(word) == 1

    return remarks.holds_row(line.text, width, count_entries) or has_shape_of_row(line, rows, width)


def _without_sizes(source: Source, lines: list[Line]) -> list[Line]:
    """The first line may give the matrix's shape, or a code's n, k and perhaps d."""
    sizes = [whole_number(word) for word in tokens(lines[0].text)]
    if len(lines) < 2 or len(sizes) not in (2, 3) or None in sizes:
        return lines
    width = sum(map(_count_bits, tokens(lines[1].text)))
    n, k = sizes[0] or 0, sizes[1] or 0
    is_code = len(sizes) < width and width in (n, 2 * n) and k <= n and n > 1
    if sizes == [len(lines) - 1, width] or is_code:
        source.skipped.append(lines[0])
        return lines[1:]
    return lines


def _join_brackets(source: Source, lines: list[Line]) -> list[Line]:
    """Brackets outrank lines: NumPy wraps long rows, and a list's rows may share a line."""
    text = "\n".join(line.text for line in lines)
    groups = list(re.finditer(r"[\[{]([^\[\]{}]*)[\]}]", text))
    outside = re.sub(r"[\[{][^\[\]{}]*[\]}]|dtype=\w+", "", text)
    if not groups or re.search("[0-9.]", outside):
        return lines
    # A sign before a bracket, or a line of its own among them, is not to be dropped unseen.
    blanked = re.sub(r"[\[{][^\[\]{}]*[\]}]", lambda found: re.sub(".", "[", found[0]), text)
    for line, rest in zip(lines, blanked.split("\n"), strict=True):
        if re.search(r"-\s*\[", rest) or (
            re.search(r"\w", rest) and not re.search(r"[][{}]|dtype", rest)
        ):
            remarks.skip(source, line, "-" in rest or _could_be_row(line, lines))
    rows, place, position = [], 0, 0
    for group in groups:
        place, position = place + text.count("\n", position, group.start()), group.start()
        # One pair of brackets around several rows is MATLAB's and Julia's way.
        alone = (
            len(groups) == 1
            and text.count("[") == 1
            and not re.fullmatch("[^\n|]*\\|[^\n|]*", text)
        )
        for offset, part in enumerate(group[1].split("\n") if alone else [group[1]]):
            pieces = part.split(";") if alone else [part]
            rows += [Line(lines[place + offset].number, row) for row in pieces if row.strip()]
    return rows or lines


def _bits(source: Source, row: Line, indexed: bool) -> str:
    words = tokens(row.text)[indexed:]
    # Digits may run together, but then no number may have two: 10 could be ten.
    if re.fullmatch("[01]*", joined := "".join(words)) and (
        len(joined) == len(words)
        or len(words) <= row.text.count("|") + 2
        or min(map(len, words)) > 1
    ):
        return joined
    values = []
    for word in words:
        text = _WORDS.get(word.lower(), word)
        if not _NUMBER.fullmatch(text):
            raise source.error(f"{quote(word)} is not a number", row.number)
        if (value := float(text)) not in (0, 1):
            raise source.error(describe_entry(value), row.number)
        values.append(str(int(value)))
    return "".join(values)


def describe_entry(value: complex) -> str:
    """Why an entry other than 0 or 1 is refused."""
    fields = {2: "GF(3) or GF(4)", 3: "GF(4)", -1: "GF(3) or the integers"}
    field = next((name for entry, name in fields.items() if entry == value), "another field")
    return (
        f"it has an entry {value:g}, as a matrix over {field} would; only GF(2) is read{TO_QUDITS}"
    )
