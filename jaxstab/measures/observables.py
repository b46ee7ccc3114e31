"""A measure as a run or the command takes it: on a set number of parties, with its indices."""

import contextlib
import re
import string
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import Any, NamedTuple

from jaxstab.base import limits
from jaxstab.base.checks import as_count
from jaxstab.errors import InputError, LimitError
from jaxstab.measures.logarithms import Reading
from jaxstab.measures.named import MEASURES, NAMES, Measure
from jaxstab.states.base import State
from jaxstab.states.partition import Partition, check_qubits, equal_blocks
from jaxstab.states.problem import as_problem
from jaxstab.states.qudits.state import QuditState

# What the words of a quantity leave open. Saved runs hold these too.
_WORDS_FOR_QUBITS = {"unit": "bits", "log": "log2", "note_on_sign": ""}
_WORDS_FOR_QUDITS = {
    "unit": "units of log d",
    "log": "log_d",
    "note_on_sign": ', where "Z < 0" stands for any phase but 0',
}


class Observable(NamedTuple):
    measure: Measure
    num_parties: int
    # Whether the states are mixed, and the measure takes their environment as one more party.
    has_environment: bool = False
    # The user's own function, if the measure wraps one.
    function: Callable[..., Any] | None = None

    @property
    def family(self) -> str | None:
        """The name without its indices, such as "i3" or "renyi". None for a user's own measure."""
        return self.measure.name.partition(":")[0] or None

    def read(self, states: State, partition: Partition, **options: str) -> Reading:
        if not self.has_environment:
            return self.measure.value(states, partition, **options)
        with _counting_the_environment():
            return self.measure.value(*as_problem(states, partition), **options)

    def describe(self, state_type: type[State]) -> str:
        words = _WORDS_FOR_QUDITS if state_type is QuditState else _WORDS_FOR_QUBITS
        quantity = string.Template(self.measure.quantity).safe_substitute(words)
        if self.has_environment and not self.measure.is_of_regions:
            return f"{quantity}, with the environment as a last party"
        return quantity

    def choose_parties(self, given: Partition | None, num_qubits: int) -> Partition:
        """The given partition if it has the right number of parties, or else equal blocks."""
        if given is not None:
            check_qubits(given, num_qubits)
            if given.num_parties == self.num_parties:
                return given
        return equal_blocks(num_qubits, self.num_parties)


def parse(text: str, num_parties: int, has_environment: bool = False) -> Observable:
    """A name, on so many parties unless it ends in @Q; and on the environment, if there is one."""
    name, at, own = text.partition("@")
    if at and not re.fullmatch("[0-9]{1,9}", own):
        raise InputError(f"measure {text!r} needs a number of parties after @, as in i3@4")
    if at:
        num_parties = as_count(int(own), f"the parties of {text!r}", 1, limits.PARTIES)
    # A profile runs through the qubits of a mixed state alone.
    if not has_environment or name == "entropy-profile":
        return Observable(_look_up(name, num_parties), num_parties)
    with _counting_the_environment():
        return Observable(_look_up(name, num_parties + 1), num_parties, has_environment=True)


# The same object each time, so that a second run reuses the compiled program.
@lru_cache
def _look_up(name: str, num_parties: int) -> Measure:
    measure = MEASURES.get(name.partition(":")[0])
    if measure is None or not (measure.with_indices or name == measure.name):
        raise InputError(f"unknown measure {name!r}; choose from {', '.join(NAMES)}")
    fewest, most = measure.parties[0], measure.parties[-1]
    if num_parties < fewest and most >= limits.PARTIES:
        raise InputError(
            f"{name} needs at least {fewest} parties, but there are {num_parties}; "
            f"raise their number, or ask for {name}@{fewest}"
        )
    if num_parties not in measure.parties:
        raise InputError(f"{name} is for {fewest} to {most} parties, but there are {num_parties}")
    return measure.with_indices(measure, name, num_parties) if measure.with_indices else measure


@contextlib.contextmanager
def _counting_the_environment() -> Iterator[None]:
    try:
        yield
    except LimitError:
        raise
    except InputError as error:
        raise InputError(f"{error} (the environment of a mixed state counts as a party)") from None
