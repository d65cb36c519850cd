"""The fields, the reasons, and the values that every stage shares. Loads neither OpenCV nor Tesseract."""

from appliance.schema.box import Box
from appliance.schema.fields import ADDRESS_KEYS, DATE_KEYS, FIELD_KEYS, FIELDS, NAME_KEYS, SENSITIVE
from appliance.schema.findings import Candidate, DocumentKind, Field, Findings, Settled, Side, Signature, Status
from appliance.schema.reasons import Reason

__all__ = [
    "ADDRESS_KEYS",
    "DATE_KEYS",
    "FIELDS",
    "FIELD_KEYS",
    "NAME_KEYS",
    "SENSITIVE",
    "Box",
    "Candidate",
    "DocumentKind",
    "Field",
    "Findings",
    "Reason",
    "Settled",
    "Side",
    "Signature",
    "Status",
]
