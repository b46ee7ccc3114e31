"""Keeps a saved run to one writer, by a lock, and by noticing if the lock has not held."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

from jaxstab.base.atomic import remove_drafts
from jaxstab.ensembles.kept.records import Records, Samples
from jaxstab.ensembles.results import Results
from jaxstab.ensembles.saving import storage
from jaxstab.errors import InputError


class Writer:
    """Saves one run at `path`, and stops if anyone else has saved there since it last did.

    On some shared file systems, such as Lustre with `localflock`, a lock holds only within a host.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self._last_seen: bytes | None = None

    def open(self, stack: contextlib.ExitStack) -> bytes | None:
        """Take the folder for as long as `stack` lasts, and return what it holds."""
        stack.enter_context(storage.sole_writer(self.path.parent))
        self._last_seen = storage.read(self.path)
        return self._last_seen

    def save(self, results: Results) -> None:
        with _saving():
            self._last_seen = storage.write(self.path, results, self._require_alone)

    def save_samples(self, samples: Samples, records: Records) -> None:
        """Before `save`, which is what makes them count."""
        self._require_alone()
        with _saving():
            samples.write(records)

    def tidy(self, results: Results) -> None:
        """Once the run is complete, remove what a kill has left."""
        self._require_alone()
        remove_drafts(self.path)
        with _saving():
            for samples in results._samples():
                samples.trim()

    def _require_alone(self) -> None:
        if storage.read(self.path) != self._last_seen:
            raise InputError(
                f"another run is writing to {self.path.parent}, where locks do not hold between "
                "hosts, so this one stops; let that one finish, or choose another folder"
            )


@contextlib.contextmanager
def _saving() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        advice = "earlier pieces are kept, and the same run resumes from them"
        raise OSError(error.errno, f"{error.strerror}; {advice}") from None
