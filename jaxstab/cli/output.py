"""What the command prints: results on standard output, and errors and notes on standard error."""

import csv
import errno
import io
import json
import os
import re
import sys
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any, TextIO

from jaxstab.errors import Spelling

# The cells of one line of a table, by their columns.
Row = dict[str, Any]

_MONTHS = (
    "jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|sep(t|tember)?|"
    "oct(ober)?|nov(ember)?|dec(ember)?"
)
# A number, a sum of money, a date or a time has a digit, and otherwise only these marks and words.
_MARKS = rf"[-+/:.,%() \d$£€¥₹]|(?<=[\d ])(?:[ap]m?|[etz])|{_MONTHS}"
# What a spreadsheet converts: a formula, one of its constants, or one of those.
_NOT_TEXT = re.compile(
    rf"(?i) *([-+=@']|(true|false|#n/a|#.*[!?]) *$|(?=.*\d)({_MARKS})+$)",
)


def show(text: str) -> None:
    try:
        encoding = sys.stdout.encoding or "utf-8"
        print(text.encode(encoding, "backslashreplace").decode(encoding), flush=True)
    except OSError as error:
        discard_output(sys.stdout)
        # That is how Windows reports a closed pipe.
        if sys.platform == "win32" and error.errno == errno.EINVAL:
            raise BrokenPipeError from None
        raise OSError(error.errno, f"cannot write the result: {error.strerror}") from None


def as_csv(rows: Iterable[Sequence[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_keep_text, row) for row in rows)
    return text.getvalue().removesuffix("\n")


def _keep_text(cell: object) -> object:
    """An apostrophe stops a spreadsheet from taking text for a formula, a number or a date."""
    if not isinstance(cell, str):
        return cell
    text = printable(cell)
    return "'" + text if _NOT_TEXT.match(text) else text


def plain_number(value: Fraction) -> int | float:
    return int(value) if value.denominator == 1 else float(value)


def as_table(rows: Sequence[Sequence[str]], alignments: str) -> str:
    """Columns aligned left or right, by one "<" or ">" each."""
    rows = [list(map(printable, row)) for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    layout = "  ".join(
        f"{{:{side}{width}}}" for side, width in zip(alignments, widths, strict=True)
    )
    return "\n".join(layout.format(*row).rstrip() for row in rows)


def show_facts(facts: Mapping[str, str | None], style: str) -> None:
    """Named values, in the style that --format gives. A table leaves out those that are None."""
    if style == "json":
        show(json.dumps(facts, indent=2))
    elif style == "csv":
        show(as_csv([list(facts), list(facts.values())]))
    else:
        show(as_table([(name.replace("_", " "), f) for name, f in facts.items() if f], "<<"))


class Flags(Spelling):
    """The library's advice names its arguments, and the command's user needs flags."""

    def option(self, name: str, value: object) -> str:
        flag = "--input-format" if name == "format" else "--" + name.replace("_", "-")
        if value is False:
            return flag.replace("--", "--no-")
        return flag if value is None or value is True else f"{flag} {value}"

    def use(self, function: str) -> str:
        return {"load": "give it as FILE", "load_css": "use --css"}[function]


class ForgivingStream:
    """For standard error. Progress and notes that nobody reads any more must not end a run."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def write(self, text: str) -> int:
        try:
            self._stream.write(text)
            self._stream.flush()
        except OSError:
            discard_output(self._stream)
        return len(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


def discard_output(stream: TextIO) -> None:
    """After a failed write, which Python would try again at exit, and complain of."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def tell(level: str, message: str) -> None:
    print(f"jaxstab: {level}:", printable(" ".join(message.split())), file=sys.stderr)


def printable(text: str) -> str:
    """A file or its name may hold characters that a terminal would act on, or cannot show."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)
