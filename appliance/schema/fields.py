"""The fields of a record. The reader, the store, the pages and the exports all take them from here."""

from dataclasses import dataclass
from typing import Literal

# A place is words; a short value, such as a house number, may be digits alone.
Kind = Literal["name", "date", "number", "phone", "sex", "nationality", "place", "short"]


@dataclass(frozen=True)
class FieldSpec:
    key: str
    kind: Kind
    caption: str
    shown: int  # its place on the review page
    part_of: Literal["name", "address", ""] = ""  # any one part meets a demand for the whole
    required: bool = False  # by default, to confirm a record


# In the order of an export's columns, so a new field goes last.
FIELDS = {
    spec.key: spec
    for spec in (
        FieldSpec("full_name", "name", "Name in Latin letters", 2, "name", required=True),
        FieldSpec("full_name_ethiopic", "name", "Name in Amharic", 1, "name"),
        FieldSpec("full_name_arabic", "name", "Name in Arabic letters", 3, "name"),
        FieldSpec("mother_name", "name", "Mother’s name", 19),
        FieldSpec("sex", "sex", "Sex", 4, required=True),
        FieldSpec("birth_date", "date", "Date of birth", 5, required=True),
        FieldSpec("nationality", "nationality", "Nationality", 6, required=True),
        FieldSpec("id_number", "number", "ID number", 7, required=True),
        FieldSpec("issue_date", "date", "Date of issue", 15),
        FieldSpec("expiry_date", "date", "Date of expiry", 16),
        FieldSpec("issue_place", "place", "Place of issue", 17),
        FieldSpec("phone", "phone", "Phone", 8),
        FieldSpec("region", "place", "Region", 9, "address"),
        FieldSpec("zone", "place", "Zone or sub-city", 10, "address"),
        FieldSpec("woreda", "short", "Woreda", 11, "address"),
        FieldSpec("kebele", "short", "Kebele", 12, "address"),
        FieldSpec("house_number", "short", "House number", 13, "address"),
        FieldSpec("address", "place", "Address", 14, "address", required=True),
        FieldSpec("place_of_origin", "place", "Place of origin", 18),
    )
}
FIELD_KEYS = tuple(FIELDS)
NAME_KEYS = tuple(key for key in FIELDS if FIELDS[key].part_of == "name")  # the holder's, in each script
NAME_KEY_BY_SCRIPT = {"latin": "full_name", "ethiopic": "full_name_ethiopic", "arabic": "full_name_arabic"}
ADDRESS_KEYS = tuple(key for key in FIELDS if FIELDS[key].part_of == "address")
DATE_KEYS = tuple(key for key in FIELDS if FIELDS[key].kind == "date")
REQUIRED_KEYS = tuple(key for key in FIELDS if FIELDS[key].required)
# Print that never becomes a field, and is withheld by default.
SENSITIVE = ("fin", "ethnicity", "religion", "blood_group")
# What else a label may announce: a part of the name, a number that is the ID number only if there is no other,
# and print that is no field of the holder's.
LABEL_KEYS = (
    *("name", "given_names", "surname", "father_name", "grandfather_name", "registration", "emergency", "birth_place"),
    *("other_date", "other_number", "other_name", "other_phone", "other", "heading", "remark"),
)


def kind_of(key: str) -> Kind | None:
    """None for a key of a teacher's own."""
    return FIELDS[key].kind if key in FIELDS else None
