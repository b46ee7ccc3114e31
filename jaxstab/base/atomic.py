"""Replaces a file so that, whatever fails, it holds either the old content or the new."""

import contextlib
import os
from pathlib import Path


def replace_file(path: Path, content: bytes, draft: Path) -> None:
    """`draft` is a name in the same folder that nobody else uses."""
    try:
        with draft.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        raise OSError(error.errno, f"cannot save {path}: {error.strerror}") from None
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()
