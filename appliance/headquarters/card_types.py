"""Taught card types. A kiosk's offer reaches the others only once somebody here publishes it."""

import re
from dataclasses import dataclass

from appliance.errors import KioskError
from appliance.headquarters.backends import Query
from appliance.headquarters.office import Office
from appliance.records.errors import NotFoundError
from appliance.sync.card_types import LARGEST_TYPE, first_few
from appliance.sync.envelope import digest

MOST_OFFERS_A_KIOSK = 50
_NAME = re.compile(r"\w[\w .-]{0,99}")


@dataclass(frozen=True)
class Offer:
    name: str
    kiosk_id: str
    kiosk: str
    digest: str


def take_offers(query: Query, kiosk_id: str, offers: dict[str, bytes]) -> dict[str, str]:
    """The digests of all that were offered, so that even one that is dropped is not offered for ever."""
    for name, content in offers.items():
        query(
            "DELETE FROM offered_types WHERE kiosk_id = ? AND name = ?",
            [kiosk_id, name if _NAME.fullmatch(name) else ""],
        )
        has_room = (
            query("SELECT count(*) FROM offered_types WHERE kiosk_id = ?", [kiosk_id])[0][0] < MOST_OFFERS_A_KIOSK
        )
        if has_room and _NAME.fullmatch(name) and len(content) <= LARGEST_TYPE:
            query("INSERT INTO offered_types VALUES (?, ?, ?, ?)", [kiosk_id, name, digest(content), content])
    return {name: digest(content) for name, content in offers.items()}


def news_for(query: Query, installed: dict[str, str]) -> tuple[dict[str, bytes], list[str]]:
    """The published types that a kiosk lacks, and the withdrawn ones that it has."""
    states = query("SELECT name, digest FROM card_types ORDER BY name")
    changed = {
        name: bytes(query("SELECT content FROM card_types WHERE name = ?", [name])[0][0] or b"")
        for name, current in states
        if current and installed.get(name) != current
    }
    return first_few(changed), [name for name, current in states if not current and name in installed]


def published(office: Office) -> list[str]:
    return [name for (name,) in office.rows("SELECT name FROM card_types WHERE digest IS NOT NULL ORDER BY name")]


def offers(office: Office) -> list[Offer]:
    rows = office.rows(
        """SELECT offer.name, kiosk_id, kiosks.name, digest FROM offered_types AS offer
        JOIN kiosks ON kiosks.id = kiosk_id ORDER BY 1, 3"""
    )
    return [Offer(*row) for row in rows]


def publish_offer(office: Office, offer_digest: str, *, by: str) -> str:
    found = office.rows("SELECT content FROM offered_types WHERE digest = ?", [offer_digest])
    if not found:
        raise NotFoundError("That card type is no longer on offer.")
    return publish(office, bytes(found[0][0]), by=by)


def publish(office: Office, content: bytes, *, by: str) -> str:
    from appliance.cards.catalog import parse_type
    from appliance.cards.catalog.folder import checked_name

    if len(content) > LARGEST_TYPE:
        raise KioskError(f"A card type is at most {LARGEST_TYPE} bytes.")
    name = checked_name(parse_type(content).name)
    with office.writing() as query:
        query(
            """INSERT INTO card_types VALUES (?, ?, ?)
            ON CONFLICT (name) DO UPDATE SET digest = excluded.digest, content = excluded.content""",
            [name, digest(content), content],
        )
        query("DELETE FROM offered_types WHERE digest = ?", [digest(content)])
        office.log("publish card type", by, detail=name, query=query)
    return name


def withdraw(office: Office, name: str, *, by: str) -> None:
    with office.writing() as query:
        if not query(
            "UPDATE card_types SET digest = NULL, content = NULL WHERE name = ? AND digest != '' RETURNING 1", [name]
        ):
            raise NotFoundError(f"No card type called {name} is published.")
        office.log("withdraw card type", by, detail=name, query=query)
