import base64
import json
from datetime import date

import cbor2
import pytest
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import padding, rsa
from hypothesis import given, settings
from hypothesis import strategies as st

from appliance.cards.codes.fayda_qr import read_fayda_qr
from appliance.schema import Reason
from appliance.vision.types import Box, Code
from tests.cards.pages import flagged, line, read, values

KEY, OTHER_KEY = (rsa.generate_private_key(65537, 2048) for _ in range(2))
FAN = "1234567890123455"
HOLDER = {"full_name": "Almaz Girma Tadesse", "sex": "F", "birth_date": "1990-05-15", "id_number": FAN}


def encoded(data):
    return base64.urlsafe_b64encode(data).rstrip(b"=")


def payload(name="Almaz Girma Tadesse", number=FAN, born="1990/05/15", key=KEY, algorithm="RS256"):
    body = f"UklGRg:DLT:{name}:V:4:G:F:A:{number}:D:{born}".encode()
    header = encoded(json.dumps({"alg": algorithm}).encode())
    seal = key.sign(header + b"." + encoded(body), padding.PKCS1v15(), hashes.SHA256())
    return body + b":SIGN:" + header + b".." + encoded(seal)


def pem(key):
    form = serialization.PublicFormat.SubjectPublicKeyInfo
    return key.public_key().public_bytes(serialization.Encoding.PEM, form).decode()


def back(data, *regions, **options):
    return read(regions, codes=[Code("QRCode", data, Box(560, 40, 1240, 720))], portrait=False, **options)


@pytest.fixture(scope="module")
def trust(tmp_path_factory):
    folder = tmp_path_factory.mktemp("trust")
    (folder / "issuer.pem").write_text(pem(KEY))
    return folder


def test_a_signed_code_verifies_its_values(trust):
    found = back(payload(number="1234 5678 9012 3455"), trust=[trust])
    assert (found.card_type, found.side, found.signature, values(found)) == ("fayda", "back", "valid", HOLDER)
    assert {field.status for field in found.fields.values()} == {"verified"}


@pytest.mark.parametrize(
    "data", [payload(key=OTHER_KEY), payload(algorithm="none"), payload().replace(b"1990", b"1980")]
)
def test_a_code_that_no_trusted_key_verifies_is_flagged(data, trust):
    found = back(data, trust=[trust])
    assert found.signature == "invalid"
    assert flagged(found) == dict.fromkeys(HOLDER, Reason.BAD_SIGNATURE)


def test_without_a_key_the_issuer_is_unknown(tmp_path):
    found = back(payload(), trust=[tmp_path / "missing"])
    assert (found.signature, found.notes) == ("unknown_issuer", (Reason.NO_TRUSTED_KEY,))
    assert {field.status for field in found.fields.values()} == {"read"}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_key_works_however_it_was_saved_and_a_bad_file_is_named(encoding, tmp_path):
    (tmp_path / "issuers.PEM").write_bytes((pem(OTHER_KEY) + pem(KEY)).replace("\n", " \r\n").encode(encoding))
    (tmp_path / "broken.pem").write_text(pem(KEY)[:90])
    found = back(payload(), trust=[tmp_path])
    assert (found.signature, found.notes) == ("valid", (Reason.BAD_TRUST_FILE,))


def test_the_key_file_itself_may_be_named(tmp_path):
    (tmp_path / "issuer.cer").write_text(pem(KEY))
    assert back(payload(), trust=[tmp_path / "issuer.cer"]).signature == "valid"


@settings(max_examples=25)
@given(
    st.from_regex("[A-Z][a-z]{2,9} [A-Z][a-z]{2,9}|[ሀ-ቆ]{2,5} [ሀ-ቆ]{2,5}", fullmatch=True), st.dates(date(1920, 1, 1))
)
def test_any_holder_reads_back(trust, name, born):
    code = read_fayda_qr(payload(name, born=f"{born:%Y/%m/%d}"), [trust])
    key = "full_name" if name.isascii() else "full_name_ethiopic"
    assert (code.signature, code.values[key], code.values["birth_date"]) == ("valid", name, born.isoformat())


SIGNED = payload()


@given(st.integers(0, SIGNED.index(b"..") + 200), st.integers(1, 255))
def test_no_changed_byte_stays_valid(trust, at, change):
    code = read_fayda_qr(SIGNED[:at] + bytes([SIGNED[at] ^ change]) + SIGNED[at + 1 :], [trust])
    assert code is None or code.signature == "invalid"


@given(st.sampled_from([b"", b"\xd2\x84", b":DLT:a:V:4:G:M:A:1:D:1:SIGN:"]), st.binary(max_size=60))
def test_no_bytes_break_the_parser(trust, start, rest):
    code = read_fayda_qr(start + rest, [trust])
    assert code is None or code.doubt


def test_the_binary_form_is_read_but_not_trusted(trust):
    claims = cbor2.dumps({2: FAN, 169: {4: HOLDER["full_name"], 8: "19900515", 9: 2}})
    found = back(cbor2.dumps(cbor2.CBORTag(18, [b"", {}, claims, b"seal"])), trust=[trust])
    assert (values(found), found.signature) == (HOLDER, "unknown_issuer")
    assert flagged(found) == dict.fromkeys(HOLDER, Reason.UNSIGNED)


def test_another_form_is_said_to_be_unknown():
    found = back(b"https://example.org/card/1")
    assert (found.notes, found.signature, found.fields) == ((Reason.UNKNOWN_QR,), None, {})


def test_a_fin_in_the_fans_place_is_not_returned(trust):
    assert "id_number" not in back(payload(number="123456789012"), trust=[trust]).fields


def test_a_genuine_code_on_another_persons_card(trust):
    found = back(payload(), line("Date of Birth: 16 May 1985", 40, 100), trust=[trust])
    assert flagged(found) == {"birth_date": Reason.CODE_DIFFERS}


@pytest.mark.parametrize("label", ["አድራሻ | Address", "እድራሻቶAMNncOE"])
def test_the_address_rows_and_the_fin(label, trust):
    rows = ["ስልክ | Phone Number", "0911234567", "ዜግነት | Nationality", "ኢትዮጵያ | ET", label]
    rows += ["አዲስ አበባ", "Addis Ababa", "ቦሌ", "Bole", "ወረዳ 03", "Woreda 03", "F1M 2468 135O 902"]
    lines = [line(text, 30, 60 + 50 * at) for at, text in enumerate(rows)]
    found = back(payload(), *lines, trust=[trust])
    place = {"region": "Addis Ababa", "zone": "Bole", "woreda": "Woreda 03"}
    assert values(found) == HOLDER | place | {"phone": "+251911234567", "nationality": "ETH"}
    assert flagged(found).keys() <= (set() if "Address" in label else place.keys())
    assert {box.meet(lines[-1].glyphs[6].box).area > 0 for box in found.withheld} == {True}
