"""A partition as a file with each qubit's party."""

import re

from jaxstab.base.checks import quote
from jaxstab.io.source import Source, require_same_cells
from jaxstab.io.text.entries import tokens, whole_number
from jaxstab.states.partition import Partition

_QUBIT_NAMES = {"qubit", "index", "site", "vertex"}
_PARTY_NAMES = {"party", "label", "region"}

_Rows = list[tuple[int, list[str]]]


def read(source: Source, num_qubits: int) -> Partition:
    """One label for each qubit, in order, or `qubit, label` on each line.

    Labels are numbers or names. Parties follow the numbers upwards, or the names' first mentions.
    """
    rows = [(line.number, tokens(line.text)) for line in source.lines]
    for start, (_, words) in enumerate(rows, 1):
        names = [word.lower().removesuffix("s") for word in words]
        if start <= 3 and {*names} & (_QUBIT_NAMES | _PARTY_NAMES) and _is_header(rows, start):
            require_same_cells(source, source.lines[start:], up_to=len(names) - 1)
            rows = _named_columns(source, names, rows[start:])
            break
    labels = [word for _, row in rows for word in row]
    if len(rows) == num_qubits and all(len(row) == 2 for _, row in rows):
        labels = _by_qubit(source, rows)
    if len(labels) != num_qubits:
        raise source.error(f"it has {len(labels)} labels, but the state has {num_qubits} qubits")

    numbers = list(map(whole_number, labels))
    if None in numbers and any(re.match(r"[-+.]?[0-9]", label) for label in labels):
        odd = labels[numbers.index(None)]
        raise source.error(
            f"labels must be all whole numbers or all names, but one is {quote(odd)}"
        )
    keys = labels if None in numbers else numbers
    order = dict.fromkeys(keys) if None in numbers else sorted({n or 0 for n in numbers})
    party = {key: number for number, key in enumerate(order)}
    return Partition.from_labels([party[key] for key in keys])


def _is_header(rows: _Rows, start: int) -> bool:
    """Its words do not come again, as a party's name would."""
    later = {word for _, words in rows[start:] for word in words}
    return bool(later) and not later.intersection(rows[start - 1][1])


def _named_columns(source: Source, names: list[str], rows: _Rows) -> _Rows:
    qubit, party = (
        [k for k, name in enumerate(names) if name in known]
        for known in (_QUBIT_NAMES, _PARTY_NAMES)
    )
    if len(names) == 1 and party:
        return rows
    if len(party) != 1:
        raise source.error("its header needs one column named party", rows[0][0] - 1)
    for number, words in rows:
        if len(words) <= max(qubit + party):
            raise source.error("this row has too few cells", number)
    return [(number, [words[k] for k in qubit[:1] + party]) for number, words in rows]


def _by_qubit(source: Source, rows: _Rows) -> list[str]:
    labels = {}
    for number, (word, label) in rows:
        if (qubit := whole_number(word)) is None or qubit >= len(rows) or qubit in labels:
            message = f"qubit {quote(word)} is repeated, or outside 0..{len(rows) - 1}"
            raise source.error(message, number)
        labels[qubit] = label
    return [labels[qubit] for qubit in range(len(rows))]
