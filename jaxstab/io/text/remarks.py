"""The text around the rows of data: wrappers, headings, separators and remarks.

A line is skipped only if it could not be a row, and only above or below the rows. A line between
rows must be a row.
"""

import csv
import re
import unicodedata
from collections.abc import Callable

from jaxstab.base.checks import quote
from jaxstab.io.source import DoubtfulLineError, Line, Source, without_comment

_REMARKS = re.compile(r"(?i)(remark|note|comment|description|annotation)s?")
# A column with such a name, or such a cell, holds data, however damaged.
_DATA_NAME = re.compile(r"(?i)|[a-z]?_?[0-9]*|sign|phase|weight|source|target|from|to")
_DATA_CELL = re.compile(
    r"(?i).|[^a-z]*|[-+.,0-9e]+|nan|inf|n/a|null|true|false|[-+IXYZ_.0-9* ]+"
    r"|(?-i:[^a-z]*[XYZ][^a-z]*)"
)
# Numbers that are plainly no entries: a code's parameters, a date, a time, a size, or n = 4.
_FIGURES = re.compile(
    r"\[\[ *[0-9]+ *, *[0-9]+ *(, *[0-9]+ *)?\]\]"
    r"|(?<![0-9])[0-9]++(([-/.][0-9]+){2}|:[0-9]{2})"
    r"|\b([2-9]|[1-9][0-9]++) ?x ?[0-9]+"
    r"|\b[a-zA-Z]++ ?= ?[0-9]+\b(?![ ,;\t]*[0-9?])"
)
_TITLE_LINES = 5

SEPARATOR = "---"

# Each is removed. Qiskit puts qubit 0 last, so the strings in its wrappers are reversed.
_WRAPPERS = re.compile(
    r"(?P<own>(?:\b\w++\.){0,4}StabilizerState\.from_paulis(?=\())"
    r"|(?:stim\.)?PauliString(?=\()"
    r"|(?P<state>StabilizerState\((?:StabilizerTable: *)?|Clifford: Stabilizer = )"
    r"(?P<labels>\[[^][]*\])(?:, Destabilizer = \[[^][]*\])?"
    r"|Pauli(?:List)?\((?P<paulis>[^()]*)\)"
)
_STABILIZERS = re.compile(r"([xz] )?(type )?(stab[a-z]*|generators?|checks?)( generators| group)?")
_OTHERS = re.compile(r"destab[a-z]*( generators)?|([xz] )?logicals?( [xz]s?| op[a-z]*)*")


def between_remarks(
    source: Source,
    lines: list[Line],
    is_prose: Callable[[str], bool],
    could_be_row: Callable[[Line, list[Line]], bool],
) -> list[Line]:
    """The lines from the first that is no prose to the last, or none if all are prose.

    `could_be_row` judges each line outside them, given those inside. If it could, it is refused.
    """
    places = [place for place, line in enumerate(lines) if not is_prose(line.text)]
    if not places:
        return []
    rows = lines[places[0] : places[-1] + 1]
    for line in [*lines[: places[0]], *lines[places[-1] + 1 :]]:
        skip(source, line, could_be_row(line, rows))
    return rows


def skip(source: Source, line: Line, could_be_row: bool) -> None:
    if could_be_row:
        raise source.error(
            f"{quote(line.text)} could be a row, but cannot be read as one; correct it, and put # "
            "before any remark",
            line.number,
            error_type=DoubtfulLineError,
        )
    source.skipped.append(line)


def holds_row(text: str, width: int, count_entries: Callable[[str], tuple[int, bool]]) -> bool:
    """Whether about `width` entries stand together in a line, at least one of them intact.

    `count_entries` says how many entries a word could be, and whether any of them is valid. A lone
    character among entries is taken for a damaged one.
    """
    run, is_intact = 0, False
    for word in re.findall(r"[-+]?[\w.?/]+|: ", without_figures(text)):
        size, is_valid = count_entries(word)
        size = size or int(len(word.lstrip("+-")) == 1 or word.lower() == "n/a")
        run, is_intact = (run + size, is_intact or is_valid) if size else (0, False)
        if is_intact and run >= min(width, max(2, width - 1)):
            return True
    return False


def without_figures(text: str) -> str:
    return _FIGURES.sub(" figure ", text)


def without_remark_columns(source: Source) -> list[Line]:
    """The source's lines, less any column that has a name in a header and holds only remarks."""
    raw = source.text.split("\n")
    for place, header in enumerate(source.lines[:_TITLE_LINES]):
        delimiter = max(",;\t", key=header.text.count)
        if delimiter not in header.text or not re.search("[a-zA-Z]{2}", header.text):
            continue
        # Cells come from the raw lines, since a remark may hold what would start a comment.
        numbers = [line.number for line in source.lines[place:]]
        try:
            names, *rows = (next(csv.reader([raw[n - 1]], delimiter=delimiter)) for n in numbers)
        except csv.Error:
            break
        dropped = {k for k, name in enumerate(names) if _holds_remarks(name, k, rows)}
        if dropped and len(dropped) < len(names) and max(map(len, rows)) <= len(names):
            kept = ([c for k, c in enumerate(row) if k not in dropped] for row in [names, *rows])
            texts = (without_comment(delimiter.join(cells)) for cells in kept)
            left = [line for line in map(Line, numbers, texts) if line.text]
            return [*source.lines[:place], *left] if left else source.lines
    return source.lines


def _holds_remarks(name: str, column: int, rows: list[list[str]]) -> bool:
    if _REMARKS.fullmatch(name := name.strip()):
        return bool(rows)
    cells = [
        cell
        for row in rows
        for text in row[column : column + 1]
        if (cell := text.strip(" '[](){}"))
    ]
    is_data = _DATA_NAME.fullmatch(name) or _DATA_CELL.fullmatch(name)
    is_name = re.fullmatch(r"[^\W\d][\w ]*", name) and not is_data
    return bool(cells and is_name) and not any(map(_DATA_CELL.fullmatch, cells))


def is_printed(source: Source) -> bool:
    return _WRAPPERS.search("\n".join(line.text for line in source.lines[:100])) is not None


def unwrapped(lines: list[Line]) -> list[Line]:
    """Of each printed object only the strings are left, and a separator before a whole state."""

    def unwrap(found: re.Match[str]) -> str:
        inside = found["labels"] or found["paulis"] or ""
        strings = re.sub("[IXYZ]+", lambda letters: letters[0][::-1], inside)
        lost_lines = "\n" * (found[0].count("\n") - strings.count("\n"))
        # A null character splits a line in two below, and both parts keep the line's number.
        separator = f"\0{SEPARATOR}\0" if found["own"] or found["state"] else ""
        return separator + strings + lost_lines

    texts = _WRAPPERS.sub(unwrap, "\n".join(line.text for line in lines)).split("\n")
    pairs = zip(lines, texts, strict=True)
    return [Line(line.number, part) for line, text in pairs for part in text.split("\0") if part]


def stabilizer_sections(source: Source, lines: list[Line]) -> list[Line]:
    """The lines that do not stand under a heading such as "destabilizers" or "logical"."""
    kept, wanted = [], True
    for line in lines:
        # QuantumClifford.jl writes its headings in mathematical letters.
        plain = unicodedata.normalize("NFKC", line.text.replace("\u2097", " logical"))
        words = " ".join(re.findall(r"[^\W_]+", plain)).lower()
        if _STABILIZERS.fullmatch(words) or _OTHERS.fullmatch(words):
            wanted = _STABILIZERS.fullmatch(words) is not None
        elif wanted or is_separator(line.text):
            kept.append(line)
        else:
            source.skipped.append(line)
    return kept


def is_separator(text: str) -> bool:
    return re.fullmatch("-{3,}", text.strip(',;" ')) is not None
