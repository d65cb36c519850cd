"""A kiosk belongs to one region, and its records with it. A telecom may name regions of its own."""

import re
from itertools import chain

from appliance.errors import KioskError
from appliance.headquarters.backends import Query
from appliance.headquarters.names import checked_name, name_key
from appliance.headquarters.office import Office
from appliance.records.errors import NotFoundError
from appliance.values.scripts import squash

LONGEST_NAME = 40
# A search of all regions asks each in turn.
MOST_REGIONS = 100
# Each state and chartered city, with the other ways in which a list of shops writes it.
_SPELLINGS = {
    "Addis Ababa": ("አዲስ አበባ", "Addis Abeba", "Finfinnee", "A.A."),
    "Afar": ("አፋር",),
    "Amhara": ("አማራ", "Amara"),
    "Benishangul-Gumuz": ("ቤንሻንጉል ጉሙዝ", "ቤኒሻንጉል ጉሙዝ", "Benishangul"),
    "Central Ethiopia": ("ማዕከላዊ ኢትዮጵያ",),
    "Dire Dawa": ("ድሬዳዋ",),
    "Gambela": ("ጋምቤላ", "Gambella"),
    "Harari": ("ሐረሪ",),
    "Oromia": ("ኦሮሚያ", "Oromiya", "Oromiyaa"),
    "Sidama": ("ሲዳማ",),
    "Somali": ("ሶማሌ", "ሱማሌ"),
    "South Ethiopia": ("ደቡብ ኢትዮጵያ",),
    "South West Ethiopia": ("ደቡብ ምዕራብ ኢትዮጵያ",),
    "Tigray": ("ትግራይ", "Tigrai"),
}
STANDARD = tuple(_SPELLINGS)
_TITLE = re.compile(r"\b(?:region|regional state|city administration|ክልል|naannoo)\b", re.IGNORECASE)


def regions_in_use(query: Query) -> list[str]:
    return [region for (region,) in query("SELECT DISTINCT region FROM kiosks WHERE region != '' ORDER BY 1")]


def all_regions(query: Query) -> list[str]:
    return sorted({*STANDARD, *regions_in_use(query)})


def spelt(name: str, known: list[str]) -> str:
    """As it is written already, if it is known."""
    name = name.strip() and checked_name(name, "A region's name", LONGEST_NAME)
    standard = (region for region, others in _SPELLINGS.items() if _bare(name) in map(_bare, (region, *others)))
    return next(chain((region for region in known if name_key(region) == name_key(name)), standard), name)


def known_region(office: Office, name: str) -> str:
    """A misspelt region would show its user nothing, and not say why."""
    known = all_regions(office.rows) if name else []
    region = spelt(name, known)
    if region and region not in known:
        raise NotFoundError(f"There is no region called {region}. Known: {', '.join(known)}.")
    return region


def place_kiosk(query: Query, kiosk_id: str, region: str) -> None:
    """Inside `index_lock`. Its records come again after a cursor, since they are new to their region's readers."""
    if query("UPDATE kiosks SET region = ? WHERE id = ? AND region != ? RETURNING 1", [region, kiosk_id, region]):
        if len(regions_in_use(query)) > MOST_REGIONS:
            raise KioskError(f"There can be at most {MOST_REGIONS} regions, and {region} would be one more.")
        query(
            """UPDATE records SET unnumbered = 1
            WHERE id IN (SELECT record_id FROM entries WHERE kiosk_id = ? AND erased = 0)""",
            [kiosk_id],
        )


def _bare(name: str) -> str:
    return squash(_TITLE.sub("", name))
