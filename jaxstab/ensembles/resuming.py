"""Opens a folder for a run, and refuses to mix that run with any other."""

import contextlib
import hashlib
import itertools
from pathlib import Path
from typing import Any

import numpy as np

from jaxstab.ensembles import processes, storage
from jaxstab.ensembles.programs import Program
from jaxstab.ensembles.results import Results
from jaxstab.errors import InputError

_FINGERPRINT_SAMPLES = 8


def open_run(path: Path, blank: Results, program: Program, stack: contextlib.ExitStack) -> Results:
    """Take the folder for as long as `stack` lasts, and return the run to continue."""

    def claim() -> bytes | None:
        stack.enter_context(storage.sole_writer(path.parent))
        return storage.read(path)

    content = processes.on_first(claim)
    results = blank if content is None else storage.decode(content, path)
    _require_same_run(results, blank, path.parent)

    fingerprint = _fingerprint(program)
    if content is not None and fingerprint != results._fingerprint:
        raise InputError(
            f"the run in {path.parent} has these settings but other samples, so a function, or "
            "JAX's random numbers, must have changed; choose another folder"
        )
    if content is None or results.samples != blank.samples:
        results.samples, results._fingerprint = blank.samples, fingerprint
        processes.on_first(lambda: storage.write(path, results))
    return results


def _fingerprint(program: Program) -> str:
    """Part of the saved format: any change here would stop old runs from resuming."""
    tables = [
        np.column_stack([piece.hashes, *itertools.chain(*piece.numbers_and_signs())])
        for piece in program.pieces(0, _FINGERPRINT_SAMPLES)
    ]
    return hashlib.sha256(np.concatenate(tables).astype("<f8").tobytes()).hexdigest()


def _require_same_run(saved: Results, wanted: Results, folder: Path) -> None:
    def flatten(results: Results) -> list[tuple[str, Any]]:
        settings, order = results.settings, [(d.point, d.measure) for d in results.distributions]
        named = [(name, value) for name, value in settings.items() if name != "sweep"]
        return [*named, *settings["sweep"].items(), ("its points in the order", order)]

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
