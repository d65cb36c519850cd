"""Rotating headquarters' key, and retiring a former one once no kiosk needs it."""

from dataclasses import dataclass
from pathlib import Path

from appliance.errors import KioskError
from appliance.headquarters.indexing import index_lock
from appliance.headquarters.office import Office
from appliance.records.errors import NotFoundError

MOST_NAMED = 5


@dataclass(frozen=True)
class KeyUse:
    id: str
    state: str  # newest, earlier or retired
    kiosks: list[str]  # that would be shut out without it


def key_uses(office: Office) -> list[KeyUse]:
    """Oldest first. A kiosk that has not said which key it uses has the one that signed its enrolment file."""
    kiosks = office.rows("SELECT name, key_id FROM kiosks WHERE revoked_at IS NULL ORDER BY name_key")
    generations = office.key_files.generations()
    newest = [one for one in generations if not one.is_retired][-1]
    return [
        KeyUse(
            one.id,
            "retired" if one.is_retired else "newest" if one is newest else "earlier",
            [name for name, key_id in kiosks if (key_id or office.keys.id) == one.id],
        )
        for one in generations
    ]


def rotate(office: Office, *, by: str) -> Path:
    """The new key's file."""
    try:
        with index_lock(office) as query:
            name = office.key_files.add(query)
            office.log("rotate key", by, detail=name, query=query)
    except OSError as error:
        raise KioskError(f"Cannot write a key into {office.key_file.parent}: {error.strerror}.") from error
    office.key_files.forget()
    return office.key_files.folder.path(name)


def retire(office: Office, key_id: str, *, by: str, force: bool = False) -> list[str]:
    """Nothing that is sealed to it, or granted by it, is taken any more. Gives the kiosks that are now shut out."""
    uses, generations = key_uses(office), office.key_files.generations()
    found = [(use, one) for use, one in zip(uses, generations, strict=True) if use.id == key_id]
    if not found:
        raise NotFoundError(f"There is no key {key_id[:40]}. `idkiosk hq keys` lists them.")
    [(use, generation)] = found
    others = [one for one in generations if one.keys and not one.is_retired and one is not generation]
    if use.state == "newest" and (generation.keys or not others):
        raise KioskError("That is the newest key. Make another first, with `idkiosk hq rotate-key`.")
    if use.kiosks and not force:
        names = ", ".join(use.kiosks[:MOST_NAMED]) + " and more" * (len(use.kiosks) > MOST_NAMED)
        raise KioskError(f"The key is still used by {names}. Let them sync first; --force would shut them out.")
    with index_lock(office) as query:
        office.key_files.note(query, generation.name, is_retired=True)
        office.log("retire key", by, detail=key_id, query=query)
    office.key_files.forget()
    return use.kiosks
