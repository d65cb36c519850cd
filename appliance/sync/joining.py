"""Enrolling a kiosk with its headquarters."""

from dataclasses import asdict

from appliance.records import Store
from appliance.records.errors import MissingKeyError
from appliance.sync.enrolment import Enrolment, Identity, read_enrolment_file, read_grant
from appliance.sync.errors import EnrolmentError, SyncError
from appliance.sync.exchange import Exchange
from appliance.sync.link import Carrier
from appliance.sync.network import greet
from appliance.sync.status import forget_runs


def enrol(store: Store, content: bytes, *, by: str, force: bool = False, link: Carrier | None = None) -> str:
    """Needs no link. If there is one, a file that is used up is refused now and not at the first sync."""
    url, signed_grant, ticket = read_enrolment_file(content)
    grant, headquarters = read_grant(signed_grant)
    before, name_before = Enrolment.of(store), store.recall("kiosk_name")
    if before and (before.granted()[1] == headquarters or before.granted()[0].kiosk == grant.kiosk):
        url = url or before.url
    if before and not force:
        held, _ = before.granted()
        if held.kiosk != grant.kiosk:
            raise EnrolmentError(
                f"This kiosk is enrolled already, as {held.name}. To make it {grant.name}, run "
                "`idkiosk enrol --force FILE`."
            )
        if held.serial > grant.serial:
            raise EnrolmentError(
                "This kiosk has been enrolled with a newer file than this. If headquarters has been restored and has "
                "made this one since, run `idkiosk enrol --force FILE`."
            )
    if before and before.granted()[0].ticket == grant.ticket and _has_key(store, before):
        enrolment = Enrolment(url, before.grant, before.proof)
    else:
        identity = Identity.claim(signed_grant, ticket)
        enrolment = Enrolment(url, signed_grant.hex(), identity.proof.hex())
        store.keys.save(enrolment.key_name, identity.key.private_bytes_raw())
    # Stored before headquarters hears of the key: the other way round, a power cut would use the file up.
    _remember(store, enrolment, grant.name)
    try:
        greet(Exchange(store), link)
    except SyncError as error:
        if error.problem == "revoked":
            _remember(store, before, name_before)
            raise EnrolmentError(str(error)) from None
    forget_runs(store)
    store.audit.log("enrol", by=by, detail=grant.name)
    return grant.name


def _has_key(store: Store, enrolment: Enrolment) -> bool:
    try:
        store.keys.load(enrolment.key_name)
    except MissingKeyError:
        return False
    return True


def _remember(store: Store, enrolment: Enrolment | None, name: str | None) -> None:
    with store.database.writing():
        store.remember("enrolment", asdict(enrolment) if enrolment else None)
        store.remember("kiosk_name", name)
