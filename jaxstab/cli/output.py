"""Rows of results as text, on standard output."""

import csv
import io
import os
import sys
from collections.abc import Iterable, Sequence


def show(text: str) -> None:
    try:
        print(text, flush=True)
    except OSError as error:
        # Python would try the same output again at exit, and complain.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise OSError(error.errno, f"cannot write the result: {error.strerror}") from None


def as_csv(rows: Iterable[Sequence[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue().removesuffix("\n")


def as_table(rows: Sequence[Sequence[str]], alignments: str) -> str:
    """Columns aligned left or right, by one "<" or ">" each."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    layout = "  ".join(
        f"{{:{side}{width}}}" for side, width in zip(alignments, widths, strict=True)
    )
    return "\n".join(layout.format(*row).rstrip() for row in rows)
