"""What stands around the rows of states in a text: wrappers, headings and separators."""

import re
import unicodedata

from jaxstab.io.source import Line, Source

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
