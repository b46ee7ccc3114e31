"""A file's content, decompressed and decoded, and errors that say where in it they arose."""

import codecs
import contextlib
import gzip
import os
import re
import zlib
from collections.abc import Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from jaxstab.base import limits
from jaxstab.base.checks import quote
from jaxstab.errors import Fault, InputError, LimitError, option

# UTF-32's little-endian mark begins with UTF-16's.
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
# What word processors and web pages put in place of a space, a minus sign or nothing.
_LOOKALIKES = {
    **dict.fromkeys([0xA0, 0x2009, 0x202F, 0x3000], " "),
    **dict.fromkeys([0x2010, 0x2011, 0x2013, 0x2212], "-"),
    **dict.fromkeys([0x2018, 0x2019, 0x201C, 0x201D], '"'),
    **dict.fromkeys([0x1A, 0x200B, 0xFEFF], ""),
}
# These would otherwise pass for comments.
_CELL_ERROR = re.compile(r'(?:^|[,;\t])"?(#N/A|#[A-Z/0]+[!?])"?(?:$|[,;\t])')
# Markdown's fence and its language. Anything else after three backticks may be data.
_FENCE = re.compile(r"(?i)```(?![-+IXYZ_.01 ,]+$).{0,20}")
_MOST_LINES_PER_ENTRY = 4


class Line(NamedTuple):
    number: int
    text: str


class Options(NamedTuple):
    """What a user may say about a file. See `load`."""

    purify: bool = False
    before_readout: bool | None = None
    seed: int = 0
    num_qubits: int | None = None
    first_index: int | None = None
    # None for qubits.
    dimension: int | None = None
    mixed: bool = False

    @property
    def sites(self) -> str:
        return "qubits" if self.dimension is None else "qudits"

    @property
    def takes_too_few(self) -> bool:
        """Whether generators that fix no pure state are wanted."""
        return self.purify or self.mixed


class UndecidedError(InputError):
    """The file may well be in this format, but an option must say what it means."""


class DoubtfulLineError(InputError):
    """The file may well be in this format, but for one line that is neither a row nor a remark."""


class Source:
    def __init__(self, name: str, content: bytes, dense_bits: int = limits.UNPACKED_BITS) -> None:
        self.name, self.content = name, content
        # A sparse matrix with more bits than this is not written out.
        self.dense_bits = dense_bits
        self.suffix = Path(name.lower().removesuffix(".gz")).suffix
        # What the reader at work has passed over, and the warnings to give if its reading stands.
        self.skipped: list[Line] = []
        self.notes: list[str] = []

    @classmethod
    def open(cls, path: Any, dense_bits: int = limits.UNPACKED_BITS) -> "Source":
        name = as_path(path)
        try:
            with open(name, "rb") as file:
                # A pipe has no size, so the read is bounded too.
                check_size(os.fstat(file.fileno()).st_size, name)
                zipped = file.peek(2).startswith(b"\x1f\x8b")
                stream, chunks = gzip.GzipFile(fileobj=file) if zipped else file, []
                while chunk := stream.read(1 << 20):
                    chunks.append(chunk)
                    check_size((len(chunks) - 1 << 20) + len(chunk), name)
        except (OSError, EOFError, zlib.error) as error:
            # Windows calls a folder a matter of permission.
            cause = "Is a directory" if os.path.isdir(name) else getattr(error, "strerror", None)
            raise InputError(f"cannot read {name}: {cause or error}") from None
        return cls(name, b"".join(chunks), dense_bits)

    def stays_sparse(self, shape: Sequence[int], entries: int) -> bool:
        """Whether a matrix of bits, listed entry by entry, is too large to be written out.

        One that is nearly all empty lines is likelier a slip, such as a vertex 1000002 for 2. The
        limits of dense matrices then refuse it.
        """
        if len(shape) != 2 or max(shape) > _MOST_LINES_PER_ENTRY * entries:
            return False
        return shape[0] * shape[1] > self.dense_bits or shape[1] > limits.QUBITS

    @cached_property
    def text(self) -> str:
        """With plain newlines."""
        content = self.content
        encoding = next((name for mark, name in _MARKS if content.startswith(mark)), "utf-8")
        if encoding == "utf-8" and b"\0" in content[:2]:
            encoding = "utf-16-be" if content[0] == 0 else "utf-16-le"
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError as error:
            if encoding != "utf-8":
                raise self.error(f"it is not whole {encoding} text: {error.reason}") from None
            # Data is ASCII, so a wrong guess at the code page can only garble a comment.
            text = content.decode("cp1252", "replace")
        if "\0" in text:
            raise self.error("it is neither text nor a NumPy, SciPy or MATLAB array")
        text = text if text.isascii() else text.translate(_LOOKALIKES)
        return text.replace("\r\n", "\n").replace("\r", "\n")

    @cached_property
    def lines(self) -> list[Line]:
        """Those with more than a comment, or than a spreadsheet's empty cells."""
        lines = []
        for number, text in enumerate(self.text.split("\n"), 1):
            if fault := _CELL_ERROR.search(text):
                raise self.error(f"a cell holds the spreadsheet error {fault[1]}", number)
            if text := without_comment(text):
                lines.append(Line(number, text))
        if not lines:
            raise self.error("it holds no data: there are no rows, apart from any comments")
        return lines

    def describe_skipped(self) -> str:
        """A clause to end a message with, if any lines were skipped."""
        if not self.skipped:
            return ""
        listed = [f"line {number}, {quote(text)}" for number, text in sorted(self.skipped)[:4]]
        more = f" and {len(self.skipped) - 4} more" if len(self.skipped) > 4 else ""
        return f". Skipped as not data: {'; '.join(listed)}{more}"

    def error(
        self, message: str, *lines: int, error_type: type[InputError] = InputError
    ) -> InputError:
        """An error about this file, and about those of its `lines`."""
        error = error_type(f"{self.place(lines)}: {message}")
        error.detail = f"{_list_lines(lines)}: {message}" if lines else message
        return error

    def place(self, lines: Sequence[int] = ()) -> str:
        return f"{self.name}, {_list_lines(lines)}" if lines else self.name

    @contextlib.contextmanager
    def blamed(self, row_lines: Sequence[int] = ()) -> Iterator[None]:
        """Name this file in any error, and the lines of the rows that the error is about."""
        try:
            yield
        except InputError as error:
            lines = [row_lines[row] for row in error.rows if row < len(row_lines)]
            error_type = LimitError if isinstance(error, LimitError) else InputError
            located = self.error(str(error), *lines, error_type=error_type)
            located.fault = error.fault
            raise located from None


def _list_lines(lines: Sequence[int]) -> str:
    numbers = list(dict.fromkeys(lines))[:8]
    noun = "lines" if len(numbers) > 1 else "line"
    return f"{noun} {', '.join(map(str, numbers))}"


def with_more(error: InputError, text: str) -> InputError:
    """The same error, with `text` at the end of its message."""
    longer = type(error)(f"{error}{text}", fault=error.fault)
    longer.detail = error.detail + text
    return longer


def without_comment(text: str) -> str:
    """What a line holds as data, if anything."""
    text = re.split('#|%|//|^"?sep=', text, maxsplit=1)[0].strip()
    return "" if _FENCE.fullmatch(text) or not text.strip(',;"\t ') else text


def as_path(path: Any) -> str:
    name = os.fspath(path) if isinstance(path, str | os.PathLike) else None
    if not isinstance(name, str) or not name or "\0" in name:
        raise InputError(f"expected the path of a file, got {path!r}")
    return name


def check_mixed(options: Options) -> None:
    if options.mixed and options.purify:
        raise InputError(
            f"{option('mixed', True)} and {option('purify', True)} each settle what is missing "
            "from a pure state; pass only one of the two"
        )
    if options.mixed and options.dimension is not None:
        raise InputError(
            f"only qubits have mixed states; for qudits, pass {option('purify', True)} instead"
        )


def naming_mixed(error: InputError, options: Options) -> InputError:
    """With one more way out, if the error is that some generators of qubits fix no pure state."""
    if error.fault not in (Fault.TOO_FEW, Fault.LOGICAL_QUBITS) or options.dimension is not None:
        return error
    return with_more(error, f". For the mixture of all such states, pass {option('mixed', True)}")


def check_size(size: int, name: str) -> None:
    if size > limits.FILE_BYTES:
        raise LimitError(
            f"{name} comes to at least {size:,} bytes, uncompressed, above the limit of "
            f"{limits.FILE_BYTES:,}; split it, or build the states from arrays"
        )


def require_same_cells(source: Source, lines: Sequence[Line], up_to: int | None = None) -> None:
    """Entries would shift past an empty cell, unless its whole column is empty."""

    def gaps(line: Line) -> list[int]:
        cells = re.split("[,;\t]", line.text.rstrip(',;"\t '))[:up_to]
        return [place for place, cell in enumerate(cells) if not cell.strip('" ')]

    for line in lines[1:]:
        if gaps(line) != gaps(lines[0]):
            odd = line if gaps(line) else lines[0]
            raise source.error("a cell is empty, though others in its column are not", odd.number)


def require_first_index(
    source: Source, lowest: int, line: int, options: Options, with_zero: str = ""
) -> int:
    """Whether a file's qubits count from 0 or from 1, given the lowest that it mentions."""
    if options.first_index is None and lowest > 0:
        raise source.error(
            "the file never mentions qubit 0, so either it counts from 1, or qubit 0 stands apart; "
            f"pass {option('first_index', 1)} or {option('first_index', 0)}{with_zero}",
            error_type=UndecidedError,
        )
    if lowest < (options.first_index or 0):
        raise source.error(f"it mentions qubit 0, in spite of {option('first_index', 1)}", line)
    return options.first_index or 0
