"""Encrypted objects in an S3-compatible store, which sees nothing but their names and sizes."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESGCM
from cryptography.hazmat.primitives.hashes import SHA256
from cryptography.hazmat.primitives.kdf.hkdf import HKDF

from appliance.headquarters.settings import HeadquartersSettings
from appliance.records.errors import StoreError

FORMAT = b"IDKP\x01"
NONCE_BYTES = 12
# Two tries must fail well before a kiosk stops waiting for its answer.
CONNECT_SECONDS, READ_SECONDS, TRIES = 4, 10, 2


class Cipher:
    """An object is FORMAT, a nonce, and AES-256-GCM over the picture. Its name is bound in, so none can be swapped."""

    def __init__(self, secret: bytes) -> None:
        self._aes = AESGCM(HKDF(SHA256(), 32, salt=None, info=b"idkiosk pictures 1").derive(secret))

    def seal(self, name: str, content: bytes) -> bytes:
        nonce = os.urandom(NONCE_BYTES)
        return FORMAT + nonce + self._aes.encrypt(nonce, content, FORMAT + name.encode())

    def open(self, name: str, sealed: bytes) -> bytes:
        body = sealed[len(FORMAT) :]
        try:
            return self._aes.decrypt(body[:NONCE_BYTES], body[NONCE_BYTES:], sealed[: len(FORMAT)] + name.encode())
        except (InvalidTag, ValueError):
            raise StoreError(f"The object {name} is damaged or has been altered. Put back a copy of it.") from None


class Bucket:
    def __init__(self, rules: HeadquartersSettings, secret: bytes) -> None:
        self._cipher, self._name, self._url = Cipher(secret), rules.s3_bucket, rules.s3_url
        self.client = s3_client(rules)

    def put(self, name: str, content: bytes) -> None:
        with self._explained():
            self.client.put_object(Bucket=self._name, Key=name, Body=self._cipher.seal(name, content))

    def get(self, name: str) -> bytes:
        with self._explained():
            return self._cipher.open(name, self.client.get_object(Bucket=self._name, Key=name)["Body"].read())

    def delete(self, name: str) -> None:
        with self._explained():
            self.client.delete_object(Bucket=self._name, Key=name)

    def check(self) -> None:
        with self._explained():
            self.client.list_objects_v2(Bucket=self._name, MaxKeys=1)

    @contextmanager
    def _explained(self) -> Iterator[None]:
        from botocore.exceptions import BotoCoreError, ClientError

        try:
            yield
        except ClientError as error:
            code = error.response.get("Error", {}).get("Code", "no reason")
            raise StoreError(
                f"The picture store at {self._url} refused ({code}). Check the bucket {self._name} and the hq.s3_ keys."
            ) from error
        except BotoCoreError as error:
            raise StoreError(f"Cannot reach the picture store at {self._url} ({type(error).__name__}).") from error


def s3_client(rules: HeadquartersSettings) -> Any:
    """It talks to hq.s3_url alone: no AWS profile, proxy, monitoring or instance metadata is consulted."""
    import botocore.session
    from botocore.config import Config
    from botocore.credentials import CredentialResolver

    fixed = {
        "profile": None,
        "config_file": os.devnull,
        "credentials_file": os.devnull,
        "csm_enabled": False,
        "defaults_mode": "legacy",  # "auto" asks the instance for its region
    }
    session = botocore.session.Session({key: (None, None, value, None) for key, value in fixed.items()})
    session.register_component("credential_provider", CredentialResolver([]))
    return session.create_client(
        "s3",
        region_name=rules.s3_region,
        endpoint_url=rules.s3_url,
        verify=str(rules.s3_ca_file) if rules.s3_ca_file else True,
        aws_access_key_id=rules.s3_access_key,
        aws_secret_access_key=rules.s3_secret_key,
        config=Config(
            s3={"addressing_style": "path"},
            proxies={},
            connect_timeout=CONNECT_SECONDS,
            read_timeout=READ_SECONDS,
            retries={"total_max_attempts": TRIES, "mode": "standard"},
            max_pool_connections=rules.threads + 1,
            # Many stores do not know AWS's newer checksums. The signature covers the body's SHA-256.
            request_checksum_calculation="when_required",
            response_checksum_validation="when_required",
        ),
    )
