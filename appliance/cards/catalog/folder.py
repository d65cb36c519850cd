"""The folder of taught types: one file to a type, called after it."""

import logging
import os
import re
import tempfile
from functools import lru_cache
from pathlib import Path

from appliance.cards.catalog.errors import TeachingError
from appliance.cards.catalog.file import LARGEST_FILE, parse_type, type_bytes
from appliance.cards.catalog.types import CardType, built_in_types
from appliance.values.scripts import tidy

_NAME = re.compile(r"\w([\w .-]{0,58}\w)?")
_log = logging.getLogger(__name__)


def checked_name(name: str) -> str:
    name = tidy(name)
    if not _NAME.fullmatch(name):
        raise TeachingError(
            f"A card type cannot be called {name[:70]!r}. Use up to 60 letters and digits, with spaces, - or _ between."
        )
    if name.casefold() in {CardType().name, *(side.name for side in built_in_types())}:
        raise TeachingError(f"{name} is the name of a built-in card type. Choose another.")
    return name


def install_type(data: bytes, folder: Path) -> Path:
    """Checks a type's file and saves it, whole or not at all."""
    taught = parse_type(data)
    if checked_name(taught.name) != taught.name:
        raise TeachingError(f"A card type cannot be called {taught.name!r}.")
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / os.fsdecode(f"{taught.name}.json".encode())
    descriptor, partial = tempfile.mkstemp(".part", ".", folder)
    try:
        with open(descriptor, "wb") as file:
            file.write(type_bytes(taught))
            file.flush()
            os.fchmod(descriptor, 0o644)
            os.fsync(descriptor)
        os.replace(partial, path)
    finally:
        Path(partial).unlink(missing_ok=True)
    return path


def remove_type(name: str, folder: Path) -> None:
    path = next((path for path in _files(folder) if _name_of(path) in (name, tidy(name))), None)
    if path is None:
        raise TeachingError(f"No card type called {name[:70]!r} was taught. `idkiosk types` lists those that were.")
    path.unlink(missing_ok=True)


def list_types(folder: Path) -> list[CardType]:
    """A damaged file is left out, with a warning: it must not stop other cards from being read."""
    types = []
    for path in _files(folder):
        try:
            status = path.stat()
        except OSError:
            continue
        if taught := _loaded(path, (status.st_ino, status.st_mtime_ns, status.st_size)):
            types.append(taught)
    return types


def _name_of(path: Path) -> str:
    """A type's file is named in UTF-8, whatever the locale."""
    return os.fsencode(path.stem).decode(errors="replace")


def _files(folder: Path) -> list[Path]:
    return sorted(folder.glob("[!.]*.json"))


@lru_cache(maxsize=1024)
def _loaded(path: Path, _stamp: tuple[int, int, int]) -> CardType | None:
    try:
        with path.open("rb") as file:
            taught = parse_type(file.read(LARGEST_FILE + 1))
        if checked_name(taught.name) != _name_of(path):
            raise TeachingError(f"It holds the type {taught.name}, so it must be called {taught.name}.json.")
    except (TeachingError, OSError) as error:
        _log.warning("%s is not used. %s", path, error)
        return None
    return taught
