"""Writing files so that no failure leaves half of one, and the folder for compiled code."""

import contextlib
import glob
import math
import os
import shutil
import sys
import time
import uuid
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TypeVar

from jaxstab.errors import InputError

T = TypeVar("T")

# Only Windows refuses to replace a file that is open, or to open one that is being replaced.
_PATIENCE_SECONDS = 60 if sys.platform == "win32" else 0


def patiently(action: Callable[[], T], seconds: float = math.inf) -> T:
    """Try again while another process, such as a reader or a virus scanner, is in the way."""
    deadline = time.monotonic() + min(seconds, _PATIENCE_SECONDS)
    while time.monotonic() < deadline:
        with contextlib.suppress(PermissionError):
            return action()
        time.sleep(0.02)
    return action()


def replace_file(
    path: Path, content: bytes | Iterable[bytes], last_check: Callable[[], None] = lambda: None
) -> None:
    """Whatever fails, the file holds either the old content or the new.

    `last_check` may raise, once the new content is on the disk, to keep the old.
    """
    draft = path.with_name(f"{_start_of_drafts(path)}{uuid.uuid4().hex}.partial")
    try:
        with draft.open("wb") as file:
            _copy_access(path, draft)
            file.writelines([content] if isinstance(content, bytes) else content)
            file.flush()
            os.fsync(file.fileno())
        last_check()
        patiently(lambda: draft.replace(path))
    except OSError as error:
        raise OSError(error.errno, f"cannot save {path}: {error.strerror}") from None
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def save_file(name: str, content: bytes) -> None:
    """`replace_file`, for a name that a user gave."""
    target = Path(name).resolve()
    if target.exists() and not target.is_file():
        raise InputError(f"cannot save {name}: it is not a plain file")
    replace_file(target, content)


def remove_drafts(path: Path) -> None:
    """Those of writers that were killed."""
    for draft in path.parent.glob(f"{glob.escape(_start_of_drafts(path))}*.partial"):
        with contextlib.suppress(OSError):
            draft.unlink()


def _start_of_drafts(path: Path) -> str:
    # A whole name, with the rest, could be too long for the file system.
    return f".{path.name[:32]}."


def _copy_access(old: Path, new: Path) -> None:
    """Before any content is there. Some file systems have no modes, and only root may give away."""
    if sys.platform != "win32":
        with contextlib.suppress(OSError):
            os.chown(new, old.stat().st_uid if os.getuid() == 0 else -1, old.stat().st_gid)
    with contextlib.suppress(OSError):
        shutil.copymode(old, new)


def cache_folder(read_only: bool = False) -> Path | None:
    """The folder that keeps compiled code between runs. It is safe to delete.

    None if the user has no such folder that can be written to, or if `read_only`, read.
    """
    try:
        folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "jaxstab"
    except RuntimeError:
        return None
    with contextlib.suppress(OSError):
        # Whoever can write here can make jaxstab run their code.
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    is_usable = os.path.isdir(folder) and os.access(folder, os.R_OK if read_only else os.W_OK)
    return folder if is_usable else None
