"""The two forms of QR code on the back of a Fayda card, and the signature of the first."""

import base64
import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from appliance.cards.codes.trust import signed_by_trusted
from appliance.schema import Reason, Signature
from appliance.schema.fields import NAME_KEY_BY_SCRIPT
from appliance.values.scripts import script_of, tidy

_TEXT_FORM = re.compile(
    r":DLT:(?P<name>[^:]*):V:[^:]*:G:(?P<sex>[^:]*):A:(?P<number>[^:]*):D:(?P<born>[^:]*)(?::.*)?\Z", re.DOTALL
)
_COSE_SIGN1 = b"\xd2\x84"


@dataclass(frozen=True)
class FaydaCode:
    values: dict[str, str]
    signature: Signature
    doubt: str = ""
    notes: tuple[str, ...] = ()


def read_fayda_qr(payload: bytes, trust: Sequence[Path]) -> FaydaCode | None:
    """None for a code of any other form."""
    if payload.startswith(_COSE_SIGN1):
        return _binary_form(payload)
    signed, found, token = payload.rpartition(b":SIGN:")
    match = _TEXT_FORM.search(signed.decode("utf-8", "replace"))
    if not found or not match:
        return None
    signature, notes = _check(signed, token.strip(), trust)
    values = _values(match["name"], match["sex"], match["number"], match["born"])
    return FaydaCode(values, signature, Reason.BAD_SIGNATURE if signature == "invalid" else "", notes)


def _check(signed: bytes, token: bytes, trust: Sequence[Path]) -> tuple[Signature, tuple[str, ...]]:
    """The token is a detached JWS. Only RS256 is taken, whatever its header asks for."""
    try:
        header, body, seal = token.split(b".")
        sound = not body and json.loads(_decoded(header))["alg"] == "RS256"
        message, signature = header + b"." + base64.urlsafe_b64encode(signed).rstrip(b"="), _decoded(seal)
    except (ValueError, KeyError, TypeError, RecursionError):
        sound, message, signature = False, b"", b""
    verdict, notes = signed_by_trusted(message, signature, *trust)
    return "invalid" if verdict == "valid" and not sound else verdict, notes


def _decoded(part: bytes) -> bytes:
    return base64.urlsafe_b64decode(part + b"=" * (-len(part) % 4))


def _binary_form(payload: bytes) -> FaydaCode | None:
    """COSE around MOSIP's claim 169. Its key and algorithm are not published, so it cannot be verified."""
    import cbor2

    try:
        claims = cbor2.loads(cbor2.loads(payload[1:])[2])
        person = claims[169]
        person = cbor2.loads(person) if isinstance(person, bytes) else person
    except (cbor2.CBORError, ValueError, LookupError, TypeError, ArithmeticError, RecursionError):
        return None
    if not isinstance(person, Mapping) or not isinstance(claims, Mapping):
        return None
    name, sex, number, born = (
        str(part) if isinstance(part, str | int) else ""
        for part in (person.get(4), person.get(9), claims.get(2), person.get(8))
    )
    values = _values(name, {"1": "M", "2": "F"}.get(sex, sex), number, born)
    return FaydaCode(values, "unknown_issuer", Reason.UNSIGNED) if values else None


def _values(name: str, sex: str, number: str, born: str) -> dict[str, str]:
    """Whatever is not of its field's form is left out: twelve digits in the FAN's place would be the FIN."""
    values = {}
    if script := script_of(name):
        values[NAME_KEY_BY_SCRIPT[script]] = tidy(name)
    if sex.strip().upper() in ("M", "F", "MALE", "FEMALE"):
        values["sex"] = sex.strip().upper()[0]
    if re.fullmatch("[0-9]{16}", number := number.replace(" ", "")):
        values["id_number"] = number
    if parts := re.fullmatch(r"(\d{4})[/-]?(\d\d)[/-]?(\d\d)", born.strip()):
        try:
            values["birth_date"] = date(*map(int, parts.groups())).isoformat()
        except ValueError:
            return values
    return values
