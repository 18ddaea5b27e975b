"""Writing a file so that it is whole or absent."""

import errno
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from chargeplan.core.errors import ChargeplanError, DiskFull

NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_TRIAL_BYTES = 1 << 24


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yields a temporary name, which becomes `path` if the block ends well."""
    draft = path.with_name(f".{os.getpid()}.{path.name}")
    try:
        with with_room(path):
            path.parent.mkdir(parents=True, exist_ok=True)
            yield draft
        draft.replace(path)
    finally:
        if draft.exists():
            draft.unlink()


@contextmanager
def with_room(path: Path) -> Iterator[None]:
    """Says so if writing fails for want of space. GDAL and XlsxWriter do not pass that cause on."""
    try:
        yield
    except ChargeplanError:
        raise
    except Exception as error:
        if getattr(error, "errno", None) in NO_ROOM or "disk is full" in str(error) or _full(path):
            parts = (part for part in path.parts if not part.startswith(".chargeplan"))
            raise DiskFull(Path(*parts)) from None
        raise


def _full(path: Path) -> bool:
    try:
        folder = next(each for each in (path, *path.parents) if each.is_dir())
        with tempfile.TemporaryFile(dir=folder) as trial:
            trial.write(bytes(_TRIAL_BYTES))
    except OSError as error:
        return error.errno in NO_ROOM
    return False


def explained(error: Exception) -> str:
    """The message of an error of ours, or of one that the system has given about a file."""
    if isinstance(error, ChargeplanError) or not isinstance(error, OSError):
        return str(error)
    if error.errno in NO_ROOM:
        return str(DiskFull(error.filename or "A file"))
    return (
        f"{error.filename or 'A file'}: {error.strerror or error}."
        " Close any program that holds it, and check the permissions and the free space."
    )
