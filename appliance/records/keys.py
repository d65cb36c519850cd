"""The keys folder, which is kept apart from the data.

If IDKIOSK_DEVICE_SECRET names a file that only this board can produce, every key is wrapped under it.
"""

import json
import os
from contextlib import suppress
from pathlib import Path

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESGCM
from cryptography.hazmat.primitives.hashes import SHA256
from cryptography.hazmat.primitives.kdf.hkdf import HKDF

from appliance.records.errors import MissingKeyError
from appliance.records.files import decode_text, write_atomically

KEY_FILE_VERSION = 1
DEVICE_SECRET = "IDKIOSK_DEVICE_SECRET"
SHORTEST_DEVICE_SECRET = 16
NONCE_BYTES = 12


class KeyFolder:
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    @property
    def protection(self) -> str:
        return "device" if os.environ.get(DEVICE_SECRET) else "file"

    def path(self, name: str) -> Path:
        return self.folder / f"{name}.key"

    def names(self, prefix: str) -> list[str]:
        return sorted(path.stem for path in self.folder.glob(f"{prefix}*.key"))

    def note_erasure(self, store_id: str, record_id: str) -> None:
        """Kept here because the keys outlive the data folder: a restore must not bring an erased record back."""
        # The erasure itself is in the database, and travels whether or not this can be written.
        with suppress(OSError), (self.folder / f"erased-{store_id}.txt").open("a") as file:
            file.write(f"\n{record_id}")
            file.flush()
            os.fsync(file.fileno())

    def erasures(self, store_id: str) -> list[str]:
        try:
            return decode_text((self.folder / f"erased-{store_id}.txt").read_bytes()).split()
        except OSError:
            return []

    def save(self, name: str, key: bytes) -> None:
        if wrapper := _device_wrapper():
            nonce = os.urandom(NONCE_BYTES)
            key = nonce + wrapper.encrypt(nonce, key, name.encode())
        self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        document = {"version": KEY_FILE_VERSION, "protection": self.protection, "key": key.hex()}
        write_atomically(self.path(name), json.dumps(document).encode() + b"\n")

    def load(self, name: str) -> bytes:
        path = self.path(name)
        try:
            document = json.loads(decode_text(path.read_bytes()))
            if document["version"] != KEY_FILE_VERSION:
                raise MissingKeyError(f"The key {path} was written by a newer idkiosk. Update this one.")
            key, wrapped = bytes.fromhex(document["key"]), document["protection"] == "device"
        except OSError as error:
            raise MissingKeyError(
                f"Cannot read the key {path}: {error.strerror}. Keys are kept apart from the data: "
                "put the keys folder back, or point IDKIOSK_KEYS at it."
            ) from error
        except (ValueError, KeyError, TypeError) as error:
            raise MissingKeyError(f"The key {path} is damaged. Put back a copy of it.") from error
        wrapper = _device_wrapper()
        if not wrapped:
            if wrapper:
                self.save(name, key)
            return key
        if wrapper is None:
            raise MissingKeyError(f"The key {path} is bound to a device, and {DEVICE_SECRET} is not set.")
        try:
            return wrapper.decrypt(key[:NONCE_BYTES], key[NONCE_BYTES:], name.encode())
        except (InvalidTag, ValueError):
            raise MissingKeyError(
                f"The key {path} is bound to another device. Headquarters can open this SD card with "
                "`idkiosk hq recover DIR`."
            ) from None


def _device_wrapper() -> AESGCM | None:
    source = os.environ.get(DEVICE_SECRET)
    if not source:
        return None
    try:
        secret = Path(source).read_bytes()
    except OSError as error:
        raise MissingKeyError(f"Cannot read the device's secret {source}: {error.strerror}.") from error
    if len(secret) < SHORTEST_DEVICE_SECRET:
        raise MissingKeyError(f"The device's secret {source} is shorter than {SHORTEST_DEVICE_SECRET} bytes.")
    return AESGCM(HKDF(SHA256(), 32, salt=None, info=b"idkiosk key files 1").derive(secret))
