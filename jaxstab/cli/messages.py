"""Errors and notes, as one line each on standard error."""

import os
import sys
from typing import Any, TextIO

from jaxstab.errors import Spelling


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


def tell(kind: str, message: str) -> None:
    print(f"jaxstab: {kind}:", printable(" ".join(message.split())), file=sys.stderr)


def printable(text: str) -> str:
    """A file or its name may hold characters that a terminal would act on, or cannot show."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)
