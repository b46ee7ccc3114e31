"""The folder that keeps compiled code between runs. It is safe to delete."""

import contextlib
import os
from pathlib import Path


def cache_folder(read_only: bool = False) -> Path | None:
    """None if the user has no such folder that can be written to, or if `read_only`, read."""
    try:
        folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "jaxstab"
    except RuntimeError:
        return None
    with contextlib.suppress(OSError):
        # Whoever can write here can make jaxstab run their code.
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    is_usable = os.path.isdir(folder) and os.access(folder, os.R_OK if read_only else os.W_OK)
    return folder if is_usable else None
