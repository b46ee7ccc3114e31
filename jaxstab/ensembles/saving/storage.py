"""A run on disk: a NumPy archive that is replaced atomically, and any files of samples beside it.

docs/formats.md gives the format.
"""

from __future__ import annotations

import contextlib
import errno
import io
import json
import os
import zipfile
from collections.abc import Callable, Iterator
from fractions import Fraction
from pathlib import Path
from typing import Any

import filelock
import numpy as np

from jaxstab.base.files import patiently, replace_file
from jaxstab.base.types import FilePath
from jaxstab.ensembles.kept_samples import Field, Samples
from jaxstab.ensembles.results import Distribution, Probabilities, Results, Witness
from jaxstab.errors import InputError, warn

FILE_NAME = "run.npz"
FORMAT, VERSION = "jaxstab ensemble", 2
SAMPLE_FILES = "samples-{}.bin"
_NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP)


def load(folder: FilePath) -> Results:
    """The run that `run(…, out=folder)` saved, as far as it has got. It may still be running.

    If a file of kept samples is damaged, that warns. The histograms do not depend on those files.
    """
    path = as_folder(folder)
    if not path.is_file():
        path /= FILE_NAME
    content = read(path)
    if content is None:
        raise InputError(f"there is no saved run at {path}")
    results = decode(content, path)
    try:
        verify_samples(results)
    except InputError as error:
        warn(f"{error}. The histograms are intact, and can be read without the samples")
    return results


def place_samples(results: Results, folder: Path) -> None:
    """Say where each point's samples are saved, if the run keeps them."""
    for number, samples in enumerate(results._samples()):
        samples.path = folder.absolute() / SAMPLE_FILES.format(number)


def verify_samples(results: Results) -> None:
    for samples in results._samples():
        samples.verify()


def as_folder(folder: Any) -> Path:
    if not isinstance(folder, str | os.PathLike) or not os.fspath(folder):
        raise InputError(f"expected the path of a folder, got {folder!r}")
    return Path(folder)


def read(path: Path) -> bytes | None:
    try:
        return patiently(path.read_bytes, seconds=1)
    except FileNotFoundError:
        return None
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


@contextlib.contextmanager
def sole_writer(folder: Path) -> Iterator[None]:
    """Where the system holds the lock, it ends with the process. Elsewhere a file marks it."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except (FileExistsError, NotADirectoryError):
        raise InputError(f"cannot make the folder {folder}: a file is in the way") from None
    try:
        # Without `flock`, a recent filelock makes this file the marker by itself.
        lock = _take(filelock.FileLock(folder / "run.lock"))
    except (NotImplementedError, OSError) as error:
        if getattr(error, "errno", errno.ENOSYS) not in _NO_LOCKS:
            raise
        lock = _take(filelock.SoftFileLock(folder / "run.busy"))
    with lock:
        yield


def _take(lock: filelock.BaseFileLock) -> Any:
    try:
        return lock.acquire(blocking=False)
    except filelock.Timeout:
        raise InputError(
            f"another run is writing to {Path(lock.lock_file).parent}; if there is none, as after "
            f"a kill on a file system without locks, delete {lock.lock_file}"
        ) from None


def write(path: Path, results: Results, last_check: Callable[[], None] = lambda: None) -> bytes:
    """Returns the file's new content."""
    replace_file(path, content := encode(results), last_check)
    return content


def encode(results: Results) -> bytes:
    has_arrays, kept = any(found.shape for found in results.distributions), results._samples()
    about = {
        "format": FORMAT,
        # The oldest that can hold the run, so that older releases still read what they can.
        "version": VERSION if has_arrays or kept else 1,
        "settings": results.settings,
        "samples": results.samples,
        "fingerprint": results._fingerprint,
        "witnesses": results._witnesses,
        "distributions": list(map(_describe, results.distributions)),
    }
    if kept:
        about["kept"] = list(map(_describe_samples, kept))

    bins = list(map(_list_bins, results.distributions))
    lengths = [len(own["count"]) for own in bins]
    labels = [
        {**found.point, "measure": found.measure, "distribution": number}
        for number, found in enumerate(results.distributions)
    ]
    columns = {name: np.repeat([own[name] for own in labels], lengths) for name in labels[0]}
    names = [name for name in bins[0] if has_arrays or name != "index"]
    columns |= {name: np.concatenate([own[name] for own in bins]) for name in names}
    counts = np.empty(sum(lengths), [(name, column.dtype) for name, column in columns.items()])
    for name, column in columns.items():
        counts[name] = column
    content = io.BytesIO()
    np.savez(content, about=json.dumps(about).encode(), counts=counts)
    return content.getvalue()


def decode(content: bytes, path: Path) -> Results:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:

            def member(name: str) -> Any:
                # Read whole, because NumPy may stop before the checksum is checked.
                return np.load(io.BytesIO(archive.read(f"{name}.npy")))

            about = json.loads(member("about").item())
            if about["format"] != FORMAT:
                raise ValueError(f"its format is {about['format']!r}")
            if about["version"] in range(1, VERSION + 1):
                results = _restore(about, member("counts"))
                place_samples(results, path.parent)
                return results
    # Each library on the way has its own errors for bytes that it cannot read.
    except Exception as error:
        raise InputError(
            f"{path} is damaged, or is not a saved run: {error}; it is left as it was"
        ) from None
    raise InputError(
        f"{path} has format version {about['version']}, but this jaxstab reads up to {VERSION}; "
        "upgrade jaxstab"
    )


def _list_bins(found: Distribution) -> dict[str, Any]:
    """Columns with a row for each bin. They are kept until more samples come, for the next save."""
    if found._listed is None or found._listed[0] != found.samples:
        rows = [
            (index, sign, float(value), str(value), count)
            for index, entry in enumerate(found._entries or [found])
            for (sign, value), count in sorted(entry._bins.items())
        ]
        types = {"index": int, "sign": int, "value": float, "fraction": str, "count": int}
        columns: dict[str, Any] = {
            name: np.array([row[k] for row in rows], dtype)
            for k, (name, dtype) in enumerate(types.items())
        }
        found._listed = found.samples, columns
    return found._listed[1]


def _describe_samples(samples: Samples) -> dict[str, Any]:
    fields = [own._asdict() | {"unit": str(own.unit)} for own in samples.fields]
    return {"fields": fields, "checksum": samples.checksum}


def _restore_samples(entry: dict[str, Any], group: list[Distribution]) -> Samples:
    fields = [
        Field(own["type"], tuple(own["shape"]), Fraction(own["unit"]), own["has_sign"])
        for own in entry["fields"]
    ]
    fits = [own.shape for own in fields] == [found.shape for found in group]
    if not fits or any(own.type not in ("<i8", "<f8") for own in fields):
        raise ValueError("its samples do not fit its measures")
    return Samples(fields, group[0].samples, entry["checksum"])


def _describe(found: Distribution) -> dict[str, Any]:
    exact = found.exact_probabilities or {}
    # Earlier releases read only whole values under the first name.
    are_whole = all(isinstance(value, int) for value in exact)
    of_array: dict[str, Any] = (
        {"shape": found.shape, "exact_means": found._exact_means} if found.shape else {}
    )
    if found._exact_entries:
        of_array["exact_entries"] = list(map(_list_chances, found._exact_entries))
    return {
        **of_array,
        "measure": found.measure,
        "family": found._family,
        "point": found.point,
        "party_sizes": found.party_sizes,
        "samples": found.samples,
        "value_per_log2_z": None if found._per_bit is None else str(found._per_bit),
        "exact_probabilities": _list_chances(exact) if exact and are_whole else None,
        **({} if are_whole else {"exact_fractions": _list_chances(exact)}),
        "exact_log2_mean_z": found.exact_log2_mean_z,
    }


def _list_chances(probabilities: Probabilities) -> list[tuple[int | str, float]]:
    return [(v if isinstance(v, int) else str(v), chance) for v, chance in probabilities.items()]


def _restore_chances(pairs: Any) -> Any:
    return pairs and {v if isinstance(v, int) else Fraction(v): chance for v, chance in pairs}


def _restore(about: dict[str, Any], counts: Any) -> Results:
    distributions = [
        Distribution(
            measure=entry["measure"],
            point=entry["point"],
            party_sizes=entry["party_sizes"],
            _family=entry.get("family", _family_if_unsaved(about, entry["measure"])),
            _per_bit=entry["value_per_log2_z"] and Fraction(entry["value_per_log2_z"]),
            exact_probabilities=_restore_chances(
                entry.get("exact_fractions", entry.get("exact_probabilities"))
            ),
            exact_log2_mean_z=entry.get("exact_log2_mean_z"),
            shape=tuple(entry.get("shape", ())),
            _exact_means=entry.get("exact_means"),
        )
        for entry in about["distributions"]
    ]
    # Without arrays, a column of that name is a parameter.
    has_arrays = any(found.shape for found in distributions)
    indices = counts["index"].tolist() if has_arrays else [0] * len(counts)
    bins = counts[["distribution", "sign", "fraction", "count"]].tolist()
    for index, (number, sign, value, count) in zip(indices, bins, strict=True):
        found = distributions[number]
        (found._entries or [found])[index]._bins[sign, Fraction(value)] = count
    for found, entry in zip(distributions, about["distributions"], strict=True):
        if {own.samples for own in found._entries or [found]} != {entry["samples"]}:
            raise ValueError("its counts do not add up")
        found._exact_entries = list(map(_restore_chances, entry.get("exact_entries", []))) or None
    witnesses = [Witness(*entry) for entry in about.get("witnesses", [])]
    results = Results(
        about["settings"], about["samples"], distributions, about["fingerprint"], witnesses
    )
    if witnesses and len(witnesses) != len(results._by_point()):
        raise ValueError("it does not have one witness for each point")
    if about["settings"].get("keep_samples"):
        pairs = zip(about["kept"], results._by_point(), strict=True)
        results._keep([_restore_samples(*pair) for pair in pairs])
    return results


def _family_if_unsaved(about: dict[str, Any], measure: str) -> str | None:
    """A file may lack "family". Reports need to know only I3, which such files word in one way."""
    is_i3 = about["settings"]["measures"][measure] == "I3 of the first three parties"
    return "i3" if is_i3 else None
