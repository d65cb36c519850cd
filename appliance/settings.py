"""Settings: one TOML file, overridden by those that headquarters sends, and then by IDKIOSK_* variables.

Each part of the kiosk declares its own frozen dataclass and fills it with `load_section`.
"""

import codecs
import dataclasses
import math
import os
import pkgutil
import re
import tomllib
import typing
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

from appliance.errors import UsageError

SETTINGS_VERSION = 1
SECTIONS = ("capture", "counter", "privacy", "store", "sync", "hq")
# A file that sets and explains every key is under 10 kB.
LARGEST_FILE = 1 << 18
SHARED_FILE = "headquarters.toml"
# What headquarters may set for every kiosk: rules, but no address, path or device, which could cut a kiosk off.
SHARED = {
    "counter": ("language", "idle_minutes", "require_service_number", "require_photo", "draft_hours"),
    "privacy": ("withhold",),
    "store": ("required", "keep_pictures_days", "keep_records_days", "warn_below_mb", "most_numbers"),
    "sync": ("every_minutes", "first_retry_seconds", "longest_retry_minutes"),
}
_SHARED_KINDS = {
    "counter": "appliance.counter.settings:CounterSettings",
    "privacy": "appliance.cards.privacy:PrivacySettings",
    "store": "appliance.records.settings:StoreSettings",
    "sync": "appliance.sync.settings:SyncSettings",
}
# For a number that has no range of its own: timers and sizes overflow well beyond it.
_WIDEST_RANGE = (-(10**9), 10**9)
Section = TypeVar("Section")
Number = TypeVar("Number", int, float)

_TRUTH = {"true": True, "yes": True, "on": True, "1": True, "false": False, "no": False, "off": False, "0": False}
# What a word processor, a web page or a phone's keyboard puts in place of TOML's own signs.
TYPOGRAPHY = str.maketrans("\u00a0\u201c\u201d\u201e\u00ab\u00bb\u2018\u2019", ' """""\'\'', "\u200b\u00ad\ufeff")
# The fence of a block that was copied from a chat, and the marks before the lines of a reply.
_PASTED = re.compile(r"^(```.*|[> ]*>)", re.MULTILINE)
_KINDS = {bool: "true or false", int: "a whole number", float: "a number", str: "text", Path: "a path"}
_hints = cache(typing.get_type_hints)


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

    @property
    def issuers(self) -> Path:
        """The issuers' keys that headquarters has sent. They count beside those in `trust`."""
        return self.data / "issuers"


def ranged(default: Number, least: float, most: float) -> Number:
    """A dataclass's field for a number that `load_section` refuses outside this range."""
    return field(default=default, metadata={"range": (least, most)})


def settings_file() -> Path:
    return Path(os.environ.get("IDKIOSK_SETTINGS") or config_folder() / "settings.toml")


def load_settings() -> Settings:
    return load_section(Settings, "")


def load_section(kind: type[Section], name: str, data: Path | None = None) -> Section:
    """Fill a dataclass from the `[name]` table. `data` is the data folder, if it is not the one in the settings."""
    path = settings_file()
    values = _table(kind, name, _read_file(path, needed=bool(os.environ.get("IDKIOSK_SETTINGS"))), path)
    if name in SHARED:
        path = (data or load_settings().data) / SHARED_FILE
        # A user who may not look into the data folder can still read a picture.
        sent = _read_file(path, needed=False).get(name, {}) if os.access(path, os.R_OK) else {}
        values |= _table(kind, name, {name: {key: sent[key] for key in SHARED[name] if key in sent}}, path)
    for entry in _fields(kind).values():
        variable = "_".join(filter(None, ("IDKIOSK", name, entry.name))).upper()
        if text := os.environ.get(variable):
            values[entry.name] = _value(kind, entry, text, f"{variable} ({_dotted(name, entry.name)})", Path.cwd())
    return kind(**values)


def check_shared(text: str | bytes) -> None:
    """Refuse settings that headquarters may not send, or that a kiosk would not take."""
    where = Path("The kiosks' settings")
    document = _parse(text.encode(errors="replace") if isinstance(text, str) else text, where)
    allowed = [_dotted(name, key) for name, keys in SHARED.items() for key in keys]
    for name, table in document.items():
        for key in [_dotted(name, key) for key in table] if isinstance(table, dict) else [name]:
            if key not in allowed:
                raise UsageError(f"{key} cannot be set for all kiosks. These can: {', '.join(allowed)}.")
        if table:
            kind = pkgutil.resolve_name(_SHARED_KINDS[name])
            kind(**_table(kind, name, document, where))


def _dotted(name: str, key: str) -> str:
    return f"{name}.{key}" if name else key


def _fields(kind: Any) -> dict[str, dataclasses.Field[Any]]:
    return {entry.name: entry for entry in dataclasses.fields(kind)}


def _table(kind: Any, name: str, document: dict[str, Any], path: Path) -> dict[str, Any]:
    for key, value in document.items():
        if isinstance(value, dict) and key not in (name, *SECTIONS):
            raise UsageError(f"{path}: there is no table [{key}]. Known: {', '.join(SECTIONS)}.")
    table = document.get(name, {}) if name else {k: v for k, v in document.items() if not isinstance(v, dict)}
    if not isinstance(table, dict):
        raise UsageError(f"{path}: {name} must be a table, written [{name}].")
    known, values = _fields(kind), {}
    for key, value in table.items():
        if key not in known:
            at_top = key in _fields(Settings)
            cure = f"Put {key} above the first [table]" if at_top else f"Known here: {', '.join(known)}"
            raise UsageError(f"{path}: there is no setting {_dotted(name, key)[:80]}. {cure}.")
        if value != "":
            values[key] = _value(kind, known[key], value, f"{path}: {_dotted(name, key)}", path.parent)
    return values


def _read_file(path: Path, *, needed: bool) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            return _parse(file.read(LARGEST_FILE + 1), path)
    except OSError as error:
        if isinstance(error, FileNotFoundError) and not needed:
            return {}
        raise UsageError(f"Cannot read the settings file {path}: {error.strerror}.") from error


def _parse(raw: bytes, path: Path) -> dict[str, Any]:
    if len(raw) > LARGEST_FILE:
        raise UsageError(f"{path} is larger than the limit of {LARGEST_FILE >> 10} kB for settings.")
    try:
        text = raw.decode(encoding_of(raw)).replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a\0")
        try:
            document = tomllib.loads(text)
        except tomllib.TOMLDecodeError:
            document = tomllib.loads(_PASTED.sub("", text).translate(TYPOGRAPHY))
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise UsageError(f"{path} is not UTF-8 text, at line {line}. Save it again as UTF-8.") from error
    except (ValueError, RecursionError) as error:
        raise UsageError(f'{path} is not valid TOML: {error}. Write a line as [table] or key = "text".') from error
    version = document.pop("version", SETTINGS_VERSION)
    if version not in (SETTINGS_VERSION, str(SETTINGS_VERSION)):
        raise UsageError(f"{path} has version {version!r}; this idkiosk reads version {SETTINGS_VERSION}.")
    return document


def encoding_of(raw: bytes) -> str:
    """For a text that begins with a byte-order mark or an ASCII sign."""
    if raw[:4] in (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE):
        return "utf-32"
    if raw[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE):
        return "utf-16"
    if b"\0" in raw[:2]:
        return "utf-16-be" if raw[0] == 0 else "utf-16-le"
    return "utf-8-sig"


def _value(kind: Any, entry: dataclasses.Field[Any], given: object, where: str, base: Path) -> object:
    value = _convert(given, _hints(kind)[entry.name], where, base)
    if isinstance(value, int | float):
        least, most = entry.metadata.get("range", _WIDEST_RANGE)
        if not least <= value <= most:
            raise UsageError(f"{where} must be from {least} to {most}, not {str(given)[:40]}.")
    return value


def _convert(value: object, hint: Any, where: str, base: Path) -> object:
    if typing.get_origin(hint) is tuple:
        items = value if isinstance(value, list) else [part.strip() for part in str(value).split(",") if part.strip()]
        return tuple(_convert(item, typing.get_args(hint)[0], where, base) for item in items)
    kind = next((option for option in typing.get_args(hint) if option is not type(None)), hint)
    text = ""
    try:
        text = str(value)
        if isinstance(value, list | dict) or "\0" in text or (kind is float and math.isnan(float(text))):
            raise ValueError
        if kind is bool:
            return _TRUTH[text.strip().lower()]
        if kind is Path:
            return base / Path(text).expanduser()
        return kind(text)
    except (KeyError, ValueError, RuntimeError):
        raise UsageError(f"{where} must be {_KINDS[kind]}, not {text[:80]!r}.") from None
