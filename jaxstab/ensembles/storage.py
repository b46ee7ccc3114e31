"""A run on disk: one NumPy archive, replaced atomically. docs/saved-runs.md gives the format."""

import contextlib
import errno
import io
import json
import os
import zipfile
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path
from typing import Any

import filelock
import numpy as np

from jaxstab.base.atomic import replace_file
from jaxstab.base.types import FilePath
from jaxstab.ensembles.results import Distribution, Results, Witness
from jaxstab.errors import InputError

FILE_NAME = "run.npz"
FORMAT, VERSION = "jaxstab ensemble", 1
_NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP)


def load(folder: FilePath) -> Results:
    """The run that `run(…, out=folder)` saved, as far as it has got. It may still be running."""
    path = as_folder(folder)
    if not path.is_file():
        path /= FILE_NAME
    content = read(path)
    if content is None:
        raise InputError(f"there is no saved run at {path}")
    return decode(content, path)


def as_folder(folder: Any) -> Path:
    if not isinstance(folder, str | os.PathLike) or not os.fspath(folder):
        raise InputError(f"expected the path of a folder, got {folder!r}")
    return Path(folder)


def read(path: Path) -> bytes | None:
    try:
        return path.read_bytes()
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


def write(path: Path, results: Results) -> None:
    try:
        replace_file(path, encode(results), draft=path.with_suffix(".partial"))
    except OSError as error:
        advice = "earlier pieces are kept, and the same run resumes from them"
        raise OSError(error.errno, f"{error.strerror}; {advice}") from None


def encode(results: Results) -> bytes:
    about = {
        "format": FORMAT,
        "version": VERSION,
        "settings": results.settings,
        "samples": results.samples,
        "fingerprint": results._fingerprint,
        "witnesses": results._witnesses,
        "distributions": list(map(_describe, results.distributions)),
    }
    names = [*results.distributions[0].point, "measure", "distribution"]
    names += ["sign", "value", "fraction", "count"]
    rows = [
        (*found.point.values(), found.measure, number, sign, float(value), str(value), count)
        for number, found in enumerate(results.distributions)
        for (sign, value), count in sorted(found._bins.items())
    ]
    columns = {name: np.array([row[k] for row in rows]) for k, name in enumerate(names)}
    counts = np.empty(len(rows), [(name, column.dtype) for name, column in columns.items()])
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
            if about["version"] == VERSION:
                return _restore(about, member("counts"))
    # Each library on the way has its own errors for bytes that it cannot read.
    except Exception as error:
        raise InputError(
            f"{path} is damaged, or is not a saved run: {error}; it is left as it was"
        ) from None
    raise InputError(
        f"{path} has format version {about['version']}, but this jaxstab reads up to {VERSION}; "
        "upgrade jaxstab"
    )


def _describe(found: Distribution) -> dict[str, Any]:
    exact = found.exact_probabilities
    return {
        "measure": found.measure,
        "family": found._family,
        "point": found.point,
        "party_sizes": found.party_sizes,
        "samples": found.samples,
        "value_per_log2_z": None if found._per_bit is None else str(found._per_bit),
        "exact_probabilities": None if exact is None else list(exact.items()),
        "exact_log2_mean_z": found.exact_log2_mean_z,
    }


def _restore(about: dict[str, Any], counts: Any) -> Results:
    distributions = [
        Distribution(
            measure=entry["measure"],
            point=entry["point"],
            party_sizes=entry["party_sizes"],
            _family=entry.get("family", _family_if_unsaved(about, entry["measure"])),
            _per_bit=entry["value_per_log2_z"] and Fraction(entry["value_per_log2_z"]),
            exact_probabilities=entry["exact_probabilities"] and dict(entry["exact_probabilities"]),
            exact_log2_mean_z=entry["exact_log2_mean_z"],
        )
        for entry in about["distributions"]
    ]
    for number, sign, value, count in counts[
        ["distribution", "sign", "fraction", "count"]
    ].tolist():
        distributions[number]._bins[sign, Fraction(value)] = count
    if [d.samples for d in distributions] != [entry["samples"] for entry in about["distributions"]]:
        raise ValueError("its counts do not add up")
    witnesses = [Witness(*entry) for entry in about.get("witnesses", [])]
    results = Results(
        about["settings"], about["samples"], distributions, about["fingerprint"], witnesses
    )
    if witnesses and len(witnesses) != len(results._by_point()):
        raise ValueError("it does not have one witness for each point")
    return results


def _family_if_unsaved(about: dict[str, Any], measure: str) -> str | None:
    """A file may lack "family". Reports need to know only I3, which such files word in one way."""
    is_i3 = about["settings"]["measures"][measure] == "I3 of the first three parties"
    return "i3" if is_i3 else None
