"""Taught card types: the kiosk offers its own to headquarters, and installs those that headquarters publishes."""

from contextlib import suppress

from appliance.records import Store
from appliance.sync.envelope import Document, digest

LARGEST_TYPE = 200_000
# What does not fit in one hello, or in one answer, goes with the next.
TYPE_BYTES_AT_ONCE = 400_000


def first_few(types: dict[str, bytes]) -> dict[str, bytes]:
    chosen, room = {}, TYPE_BYTES_AT_ONCE
    for name, content in types.items():
        if len(content) <= min(room, LARGEST_TYPE):
            chosen[name] = content
            room -= len(content)
    return chosen


def published_here(store: Store) -> dict[str, str]:
    """The digest of each published type that this kiosk has been sent."""
    return dict(store.recall("types_taken") or {})


def offers(store: Store) -> dict[str, bytes]:
    known = store.recall("types_known") or {}
    own = {path.stem: path.read_bytes() for path in sorted(store.settings.taught_types.glob("[!.]*.json"))}
    return first_few({name: content for name, content in own.items() if known.get(name) != digest(content)})


def take_types(store: Store, answer: Document) -> list[str]:
    """Returns a sentence for each type that could not be installed."""
    offered, sent = answer.take("offered", dict), answer.folder("types/")
    taken, known = published_here(store), (store.recall("types_known") or {}) | offered
    withdrawn = [name for name in answer.take("withdrawn", list) if name in taken]
    if not (offered or sent or withdrawn):
        return []
    from appliance.cards.catalog import TeachingError, install_type, remove_type

    folder, faults = store.settings.taught_types, []
    for name in withdrawn:
        del taken[name]
        with suppress(TeachingError):
            remove_type(name, folder)
    for name, content in sent.items():
        taken[name] = digest(content)
        try:
            path = install_type(content, folder)
            known[path.stem] = digest(path.read_bytes())
        except TeachingError as error:
            faults.append(f"The card type {name} from headquarters was not installed: {error}")
    with store.database.writing():
        store.remember("types_taken", taken)
        store.remember("types_known", known)
    return faults
