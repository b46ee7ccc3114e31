"""Errors and notes, as one line each on standard error."""

import re
import sys

# The library's advice names its arguments, and the command's user needs flags.
_FLAGS = {
    r"\bpurify=True": "--purify",
    r"\bbefore_readout=True": "--before-readout",
    r'\bformat="([\w-]+)"': r"--input-format \1",
    r'\b(logical|method|alist)="([\w-]+)"': r"--\1 \2",
    r"\bnum_qubits=": "--num-qubits ",
    r"\bfirst_index=": "--first-index ",
    r"\buse load_css\b": "use --css",
    r"\bmodulo d, use jaxstab.qudits": "modulo d, use jaxstab.qudits, or --dimension",
    r"\buse load$": "give it as FILE",
}


def tell(kind: str, message: str) -> None:
    for pattern, flag in _FLAGS.items():
        message = re.sub(pattern, flag, message)
    print(f"jaxstab: {kind}:", printable(" ".join(message.split())), file=sys.stderr)


def printable(text: str) -> str:
    """A file or its name may hold characters that a terminal would act on, or cannot show."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)
