"""A stretch of Stim's instructions, with no TICK or REPEAT in it, as work for reference and frames.

Operations on different qubits may change places, so each one moves to the earliest group that can
take it.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

from jaxstab.base.checks import quote
from jaxstab.base.extras import require
from jaxstab.circuits.named_gates import IMAGES
from jaxstab.circuits.operations import STEPS
from jaxstab.circuits.products import IDENTITY, X, Y, Z
from jaxstab.circuits.trajectories import rules
from jaxstab.circuits.trajectories.rules import COIN, OUTCOME, Rule
from jaxstab.errors import InputError
from jaxstab.kernels.portable.circuits import MEASURE

# A frame's first cells: one for rules that need no second, and one for a chain of errors.
SPARE, CHAIN, FIRST_QUBIT = range(3)
NO_RECORD = -1
GATE_NUMBERS = {name: number for number, name in enumerate(IMAGES)}

_CODES = {"X": X, "Y": Y, "Z": Z}
_MEASURED = {"M": [Z], "MX": [X], "MY": [Y], "MXX": [X, X], "MYY": [Y, Y], "MZZ": [Z, Z]}
_RESETS = {"R": Z, "RX": X, "RY": Y}
_MEASURED_AND_RESET = {f"M{name}": letter for name, letter in _RESETS.items()}
# From a channel's arguments, the chances of its Paulis.
_CHANNELS: dict[str, Callable[..., Sequence[float]]] = {
    "X_ERROR": lambda p: [p, 0, 0],
    "Y_ERROR": lambda p: [0, p, 0],
    "Z_ERROR": lambda p: [0, 0, p],
    "DEPOLARIZE1": lambda p: [p / 3] * 3,
    "DEPOLARIZE2": lambda p: [p / 15] * 15,
    "PAULI_CHANNEL_1": lambda *chances: chances,
    "PAULI_CHANNEL_2": lambda *chances: chances,
}
_IDLE = ("I", "II", "I_ERROR", "II_ERROR")
# For a gate, and which of its targets is a bit: the Pauli gate that this bit controls.
_FEEDBACK = {("CX", 0): X, ("CY", 0): Y, ("CZ", 0): Z, ("CZ", 1): Z, ("XCZ", 1): X, ("YCZ", 1): Y}
_HEAD = re.compile(r"\w+(\[[^\]]*\])?(\([^)]*\))?")

# Each letter's qubit and code.
Letters = list[tuple[int, int]]


class Instruction(NamedTuple):
    name: str
    arguments: tuple[float, ...]
    # As text, which Stim writes far sooner than it lists them.
    targets: str

    @classmethod
    def read(cls, item: Any) -> "Instruction":
        return cls(item.name, tuple(item.gate_args_copy()), _HEAD.sub("", str(item), count=1))


class Request(NamedTuple):
    """To measure or dephase the reference. A dephasing with a record is part of an erasure."""

    letters: Letters
    action: int
    record: int = NO_RECORD
    rate: float = 1


class Stretch:
    """Its outcomes are numbered from 0, and those of earlier stretches are negative."""

    def __init__(self, instructions: Iterable[Instruction] = ()) -> None:
        # For the reference. Gates and requests take turns: gates[0], requests[0], gates[1], …
        self.gates: dict[int, list[tuple[int, int, int]]] = defaultdict(list)
        self.requests: dict[int, list[Request]] = defaultdict(list)
        self._turn_of: dict[int, int] = defaultdict(int)
        # For the frames. The updates of a layer share no cell. Each has a cell, a second cell or
        # record, whether that is a record, its rule, and its own number for drawing random bits.
        self.layers: dict[int, list[tuple[int, int, bool, Rule, int]]] = defaultdict(list)
        self._depth_of: dict[tuple[int, bool], int] = defaultdict(int)
        self.num_updates = self.num_records = self.lookback = 0

        # Whether each qubit may end entangled, and those that are reset before this is known.
        self.is_coupled: dict[int, bool] = {}
        self.reset_first: set[int] = set()
        self.resets_coupled = self.has_erasures = False
        for instruction in instructions:
            self._add(instruction)

    def _add(self, instruction: Instruction) -> None:
        name, arguments, text = instruction
        targets, chance = text.split(), arguments[0] if arguments else 0
        if name in _IDLE:
            return
        if name in IMAGES:
            for group in _in_groups(targets, len(IMAGES[name].split()) // 2):
                if all(map(str.isdigit, group)):
                    self._apply(name, *map(int, group))
                else:
                    self._feed_back(name, group)
        elif name in ("SPP", "SPP_DAG"):
            for target in targets:
                _multiply_out(target)
            for item in require("stim", "stim").Circuit(name + text).decomposed():
                self._add(Instruction.read(item))
        elif name in _CHANNELS:
            rule = rules.noise(chances := _CHANNELS[name](*arguments))
            for group in _in_groups(targets, 1 if len(chances) == 3 else 2):
                self._update(rule, *(FIRST_QUBIT + int(qubit) for qubit in group))
        elif name in ("E", "ELSE_CORRELATED_ERROR"):
            self._strike(_read_letters(text), chance, begins_chain=name == "E")
        elif name == "HERALDED_PAULI_CHANNEL_1":
            rule = rules.heralded_noise(arguments)
            for qubit in map(int, targets):
                self._update(rule, FIRST_QUBIT + qubit, record=self._new_record())
        elif name == "HERALDED_ERASE":
            self.has_erasures = True
            for qubit in map(int, targets):
                self._erase(qubit, chance)
        elif name in _MEASURED:
            for group in _in_groups(targets, len(codes := _MEASURED[name])):
                letters = list(zip((int(own.lstrip("!")) for own in group), codes, strict=True))
                self._measure(letters, "".join(group).count("!") == 1, chance)
        elif name == "MPP":
            for target in targets:
                self._measure(*_multiply_out(target), chance)
        elif name == "MPAD":
            for target in targets:
                self._measure([], target == "1", chance)
        elif name in _MEASURED_AND_RESET:
            for target in targets:
                flip = 1 - chance if "!" in target else chance
                self._measure_and_reset(int(target.lstrip("!")), _MEASURED_AND_RESET[name], flip)
        elif name in _RESETS:
            for qubit in map(int, targets):
                self._reset(qubit, _RESETS[name])
        else:
            raise InputError(f"the circuit has the instruction {name}, which jaxstab does not know")

    def _apply(self, name: str, *qubits: int) -> None:
        # The kernel takes gates of one size, so a single qubit gets a neighbour that stands by.
        first, second, *_ = *qubits, int(qubits[0] == 0)
        self.gates[self._take_turn(qubits, 0)].append((first, second, GATE_NUMBERS[name]))
        self._update(rules.gate(IMAGES[name]), *(FIRST_QUBIT + qubit for qubit in qubits))
        if len(qubits) == 2:
            self.is_coupled[first] = self.is_coupled[second] = True

    def _feed_back(self, name: str, group: Sequence[str]) -> None:
        if any((name, k) not in _FEEDBACK for k in (0, 1) if not group[k].isdigit()):
            raise InputError(f"{name} {' '.join(group)} would change a bit, which Stim forbids too")
        for place, (control, target) in enumerate([group, group[::-1]]):
            # A sweep bit is taken as 0.
            if control.startswith("rec") and target.isdigit():
                record = self.num_records + int(control.strip("rec[]"))
                self.lookback = max(self.lookback, -record)
                rule = rules.conditional(_FEEDBACK[name, place], OUTCOME)
                self._update(rule, FIRST_QUBIT + int(target), record=record)

    def _strike(self, letters: Letters, chance: float, begins_chain: bool) -> None:
        self._update(rules.keep_only(0 if begins_chain else OUTCOME), SPARE, CHAIN)
        self._update(rules.unless_struck(chance), SPARE, CHAIN)
        for qubit, letter in letters:
            self._update(rules.conditional(letter, COIN), FIRST_QUBIT + qubit, CHAIN)

    def _erase(self, qubit: int, chance: float) -> None:
        record = self._new_record()
        for action, letter in STEPS["erase"]:
            self._ask(Request([(qubit, letter)], action, record, chance))
            self._update(rules.erasure(letter), FIRST_QUBIT + qubit, record=record)

    def _measure(self, letters: Letters, is_negative: bool, chance: float) -> None:
        record, flip = self._new_record(), 1 - chance if is_negative else chance
        if not letters:
            return self._update(rules.measurement(IDENTITY, flip), SPARE, record=record)
        self._ask(Request(letters, MEASURE, record))
        for place, (qubit, letter) in enumerate(letters):
            rule = rules.measurement(letter, None if place else flip)
            self._update(rule, FIRST_QUBIT + qubit, record=record)
            self.is_coupled[qubit] = len(letters) > 1

    def _measure_and_reset(self, qubit: int, letter: int, flip: float) -> None:
        """This reset is feedback from the true outcome, so it spares the reference."""
        self._measure([(qubit, letter)], False, 0)
        record, other_letter = self.num_records - 1, X if letter == Z else Z
        self._update(rules.conditional(other_letter, OUTCOME), FIRST_QUBIT + qubit, record=record)
        self._update(rules.measurement(IDENTITY, flip), SPARE, record=record)

    def _reset(self, qubit: int, letter: int) -> None:
        for action, code in (*STEPS["erase"], (MEASURE, letter)):
            self._ask(Request([(qubit, code)], action))
        self._update(rules.reset(letter), FIRST_QUBIT + qubit)
        if qubit not in self.is_coupled:
            self.reset_first.add(qubit)
        self.resets_coupled |= self.is_coupled.get(qubit, False)
        self.is_coupled[qubit] = False

    def _new_record(self) -> int:
        self.num_records += 1
        return self.num_records - 1

    def _ask(self, request: Request) -> None:
        self.requests[self._take_turn([qubit for qubit, _ in request.letters], 1)].append(request)

    def _take_turn(self, qubits: Sequence[int], parity: int) -> int:
        """The first group of gates, or of requests, that is not before any work on these qubits."""
        turn = max(map(self._turn_of.__getitem__, qubits))
        turn += turn % 2 != parity
        self._turn_of.update(dict.fromkeys(qubits, turn))
        return turn // 2

    def _update(
        self, rule: Rule, first: int, second: int = SPARE, record: int | None = None
    ) -> None:
        own, other = (first, False), (second, False) if record is None else (record, True)
        depth = max(self._depth_of[own], self._depth_of[other])
        self._depth_of[own] = self._depth_of[other] = depth + 1
        self._depth_of[SPARE, False] = 0
        # Updates that draw nothing are quicker by themselves.
        self.layers[2 * depth + rules.is_random(rule)].append(
            (first, *other, rule, self.num_updates)
        )
        self.num_updates += 1


def _in_groups(targets: list[str], size: int) -> Iterable[Sequence[str]]:
    return zip(*(targets[place::size] for place in range(size)), strict=True)


def _read_letters(text: str) -> Letters:
    return [(int(qubit), _CODES[letter]) for letter, qubit in re.findall(r"([XYZ])(\d+)", text)]


def _multiply_out(product: str) -> tuple[Letters, bool]:
    """A product such as !X0*Z3, with one letter on each qubit; and whether it is negative."""
    codes: dict[int, int] = defaultdict(int)
    quarter_turns = 2 * product.count("!")
    for qubit, letter in _read_letters(product):
        if codes[qubit] not in (IDENTITY, letter):
            # XY = iZ, and so on in a circle.
            quarter_turns += 1 if (letter - codes[qubit]) % 3 == 1 else -1
        codes[qubit] ^= letter
    if quarter_turns % 2:
        raise InputError(f"the product {quote(product)} is not Hermitian")
    return [letter for letter in codes.items() if letter[1]], quarter_turns % 4 == 2
