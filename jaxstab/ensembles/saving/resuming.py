"""Opens a folder for a run, keeps it to one writer, and refuses to mix that run with any other."""

import contextlib
import functools
import hashlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from jaxstab.base.files import remove_drafts
from jaxstab.ensembles import processes
from jaxstab.ensembles.devices import Chunk
from jaxstab.ensembles.histogram import Histogram
from jaxstab.ensembles.kept_samples import Records, Samples
from jaxstab.ensembles.points import PointSampler
from jaxstab.ensembles.results import Distribution, Results, Witness, describe_point
from jaxstab.ensembles.saving import storage
from jaxstab.errors import InputError

# A run's fingerprint covers so many samples of its middle point.
_FINGERPRINT_SAMPLES = 8
# A point's witness covers up to so many of its first samples.
_WITNESS_SAMPLES = 64
# To check more points than this, it pays to compile programs for chunks of just that size.
_FEW_POINTS = 8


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


def open_run(
    writer: Writer,
    blank: Results,
    samplers: list[PointSampler],
    stack: contextlib.ExitStack,
) -> Results:
    """Take the folder for as long as `stack` lasts, and return the run to continue."""
    path = writer.path

    def claim() -> bytes | None:
        content = writer.open(stack)
        strays = sorted(path.parent.glob(storage.SAMPLE_FILES.format("*")))
        if content is None and strays and blank._samples():
            raise InputError(
                f"{strays[0]} has no {path.name} beside it, and would be overwritten; choose "
                "another folder"
            )
        return content

    content = processes.on_first(claim)
    storage.place_samples(blank, path.parent)
    results = blank if content is None else storage.decode(content, path)
    _require_same_run(results, blank, path.parent)
    processes.on_first(lambda: storage.verify_samples(results))
    for saved, new in zip(results.distributions, blank.distributions, strict=True):
        saved._take_theory(new)

    fingerprint = _fingerprint(samplers[len(samplers) // 2])
    if content is not None and fingerprint != results._fingerprint:
        _refuse(path.parent, results._by_point()[len(samplers) // 2])
    results._witnesses = _check_every_point(results, samplers, path.parent)
    if content is None or results.samples != blank.samples:
        results.samples, results._fingerprint = blank.samples, fingerprint
        processes.on_first(lambda: writer.save(results))
    return results


def extend_witness(witness: Witness, chunk: Chunk) -> Witness:
    """Take in the next chunk. How the samples are cut into chunks makes no difference."""
    samples, digest = witness
    if samples < _WITNESS_SAMPLES:
        for row in _as_table(chunk)[: _WITNESS_SAMPLES - samples]:
            samples += 1
            digest = hashlib.sha256(digest.encode() + row.tobytes()).hexdigest()[:32]
    return Witness(samples, digest)


def _check_every_point(saved: Results, samplers: list[PointSampler], folder: Path) -> list[Witness]:
    """Draw each point's first samples again, and return the witnesses that they give."""
    groups = saved._by_point()
    has_many = sum(group[0].samples > 0 for group in groups) > _FEW_POINTS
    witnesses = []
    for number, (group, sampler) in enumerate(zip(groups, samplers, strict=True)):
        if has_many:
            sampler = sampler.in_chunks_of_at_most(_WITNESS_SAMPLES)
        chunks = list(sampler.chunks(0, min(group[0].samples, _WITNESS_SAMPLES)))
        witness = functools.reduce(extend_witness, chunks, Witness(0, ""))
        if saved._witnesses:
            agrees = witness == saved._witnesses[number]
        else:
            agrees = _are_counted_in(group, chunks)
        if not agrees:
            _refuse(folder, group)
        witnesses.append(witness)
    return witnesses


def _are_counted_in(group: list[Distribution], chunks: list[Chunk]) -> bool:
    """The check on a run that was saved without witnesses: its histograms must hold the values."""
    for position, saved in enumerate(group):
        again = Histogram()
        for chunk in chunks:
            reading = chunk.readings[position]
            if not np.isfinite(reading.numbers()).all():
                return False
            again._add(reading.numbers(), reading.signs(), reading.step)
        if not again._bins <= saved._bins:
            return False
    return True


def _refuse(folder: Path, group: list[Distribution]) -> NoReturn:
    where = f" at {describe_point(group[0].point)}" if group[0].point else ""
    raise InputError(
        f"the run in {folder} has these settings but other samples{where}, so a function, or "
        "JAX's random numbers, must have changed; choose another folder"
    )


def _fingerprint(sampler: PointSampler) -> str:
    tables = [_as_table(chunk) for chunk in sampler.chunks(0, _FINGERPRINT_SAMPLES)]
    return hashlib.sha256(np.concatenate(tables).tobytes()).hexdigest()


def _as_table(chunk: Chunk) -> NDArray[np.float64]:
    """A row for each sample. Any change here would stop saved runs from resuming."""
    columns = [chunk.hashes]
    for reading in chunk.readings:
        columns += [a.reshape(len(a), -1) for a in (reading.numbers(), reading.signs())]
    return np.column_stack(columns).astype("<f8")


def _require_same_run(saved: Results, wanted: Results, folder: Path) -> None:
    def flatten(results: Results) -> list[tuple[str, Any]]:
        settings, order = results.settings, [(d.point, d.measure) for d in results.distributions]
        named = [(name, value) for name, value in settings.items() if name != "sweep"]
        return [
            *named,
            ("keep_samples", bool(results._samples())),
            *settings["sweep"].items(),
            ("its points in the order", order),
            ("measures of the shapes", [found.shape for found in results.distributions]),
            ("samples of the types", [[f.type for f in s.fields] for s in results._samples()]),
        ]

    before, now = dict(flatten(saved)), dict(flatten(wanted))
    for name in before | now:
        if before.get(name) != now.get(name):
            old, new = (_brief(side.get(name, "unset")) for side in (before, now))
            raise InputError(
                f"the run in {folder} has {name} {old}, not {new}; choose another folder"
            )
    if (done := max(d.samples for d in saved.distributions)) > wanted.samples:
        raise InputError(
            f"the run in {folder} already has {done} samples, and cannot shrink to {wanted.samples}"
        )


def _brief(value: Any) -> str:
    return text if len(text := str(value)) <= 160 else text[:160] + "..."
