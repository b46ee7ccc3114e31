"""Replaces a file so that, whatever fails, it holds either the old content or the new."""

import contextlib
import os
import shutil
from collections.abc import Iterable
from pathlib import Path


def replace_file(path: Path, content: bytes | Iterable[bytes], draft: Path) -> None:
    """`draft` is a name in the same folder that nobody else uses."""
    try:
        with draft.open("wb") as file:
            _copy_access(path, draft)
            file.writelines([content] if isinstance(content, bytes) else content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        raise OSError(error.errno, f"cannot save {path}: {error.strerror}") from None
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def _copy_access(old: Path, new: Path) -> None:
    """Before any content is there. Some file systems have no modes, and only root may give away."""
    with contextlib.suppress(OSError, AttributeError):
        os.chown(new, old.stat().st_uid if os.getuid() == 0 else -1, old.stat().st_gid)
    with contextlib.suppress(OSError):
        shutil.copymode(old, new)
