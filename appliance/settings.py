"""Settings: one TOML file, overridden by IDKIOSK_* variables.

Each part of the kiosk declares its own frozen dataclass and fills it with `load_section`.
"""

import codecs
import dataclasses
import os
import tomllib
import typing
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from appliance.errors import UsageError

SETTINGS_VERSION = 1
SECTIONS = ("capture", "counter", "privacy", "store", "sync", "hq")
Section = TypeVar("Section")

_TRUTH = {"true": True, "yes": True, "on": True, "1": True, "false": False, "no": False, "off": False, "0": False}
# What a word processor, a web page or a phone's keyboard puts in place of TOML's own signs.
_TYPOGRAPHY = str.maketrans("\u00a0\u201c\u201d\u2018\u2019", " \"\"''")
_KINDS = {bool: "true or false", int: "a whole number", float: "a number", str: "text", Path: "a path"}


def _xdg(variable: str, fallback: str) -> Path:
    return Path(os.environ.get(variable) or Path.home() / fallback) / "idkiosk"


def config_folder() -> Path:
    return _xdg("XDG_CONFIG_HOME", ".config")


@dataclass(frozen=True)
class Settings:
    """The keys at the top of the file, which every part shares."""

    data: Path = field(default_factory=lambda: _xdg("XDG_DATA_HOME", ".local/share"))
    keys: Path = field(default_factory=lambda: config_folder() / "keys")
    trust: Path = field(default_factory=lambda: config_folder() / "trust")
    database_url: str = ""

    @property
    def taught_types(self) -> Path:
        return self.data / "types"


def settings_file() -> Path:
    return Path(os.environ.get("IDKIOSK_SETTINGS") or config_folder() / "settings.toml")


def load_settings() -> Settings:
    return load_section(Settings, "")


def load_section(kind: type[Section], name: str) -> Section:
    """Fill a dataclass from the file's `[name]` table, then from IDKIOSK_NAME_KEY variables."""
    path = settings_file()
    document = _read_file(path)
    for key, value in document.items():
        if isinstance(value, dict) and key not in (name, *SECTIONS):
            raise UsageError(f"{path}: there is no table [{key}]. Known: {', '.join(SECTIONS)}.")
    table = document.get(name, {}) if name else {k: v for k, v in document.items() if not isinstance(v, dict)}
    if not isinstance(table, dict):
        raise UsageError(f"{path}: {name} must be a table, written [{name}].")
    hints = typing.get_type_hints(kind)
    known = [entry.name for entry in dataclasses.fields(kind)]  # type: ignore[arg-type]
    prefix = f"{name}." if name else ""
    values = {}
    for key, value in table.items():
        if key not in known:
            at_top = key in typing.get_type_hints(Settings)
            cure = f"Put {key} above the first [table]" if at_top else f"Known here: {', '.join(known)}"
            raise UsageError(f"{path}: there is no setting {prefix}{key}. {cure}.")
        if value != "":
            values[key] = _convert(value, hints[key], f"{path}: {prefix}{key}", path.parent)
    for key in known:
        variable = f"IDKIOSK_{prefix}{key}".replace(".", "_").upper()
        if os.environ.get(variable):
            values[key] = _convert(os.environ[variable], hints[key], variable, Path.cwd())
    return kind(**values)


def _read_file(path: Path) -> dict[str, Any]:
    try:
        raw = path.read_bytes()
    except OSError as error:
        if isinstance(error, FileNotFoundError) and not os.environ.get("IDKIOSK_SETTINGS"):
            return {}
        raise UsageError(f"Cannot read the settings file {path}: {error.strerror}.") from error
    try:
        text = raw.decode("utf-16" if raw[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE) else "utf-8-sig")
        document = _parse(text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a"))
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise UsageError(f"{path} is not UTF-8 text, at line {line}. Save it again as UTF-8.") from error
    except tomllib.TOMLDecodeError as error:
        raise UsageError(f'{path} is not valid TOML: {error}. Write a line as [table] or key = "text".') from error
    version = document.pop("version", SETTINGS_VERSION)
    if version not in (SETTINGS_VERSION, str(SETTINGS_VERSION)):
        raise UsageError(f"{path} has version {version!r}; this idkiosk reads version {SETTINGS_VERSION}.")
    return document


def _parse(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        return tomllib.loads(text.translate(_TYPOGRAPHY))


def _convert(value: object, hint: Any, where: str, base: Path) -> object:
    if typing.get_origin(hint) is tuple:
        items = value if isinstance(value, list) else [part.strip() for part in str(value).split(",") if part.strip()]
        return tuple(_convert(item, typing.get_args(hint)[0], where, base) for item in items)
    kind = next((option for option in typing.get_args(hint) if option is not type(None)), hint)
    try:
        if isinstance(value, list | dict):
            raise ValueError
        if kind is bool:
            return _TRUTH[str(value).strip().lower()]
        if kind is Path:
            return base / Path(str(value)).expanduser()
        return kind(str(value))
    except (KeyError, ValueError):
        raise UsageError(f"{where} must be {_KINDS[kind]}, not {value!r}.") from None
