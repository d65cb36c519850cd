"""Files for a USB stick: the kiosk's own screen has nowhere else to download to."""

import os
from collections.abc import Iterable
from pathlib import Path

from appliance.counter.languages import N_
from appliance.errors import KioskError
from appliance.records.files import flush
from appliance.sync.enrolment import LARGEST_FILE, is_enrolment_file

NO_STICK = N_("No USB stick was found. Plug one in and try again.")


def files_on(sticks: Iterable[Path]) -> list[Path]:
    """Those at the top. Hidden ones are some program's own."""
    paths = [path for stick in sticks for path in stick.iterdir() if not path.name.startswith((".", "~$"))]
    return [path for path in paths if path.is_file() and not path.is_symlink()]


def enrolment_files(sticks: Iterable[Path]) -> list[bytes]:
    """Those at the top of the sticks, whatever they are called."""
    small = {path.read_bytes() for path in files_on(sticks) if path.stat().st_size <= LARGEST_FILE}
    return [content for content in small if is_enrolment_file(content)]


def write_file(path: Path, chunks: Iterable[bytes]) -> Path:
    """When this returns the file is whole on the stick, which may then be pulled out."""
    unfinished = path.with_name(f"{path.name}.part")
    try:
        with unfinished.open("wb") as file:
            file.writelines(chunks)
            file.flush()
            os.fsync(file.fileno())
        unfinished.replace(path)
        flush(path.parent)
    except OSError as error:
        if unfinished.exists():
            unfinished.unlink()
        raise KioskError(f"Cannot write to {path.parent}: {error.strerror}.") from error
    return path
