"""Rows of results as text, on standard output."""

import csv
import errno
import io
import json
import re
import sys
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction

from jaxstab.cli.messages import discard_output, printable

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
