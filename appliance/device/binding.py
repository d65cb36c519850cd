"""Binds the store's keys to this board, so that the SD card alone opens nothing.

The keys are wrapped under a random secret, which lies on the card only wrapped under something that the board alone
knows. At each boot root unwraps it into memory. A stronger binding, or a new board, rewraps only the secret.
"""

import base64
import hashlib
import json
import re
import secrets
import shutil
from pathlib import Path

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESGCM
from cryptography.hazmat.primitives.kdf.scrypt import Scrypt

from appliance.device.installation import CommandError, Installation, run
from appliance.errors import KioskError, UsageError
from appliance.records.files import write_atomically

BINDING_VERSION = 1
BINDING_FILE, SECRET_FILE = "binding.json", "device-secret"
SERIALS = (Path("/sys/firmware/devicetree/base/serial-number"), Path("/sys/class/dmi/id/product_uuid"))
_OTP_TOOL = "rpi-otp-private-key"
# Newer firmware wants that memory to hold a valid P-256 private key.
_P256_ORDER = 0xFFFFFFFF00000000FFFFFFFFFFFFFFFFBCE6FAADA7179E84F3B9CAC2FC632551
_SECRET_BYTES, _CHECK_BYTES = 18, 2
# A Pi 4's serial number has only 32 bits, so each guess at it is made to cost 128 MB.
_SCRYPT_COST = 1 << 17
_PLACEHOLDER_UUID = "03000200-0400-0500-0006-000700080009"


class BindingError(KioskError):
    """The secret cannot be had on this board."""


def bind(installation: Installation, *, write_otp: bool = False, recovery_code: str = "") -> str:
    """Binds to the strongest thing that this board has, and names it: "otp", "serial", or "" if it has neither."""
    path = installation.home / BINDING_FILE
    if recovery_code:
        secret = _parse_code(recovery_code)
        if path.exists() and _read(path)["fingerprint"] != _fingerprint(secret):
            raise BindingError(f"That is the recovery code of another kiosk. If you are sure of it, move {path} away.")
    else:
        secret = _unwrap(path) if path.exists() else secrets.token_bytes(_SECRET_BYTES)
    if write_otp:
        _write_otp()
    kind = next((kind for kind in ("otp", "serial") if _board_knows(kind)), "")
    if not kind and recovery_code:
        raise BindingError("This machine has no serial number to bind to. Use a Raspberry Pi, or another PC.")
    if kind and (recovery_code or kind != binding_kind(installation.home)):
        salt, nonce = secrets.token_bytes(16), secrets.token_bytes(12)
        wrapped = _wrapper(_board_knows(kind), salt).encrypt(nonce, secret, None)
        document = {"version": BINDING_VERSION, "kind": kind, "fingerprint": _fingerprint(secret)}
        document |= {"salt": salt.hex(), "nonce": nonce.hex(), "secret": wrapped.hex()}
        write_atomically(path, json.dumps(document).encode() + b"\n", mode=0o644)
    if kind:
        _release(secret, installation)
    return kind


def unlock(installation: Installation) -> None:
    """At boot. A card that was prepared elsewhere is bound on the first board that it starts in."""
    path = installation.home / BINDING_FILE
    if path.exists():
        _release(_unwrap(path), installation)
    else:
        bind(installation)


def binding_kind(home: Path) -> str:
    path = home / BINDING_FILE
    return _read(path)["kind"] if path.exists() else ""


def recovery_code(installation: Installation) -> str:
    path = installation.home / BINDING_FILE
    if not path.exists():
        raise BindingError("This kiosk's keys are not bound to its board, so it has no recovery code.")
    return code_of(_unwrap(path))


def code_of(secret: bytes) -> str:
    letters = base64.b32encode(secret + hashlib.sha256(secret).digest()[:_CHECK_BYTES]).decode()
    return "-".join(re.findall("....", letters))


def _parse_code(code: str) -> bytes:
    try:
        raw = base64.b32decode(re.sub(r"[\s-]", "", code).replace("8", "B"), casefold=True, map01="I")
    except ValueError:
        raw = b""
    secret, check = raw[:_SECRET_BYTES], raw[_SECRET_BYTES:]
    if check != hashlib.sha256(secret).digest()[:_CHECK_BYTES]:
        raise UsageError("The recovery code is mistyped. It has eight groups of four letters and digits.")
    return secret


def _release(secret: bytes, installation: Installation) -> None:
    installation.runtime.mkdir(exist_ok=True)
    write_atomically(installation.runtime / SECRET_FILE, secret, mode=0o400, durable=False)
    installation.give_to_user(installation.runtime / SECRET_FILE)


def _read(path: Path) -> dict[str, str]:
    try:
        document = json.loads(path.read_bytes())
        if document["version"] != BINDING_VERSION:
            raise BindingError(f"{path} was written by a newer idkiosk. Install that version again.")
        return {key: document[key] for key in ("kind", "fingerprint", "salt", "nonce", "secret")}
    except (ValueError, KeyError, TypeError):
        raise BindingError(f"{path} is damaged. Move it away and run: sudo idkiosk device bind --recover") from None


def _unwrap(path: Path) -> bytes:
    document = _read(path)
    try:
        salt, nonce, wrapped = (bytes.fromhex(document[key]) for key in ("salt", "nonce", "secret"))
        return _wrapper(_board_knows(document["kind"]), salt).decrypt(nonce, wrapped, None)
    except (InvalidTag, ValueError):
        raise BindingError(
            "This SD card is bound to another board. Put it back there, or give its recovery code to: "
            "sudo idkiosk device bind --recover"
        ) from None


def _wrapper(known: bytes, salt: bytes) -> AESGCM:
    return AESGCM(Scrypt(salt, 32, _SCRYPT_COST, 8, 1).derive(known))


def _fingerprint(secret: bytes) -> str:
    return hashlib.sha256(b"idkiosk binding\0" + secret).hexdigest()[:16]


def _board_knows(kind: str) -> bytes:
    """Empty if the board has no such thing."""
    if kind == "otp":
        try:
            key = run(_OTP_TOOL).strip()
        except CommandError:
            return b""
        return bytes.fromhex(key) if re.fullmatch("[0-9a-f]{64}", key) and int(key, 16) else b""
    for path in SERIALS:
        serial = path.read_text().strip("\0\n").lower() if path.exists() else ""
        # Cheap boards leave all zeros, all Fs, or their maker's placeholder.
        if len(set(serial) - {"-"}) > 2 and serial != _PLACEHOLDER_UUID:
            return serial.encode()
    return b""


def _write_otp() -> None:
    if not shutil.which(_OTP_TOOL):
        raise BindingError(f"{_OTP_TOOL} is missing. It comes with the package rpi-eeprom, on a Raspberry Pi 4 or 5.")
    if not _board_knows("otp"):
        key = f"{1 + secrets.randbelow(_P256_ORDER - 1):064x}"
        run(_OTP_TOOL, "-y", "-w", key)
        if _board_knows("otp").hex() != key:
            raise BindingError("The board's one-time memory does not give back what was written to it.")
