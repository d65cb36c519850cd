"""The issuers' public keys in the trust folder. It is read for each signature, so a new key counts at once."""

import codecs
import re
from pathlib import Path

from appliance.schema import Reason, Signature

KEY_SUFFIXES = (".pem", ".pub", ".crt", ".cer", ".key", ".txt")
_BLOCK = re.compile(r"-----BEGIN ((?:RSA )?PUBLIC KEY|CERTIFICATE)-----(.*?)-----END", re.DOTALL)


def signed_by_trusted(message: bytes, signature: bytes, *folders: Path | None) -> tuple[Signature, tuple[str, ...]]:
    """Whether an installed key verifies an RS256 signature, and notes on what kept it from being checked."""
    files = [file for folder in folders for file in _key_files(folder)]
    if not files:
        return "unknown_issuer", (Reason.NO_TRUSTED_KEY,)
    verdicts = [_verdicts(file, message, signature) for file in files]
    notes = () if all(verdicts) else (Reason.BAD_TRUST_FILE,)
    if not any(verdicts):
        return "unknown_issuer", (*notes, Reason.NO_TRUSTED_KEY)
    return "valid" if any(map(any, verdicts)) else "invalid", notes


def _key_files(folder: Path | None) -> list[Path]:
    try:
        files = [] if folder is None else [folder] if folder.is_file() else sorted(folder.iterdir())
    except OSError:
        return []
    return [file for file in files if file.suffix.lower() in KEY_SUFFIXES and not file.name.startswith(".")]


def _verdicts(file: Path, message: bytes, signature: bytes) -> list[bool]:
    """One for each RSA key in the file."""
    # Imported here: only one side of one card type needs it.
    from cryptography import x509
    from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
    from cryptography.hazmat.primitives import hashes, serialization
    from cryptography.hazmat.primitives.asymmetric import padding, rsa

    try:
        raw = file.read_bytes()
    except OSError:
        return []
    text = raw.decode("utf-16" if raw[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE) else "utf-8", "ignore")
    verdicts = []
    for kind, body in _BLOCK.findall(text.replace("\0", "")):
        pem = "\n".join([f"-----BEGIN {kind}-----", *body.split(), f"-----END {kind}-----"]).encode()
        try:
            certified = kind == "CERTIFICATE"
            key = (
                x509.load_pem_x509_certificate(pem).public_key()
                if certified
                else serialization.load_pem_public_key(pem)
            )
            if isinstance(key, rsa.RSAPublicKey):
                key.verify(signature, message, padding.PKCS1v15(), hashes.SHA256())
                verdicts.append(True)
        except InvalidSignature:
            verdicts.append(False)
        except (ValueError, UnsupportedAlgorithm):
            continue
    return verdicts
