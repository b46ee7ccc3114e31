"""Errors and notes, as one line each on standard error."""

import sys

from jaxstab.errors import Spelling


class Flags(Spelling):
    """The library's advice names its arguments, and the command's user needs flags."""

    def option(self, name: str, value: object) -> str:
        flag = "--input-format" if name == "format" else "--" + name.replace("_", "-")
        return flag if value is None or value is True else f"{flag} {value}"

    def use(self, function: str) -> str:
        return {"load": "give it as FILE", "load_css": "use --css"}[function]


def tell(kind: str, message: str) -> None:
    print(f"jaxstab: {kind}:", printable(" ".join(message.split())), file=sys.stderr)


def printable(text: str) -> str:
    """A file or its name may hold characters that a terminal would act on, or cannot show."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)
