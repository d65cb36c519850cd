"""Takes the packets on a stick, and leaves an answer beside each."""

import os
import re
import shlex
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from appliance.errors import KioskError
from appliance.headquarters.admission import Sender, unseal
from appliance.headquarters.filing import Checked, check_version, is_filed
from appliance.headquarters.office import Office
from appliance.headquarters.receiving import receive
from appliance.sync.envelope import Document, Kind, verify
from appliance.sync.errors import SENDER_CODES, BadPacketError
from appliance.sync.status import Progress
from appliance.sync.stick import HEADQUARTERS_PREFIX, HELLO, PACKET, RECEIPT, put_on_stick, read_envelope, set_aside

ANEW = " If this one was set up anew, put back the former one's back-up and keys, and import the stick again."
_ADDRESSED = re.compile(f"{HEADQUARTERS_PREFIX}([0-9a-f]{{16}})")


@dataclass
class Imported:
    new: int = 0
    repeated: int = 0
    for_others: int = 0
    kiosks: set[str] = field(default_factory=set)
    faults: list[str] = field(default_factory=list)


def import_stick(office: Office, stick: Path, progress: Progress | None = None) -> Imported:
    if not stick.is_dir():
        raise KioskError(f"There is no folder {stick}. Is the stick plugged in?")
    result, unanswered, refused = Imported(), [], dict[Path, BadPacketError]()
    everything, own = find_packets(stick), {None, *(keys.id for keys in (*office.keyring, *office.retired))}
    paths = [path for path in everything if _addressee(path) in own]
    result.for_others = len(everything) - len(paths)
    for done, path in enumerate(paths, 1):
        try:
            _import_packet(office, path, result, refused)
        except OSError as error:
            unanswered.append(error.strerror)
        if progress:
            progress(done, len(paths))
    result.faults += _left_untaken(office, stick, refused, result) + _sound_but_set_aside(office, stick)
    if unanswered:
        result.faults.append(
            f"The records are stored, but {len(unanswered)} answers could not be written to {stick}: {unanswered[0]}. "
            "Make it writable and import it again."
        )
    if result.for_others and not paths:
        result.faults.append(f"The packets in {stick} are all for another headquarters.{ANEW}")
    if not everything:
        result.faults.append(f"There are no packets in {stick}. A kiosk writes them with `idkiosk sync --usb DIR`.")
    return result


def find_packets(stick: Path, *, set_aside_too: bool = False) -> list[Path]:
    """Hidden files and folders are other systems' litter. A hello comes last: its answer lists what is held."""
    found = []
    wanted = re.compile(rf"[^.].*\{PACKET}" + r"(\.\w+\.bad)?" * set_aside_too, re.IGNORECASE)
    for folder, inner, names in os.walk(stick):
        inner[:] = [name for name in inner if not name.startswith((".", "$"))]
        found += [Path(folder, name) for name in names if wanted.fullmatch(name)]
    return sorted(found, key=lambda path: (path.stem.lower().startswith(HELLO), path.name.lower(), path))


def records_in(office: Office, paths: list[Path]) -> Iterator[tuple[Path, Sender, Document, Checked]]:
    """The sound records among these packets, whether or not their kiosks are still let in."""
    for path in paths:
        with suppress(BadPacketError):
            if (envelope := verify(read_envelope(path))).kind == Kind.RECORD:
                sender, packet = unseal(office, envelope)
                yield path, sender, packet, check_version(packet.files)


def _import_packet(office: Office, path: Path, result: Imported, refused: dict[Path, BadPacketError]) -> None:
    try:
        answer = receive(office, read_envelope(path), "stick")
    except BadPacketError as error:
        result.faults.append(f"{path} is skipped. {error}")
        return
    if answer.refusal and answer.refusal.code == "newer":
        result.faults.append(f"{path} is skipped. {answer.refusal}")
        return
    if answer.refusal and answer.refusal.code in SENDER_CODES:
        refused[path] = answer.refusal  # It stays where it is: it may be the only copy of its record.
        if answer.refusal.code == "not_ours":
            return
        # Said once. A dead kiosk's last hello stays on the stick, and must not make every later import fail.
        if path.stem.lower() == HELLO and not any(map(Path.exists, _receipts_for(path))):
            result.faults.append(f"{path} is refused. {answer.refusal}")
    elif answer.refusal:
        result.faults.append(f"{path} is set aside. {answer.refusal}")
        set_aside(path)
        if not answer.sender:
            return  # Its kiosk writes it afresh, having no receipt.
    else:
        result.kiosks.add(answer.sender)
        result.new += answer.is_new
        result.repeated += answer.values["answer"] == "receipt" and not answer.is_new
    put_on_stick(path.with_suffix(RECEIPT), answer.signed)


def _left_untaken(office: Office, stick: Path, refused: dict[Path, BadPacketError], result: Imported) -> list[str]:
    """A sentence for each refused kiosk that has records on the stick which are not here."""
    untaken: dict[tuple[str, str], int] = {}
    for path, sender, _, version in records_in(office, list(refused)):
        cause = (sender.grant.kiosk, str(refused.pop(path)))
        if is_filed(office.rows, version):
            result.repeated += 1
        else:
            untaken[cause] = untaken.get(cause, 0) + 1
    sentences = [
        f"Packets left on the stick, not taken: {number}. {cause} {_take_them(kiosk_id, stick)}"
        for (kiosk_id, cause), number in untaken.items()
    ]
    unopened = [path for path, refusal in refused.items() if refusal.code == "not_ours"]
    return sentences + [f"{path} is skipped. {refused[path]}" for path in unopened]


def _sound_but_set_aside(office: Office, stick: Path) -> list[str]:
    """The first release set aside the packets of a kiosk that was revoked or replaced."""
    aside = [path for path in find_packets(stick, set_aside_too=True) if path.suffix.lower() != PACKET]
    found = [sender.grant for _, sender, _, one in records_in(office, aside) if not is_filed(office.rows, one)]
    return [
        f"Packets of {name} that were set aside, but are sound and not here: {number}. {_take_them(kiosk_id, stick)}"
        for (kiosk_id, name), number in Counter((grant.kiosk, grant.name) for grant in found).items()
    ]


def _take_them(kiosk_id: str, stick: Path) -> str:
    command = f"idkiosk hq recover --kiosk {kiosk_id} {shlex.quote(str(stick.absolute()))}"
    return f"If the shop itself wrote them, take them with `{command}`."


def _receipts_for(path: Path) -> list[Path]:
    return [path.with_suffix(suffix) for suffix in (RECEIPT, RECEIPT.upper())]


def _addressee(path: Path) -> str | None:
    match = _ADDRESSED.fullmatch(path.parent.parent.name.lower())
    return match[1] if match else None
