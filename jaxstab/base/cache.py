"""The folder that keeps compiled code between runs. It is safe to delete."""

import os
from pathlib import Path


def cache_folder() -> Path | None:
    """None if the user has no such folder that can be written to."""
    try:
        folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "jaxstab"
        # Whoever can write here can make jaxstab run their code.
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    except (OSError, RuntimeError):
        return None
    return folder if os.access(folder, os.W_OK) else None
