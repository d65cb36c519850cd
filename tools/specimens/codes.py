"""Barcodes, the specimen issuer's signed QR, and machine-readable zones."""

import base64
import math
from dataclasses import dataclass
from datetime import date
from functools import cache
from random import Random

import cv2
import numpy as np
import zxingcpp
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import padding, rsa

from appliance.vision.types import Image
from tools.specimens.people import Holder

_EXPONENT = 65537


def _prime(random: Random) -> int:
    small_factors = math.factorial(2000)
    while True:
        candidate = random.getrandbits(1024) | 3 << 1022 | 1
        if math.gcd(candidate, small_factors) == 1 and pow(2, candidate - 1, candidate) == 1:
            return candidate


@cache
def _issuer_key() -> rsa.RSAPrivateKey:
    """Made from a fixed seed, so anybody can sign with it: no kiosk in service may trust it."""
    random = Random("specimen issuer")
    p, q = _prime(random), _prime(random)
    d = pow(_EXPONENT, -1, (p - 1) * (q - 1))
    public = rsa.RSAPublicNumbers(_EXPONENT, p * q)
    return rsa.RSAPrivateNumbers(p, q, d, d % (p - 1), d % (q - 1), pow(q, -1, p), public).private_key()


def issuer_pem() -> bytes:
    """The public key that verifies the specimens' QR codes."""
    public = _issuer_key().public_key()
    return public.public_bytes(serialization.Encoding.PEM, serialization.PublicFormat.SubjectPublicKeyInfo)


def _base64(data: bytes) -> str:
    return base64.urlsafe_b64encode(data).decode().rstrip("=")


def fayda_payload(holder: Holder, portrait: Image) -> str:
    thumbnail = cv2.resize(portrait, (48, 60), interpolation=cv2.INTER_AREA)
    face = _base64(cv2.imencode(".webp", thumbnail, [cv2.IMWRITE_WEBP_QUALITY, 40])[1].tobytes())
    body = f"{face}:DLT:{holder.name.latin}:V:4:G:{holder.sex}:A:{holder.fan}:D:{holder.birth:%Y/%m/%d}"
    header = _base64(b'{"alg":"RS256"}')
    signature = _issuer_key().sign(f"{header}.{_base64(body.encode())}".encode(), padding.PKCS1v15(), hashes.SHA256())
    return f"{body}:SIGN:{header}..{_base64(signature)}"


def barcode(text: str, symbology: str, size: tuple[int, int]) -> Image:
    """The symbol as an ink mask, without its quiet zone."""
    options = {"ec_level": "L"} if symbology == "QRCode" else {}
    symbol = zxingcpp.create_barcode(text, getattr(zxingcpp.BarcodeFormat, symbology), **options)
    modules = 255 - np.array(zxingcpp.write_barcode_to_image(symbol, add_quiet_zones=False))
    return np.asarray(cv2.resize(modules, size, interpolation=cv2.INTER_AREA))


@dataclass(frozen=True)
class Traveller:
    surname: str
    given: str
    state: str
    number: str
    sex: str
    birth: date
    expiry: date


def _checked(text: str) -> str:
    values = (0 if character == "<" else int(character, 36) for character in text)
    return text + str(sum(value * (7, 3, 1)[place % 3] for place, value in enumerate(values)) % 10)


def machine_zone(who: Traveller, form: str) -> list[str]:
    """The lines of a `td1`, `td2` or `td3` zone, by ICAO 9303."""
    name = f"{who.surname}<<{who.given}".upper().replace(" ", "<")
    number, birth, expiry = map(_checked, (who.number.ljust(9, "<"), f"{who.birth:%y%m%d}", f"{who.expiry:%y%m%d}"))
    if form == "td1":
        total = _checked(number + "<" * 15 + birth + expiry + "<" * 11)[-1]
        second = f"{birth}{who.sex}{expiry}{who.state}".ljust(29, "<") + total
        return [f"ID{who.state}{number}".ljust(30, "<"), second, name.ljust(30, "<")[:30]]
    code, width, spare = ("P<", 44, _checked("<" * 14)) if form == "td3" else ("I<", 36, "<" * 7)
    total = _checked(number + birth + expiry + spare)[-1]
    first = f"{code}{who.state}{name}".ljust(width, "<")[:width]
    return [first, f"{number}{who.state}{birth}{who.sex}{expiry}{spare}{total}"]
