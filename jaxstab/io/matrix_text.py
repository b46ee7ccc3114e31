"""A matrix of bits as text: CSV, NumPy's output, or rows in brackets with a bar."""

import re
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from jaxstab.base.checks import quote
from jaxstab.io.source import Line, Source, require_same_cells

_NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
_SEPARATORS = re.compile(r"""[\s,;|"'\[\](){}]+""")
_NOT_NUMBERS = {"nan", "inf", "n/a", "null"}
_WORDS = {"true": "1", "false": "0"}


class Table(NamedTuple):
    bits: NDArray[np.bool_]
    # Only text has the rest: each row's line, the columns' names, and the widths between bars.
    lines: tuple[int, ...] = ()
    names: tuple[str, ...] = ()
    parts: tuple[int, ...] = ()


def data_lines(source: Source) -> tuple[list[Line], Line | None]:
    """The lines of numbers, and the line of prose just above them, if any."""
    lines = source.lines
    start = next((k for k, line in enumerate(lines) if not _is_prose(line.text)), None)
    if start is None:
        raise source.error(
            f"{quote(lines[0].text)} begins no format that jaxstab recognises; name one with "
            'format="paulis", or the like',
            lines[0].number,
        )
    stop = next(k for k in range(len(lines), 0, -1) if not _is_prose(lines[k - 1].text))
    return lines[start:stop], lines[start - 1] if start else None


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
    lines, above = data_lines(source)
    rows, names = _join_brackets(lines), tokens(above.text.lower()) if above else []
    first = tokens(rows[0].text)
    # pandas numbers the columns, and leaves an empty cell above its own numbers for the rows.
    numbered = first == list(map(str, range(len(first))))
    if len(rows) > 1 and numbered and (len(first) > 2 or rows[0].text[0] in ",;"):
        above, rows, names = rows[0], rows[1:], []
    indexed = above is not None and re.match(r'("")?[,;]|(?i:unnamed)', above.text) is not None
    indexed &= all(re.match(f'"?{k}"?[,;]', row.text) for k, row in enumerate(rows)) or all(
        re.match(f'"?{k}"?[,;]', row.text) for k, row in enumerate(rows, 1)
    )
    if len(first) == 2 and len(rows) > 1 and not numbered:
        size = [str(len(rows) - 1), str(len(_bits(source, rows[1], False)))]
        rows = rows[1:] if first == size else rows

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


def _is_prose(text: str) -> bool:
    """Too unlike a row of numbers to be one with a slip in it."""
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


def _join_brackets(lines: list[Line]) -> list[Line]:
    """Brackets outrank lines: NumPy wraps long rows, and a list's rows may share a line."""
    text = "\n".join(line.text for line in lines)
    groups = list(re.finditer(r"[\[{]([^\[\]{}]*)[\]}]", text))
    outside = re.sub(r"[\[{][^\[\]{}]*[\]}]|dtype=\w+", "", text)
    if not groups or re.search("[0-9.]", outside):
        return lines
    rows, place, position = [], 0, 0
    for group in groups:
        place, position = place + text.count("\n", position, group.start()), group.start()
        # One pair of brackets around several rows is MATLAB's and Julia's way.
        alone = (
            len(groups) == 1
            and text.count("[") == 1
            and not re.fullmatch("[^\n|]*\\|[^\n|]*", text)
        )
        for offset, line in enumerate(group[1].split("\n") if alone else [group[1]]):
            pieces = line.split(";") if alone else [line]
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
    return f"it has an entry {value:g}, as a matrix over {field} would; only GF(2) is read"
