"""Files that are whole or absent, whenever the power goes."""

import fcntl
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from appliance.settings import encoding_of

PARTIAL = ".part"


def write_atomically(path: Path, content: bytes, *, mode: int = 0o600, durable: bool = True) -> None:
    partial = path.with_name(f".{path.name}.{secrets.token_hex(4)}{PARTIAL}")
    try:
        with open(os.open(partial, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode), "wb") as file:
            file.write(content)
            file.flush()
            if durable:
                os.fsync(file.fileno())
        os.replace(partial, path)
    except OSError as error:
        with suppress(OSError):
            partial.unlink()
        raise OSError(error.errno, error.strerror, str(path)) from error
    if durable:
        flush(path.parent)


def flush(path: Path) -> None:
    """Bring a file, or a folder's list of names, to the disk."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    except OSError:
        # Some of the file systems found on sticks cannot flush a folder.
        if not path.is_dir():
            raise
    finally:
        os.close(descriptor)


@contextmanager
def locked(path: Path, *, shared: bool = False, wait: bool = True) -> Iterator[None]:
    """A lock among processes that dies with its holder. Without `wait`, BlockingIOError if it is taken."""
    descriptor = os.open(path, os.O_RDONLY | os.O_CREAT, 0o644)
    try:
        fcntl.flock(descriptor, (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | (0 if wait else fcntl.LOCK_NB))
        yield
    finally:
        os.close(descriptor)


def in_any_case(path: Path) -> Path:
    """The file of this name, also after another system has turned the name into capitals."""
    if path.exists() or not path.parent.is_dir():
        return path
    return next((found for found in path.parent.iterdir() if found.name.lower() == path.name.lower()), path)


def decode_text(raw: bytes) -> str:
    """The text of a file that has been through mail, Notepad or PowerShell."""
    return raw.decode(encoding_of(raw), "replace").replace("\u00a0", " ").strip("\ufeff\x1a\0 \t\r\n")
