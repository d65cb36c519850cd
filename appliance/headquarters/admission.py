"""Who a packet is from, and whether that kiosk is still let in."""

from dataclasses import dataclass, replace
from functools import lru_cache

import pyrage

from appliance.headquarters.backends import Query
from appliance.headquarters.keyring import Keys
from appliance.headquarters.kiosks import register
from appliance.headquarters.office import Office
from appliance.sync.enrolment import Grant, read_grant
from appliance.sync.envelope import Document, Envelope, Kind, public_key, read_document, verify
from appliance.sync.errors import BadPacketError, replace_command


@dataclass(frozen=True)
class Sender:
    grant: Grant
    key: bytes
    keys: Keys  # those of headquarters' that signed its grant, and so the ones whose answers it believes


def unseal(office: Office, envelope: Envelope) -> tuple[Sender, Document]:
    """Open a packet, and make sure that this headquarters granted its signer an enrolment."""
    ring = [*office.retired, *office.keyring]
    try:
        document = read_document(pyrage.decrypt(envelope.body, [keys.age for keys in reversed(ring)]))
    except pyrage.DecryptError:
        raise BadPacketError("It is not sealed to this headquarters.", "not_ours") from None
    grant, granter = _check_credentials(document.file("grant"), document.file("proof"), envelope.signer)
    for keys in ring:
        if public_key(keys.signing) == granter:
            return Sender(grant, envelope.signer, keys), document
    raise BadPacketError("It is not signed by a kiosk that this headquarters enrolled.")


@lru_cache(maxsize=8192)
def _check_credentials(signed_grant: bytes, signed_proof: bytes, signer: bytes) -> tuple[Grant, bytes]:
    (grant, granter), proof = read_grant(signed_grant), verify(signed_proof)
    if proof.kind != Kind.PROOF or proof.signer.hex() != grant.ticket or proof.body != signer:
        raise BadPacketError("It is not signed by a kiosk that this headquarters enrolled.")
    return grant, granter


def admit(office: Office, query: Query, sender: Sender, heard_by: str) -> None:
    """Refuse the sender, or note the contact. The update locks the kiosk's row, so its packets are taken in turn."""
    grant, in_use = sender.grant, [keys.id for keys in office.keyring]
    note = """UPDATE kiosks SET heard_at = ?, heard_by = ? WHERE id = ?
        RETURNING name, serial, ticket, public_key, revoked_at"""
    found = query(note, [office.now(), heard_by, grant.kiosk])
    # A grant mends a register that was restored from before it. One signed by a former key may be a thief's work.
    is_news = not found or (found[0][1] < grant.serial and not found[0][4])
    if is_news and sender.keys.id == in_use[-1]:
        register(query, grant)
        found = query(note, [office.now(), heard_by, grant.kiosk])
    name, _, ticket, known_key, revoked_at = found[0] if found else (grant.name, 0, "", None, None)
    command = replace_command(name) if found else replace_command(name).removesuffix(" --replace")
    cure = f"To let it in, have headquarters make a file with `{command}`, and run `idkiosk enrol --force FILE` here."
    if revoked_at:
        raise BadPacketError(f"The kiosk {name} has been revoked.", "revoked", cure)
    if sender.keys.id not in in_use:
        raise BadPacketError(f"The kiosk {name} uses a key that headquarters has retired.", "replaced", cure)
    if ticket != grant.ticket:
        cause = "has been given a newer enrolment file" if found else "is not in the register"
        raise BadPacketError(f"The kiosk {name} {cause}.", "replaced", cure)
    if known_key is None:
        query("UPDATE kiosks SET public_key = ? WHERE id = ?", [sender.key.hex(), grant.kiosk])
    elif known_key != sender.key.hex():
        raise BadPacketError(f"The enrolment file of {name} has been used already, by another device.", "used", cure)


def renewed_grant(office: Office, sender: Sender) -> bytes | None:
    """The sender's grant under headquarters' newest key, if it still holds one under a former."""
    newest = office.newest
    if newest.id == sender.keys.id:
        return None
    return replace(sender.grant, recipient=str(newest.age.to_public())).signed(newest.signing)
