"""The settings and issuers' keys that headquarters sends to every kiosk."""

from collections.abc import Mapping
from pathlib import Path

from appliance.errors import UsageError
from appliance.records import Store
from appliance.records.files import write_atomically
from appliance.settings import SHARED_FILE, check_shared
from appliance.sync.envelope import digest, write_document

SETTINGS = "settings.toml"
ISSUERS = "issuers/"


def digest_of(files: Mapping[str, bytes]) -> str:
    return digest(write_document({}, dict(sorted(files.items()))))[:16] if files else ""


def held_here(store: Store) -> dict[str, bytes]:
    """From the files themselves, so that one that is lost or altered is sent again."""
    paths = {ISSUERS + path.name: path for path in store.settings.issuers.glob("[!.]*")}
    paths[SETTINGS] = store.settings.data / SHARED_FILE
    return {name: path.read_bytes() for name, path in paths.items() if path.is_file()}


def take_broadcast(store: Store, files: Mapping[str, bytes]) -> list[str]:
    """Returns a sentence if the settings could not be taken."""
    folder, path = store.settings.issuers, store.settings.data / SHARED_FILE
    issuers = {folder / Path(name).name: content for name, content in files.items() if name.startswith(ISSUERS)}
    for issuer, content in issuers.items():
        folder.mkdir(exist_ok=True)
        write_atomically(issuer, content, mode=0o644)
    for withdrawn in set(folder.glob("*")) - set(issuers):
        withdrawn.unlink()
    store.audit.log("settings", by="headquarters", detail=", ".join(sorted(files)))
    if SETTINGS not in files:
        path.unlink(missing_ok=True)
        return []
    try:
        check_shared(files[SETTINGS])
    except UsageError as error:
        return [f"The settings from headquarters were not taken; this kiosk may need an update. {error}"]
    write_atomically(path, files[SETTINGS], mode=0o644)
    store.load_rules()
    return []
