"""Undoes what e-mail, chat programs and word processors do to a small JSON file."""

import email
import html
import quopri
import re

from appliance.records.files import decode_text
from appliance.settings import TYPOGRAPHY

_WHOLE_MESSAGE = re.compile(r"^content-transfer-encoding:", re.IGNORECASE | re.MULTILINE)
_QUOTED_LINE = re.compile(r"^[>| \t]+", re.MULTILINE)
# Also the copy of an address that Outlook puts after it.
_TAG = re.compile(r"<[a-zA-Z/][^<>]*>")
# The last two are what a curly one becomes when it is read in the wrong encoding.
_QUOTATION_MARK = re.compile("['\u2033\u201f\uff02\ufffd]|\u00e2\u20ac[\u0153\x9d\ufffd]?")


def squeezed(raw: bytes) -> str:
    """The text with straight quotation marks and no white space at all, since a line may be folded anywhere."""
    text = decode_text(raw).replace("\r\n", "\n").replace("\r", "\n")
    if _WHOLE_MESSAGE.search(text):
        parts = (part.get_payload(decode=True) for part in email.message_from_bytes(text.encode()).walk())
        text = "\n".join(decode_text(part) for part in parts if isinstance(part, bytes))
    text = _QUOTED_LINE.sub("", text)
    if "=\n" in text:
        text = decode_text(quopri.decodestring(text.encode()))
    text = html.unescape(_TAG.sub("", text)).translate(TYPOGRAPHY)
    return re.sub(r"[\s>]", "", _QUOTATION_MARK.sub('"', text))
