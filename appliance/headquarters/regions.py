"""A kiosk belongs to one region, and its records with it. A telecom may name regions of its own."""

from appliance.headquarters.backends import Query
from appliance.headquarters.names import checked_name, name_key
from appliance.headquarters.office import Office
from appliance.records.errors import NotFoundError

LONGEST_NAME = 40
STANDARD = (
    *("Addis Ababa", "Afar", "Amhara", "Benishangul-Gumuz", "Central Ethiopia", "Dire Dawa", "Gambela", "Harari"),
    *("Oromia", "Sidama", "Somali", "South Ethiopia", "South West Ethiopia", "Tigray"),
)


def regions_in_use(query: Query) -> list[str]:
    return [region for (region,) in query("SELECT DISTINCT region FROM kiosks WHERE region != '' ORDER BY 1")]


def all_regions(query: Query) -> list[str]:
    return sorted({*STANDARD, *regions_in_use(query)})


def spelt(name: str, known: list[str]) -> str:
    """As it is written already, if it is known."""
    name = name.strip() and checked_name(name, "A region's name", LONGEST_NAME)
    return next((region for region in known if name_key(region) == name_key(name)), name)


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
        query(
            """UPDATE records SET unnumbered = 1
            WHERE id IN (SELECT record_id FROM entries WHERE kiosk_id = ? AND erased = 0)""",
            [kiosk_id],
        )
